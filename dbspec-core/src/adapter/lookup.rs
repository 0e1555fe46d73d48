//! Chooses an index, for a backend that has ordered keys and no planner of its own.

use std::ops::Bound;

use super::{Comparison, Filter, Predicate, Sort, Step};
use crate::{Date, Direction, Index, Path, Value};

/// Lists on several fields multiply; past this, the later fields are left to the filter.
const MAX_PREFIXES: usize = 1024;

/// The entries of an index among which all matches are.
///
/// The index is taken to hold every document, ordered by [`Value::sort_cmp`] at each of its
/// [`key_paths`](Index::key_paths), with a missing value as null, and then by `id`. On a path into an
/// array, a document has one entry for each of its values that sort apart, or else one for null.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Lookup {
    /// The position of the index among those offered.
    pub index: usize,
    /// The entries start with one of these. They are of one length, in order, and none ties with another.
    pub prefixes: Vec<Vec<Value>>,
    /// The bounds on the field after the prefix, in sort order. They may cross.
    pub range: (Bound<Value>, Bound<Value>),
    /// Every such entry matches.
    pub exact: bool,
    /// The direction in which the entries are in the order asked for. Backwards, that holds only up
    /// to the first that has an array or an object in a sorted field.
    pub order: Option<Direction>,
    /// A document may have several of these entries. They are then in no order that was asked for.
    pub repeats: bool,
}

impl Lookup {
    /// The best use of any of the indexes, if one narrows the filter or gives the sort.
    pub fn choose<'a>(
        indexes: impl IntoIterator<Item = &'a Index>,
        filter: &Filter,
        sort: &Sort,
    ) -> Option<Self> {
        let lookups = indexes.into_iter().enumerate();
        let lookups = lookups.map(|(position, index)| Self::through(position, index, filter, sort));
        let useful = lookups
            .filter(|it| it.narrowing() > 0 || (it.order.is_some() && !sort.keys().is_empty()));
        useful.max_by_key(|it| (it.narrowing(), it.order.is_some(), it.exact, !it.repeats))
    }

    fn narrowing(&self) -> usize {
        2 * self.prefixes.first().map_or(0, Vec::len)
            + usize::from(self.range.0 != Bound::Unbounded)
    }

    fn through(position: usize, index: &Index, filter: &Filter, sort: &Sort) -> Self {
        let mut prefixes = vec![Vec::new()];
        let mut range = (Bound::Unbounded, Bound::Unbounded);
        // The conditions that the entries are sure to satisfy.
        let mut settled = 0;
        let mut pinned = 0;
        let paths = index.key_paths();
        for path in &paths {
            let tests = tests_of(filter, path.steps());
            let listed = tests.iter().copied().filter_map(operands).min_by_key(Vec::len);
            let Some(mut values) =
                listed.filter(|v| prefixes.len() == 1 || prefixes.len() * v.len() <= MAX_PREFIXES)
            else {
                for test in tests {
                    if let Predicate::Compare(comparison, edge) = test {
                        narrow(&mut range, *comparison, edge);
                        settled += 1;
                    }
                }
                break;
            };
            // In the index, null ties with missing, and arrays and objects with each other.
            settled +=
                usize::from(values.iter().all(|value| !value.is_null() && !value.is_container()));
            values.sort_by(|a, b| a.sort_cmp(b));
            values.dedup_by(|a, b| a.sort_cmp(b).is_eq());
            let longer = |prefix: &Vec<Value>| {
                Vec::from_iter(
                    values.iter().map(|&value| [prefix, std::slice::from_ref(value)].concat()),
                )
            };
            prefixes = prefixes.iter().flat_map(longer).collect();
            pinned += 1;
        }
        let (constant, varying) = paths.split_at(pinned);
        let keys = sort.paths().iter().filter(|(path, _)| !constant.contains(path));
        let in_order = keys
            .map(|(path, to)| (path, *to))
            .eq(varying.iter().map(|path| (path, sort.id_direction())));
        let is_one_run = prefixes.len() == 1;
        Self {
            index: position,
            exact: settled == conditions_in(filter),
            order: (is_one_run && in_order).then_some(sort.id_direction()),
            repeats: if is_one_run { varying } else { &paths }.iter().any(Path::has_each),
            prefixes,
            range,
        }
    }
}

/// Tests that one value at these steps passes in every match. Those of an element come from a
/// single `Any`: another may be passed by another element.
fn tests_of<'a>(filter: &'a Filter, steps: &[Step]) -> Vec<&'a Predicate> {
    let array = steps.iter().position(|step| *step == Step::Each);
    let way = &steps[..array.unwrap_or(steps.len())];
    let tests = filter.conjuncts().iter().filter_map(|conjunct| match (conjunct, way) {
        (Filter::Field(name, test), [Step::Name(wanted)]) if name == wanted => Some(test),
        (Filter::Path(path, test), _) if path.steps() == way => Some(test),
        _ => None,
    });
    let Some(array) = array else { return tests.collect() };
    let of_elements = tests.filter_map(|test| match test {
        Predicate::Any(filter) => Some(tests_of(filter, &steps[array + 1..])),
        _ => None,
    });
    let use_of = |test: &&Predicate| match test {
        Predicate::Eq(_) => 3,
        Predicate::In(_) => 2,
        Predicate::Compare(..) => 1,
        _ => 0,
    };
    of_elements.max_by_key(|tests| tests.iter().map(use_of).max()).unwrap_or_default()
}

/// How many conditions must all hold, with those on an element counted each.
fn conditions_in(filter: &Filter) -> usize {
    let each = filter.conjuncts().iter().map(|conjunct| match conjunct {
        Filter::Field(_, Predicate::Any(inner)) | Filter::Path(_, Predicate::Any(inner)) => {
            conditions_in(inner).max(1)
        }
        _ => 1,
    });
    each.sum()
}

fn operands(test: &Predicate) -> Option<Vec<&Value>> {
    match test {
        Predicate::Eq(value) => Some(vec![value]),
        Predicate::In(values) => Some(values.iter().collect()),
        _ => None,
    }
}

/// A comparison matches within one type, so it bounds both sides.
fn narrow(range: &mut (Bound<Value>, Bound<Value>), comparison: Comparison, edge: &Value) {
    use Bound::{Excluded, Included};

    let (least, greatest) = match edge {
        Value::String(_) => (Included("".into()), Excluded(false.into())),
        Value::Bool(_) => (Included(false.into()), Included(true.into())),
        Value::Date(_) => (Included(Date::MIN.into()), Included(Date::MAX.into())),
        _ => (Included(f64::MIN.into()), Included(f64::MAX.into())),
    };
    let (low, high) = match comparison {
        Comparison::Gt => (Excluded(edge.clone()), greatest),
        Comparison::Gte => (Included(edge.clone()), greatest),
        Comparison::Lt => (least, Excluded(edge.clone())),
        Comparison::Lte => (least, Included(edge.clone())),
    };
    tighten(&mut range.0, low, Direction::Asc);
    tighten(&mut range.1, high, Direction::Desc);
}

fn tighten(bound: &mut Bound<Value>, new: Bound<Value>, inward: Direction) {
    let tighter = match (&*bound, &new) {
        (Bound::Unbounded, _) => true,
        (_, Bound::Unbounded) => false,
        (Bound::Included(old), Bound::Included(edge) | Bound::Excluded(edge)) => {
            inward.apply(edge.sort_cmp(old)).is_ge()
        }
        (Bound::Excluded(old), Bound::Included(edge) | Bound::Excluded(edge)) => {
            inward.apply(edge.sort_cmp(old)).is_gt()
        }
    };
    if tighter {
        *bound = new;
    }
}

//! What a filter says of the value at one path.

use std::ops::Bound;

use crate::{
    Date, Direction, Path, Value,
    path::Step,
    query::{Comparison, Filter, Predicate},
};

pub(super) type Range = (Bound<Value>, Bound<Value>);

/// Tests that one value at these steps passes in every match. Those of an element come from a
/// single `Any`: another may be passed by another element.
pub(super) fn tests_of<'a>(filter: &'a Filter, steps: &[Step]) -> Vec<&'a Predicate> {
    let array = steps.iter().position(|step| *step == Step::Each);
    let way = &steps[..array.unwrap_or(steps.len())];
    let tests = filter.conjuncts().iter().filter_map(|conjunct| test_at(conjunct, way));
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

/// Tests that every match passes with some value of the spread path, each with whether it is a
/// whole condition.
pub(super) fn spread_tests<'a>(filter: &'a Filter, path: &Path) -> Vec<(&'a Predicate, bool)> {
    let mut tests = Vec::new();
    for conjunct in filter.conjuncts() {
        match conjunct {
            Filter::Spread(at, test) if at == path => tests.push((test, true)),
            Filter::Custom(condition) if let Some(implied) = condition.implied() => {
                tests
                    .extend(spread_tests(implied, path).into_iter().map(|(test, _)| (test, false)));
            }
            _ => {}
        }
    }
    tests
}

/// Matches where the path [is simple](Path::is_simple_in).
pub(super) fn is_simple(path: &Path) -> Filter {
    let is_array = |path| Filter::test(path, Predicate::Size(Filter::EVERYTHING.into()));
    let scalars = Value::least_of_types().into_iter().map(|least| match least {
        Value::Null => Predicate::Eq(least),
        _ => Predicate::Compare(Comparison::Gte, least),
    });
    let at_end = scalars.map(|test| Filter::test(path.clone(), test));
    let is_missing = path.way().map(|it| !is_array(it));
    let is_missing = is_missing.fold(!Filter::test(path.clone(), Predicate::Exists), Filter::and);
    Filter::Or(at_end.chain([is_missing]).collect())
}

/// How many conditions must all hold, with those on an element counted each.
pub(super) fn conditions_in(filter: &Filter) -> usize {
    let each = filter.conjuncts().iter().map(|conjunct| match conjunct {
        Filter::Field(_, Predicate::Any(inner)) | Filter::Path(_, Predicate::Any(inner)) => {
            conditions_in(inner).max(1)
        }
        _ => 1,
    });
    each.sum()
}

pub(super) fn operands(test: &Predicate) -> Option<Vec<&Value>> {
    match test {
        Predicate::Eq(value) => Some(vec![value]),
        Predicate::In(values) => Some(values.iter().collect()),
        _ => None,
    }
}

/// A comparison matches within one type, so it bounds both sides.
pub(super) fn narrow(range: &mut Range, comparison: Comparison, edge: &Value) {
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

pub(super) fn tighten(bound: &mut Bound<Value>, new: Bound<Value>, inward: Direction) {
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

/// The keys that the matches can have, if all are missing, null, an array or an object here. A
/// filter says that by negation, and an index has one key for the first two and one for the others.
pub(super) fn unordered_keys(filter: &Filter, steps: &[Step]) -> Option<Vec<Value>> {
    let possible = Types::at(filter, steps).possible;
    let keys = [(MISSING | NULL, Value::Null), (CONTAINER, Value::Array(Vec::new()))];
    let keys = keys.into_iter().filter_map(|(types, key)| (possible & types != 0).then_some(key));
    (possible != 0 && possible & !(MISSING | NULL | CONTAINER) == 0).then(|| keys.collect())
}

const NULL: u8 = 1;
const CONTAINER: u8 = 1 << 5;
const MISSING: u8 = 1 << 6;
const ALL: u8 = (1 << 7) - 1;

/// Two sets of types, with a bit for each rank of a sort.
#[derive(Clone, Copy)]
struct Types {
    /// A document with such a value may match.
    possible: u8,
    /// Each document with such a value matches.
    certain: u8,
}

impl Types {
    fn at(filter: &Filter, steps: &[Step]) -> Self {
        let join = |parts: &[Filter], start, join: fn(u8, u8) -> u8| {
            let each = parts.iter().map(|part| Self::at(part, steps));
            each.fold(Self { possible: start, certain: start }, |a, b| Self {
                possible: join(a.possible, b.possible),
                certain: join(a.certain, b.certain),
            })
        };
        match (filter, test_at(filter, steps)) {
            (Filter::And(parts), _) => join(parts, ALL, |a, b| a & b),
            (Filter::Or(parts), _) => join(parts, 0, |a, b| a | b),
            (Filter::Not(part), _) => {
                let Self { possible, certain } = Self::at(part, steps);
                Self { possible: ALL & !certain, certain: ALL & !possible }
            }
            (Filter::Spread(path, test), _) if path.steps() == steps => {
                let behind_arrays = if steps.len() > 1 { MISSING } else { 0 };
                let possible = Self::passing(test).possible | CONTAINER | behind_arrays;
                Self { possible, certain: 0 }
            }
            (Filter::Custom(condition), _) if let Some(implied) = condition.implied() => {
                Self { certain: 0, ..Self::at(implied, steps) }
            }
            (_, Some(test)) => Self::passing(test),
            (_, None) => Self { possible: ALL, certain: 0 },
        }
    }

    fn passing(test: &Predicate) -> Self {
        let of = |value: &Value| 1 << value.sort_rank();
        let (possible, is_certain) = match test {
            Predicate::Exists => (ALL & !MISSING, true),
            Predicate::Eq(value) => (of(value), value.is_null()),
            Predicate::Compare(comparison, edge) => {
                (of(edge), *comparison == Comparison::Gte && Value::least_of_types().contains(edge))
            }
            _ => (ALL & !MISSING, false),
        };
        Self { possible, certain: if is_certain { possible } else { 0 } }
    }
}

fn test_at<'a>(filter: &'a Filter, steps: &[Step]) -> Option<&'a Predicate> {
    match (filter, steps) {
        (Filter::Field(name, test), [Step::Name(wanted)]) if name == wanted => Some(test),
        (Filter::Path(path, test), _) if path.steps() == steps => Some(test),
        _ => None,
    }
}

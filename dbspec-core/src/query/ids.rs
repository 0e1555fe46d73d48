use std::ops::{Bound, RangeBounds};

use super::{
    Comparison, Filter, Predicate,
    simplify::{Subject, simplify},
};
use crate::{Direction, Value, id::ID};

/// The ids that a filter confines its matches to, for a backend that reads by key.
///
/// ```
/// # use dbspec_core::{Options, adapter::{Filter, Find, Ids}, field};
/// # use std::ops::Bound::{Included, Unbounded};
/// let from_m = Find::new(field("id").gte("m"), Options::new(), None)?.filter;
/// assert_eq!(from_m.id_bounds().0, Ids::Range(Included("m"), Unbounded));
/// assert_eq!(Filter::ids(["bob", "ada"]).id_bounds().0, Ids::Listed(vec!["ada", "bob"]));
/// # Ok::<(), dbspec_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ids<'a> {
    /// These, in order and each once. May be empty.
    Listed(Vec<&'a str>),
    /// Those between two bounds, of which the first is below the second or both are one included id.
    Range(Bound<&'a str>, Bound<&'a str>),
}

impl Filter {
    /// Matches the documents with these ids.
    ///
    /// ```
    /// # use dbspec_core::{adapter::Filter, doc};
    /// assert!(Filter::ids(["ada", "bob"]).matches(&doc! { "id": "bob" })?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn ids<'a>(ids: impl IntoIterator<Item = &'a str>) -> Self {
        let listed =
            Self::Field(ID.into(), Predicate::In(ids.into_iter().map(Value::from).collect()));
        simplify(listed, Subject::Stored)
    }

    /// The id, if the whole filter is `{"id": "…"}`.
    ///
    /// ```
    /// # use dbspec_core::adapter::Filter;
    /// assert_eq!(Filter::ids(["ada"]).as_id(), Some("ada"));
    /// assert_eq!(Filter::ids(["ada", "bob"]).as_id(), None);
    /// ```
    pub fn as_id(&self) -> Option<&str> {
        self.as_equality().filter(|(name, _)| *name == ID)?.1.as_str()
    }

    /// The matches that follow an id in this direction, for a backend that reads a page at a time.
    /// That bound takes the place of one from an earlier page.
    ///
    /// ```
    /// # use std::ops::Bound::{Excluded, Unbounded};
    /// # use dbspec_core::{Asc, adapter::{Filter, Ids}};
    /// let third_page = Filter::EVERYTHING.after_id("f", Asc).after_id("m", Asc);
    /// assert_eq!(third_page.id_bounds(), (Ids::Range(Excluded("m"), Unbounded), true));
    /// ```
    #[must_use]
    pub fn after_id(&self, id: &str, direction: Direction) -> Self {
        let onward = if direction == Direction::Asc { Comparison::Gt } else { Comparison::Lt };
        let is_passed = |part: &&Self| {
            matches!(part, Self::Field(name, test @ Predicate::Compare(comparison, _))
                if name == ID && *comparison == onward && test.matches(&id.into()).is_ok_and(|it| it))
        };
        let kept = self.conjuncts().iter().filter(|part| !is_passed(part)).cloned();
        kept.fold(Self::Field(ID.into(), Predicate::Compare(onward, id.into())), Self::and)
    }

    /// The ids among which all matches are, going by the filter's [conjuncts](Self::conjuncts) on
    /// `id`. The flag is true if the filter says nothing more, so that every document with such an
    /// id matches.
    ///
    /// ```
    /// # use dbspec_core::{Options, adapter::{Find, Ids}, by_id, field};
    /// let filter = Find::new(by_id("ada").and(field("age").gte(18)), Options::new(), None)?.filter;
    /// assert_eq!(filter.id_bounds(), (Ids::Listed(vec!["ada"]), false)); // `age` is left to test
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn id_bounds(&self) -> (Ids<'_>, bool) {
        let (mut low, mut high) = (Bound::Unbounded, Bound::Unbounded);
        let mut listed: Option<Vec<&str>> = None;
        let mut exact = true;
        for conjunct in self.conjuncts() {
            let mut ids = match conjunct {
                Self::Or(branches) if branches.is_empty() => Vec::new(),
                Self::Field(name, Predicate::Eq(id)) if name == ID => Vec::from_iter(id.as_str()),
                Self::Field(name, Predicate::In(ids)) if name == ID => {
                    ids.iter().filter_map(Value::as_str).collect()
                }
                Self::Field(name, Predicate::Compare(comparison, edge)) if name == ID => {
                    let Some(edge) = edge.as_str() else { return (Ids::Listed(Vec::new()), true) };
                    // An edge narrows its side if the bound so far lets it through.
                    let above_low = within(low, Bound::Unbounded, edge);
                    let below_high = within(Bound::Unbounded, high, edge);
                    match comparison {
                        Comparison::Gt if above_low => low = Bound::Excluded(edge),
                        Comparison::Gte if above_low => low = Bound::Included(edge),
                        Comparison::Lt if below_high => high = Bound::Excluded(edge),
                        Comparison::Lte if below_high => high = Bound::Included(edge),
                        _ => {}
                    }
                    continue;
                }
                _ => {
                    exact = false;
                    continue;
                }
            };
            ids.sort_unstable();
            if let Some(earlier) = listed {
                ids.retain(|id| earlier.binary_search(id).is_ok());
            }
            listed = Some(ids);
        }
        let ids = match listed {
            Some(mut ids) => {
                ids.retain(|id| within(low, high, id));
                Ids::Listed(ids)
            }
            None if is_empty(low, high) => Ids::Listed(Vec::new()),
            None => Ids::Range(low, high),
        };
        (ids, exact)
    }
}

fn is_empty(low: Bound<&str>, high: Bound<&str>) -> bool {
    match (low, high) {
        (Bound::Unbounded, _) | (_, Bound::Unbounded) => false,
        (Bound::Included(low), Bound::Included(high)) => low > high,
        (
            Bound::Included(low) | Bound::Excluded(low),
            Bound::Included(high) | Bound::Excluded(high),
        ) => low >= high,
    }
}

fn within(low: Bound<&str>, high: Bound<&str>, id: &str) -> bool {
    RangeBounds::<str>::contains(&(low, high), id)
}

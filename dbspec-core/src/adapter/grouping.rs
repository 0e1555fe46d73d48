use crate::{Path, Value, query::Filter};

/// A `$group` whose result does not depend on the order of the documents.
///
/// ```
/// # use dbspec_core::adapter::{Filter, Grouping, Measure};
/// let takings = Grouping::new(Filter::EVERYTHING, Some("city".into()), vec![Measure::Sum("cents".into())]);
/// assert_eq!(takings.measures.len(), 1);
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Grouping {
    /// Which documents.
    pub filter: Filter,
    /// There is a group for each value here, with a missing one as null. Without it there is one
    /// group, whose key is null, unless nothing matches.
    pub key: Option<Path>,
    /// What is wanted of each group.
    pub measures: Vec<Measure>,
}

impl Grouping {
    /// Groups the matches of `filter` by their value at `key`, and asks for these measures of each
    /// group. No path may go into an array.
    ///
    /// ```
    /// # use dbspec_core::adapter::{Filter, Grouping, Measure};
    /// let per_city = Grouping::new(Filter::EVERYTHING, Some("city".into()), vec![Measure::Count]);
    /// assert_eq!(per_city.key, Some("city".into()));
    /// ```
    pub fn new(filter: Filter, key: Option<Path>, measures: Vec<Measure>) -> Self {
        Self { filter, key, measures }
    }
}

/// One figure that is wanted of each group of a [`Grouping`].
///
/// ```
/// # use dbspec_core::adapter::Measure;
/// let sql = |measure: &Measure| match measure {
///     Measure::Count => Some("count(*)".to_owned()),
///     Measure::Max(path) => Some(format!("max({path})")),
///     _ => None, // the adapter then declines
/// };
/// assert_eq!(sql(&Measure::Max("age".into())).unwrap(), r#"max("age")"#);
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Measure {
    /// How many documents it has.
    Count,
    /// The sum of the values that are numbers. A backend can be exact only if all are integers.
    Sum(Path),
    /// That sum over their count, or null.
    Avg(Path),
    /// The least value that is not null, in [`total_order`](crate::engine::total_order), or null.
    Min(Path),
    /// The greatest.
    Max(Path),
}

/// The key of a group, and a value for each of the [`Grouping::measures`].
pub type Subtotal = (Value, Vec<Value>);

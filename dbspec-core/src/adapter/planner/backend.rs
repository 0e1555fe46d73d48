//! What a planner asks of a backend.

use std::borrow::Borrow;

use super::{leg::Leg, lookup::Lookup};
use crate::{Document, Result, Value, sort::Sort};

/// Reads the first matches of a leg. See [`Planner`](super::Planner) for an example.
pub trait Walker {
    /// A match, which shows at least its `id` and the fields by which the whole read is sorted.
    type Row: Borrow<Document>;

    /// The first `wanted` matches of the leg's filter in the order of `sort`. Those that are not among
    /// its entries may be left out. With a `budget`, it may give up with `None` once it has looked at
    /// that many entries.
    fn first(
        &self,
        leg: &Leg,
        sort: &Sort,
        wanted: u64,
        budget: Option<u64>,
    ) -> impl Future<Output = Result<Option<Vec<Self::Row>>>>;

    /// For a backend to which each request costs a round trip: the first `wanted` distinct matches of a
    /// few runs together, each of which gives the order of `sort`. After `None` they are read one by one.
    ///
    /// ```
    /// use dbspec_core::{Document, Index, Result, Value, doc, field};
    /// use dbspec_core::adapter::{Entries, Filter, Leg, Lookup, Planner, Sort, Walker};
    ///
    /// /// Answers with one document for each run, as if from a single request.
    /// struct Remote;
    ///
    /// impl Walker for Remote {
    ///     type Row = Document;
    ///
    ///     async fn first_of_all(
    ///         &self,
    ///         runs: impl Iterator<Item = Leg>,
    ///         _: &Sort,
    ///         _: u64,
    ///     ) -> Result<Option<Vec<Document>>> {
    ///         let keys = runs.filter_map(|run| run.lookup?.prefixes.pop()?.pop());
    ///         Ok(Some(keys.map(|state| doc! { "state": state }).collect()))
    ///     }
    ///     # async fn first(&self, _: &Leg, _: &Sort, _: u64, _: Option<u64>) -> Result<Option<Vec<Document>>> { Ok(None) }
    /// }
    /// # impl Entries for Remote {
    /// #     async fn size(&self, _: &Leg, cap: u64) -> Result<u64> { Ok(cap) }
    /// #     async fn keys(&self, _: &Lookup, _: u64) -> Result<Option<Vec<Value>>> { Ok(None) }
    /// # }
    ///
    /// # #[tokio::main] async fn main() -> Result<()> {
    /// let indexes = [Index::new(["state"])];
    /// let filter = Filter::of_computed(field("state").is_in(["new", "open"]), None)?;
    /// let route = Planner::new(&indexes).route(&Remote, &filter, &Sort::default(), Some(2)).await?;
    /// assert_eq!(route.rows, Some(vec![doc! { "state": "new" }, doc! { "state": "open" }]));
    /// # Ok(()) }
    /// ```
    fn first_of_all(
        &self,
        _runs: impl Iterator<Item = Leg>,
        _sort: &Sort,
        _wanted: u64,
    ) -> impl Future<Output = Result<Option<Vec<Self::Row>>>> {
        async { Ok(None) }
    }
}

/// Looks at the entries of indexes, without their documents. See [`Planner`](super::Planner) for an example.
pub trait Entries: Walker {
    /// Whether a walk through all ids keeps to its budget. If not, any index is preferred to one.
    const BOUNDS_SCANS: bool = true;

    /// How many entries the leg has. It may stop counting at `cap`, and then gives just that.
    fn size(&self, leg: &Leg, cap: u64) -> impl Future<Output = Result<u64>>;

    /// The values that follow the one prefix in the first entries, in order: `n` or more if there are
    /// that many, or each value once. `None` if the entries do not tell them exactly.
    fn keys(&self, lookup: &Lookup, n: u64) -> impl Future<Output = Result<Option<Vec<Value>>>>;
}

//! What a planner asks of a backend.

use std::borrow::Borrow;

use super::{leg::Leg, lookup::Lookup};
use crate::{Document, Result, Value, sort::Sort};

/// How a [`Planner`](super::Planner) reads documents from a backend: the first matches of a
/// [`Leg`].
///
/// A real one walks the entries of the leg's index. This one tests every document, which is slow
/// but right:
///
/// ```
/// # use dbspec_core::{Asc, Desc, Document, Index, Options, Query, Result, doc};
/// # use dbspec_core::adapter::{Find, Leg, Planner, Sort, Sorter, Walker};
/// struct Backend(Vec<Document>);
///
/// impl Walker for Backend {
///     type Row = Document;
///
///     async fn first(&self, leg: &Leg, sort: &Sort, wanted: u64, _budget: Option<u64>)
///     -> Result<Option<Vec<Document>>> {
///         let mut sorter = Sorter::new(sort, Some(wanted));
///         for row in &self.0 {
///             if leg.filter.matches(row)? {
///                 sorter.offer(row);
///             }
///         }
///         Ok(Some(sorter.finish()))
///     }
/// }
///
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// let backend = Backend(vec![doc! { "id": "a", "age": 36 }, doc! { "id": "b", "age": 7 }]);
/// let find = Find::new(Query::all(), Options::new().sort("age", Asc).sort("name", Desc), None)?;
/// let indexes = [Index::new(["age"])];
/// let rows = Planner::new(&indexes).read_in_steps(&backend, &find.filter, &find.sort, Some(1));
/// assert_eq!(rows.await?, Some(vec![doc! { "id": "b", "age": 7 }]));
/// # Ok(()) }
/// ```
pub trait Walker {
    /// A match, which shows at least its `id` and the fields by which the whole read is sorted.
    type Row: Borrow<Document>;

    /// Reads the first `wanted` matches of the leg's filter in the order of `sort`. Matches that
    /// are not among the leg's entries may be left out. With a `budget`, it may give up with `None`
    /// once it has looked at that many entries.
    ///
    /// ```
    /// # use dbspec_core::{Desc, Document, Index, Options, Result, Value, doc, field};
    /// # use dbspec_core::adapter::{Entries, Find, Leg, Lookup, Planner, Sort, Sorter, Walker};
    /// # struct Backend(Vec<Document>);
    /// # impl Walker for Backend {
    /// #     type Row = Document;
    /// #     async fn first(&self, leg: &Leg, sort: &Sort, wanted: u64, _: Option<u64>) -> Result<Option<Vec<Document>>> {
    /// #         let mut sorter = Sorter::new(sort, Some(wanted));
    /// #         for row in &self.0 { if leg.filter.matches(row)? { sorter.offer(row) } }
    /// #         Ok(Some(sorter.finish()))
    /// #     }
    /// # }
    /// # impl Entries for Backend {
    /// #     async fn size(&self, _: &Leg, _: u64) -> Result<u64> { Ok(1) }
    /// #     async fn keys(&self, _: &Lookup, _: u64) -> Result<Option<Vec<Value>>> { Ok(None) }
    /// # }
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// let backend = Backend(vec![doc! { "id": "a", "age": 36 }, doc! { "id": "b", "age": 52 }]);
    /// let find = Find::new(field("age").gte(18), Options::new().sort("age", Desc), None)?;
    /// let indexes = [Index::new(["age"])];
    /// let route = Planner::new(&indexes).route(&backend, &find.filter, &find.sort, None).await?;
    /// let oldest = backend.first(&route.legs[0], &find.sort, 1, None).await?;
    /// assert_eq!(oldest, Some(vec![doc! { "id": "b", "age": 52 }]));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses or fails.
    /// `TooLarge` from [`Filter::matches`](crate::adapter::Filter::matches).
    fn first(
        &self,
        leg: &Leg,
        sort: &Sort,
        wanted: u64,
        budget: Option<u64>,
    ) -> impl Future<Output = Result<Option<Vec<Self::Row>>>>;

    /// For a backend to which each request costs a round trip: reads the first `wanted` distinct
    /// matches of a few runs together. A *run* is a leg whose entries are in the order of `sort`.
    /// If this gives `None`, as the default does, the runs are read one by one.
    ///
    /// ```
    /// # use dbspec_core::{Document, Index, Result, Value, doc, field};
    /// # use dbspec_core::adapter::{Entries, Filter, Leg, Lookup, Planner, Sort, Walker};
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
    ///
    /// # Errors
    /// Those of [`first`](Self::first): `Unavailable`, `Denied`, `Backend` or `TooLarge`.
    fn first_of_all(
        &self,
        _runs: impl Iterator<Item = Leg>,
        _sort: &Sort,
        _wanted: u64,
    ) -> impl Future<Output = Result<Option<Vec<Self::Row>>>> {
        async { Ok(None) }
    }
}

/// How a [`Planner`](super::Planner) looks at the entries of a backend's indexes, without reading
/// their documents.
///
/// ```
/// # use dbspec_core::{Document, Index, Result, Value, query};
/// # use dbspec_core::adapter::{Entries, Filter, Leg, Lookup, Planner, Sort, Walker};
/// # struct Backend { entries_by_index: [u64; 2] }
/// # impl Walker for Backend {
/// #     type Row = Document;
/// #     async fn first(&self, _: &Leg, _: &Sort, _: u64, _: Option<u64>) -> Result<Option<Vec<Document>>> { Ok(None) }
/// # }
/// impl Entries for Backend {
///     async fn size(&self, leg: &Leg, cap: u64) -> Result<u64> {
///         Ok(leg.lookup.as_ref().map_or(cap, |it| self.entries_by_index[it.index].min(cap)))
///     }
///
///     async fn keys(&self, _: &Lookup, _: u64) -> Result<Option<Vec<Value>>> { Ok(None) }
/// }
///
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// let indexes = [Index::new(["state"]), Index::new(["owner"])];
/// let filter = Filter::of_computed(query! { "state": "open", "owner": "ada" }, None)?;
/// let backend = Backend { entries_by_index: [50_000, 7] };
/// let route = Planner::new(&indexes).route(&backend, &filter, &Sort::default(), None).await?;
/// assert_eq!(route.legs[0].lookup.as_ref().unwrap().index, 1); // the one with fewer entries
/// # Ok(()) }
/// ```
pub trait Entries: Walker {
    /// Whether a walk through all ids keeps to its budget. If not, any index is preferred to one.
    const BOUNDS_SCANS: bool = true;

    /// How many entries the leg has. It may stop counting at `cap`, and then gives exactly `cap`.
    ///
    /// ```
    /// # use dbspec_core::{Document, Index, Result, Value, field};
    /// # use dbspec_core::adapter::{Entries, Filter, Leg, Lookup, Planner, Sort, Walker};
    /// # use std::ops::RangeBounds;
    /// # struct Backend { ages: Vec<i64> }
    /// # impl Walker for Backend {
    /// #     type Row = Document;
    /// #     async fn first(&self, _: &Leg, _: &Sort, _: u64, _: Option<u64>) -> Result<Option<Vec<Document>>> { Ok(None) }
    /// # }
    /// impl Entries for Backend {
    ///     async fn size(&self, leg: &Leg, cap: u64) -> Result<u64> {
    ///         let Some(Lookup { range: (low, high), .. }) = &leg.lookup else { return Ok(cap) };
    ///         let range = (low.as_ref().map(Value::as_f64), high.as_ref().map(Value::as_f64));
    ///         let within = self.ages.iter().filter(|&&age| range.contains(&Some(age as f64)));
    ///         Ok(within.take(cap as usize).count() as u64)
    ///     }
    /// #     async fn keys(&self, _: &Lookup, _: u64) -> Result<Option<Vec<Value>>> { Ok(None) }
    /// }
    ///
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// let backend = Backend { ages: vec![7, 36, 52] };
    /// let filter = Filter::of_computed(field("age").gte(18).and(field("age").lt(99)), None)?;
    /// # let route = Planner::new(&[Index::new(["age"])]).route(&backend, &filter, &Sort::default(), None).await?;
    /// assert_eq!(backend.size(&route.legs[0], 100).await?, 2);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses or fails.
    fn size(&self, leg: &Leg, cap: u64) -> impl Future<Output = Result<u64>>;

    /// Reads the first entries of a lookup that has one prefix, and gives the value that follows
    /// the prefix in each, in order. It gives `n` or more values if there are that many, or else
    /// each value once. It gives `None` if the entries do not tell the values exactly.
    ///
    /// ```
    /// # use dbspec_core::{Document, Index, Path, Result, Value};
    /// # use dbspec_core::adapter::{Attempt, Entries, Filter, Leg, Lookup, Planner, Sort, Walker};
    /// # use std::ops::Bound;
    /// # struct Backend { cities: Vec<Value> }
    /// # impl Walker for Backend {
    /// #     type Row = Document;
    /// #     async fn first(&self, _: &Leg, _: &Sort, _: u64, _: Option<u64>) -> Result<Option<Vec<Document>>> { Ok(None) }
    /// # }
    /// impl Entries for Backend {
    ///     async fn keys(&self, lookup: &Lookup, n: u64) -> Result<Option<Vec<Value>>> {
    ///         let is_past = |city: &&Value| match &lookup.range.0 {
    ///             Bound::Excluded(last) => city.sort_cmp(last).is_gt(),
    ///             _ => true, // the filter below sets no other bound
    ///         };
    ///         Ok(Some(self.cities.iter().filter(is_past).take(n as usize).cloned().collect()))
    ///     }
    /// #     async fn size(&self, _: &Leg, cap: u64) -> Result<u64> { Ok(cap) }
    /// }
    ///
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// let backend = Backend { cities: ["Bergen", "Bergen", "Oslo"].map(Value::from).into() };
    /// let (indexes, city) = ([Index::new(["city"])], Path::from("city"));
    /// let cities = Planner::new(&indexes).distinct(&backend, &Filter::EVERYTHING, &city).await?;
    /// assert_eq!(cities, Attempt::Done(vec!["Bergen".into(), "Oslo".into()]));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses or fails.
    fn keys(&self, lookup: &Lookup, n: u64) -> impl Future<Output = Result<Option<Vec<Value>>>>;
}

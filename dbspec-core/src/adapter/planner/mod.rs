//! Plans reads, for a backend that has ordered keys and no planner of its own.

mod backend;
mod bounds;
mod candidates;
mod conditions;
mod distinct;
mod leg;
mod lookup;
mod merge;
mod race;
mod strays;

pub use backend::{Entries, Walker};
use candidates::Search;
pub use leg::Leg;
pub use lookup::Lookup;
use lookup::Order;
use merge::Merge;
use race::Race;
pub use race::Route;

use futures_util::FutureExt;

use super::write::Attempt;
use crate::{Error, ErrorKind, Index, Path, Result, Value, query::Filter, sort::Sort};

/// The most rows that are held for a merge. A longer result is left to the backend to sort.
const MAX_WANTED: u64 = 4096;

/// Plans the reads of one collection: ranges of an index, their union and their merge in order, and
/// the choice among them by how much each would read.
///
/// It asks the backend through [`Entries`]. If that never waits, nor do the futures here.
///
/// ```
/// # use dbspec_core::{Document, Index, Result, Value, field};
/// # use dbspec_core::adapter::{Entries, Filter, Leg, Lookup, Planner, Sort, Walker};
/// /// Knows only how many entries of each index are asked for.
/// struct Sizes([u64; 2]);
///
/// impl Walker for Sizes {
///     type Row = Document;
///
///     async fn first(&self, _: &Leg, _: &Sort, _: u64, _: Option<u64>) -> Result<Option<Vec<Document>>> {
///         Ok(None)
///     }
/// }
///
/// impl Entries for Sizes {
///     async fn size(&self, leg: &Leg, _cap: u64) -> Result<u64> {
///         Ok(leg.lookup.as_ref().map_or(u64::MAX, |lookup| self.0[lookup.index]))
///     }
///
///     async fn keys(&self, _: &Lookup, _: u64) -> Result<Option<Vec<Value>>> {
///         Ok(None)
///     }
/// }
///
/// # #[tokio::main] async fn main() -> Result<()> {
/// let indexes = [Index::new(["state"]), Index::new(["age"])];
/// let filter = Filter::of_computed(field("state").eq("open").and(field("age").gt(99)), None)?;
/// let route = Planner::new(&indexes).route(&Sizes([50_000, 7]), &filter, &Sort::default(), None).await?;
///
/// let [leg] = &route.legs[..] else { panic!("one index is enough") };
/// assert_eq!((leg.lookup.as_ref().map(|it| it.index), leg.is_exact()), (Some(1), false));
/// # Ok(()) }
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Planner<'a> {
    indexes: &'a [Index],
}

impl<'a> Planner<'a> {
    /// For a collection with these indexes, which are as [`Lookup`] describes them.
    ///
    /// ```
    /// # use dbspec_core::{Document, Result, Value, field};
    /// # use dbspec_core::adapter::{Entries, Filter, Leg, Lookup, Planner, Sort, Walker};
    /// # struct Backend;
    /// # impl Walker for Backend {
    /// #     type Row = Document;
    /// #     async fn first(&self, _: &Leg, _: &Sort, _: u64, _: Option<u64>) -> Result<Option<Vec<Document>>> { Ok(None) }
    /// # }
    /// # impl Entries for Backend {
    /// #     async fn size(&self, _: &Leg, _: u64) -> Result<u64> { Ok(1) }
    /// #     async fn keys(&self, _: &Lookup, _: u64) -> Result<Option<Vec<Value>>> { Ok(None) }
    /// # }
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// let filter = Filter::of_computed(field("age").eq(36), None)?;
    /// let route = Planner::new(&[]).route(&Backend, &filter, &Sort::default(), None).await?;
    /// assert!(route.legs[0].lookup.is_none()); // without an index, it reads by id
    /// # Ok(()) }
    /// ```
    pub fn new(indexes: &'a [Index]) -> Self {
        Self { indexes }
    }

    /// Chooses how to read the first `wanted` matches in this order, or all of them if that is
    /// `None`.
    ///
    /// ```
    /// # use dbspec_core::{Document, Index, Result, Value, field};
    /// # use dbspec_core::adapter::{Entries, Filter, Leg, Lookup, Planner, Sort, Walker};
    /// # struct Backend;
    /// # impl Walker for Backend {
    /// #     type Row = Document;
    /// #     async fn first(&self, _: &Leg, _: &Sort, _: u64, _: Option<u64>) -> Result<Option<Vec<Document>>> { Ok(None) }
    /// # }
    /// # impl Entries for Backend {
    /// #     async fn size(&self, _: &Leg, _: u64) -> Result<u64> { Ok(1) }
    /// #     async fn keys(&self, _: &Lookup, _: u64) -> Result<Option<Vec<Value>>> { Ok(None) }
    /// # }
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// let indexes = [Index::new(["phone"]), Index::new(["email"])];
    /// let filter = Filter::of_computed(field("phone").eq("555").or(field("email").eq("a@b")), None)?;
    /// let route = Planner::new(&indexes).route(&Backend, &filter, &Sort::default(), None).await?;
    /// assert_eq!(route.legs.len(), 2); // one through each index
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// Those that `entries` gives, such as `Unavailable` or `Backend`.
    pub async fn route<E: Entries>(
        self,
        entries: &E,
        filter: &Filter,
        sort: &Sort,
        wanted: Option<u64>,
    ) -> Result<Route<E::Row>> {
        let wanted = held(wanted);
        let search = Search { indexes: self.indexes, sort, is_limited: wanted.is_some() };
        let mut candidates = search.candidates(filter);
        for legs in &mut candidates {
            *legs = strays::complete(self.indexes, entries, std::mem::take(legs), sort).await?;
        }
        // If most documents match, the first by id are met sooner than they are gathered and sorted.
        if E::BOUNDS_SCANS
            && wanted.is_some()
            && sort.paths().is_empty()
            && !candidates.iter().any(|legs| legs.iter().all(|leg| leg.gives(sort) == Order::Whole))
        {
            candidates.push(vec![Leg::by_id(filter)]);
        }
        Race { entries, sort, wanted }.among(candidates).await
    }

    /// For a backend whose own planner can use an index only if it gives all of a sort. If the best
    /// index gives just the start of this sort, this reads the first `wanted` matches in several
    /// steps, each by a sort that the index gives whole. Otherwise it gives `None`, and the backend
    /// is to run the read itself.
    ///
    /// ```
    /// # use dbspec_core::{Asc, Desc, Document, Index, Options, Query, Result, doc};
    /// # use dbspec_core::adapter::{Find, Leg, Planner, Sort, Sorter, Walker};
    /// # struct Backend(Vec<Document>);
    /// # impl Walker for Backend {
    /// #     type Row = Document;
    /// #     async fn first(&self, leg: &Leg, sort: &Sort, wanted: u64, _: Option<u64>) -> Result<Option<Vec<Document>>> {
    /// #         let mut sorter = Sorter::new(sort, Some(wanted));
    /// #         for row in &self.0 { if leg.filter.matches(row)? { sorter.offer(row) } }
    /// #         Ok(Some(sorter.finish()))
    /// #     }
    /// # }
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// let backend = Backend(["a", "b"].map(|id| doc! { "id": id, "age": 7, "name": id }).into());
    /// let find = Find::new(Query::all(), Options::new().sort("age", Asc).sort("name", Desc), None)?;
    /// let indexes = [Index::new(["age"])];
    /// let rows = Planner::new(&indexes).read_in_steps(&backend, &find.filter, &find.sort, Some(1));
    /// assert_eq!(rows.await?.unwrap()[0].id(), Some("b"));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// Those that `walker` gives, such as `Unavailable` or `Backend`.
    pub async fn read_in_steps<W: Walker>(
        self,
        walker: &W,
        filter: &Filter,
        sort: &Sort,
        wanted: Option<u64>,
    ) -> Result<Option<Vec<W::Row>>> {
        let Some(wanted) = held(wanted).filter(|_| !sort.is_spread()) else { return Ok(None) };
        let candidates =
            Search { indexes: self.indexes, sort, is_limited: true }.candidates(filter);
        let gives = |legs: &[Leg], order| legs.iter().all(|leg| leg.gives(sort) == order);
        match candidates.first().map(Vec::as_slice) {
            _ if candidates.iter().any(|legs| gives(legs, Order::Whole)) => Ok(None),
            Some(legs @ [only]) if only.runs() == 1 && gives(legs, Order::FirstKey) => {
                Merge { walker, sort, wanted, budget: None }.of(legs).await
            }
            _ => Ok(None),
        }
    }

    /// Answers [`Adapter::distinct`](super::Adapter::distinct) from an index that holds the values,
    /// and declines if there is none. [`Entries::keys`] has an example with such an index.
    ///
    /// ```
    /// # use dbspec_core::{Document, Index, Path, Result, Value};
    /// # use dbspec_core::adapter::{Attempt, Entries, Filter, Leg, Lookup, Planner, Sort, Walker};
    /// # struct Backend;
    /// # impl Walker for Backend {
    /// #     type Row = Document;
    /// #     async fn first(&self, _: &Leg, _: &Sort, _: u64, _: Option<u64>) -> Result<Option<Vec<Document>>> { Ok(None) }
    /// # }
    /// # impl Entries for Backend {
    /// #     async fn size(&self, _: &Leg, _: u64) -> Result<u64> { Ok(1) }
    /// #     async fn keys(&self, _: &Lookup, _: u64) -> Result<Option<Vec<Value>>> { Ok(None) }
    /// # }
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// let (indexes, city) = ([Index::new(["age"])], Path::from("city"));
    /// let cities = Planner::new(&indexes).distinct(&Backend, &Filter::EVERYTHING, &city).await?;
    /// assert_eq!(cities, Attempt::Declined);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// Those that `entries` gives, such as `Unavailable` or `Backend`.
    pub async fn distinct(
        self,
        entries: &impl Entries,
        filter: &Filter,
        path: &Path,
    ) -> Result<Attempt<Vec<Value>>> {
        distinct::distinct(self.indexes, entries, filter, path).await.map(Attempt::from)
    }
}

fn held(wanted: Option<u64>) -> Option<usize> {
    wanted.filter(|wanted| (1..=MAX_WANTED).contains(wanted)).map(|wanted| wanted as usize)
}

/// Runs a planner's future to its end without a runtime, for a backend that never waits.
///
/// ```
/// # use dbspec_core::adapter::at_once;
/// assert_eq!(at_once(async { Ok(7) })?, 7);
/// # Ok::<(), dbspec_core::Error>(())
/// ```
///
/// # Errors
/// The error of `work`, and `Backend` if `work` does wait.
pub fn at_once<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    let waited = || Err(Error::new(ErrorKind::Backend, "a read had to wait"));
    work.now_or_never().unwrap_or_else(waited)
}

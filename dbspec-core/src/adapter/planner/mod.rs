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
/// use dbspec_core::{Document, Index, Result, Value, field};
/// use dbspec_core::adapter::{Entries, Filter, Leg, Lookup, Planner, Sort, Walker};
///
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
    pub fn new(indexes: &'a [Index]) -> Self {
        Self { indexes }
    }

    /// Chooses the way to the first `wanted` matches in this order, or to all.
    ///
    /// # Errors
    /// Those of the backend.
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

    /// For a backend whose own planner can use an index only for all of a sort: the first `wanted`
    /// matches, if the best index gives just its start. They are read by sorts that it gives whole.
    ///
    /// # Errors
    /// Those of the backend.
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

    /// Answers [`Adapter::distinct`](super::Adapter::distinct), where an index holds the values.
    ///
    /// # Errors
    /// Those of the backend.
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

/// The result of a planner's work on a backend that never waits.
///
/// ```
/// assert_eq!(dbspec_core::adapter::at_once(async { Ok(7) })?, 7);
/// # Ok::<(), dbspec_core::Error>(())
/// ```
///
/// # Errors
/// Its own, and `Backend` if it does wait.
pub fn at_once<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    let waited = || Err(Error::new(ErrorKind::Backend, "a read had to wait"));
    work.now_or_never().unwrap_or_else(waited)
}

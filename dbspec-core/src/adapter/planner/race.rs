//! Chooses among candidates by what they read.
//!
//! There are no statistics to go stale. Each round counts the entries of the candidates that narrow
//! the search, and tries those that give the order, all up to one cap. The cap then grows, so the
//! choice costs a small multiple of what the best candidate reads.

use super::{backend::Entries, candidates::Candidate, leg::Leg, lookup::Order, merge::Merge};
use crate::{Result, sort::Sort};

const FIRST_CAP: u64 = 256;
const GROWTH: u64 = 4;
/// What the start of a run costs, in entries.
const RUN_COST: u64 = 8;
/// So few runs are merged without a look at how long they are.
const FEW_RUNS: usize = 8;
/// Each run of a walk is a request of its own. Past this many, the matches are read whole.
const MAX_RUNS: usize = 1024;

/// How a read is to run, as a [`Planner`](super::Planner) has chosen.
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
/// let indexes = [Index::new(["age"])];
/// let filter = Filter::of_computed(field("age").gte(18), None)?;
/// let route = Planner::new(&indexes).route(&Backend, &filter, &Sort::default(), None).await?;
/// assert_eq!((route.legs.len(), route.rows), (1, None)); // the backend is to read that leg
/// # Ok(()) }
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub struct Route<Row> {
    /// At least one. Each match is in one or more of them.
    pub legs: Vec<Leg>,
    /// The wanted matches in order, if they have been read already. If not, the backend is to read
    /// the legs whole, or a single one for as long as it gives the order.
    pub rows: Option<Vec<Row>>,
}

pub(super) struct Race<'a, E> {
    pub(super) entries: &'a E,
    pub(super) sort: &'a Sort,
    /// Set if so few matches are wanted that they can be held.
    pub(super) wanted: Option<usize>,
}

impl<E: Entries> Race<'_, E> {
    pub(super) async fn among(&self, mut candidates: Vec<Candidate>) -> Result<Route<E::Row>> {
        let is_sure = |legs: &Candidate| {
            let stops_early = self.can_walk(legs) && runs(legs) <= FEW_RUNS;
            narrows(legs)
                && legs.iter().all(Leg::is_tight)
                && (self.wanted.is_none() || stops_early)
        };
        if let Some(sure) = candidates.iter().position(is_sure) {
            return self.follow(candidates.swap_remove(sure)).await;
        }
        if let [only] = &candidates[..]
            && (runs(only) <= FEW_RUNS || !self.can_walk(only))
        {
            return self.follow(candidates.swap_remove(0)).await;
        }
        if !candidates.iter().any(narrows) {
            return self.follow(candidates.swap_remove(0)).await;
        }
        // The sizes that are known to be whole.
        let mut sizes = vec![None; candidates.len()];
        let mut cap = FIRST_CAP;
        loop {
            if let Some(smallest) = self.smallest(&candidates, &mut sizes, cap).await? {
                return Ok(Route { legs: candidates.swap_remove(smallest), rows: None });
            }
            for position in 0..candidates.len() {
                if let Some(rows) = self.try_walking(&candidates[position], cap).await? {
                    return Ok(Route { legs: candidates.swap_remove(position), rows: Some(rows) });
                }
            }
            cap = cap.saturating_mul(GROWTH);
            if cap == u64::MAX {
                return Ok(Route { legs: candidates.swap_remove(0), rows: None });
            }
        }
    }

    fn can_walk(&self, legs: &[Leg]) -> bool {
        self.wanted.is_some()
            && runs(legs) <= MAX_RUNS
            && legs.iter().all(|leg| leg.is_stray || leg.gives(self.sort) > Order::None)
    }

    /// Takes a candidate that has no rival.
    async fn follow(&self, legs: Candidate) -> Result<Route<E::Row>> {
        let is_one_walk = matches!(&legs[..], [only] if only.runs() == 1 && only.gives(self.sort) == Order::Whole);
        let rows = match self.can_walk(&legs) && !is_one_walk {
            true => self.merge(&legs, None).await?,
            false => None,
        };
        Ok(Route { legs, rows })
    }

    /// The candidate with the fewest entries, if those are fewer than `cap`.
    async fn smallest(
        &self,
        candidates: &[Candidate],
        sizes: &mut [Option<u64>],
        mut cap: u64,
    ) -> Result<Option<usize>> {
        let mut smallest = None;
        for (position, legs) in candidates.iter().enumerate().filter(|(_, legs)| narrows(legs)) {
            let size = match sizes[position] {
                Some(size) => size,
                None => self.size(legs, cap).await?,
            };
            sizes[position] = Some(size).filter(|size| *size != cap || sizes[position].is_some());
            if size < cap {
                (smallest, cap) = (Some(position), size);
            }
        }
        Ok(smallest)
    }

    /// As [`Entries::size`].
    async fn size(&self, legs: &[Leg], cap: u64) -> Result<u64> {
        let mut total = 0_u64;
        for (position, leg) in legs.iter().enumerate() {
            total = total.saturating_add(self.entries.size(leg, cap - total).await?);
            if total >= cap && position + 1 < legs.len() {
                return Ok(cap);
            }
        }
        Ok(total)
    }

    async fn try_walking(&self, legs: &[Leg], cap: u64) -> Result<Option<Vec<E::Row>>> {
        let least_cost = self.wanted.unwrap_or(0) as u64 + RUN_COST * runs(legs) as u64;
        if !self.can_walk(legs) || cap < least_cost {
            return Ok(None);
        }
        self.merge(legs, (!legs.iter().all(Leg::is_tight)).then_some(cap)).await
    }

    async fn merge(&self, legs: &[Leg], budget: Option<u64>) -> Result<Option<Vec<E::Row>>> {
        let Some(wanted) = self.wanted else { return Ok(None) };
        Merge { walker: self.entries, sort: self.sort, wanted, budget }.of(legs).await
    }
}

fn narrows(legs: &Candidate) -> bool {
    legs.iter().all(Leg::narrows)
}

fn runs(legs: &[Leg]) -> usize {
    legs.iter().map(Leg::runs).sum()
}

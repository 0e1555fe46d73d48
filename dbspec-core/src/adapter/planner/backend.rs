//! What a planner asks of a backend.

use std::borrow::Borrow;

use super::{leg::Leg, lookup::Lookup};
use crate::{Document, Result, Value, sort::Sort};

/// Reads the first matches of a leg. See [`Planner`](super::Planner) for an example.
pub trait Walker {
    /// A match, which shows at least its `id` and the fields by which the whole read is sorted.
    type Row: Borrow<Document>;

    /// Whether it has [`first_of_all`](Self::first_of_all).
    const JOINS_RUNS: bool = false;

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
    fn first_of_all(
        &self,
        _runs: &[Leg],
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

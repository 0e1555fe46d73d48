use std::ops::Bound;

use super::lookup::{Lookup, Order};
use crate::{
    query::{Filter, Ids},
    sort::Sort,
};

/// A part of a read: the matches of a filter among some entries of one index, or among some ids.
///
/// See [`Planner`](super::Planner) for an example.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Leg {
    /// Whatever matches this also matches the read. Its [`id_bounds`](Filter::id_bounds) hold in
    /// an index too, where each of the index's paths is in the prefix.
    pub filter: Filter,
    /// Without one, the documents are read by id.
    pub lookup: Option<Lookup>,
    /// It has the few documents that another leg leaves, and is read whole if it is in no order.
    pub(super) is_stray: bool,
}

impl Leg {
    /// Whether all that is read matches, so that the filter need not be tested.
    pub fn is_exact(&self) -> bool {
        self.lookup.as_ref().map_or_else(|| self.filter.id_bounds().1, |lookup| lookup.exact)
    }

    pub(super) fn by_id(filter: &Filter) -> Self {
        Self { filter: filter.clone(), lookup: None, is_stray: false }
    }

    pub(super) fn through(filter: Filter, lookup: Lookup) -> Self {
        Self { filter, lookup: Some(lookup), is_stray: false }
    }

    pub(super) fn is_tight(&self) -> bool {
        self.lookup.as_ref().map_or_else(|| self.is_exact(), |lookup| lookup.is_tight)
    }

    /// Whether it reads less than everything.
    pub(super) fn narrows(&self) -> bool {
        self.is_stray
            || self
                .lookup
                .as_ref()
                .map_or_else(|| bounds_ids(&self.filter), |it| it.narrowing() > 0)
    }

    pub(super) fn gives(&self, sort: &Sort) -> Order {
        match &self.lookup {
            Some(lookup) => lookup.gives(sort),
            None if sort.paths().is_empty() => Order::Whole,
            None => Order::None,
        }
    }

    /// In how many pieces it is read, if each is to be in order.
    pub(super) fn runs(&self) -> usize {
        self.lookup.as_ref().map_or(1, |lookup| lookup.prefixes.len())
    }
}

pub(super) fn bounds_ids(filter: &Filter) -> bool {
    filter.id_bounds().0 != Ids::Range(Bound::Unbounded, Bound::Unbounded)
}

use std::ops::Bound;

use super::lookup::{Lookup, Order};
use crate::{
    query::{Filter, Ids},
    sort::Sort,
};

/// A part of a read: the matches of a filter among some entries of one index, or among some ids. A
/// [`Planner`](super::Planner) makes them.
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
/// let filter = Filter::of_computed(field("age").eq(36), None)?;
/// let route = Planner::new(&indexes).route(&Backend, &filter, &Sort::default(), None).await?;
/// assert_eq!(route.legs[0].lookup.as_ref().unwrap().prefixes, [[Value::Int(36)]]);
/// # Ok(()) }
/// ```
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
    /// Whether every document that the leg reads matches, so that the filter need not be tested.
    ///
    /// ```
    /// # use dbspec_core::{Document, Index, Result, Value, query};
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
    /// let filter = Filter::of_computed(query! { "age": 36, "city": "Oslo" }, None)?;
    /// let route = Planner::new(&indexes).route(&Backend, &filter, &Sort::default(), None).await?;
    /// assert!(!route.legs[0].is_exact()); // `city` is left to test
    /// # Ok(()) }
    /// ```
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

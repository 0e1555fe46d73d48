//! Finds the rows that match: by id, through an index, or by a scan.

use std::ops::Bound;

use compact_str::CompactString;
use dbspec_core::{
    Direction, Document, Result,
    adapter::{Filter, Find, Ids, Lookup, Sort, Sorter},
};

use crate::{index::Slot, table::Table};

/// How many rows a scan looks at before it lets go of the lock.
pub(crate) const PAGE_ROWS: usize = 2048;

/// The way to a filter's matches.
pub(crate) enum Access {
    /// Few enough, or cheap enough, to go through under one hold of the lock.
    Listed,
    Indexed(Lookup),
    /// In id order, a page at a time.
    Scan,
}

impl Table {
    pub(crate) fn access(&self, filter: &Filter, sort: &Sort) -> Access {
        if filter.as_id().is_some() || matches!(filter.id_bounds().0, Ids::Listed(_)) {
            return Access::Listed;
        }
        let definitions = self.indexes.iter().map(|index| &index.definition);
        Lookup::choose(definitions, filter, sort).map_or(Access::Scan, Access::Indexed)
    }

    /// All the matches, in no order; `None` if that takes a scan.
    pub(crate) fn matches(&self, filter: &Filter) -> Option<Result<Vec<Slot>>> {
        if let Some(id) = filter.as_id() {
            return Some(Ok(Vec::from_iter(self.by_id.get(id).copied())));
        }
        Some(match (self.access(filter, &Sort::default()), filter.id_bounds()) {
            (Access::Indexed(lookup), _) => {
                self.keep(self.indexes[lookup.index].slots(&lookup), filter, lookup.exact).collect()
            }
            (_, (Ids::Listed(ids), exact)) => {
                let slots = ids.into_iter().filter_map(|id| self.by_id.get(id).copied());
                self.keep(slots, filter, exact).collect()
            }
            (_, (Ids::Range(..), _)) => return None,
        })
    }

    /// The first `skip + limit` matches in order; `None` if that takes a scan.
    pub(crate) fn find(&self, find: &Find) -> Option<Result<Vec<Document>>> {
        if let Some(id) = find.filter.as_id() {
            return Some(Ok(Vec::from_iter(
                self.by_id.get(id).map(|&slot| self.document(slot).clone()),
            )));
        }
        if let Access::Indexed(lookup) = self.access(&find.filter, &find.sort)
            && lookup.order.is_some()
            && let Some(found) = self.find_in_index_order(find, &lookup).transpose()
        {
            return Some(found);
        }
        let sorted = self.matches(&find.filter)?.map(|slots| {
            let mut sorter = Sorter::new(&find.sort, find.wanted());
            slots.into_iter().for_each(|slot| sorter.offer(self.document(slot)));
            sorter.finish()
        });
        Some(sorted)
    }

    /// `None` if an array or an object, which sort last in either direction, upsets the order.
    fn find_in_index_order(&self, find: &Find, lookup: &Lookup) -> Result<Option<Vec<Document>>> {
        let mut found = Vec::new();
        for slot in self.keep(self.indexes[lookup.index].slots(lookup), &find.filter, lookup.exact)
        {
            let document = self.document(slot?);
            if lookup.order == Some(Direction::Desc) && find.sort.has_unordered(document) {
                return Ok(None);
            }
            found.push(document.clone());
            if find.wanted() == Some(found.len() as u64) {
                break;
            }
        }
        Ok(Some(found))
    }

    /// All the matches, in no order and under one hold of the lock.
    pub(crate) fn all_matches(&self, filter: &Filter) -> Result<Vec<Slot>> {
        self.matches(filter)
            .unwrap_or_else(|| self.keep(self.by_id.values().copied(), filter, false).collect())
    }

    fn keep(
        &self,
        slots: impl Iterator<Item = Slot>,
        filter: &Filter,
        exact: bool,
    ) -> impl Iterator<Item = Result<Slot>> {
        slots.filter_map(move |slot| match exact {
            true => Some(Ok(slot)),
            false => filter.matches(self.document(slot)).map(|m| m.then_some(slot)).transpose(),
        })
    }
}

type IdBound = Bound<CompactString>;

/// A scan by id that can let go of the table between pages.
pub(crate) struct Scan {
    filter: Filter,
    direction: Direction,
    /// The ids still to be looked at; `None` at the end.
    range: Option<(IdBound, IdBound)>,
    exact: bool,
    wanted: usize,
}

impl Scan {
    pub(crate) fn new(filter: &Filter, direction: Direction, wanted: Option<u64>) -> Self {
        let (range, exact) = match filter.id_bounds() {
            (Ids::Range(low, high), exact) => {
                ((low.map(CompactString::from), high.map(CompactString::from)), exact)
            }
            (Ids::Listed(_), _) => ((Bound::Unbounded, Bound::Unbounded), false),
        };
        let wanted = wanted.and_then(|n| n.try_into().ok()).unwrap_or(usize::MAX);
        Self { filter: filter.clone(), direction, range: Some(range), exact, wanted }
    }

    pub(crate) fn is_done(&self) -> bool {
        self.range.is_none()
    }

    /// Calls `visit` on each match of the next page.
    pub(crate) fn page(&mut self, table: &Table, mut visit: impl FnMut(Slot)) -> Result<()> {
        let Some((low, high)) = self.range.take() else { return Ok(()) };
        let mut rows = table.by_id.range::<CompactString, _>((low.as_ref(), high.as_ref()));
        let mut next = || match self.direction {
            Direction::Asc => rows.next(),
            Direction::Desc => rows.next_back(),
        };
        for _ in 0..PAGE_ROWS {
            let Some((_, &slot)) = next().filter(|_| self.wanted > 0) else { return Ok(()) };
            if self.exact || self.filter.matches(table.document(slot))? {
                self.wanted -= 1;
                visit(slot);
            }
        }
        self.range = next().map(|(id, _)| match self.direction {
            Direction::Asc => (Bound::Included(id.clone()), high),
            Direction::Desc => (low, Bound::Included(id.clone())),
        });
        Ok(())
    }
}

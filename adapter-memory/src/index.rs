use std::{collections::BTreeMap, ops::Bound};

use dbspec_core::{Direction, Document, Index, adapter::Lookup};

use crate::key::{self, Key};

/// Where a row is. Indexes point here, so a change to a field that they do not hold leaves them be.
pub(crate) type Slot = usize;

/// Every document of a table, in the order of some of its fields and then of its id.
#[derive(Debug)]
pub(crate) struct OrderedIndex {
    pub(crate) definition: Index,
    entries: BTreeMap<Key, Slot>,
}

impl OrderedIndex {
    pub(crate) fn new<'a>(
        definition: Index,
        rows: impl Iterator<Item = (Slot, &'a Document)>,
    ) -> Self {
        let entries =
            rows.map(|(slot, document)| (key::of_document(&definition, document), slot)).collect();
        Self { definition, entries }
    }

    pub(crate) fn insert(&mut self, document: &Document, slot: Slot) {
        self.entries.insert(key::of_document(&self.definition, document), slot);
    }

    pub(crate) fn remove(&mut self, document: &Document) {
        self.entries.remove(&key::of_document(&self.definition, document));
    }

    /// Whether the two versions of a document have one place in the index.
    pub(crate) fn ties(&self, a: &Document, b: &Document) -> bool {
        self.definition.fields.iter().all(|field| a[field].sort_cmp(&b[field]).is_eq())
    }

    pub(crate) fn slots<'a>(&'a self, lookup: &'a Lookup) -> Box<dyn Iterator<Item = Slot> + 'a> {
        let ranges = lookup.prefixes.iter().filter_map(|prefix| {
            let (low, high) = &lookup.range;
            let start = key::edge(prefix, low, matches!(low, Bound::Excluded(_)));
            let end = key::edge(prefix, high, !matches!(high, Bound::Excluded(_)));
            (start < end).then(|| self.entries.range(start..end))
        });
        let slots = ranges.flatten().map(|(_, &slot)| slot);
        if lookup.order == Some(Direction::Desc) { Box::new(slots.rev()) } else { Box::new(slots) }
    }
}

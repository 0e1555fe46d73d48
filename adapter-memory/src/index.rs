use std::{
    collections::{BTreeMap, HashSet},
    ops::Bound,
};

use dbspec_core::{Direction, Document, Index, Path, adapter::Lookup};

use crate::key::{self, Key};

/// Where a row is. Indexes point here, so a change to a field that they do not hold leaves them be.
pub(crate) type Slot = usize;

/// Every document of a table, in the order of its values at some paths and then of its id.
#[derive(Debug)]
pub(crate) struct OrderedIndex {
    pub(crate) definition: Index,
    paths: Vec<Path>,
    entries: BTreeMap<Key, Slot>,
}

impl OrderedIndex {
    pub(crate) fn new<'a>(
        definition: Index,
        rows: impl Iterator<Item = (Slot, &'a Document)>,
    ) -> Self {
        let (paths, mut entries) = (definition.key_paths(), Vec::new());
        for (slot, document) in rows {
            key::of_document(&paths, document, |key| entries.push((key, slot)));
        }
        Self { definition, paths, entries: entries.into_iter().collect() }
    }

    pub(crate) fn insert(&mut self, document: &Document, slot: Slot) {
        key::of_document(&self.paths, document, |key| _ = self.entries.insert(key, slot));
    }

    pub(crate) fn remove(&mut self, document: &Document) {
        key::of_document(&self.paths, document, |key| _ = self.entries.remove(&key));
    }

    /// The top-level fields that its keys come from.
    pub(crate) fn fields(&self) -> impl Iterator<Item = &str> {
        self.paths.iter().filter_map(Path::field)
    }

    /// Whether the two versions of a document are sure to have the same entries.
    pub(crate) fn ties(&self, a: &Document, b: &Document) -> bool {
        self.fields().all(|field| a[field] == b[field])
    }

    /// Each document once.
    pub(crate) fn slots<'a>(&'a self, lookup: &'a Lookup) -> Box<dyn Iterator<Item = Slot> + 'a> {
        let ranges = lookup.prefixes.iter().filter_map(|prefix| {
            let (low, high) = &lookup.range;
            let start = key::edge(prefix, low, matches!(low, Bound::Excluded(_)));
            let end = key::edge(prefix, high, !matches!(high, Bound::Excluded(_)));
            (start < end).then(|| self.entries.range(start..end))
        });
        let slots = ranges.flatten().map(|(_, &slot)| slot);
        if lookup.repeats {
            let mut seen = HashSet::new();
            return Box::new(slots.filter(move |&slot| seen.insert(slot)));
        }
        if lookup.order == Some(Direction::Desc) { Box::new(slots.rev()) } else { Box::new(slots) }
    }
}

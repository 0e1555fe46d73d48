use std::{collections::BTreeMap, ops::Bound};

use dbspec_core::{
    Document, Index, Path, Value,
    adapter::{Ids, Lookup},
};

use crate::key::{self, Key};

/// Where a row is. Indexes point here, so a change to a field that they do not hold leaves them be.
pub(crate) type Slot = usize;

/// Every document of a table, in the order of its values at some paths and then of its id.
#[derive(Debug)]
pub(crate) struct OrderedIndex {
    keys: Keys,
    entries: BTreeMap<Key, Slot>,
}

#[derive(Debug)]
struct Keys {
    paths: Vec<Path>,
    /// The definition, if it is spread.
    spread: Option<Index>,
}

impl Keys {
    fn of(&self, document: &Document, visit: impl FnMut(Key)) {
        match &self.spread {
            Some(index) => {
                let entries = index.spread_entries(document);
                entries.iter().map(|entry| key::of_entry(entry, document)).for_each(visit);
            }
            None => key::of_document(&self.paths, document, visit),
        }
    }
}

impl OrderedIndex {
    pub(crate) fn new<'a>(
        definition: &Index,
        rows: impl Iterator<Item = (Slot, &'a Document)>,
    ) -> Self {
        let spread = definition.spreading().map(|_| definition.clone());
        let (keys, mut entries) = (Keys { paths: definition.key_paths(), spread }, Vec::new());
        for (slot, document) in rows {
            keys.of(document, |key| entries.push((key, slot)));
        }
        Self { keys, entries: entries.into_iter().collect() }
    }

    pub(crate) fn insert(&mut self, document: &Document, slot: Slot) {
        self.keys.of(document, |key| _ = self.entries.insert(key, slot));
    }

    pub(crate) fn remove(&mut self, document: &Document) {
        self.keys.of(document, |key| _ = self.entries.remove(&key));
    }

    /// The top-level fields that its keys come from.
    pub(crate) fn fields(&self) -> impl Iterator<Item = &str> {
        self.keys.paths.iter().filter_map(Path::field)
    }

    /// Whether the two versions of a document are sure to have the same entries.
    pub(crate) fn ties(&self, a: &Document, b: &Document) -> bool {
        self.fields().all(|field| a[field] == b[field])
    }

    /// The rows of a lookup's entries. The range of `ids` holds where a prefix has every path.
    pub(crate) fn slots<'a>(
        &'a self,
        lookup: &'a Lookup,
        ids: Ids<'a>,
    ) -> impl DoubleEndedIterator<Item = Slot> {
        let ids = match ids {
            Ids::Range(low, high) => (low, high),
            Ids::Listed(_) => (Bound::Unbounded, Bound::Unbounded),
        };
        self.entries(lookup, ids).map(|(_, &slot)| slot)
    }

    /// The value after the prefix in each entry of a lookup.
    pub(crate) fn next_values<'a>(
        &'a self,
        lookup: &'a Lookup,
        document: impl Fn(Slot) -> &'a Document,
    ) -> impl Iterator<Item = Option<Value>> {
        let prefix = lookup.prefixes.first().map_or(&[][..], Vec::as_slice);
        self.entries(lookup, (Bound::Unbounded, Bound::Unbounded)).map(move |(key, &slot)| {
            let mut held = self.keys.paths.get(prefix.len())?.get_all(document(slot)).into_iter();
            Some(held.find(|value| key.starts_with(prefix, value)).cloned().unwrap_or_default())
        })
    }

    fn entries<'a>(
        &'a self,
        lookup: &'a Lookup,
        ids: (Bound<&'a str>, Bound<&'a str>),
    ) -> impl DoubleEndedIterator<Item = (&'a Key, &'a Slot)> {
        let ranges = lookup.prefixes.iter().filter_map(move |prefix| {
            let keys = match prefix.len() == self.keys.paths.len() {
                true => key::of_ids(prefix, ids),
                false => key::of_range(prefix, &lookup.range),
            };
            (keys.start < keys.end).then(|| self.entries.range(keys))
        });
        ranges.flatten()
    }
}

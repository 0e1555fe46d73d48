use std::{
    collections::{BTreeMap, btree_map::Entry},
    sync::atomic::{AtomicU64, Ordering},
};

use compact_str::CompactString;
use dbspec_core::{
    Document, Index, Result, Values,
    adapter::{Revision, Write, conflict},
};
use slab::Slab;

use crate::index::{OrderedIndex, Slot};

/// One collection.
#[derive(Debug, Default)]
pub(crate) struct Table {
    pub(crate) rows: Slab<Row>,
    pub(crate) by_id: BTreeMap<CompactString, Slot>,
    pub(crate) indexes: Vec<OrderedIndex>,
}

#[derive(Debug)]
pub(crate) struct Row {
    pub(crate) document: Document,
    pub(crate) version: u64,
}

/// Never repeats, not even in a collection that was dropped and made again.
fn next_version() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

impl Table {
    pub(crate) fn put(&mut self, document: Document) {
        match self.by_id.entry(document.id().unwrap_or_default().into()) {
            Entry::Occupied(entry) => {
                let slot = *entry.get();
                self.replace(slot, document);
            }
            Entry::Vacant(entry) => {
                let slot = *entry.insert(self.rows.vacant_key());
                self.indexes.iter_mut().for_each(|index| index.insert(&document, slot));
                self.rows.insert(Row { document, version: next_version() });
            }
        }
    }

    pub(crate) fn replace(&mut self, slot: Slot, document: Document) {
        let row = &mut self.rows[slot];
        for index in self.indexes.iter_mut().filter(|index| !index.ties(&row.document, &document)) {
            index.remove(&row.document);
            index.insert(&document, slot);
        }
        *row = Row { document, version: next_version() };
    }

    pub(crate) fn merge(&mut self, slot: Slot, values: &Values) {
        let touched = |index: &&mut OrderedIndex| {
            let mut names = values.to_set().keys().chain(values.to_unset());
            names.any(|name| index.fields().any(|field| field == name))
        };
        let row = &mut self.rows[slot];
        self.indexes.iter_mut().filter(touched).for_each(|index| index.remove(&row.document));
        values.apply(&mut row.document);
        row.version = next_version();
        self.indexes.iter_mut().filter(touched).for_each(|index| index.insert(&row.document, slot));
    }

    pub(crate) fn remove(&mut self, slot: Slot) {
        let Row { document, .. } = self.rows.remove(slot);
        self.by_id.remove(document.id().unwrap_or_default());
        self.indexes.iter_mut().for_each(|index| index.remove(&document));
    }

    pub(crate) fn write(&mut self, write: Write) -> Result<()> {
        let slot = self.by_id.get(write.id()).copied();
        let is_at =
            |slot: Slot, revision: &Revision| revision.get() == Some(&self.rows[slot].version);
        match (write, slot) {
            (Write::Insert(document), None) => self.put(document),
            (Write::Replace(new, revision), Some(slot)) if is_at(slot, &revision) => {
                self.replace(slot, new)
            }
            (Write::Delete(_, revision), Some(slot)) if is_at(slot, &revision) => self.remove(slot),
            (write, _) => return Err(conflict(write.id())),
        }
        Ok(())
    }

    pub(crate) fn create_index(&mut self, definition: &Index) {
        if self.indexes.iter().all(|index| index.definition != *definition) {
            let rows = self.rows.iter().map(|(slot, row)| (slot, &row.document));
            self.indexes.push(OrderedIndex::new(definition.clone(), rows));
        }
    }
}

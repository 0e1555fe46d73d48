use std::{
    collections::{BTreeMap, btree_map::Entry},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

use compact_str::CompactString;
use dbspec_core::{
    Document, Index, Result, Values,
    adapter::{Revision, Stored, Write, conflict, duplicate, duplicates_among},
};
use slab::Slab;

use crate::{
    history::History,
    index::{OrderedIndex, Slot},
    unique::Unique,
};

/// One collection.
#[derive(Debug, Default)]
pub(crate) struct Table {
    pub(crate) rows: Slab<Row>,
    pub(crate) by_id: BTreeMap<CompactString, Slot>,
    pub(crate) definitions: Vec<Index>,
    /// One for each definition.
    pub(crate) indexes: Vec<OrderedIndex>,
    /// One for each of the indexes that is unique.
    uniques: Vec<Unique>,
    pub(crate) expiring: Vec<Index>,
    /// Set once it has been watched.
    pub(crate) history: Option<Arc<History>>,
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
    /// An empty table with the same indexes.
    pub(crate) fn emptied(&self) -> Self {
        let empty = |index| OrderedIndex::new(index, [].into_iter());
        Self {
            definitions: self.definitions.clone(),
            indexes: self.definitions.iter().map(empty).collect(),
            uniques: self.uniques.iter().map(Unique::emptied).collect(),
            ..Self::default()
        }
    }

    pub(crate) fn document(&self, slot: Slot) -> &Document {
        &self.rows[slot].document
    }

    fn id(&self, slot: Slot) -> &str {
        self.document(slot).id().unwrap_or_default()
    }

    fn note_change(&self, slot: Slot) {
        if let Some(history) = &self.history {
            history.note(self.id(slot), self.rows.len());
        }
    }

    pub(crate) fn stored(&self, slot: Slot) -> Stored {
        let row = &self.rows[slot];
        Stored { document: row.document.clone(), revision: Revision::new(row.version) }
    }

    pub(crate) fn put(&mut self, document: Document) -> Result<()> {
        self.check_unique(&document, |_| true).map(|()| self.store(document))
    }

    /// Refuses a document that has a unique value of another, of those whose id `counts`.
    pub(crate) fn check_unique(
        &self,
        document: &Document,
        counts: impl Fn(&str) -> bool,
    ) -> Result<()> {
        let is_rival = |slot| Some(self.id(slot)) != document.id() && counts(self.id(slot));
        let broken = self.uniques.iter().find(|unique| unique.holders(document).any(is_rival));
        broken.map_or(Ok(()), |unique| Err(duplicate(&unique.definition)))
    }

    /// Whether merging these could break a unique index.
    pub(crate) fn is_unique_in(&self, values: &Values) -> bool {
        let names = || values.to_set().keys().chain(values.to_unset());
        self.uniques.iter().any(|unique| names().any(|name| unique.reads(name)))
    }

    /// Stores a document that is known to break no unique index.
    pub(crate) fn store(&mut self, document: Document) {
        match self.by_id.entry(document.id().unwrap_or_default().into()) {
            Entry::Occupied(entry) => {
                let slot = *entry.get();
                self.replace(slot, document);
            }
            Entry::Vacant(entry) => {
                let slot = *entry.insert(self.rows.vacant_key());
                self.indexes.iter_mut().for_each(|index| index.insert(&document, slot));
                self.uniques.iter_mut().for_each(|unique| unique.insert(&document, slot));
                self.rows.insert(Row { document, version: next_version() });
                self.note_change(slot);
            }
        }
    }

    fn replace(&mut self, slot: Slot, document: Document) {
        let row = &mut self.rows[slot];
        for index in self.indexes.iter_mut().filter(|index| !index.ties(&row.document, &document)) {
            index.remove(&row.document);
            index.insert(&document, slot);
        }
        for unique in &mut self.uniques {
            unique.remove(&row.document, slot);
            unique.insert(&document, slot);
        }
        *row = Row { document, version: next_version() };
        self.note_change(slot);
    }

    /// For values that are in no unique index.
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
        self.note_change(slot);
    }

    pub(crate) fn remove(&mut self, slot: Slot) {
        self.note_change(slot);
        let Row { document, .. } = self.rows.remove(slot);
        self.by_id.remove(document.id().unwrap_or_default());
        self.indexes.iter_mut().for_each(|index| index.remove(&document));
        self.uniques.iter_mut().for_each(|unique| unique.remove(&document, slot));
    }

    /// The row that a write is about, if its condition holds.
    pub(crate) fn check_condition(&self, write: &Write) -> Result<Option<Slot>> {
        match (write, self.by_id.get(write.id()).copied()) {
            (Write::Insert(_), None) => Ok(None),
            (Write::Replace(_, revision) | Write::Delete(_, revision), Some(slot))
                if revision.get() == Some(&self.rows[slot].version) =>
            {
                Ok(Some(slot))
            }
            _ => Err(conflict(write.id())),
        }
    }

    pub(crate) fn write(&mut self, write: Write) -> Result<()> {
        match (self.check_condition(&write)?, write) {
            (Some(slot), Write::Replace(document, _)) => {
                self.check_unique(&document, |_| true)?;
                self.replace(slot, document);
            }
            (_, Write::Insert(document) | Write::Replace(document, _)) => self.put(document)?,
            (slot, Write::Delete(..)) => slot.into_iter().for_each(|slot| self.remove(slot)),
        }
        Ok(())
    }

    pub(crate) fn create_index(&mut self, definition: &Index) -> Result<()> {
        let rows = || self.rows.iter().map(|(slot, row)| (slot, &row.document));
        let present = self.definitions.iter_mut().find(|index| index.plain() == definition.plain());
        if present.as_ref().is_some_and(|it| it.is_unique() || !definition.is_unique()) {
            return Ok(());
        }
        if definition.is_unique() {
            let id = |slot: Slot| self.rows[slot].document.id().unwrap_or_default();
            let unique = Unique::new(definition.clone(), rows());
            self.uniques.push(unique.map_err(|slots| duplicates_among(definition, slots.map(id)))?);
        }
        match present {
            Some(index) => *index = definition.clone(),
            None => {
                self.indexes.push(OrderedIndex::new(definition, rows()));
                self.definitions.push(definition.clone());
            }
        }
        Ok(())
    }

    pub(crate) fn drop_index(&mut self, definition: &Index) {
        if let Some(at) = self.definitions.iter().position(|it| it.plain() == definition.plain()) {
            self.definitions.remove(at);
            self.indexes.remove(at);
        }
        self.uniques.retain(|unique| unique.definition.plain() != definition.plain());
    }
}

/// Applies writes up to the one that ends their batch.
pub(crate) fn in_order(
    writes: Vec<Write>,
    mut apply: impl FnMut(Write) -> Result<()>,
) -> Vec<Result<()>> {
    let mut results = Vec::with_capacity(writes.len());
    for write in writes {
        let (is_insert, result) = (write.is_insert(), apply(write));
        let ends = Write::ends_batch(is_insert, &result);
        results.push(result);
        if ends {
            break;
        }
    }
    results
}

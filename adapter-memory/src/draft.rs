//! What a transaction has written to one table, kept beside it until the commit.

use std::collections::HashSet;

use compact_str::CompactString;
use dbspec_core::{
    Document, Result,
    adapter::{Filter, Write},
};

use crate::table::Table;

#[derive(Debug)]
pub(crate) struct Draft {
    /// The new documents, and the new versions.
    pub(crate) written: Table,
    /// The ids of the table's own documents that were replaced or deleted.
    hidden: HashSet<CompactString>,
    /// Whether it has ever held a document, which creates its collection.
    pub(crate) has_stored: bool,
}

impl Draft {
    pub(crate) fn over(base: &Table) -> Self {
        Self { written: base.emptied(), hidden: HashSet::new(), has_stored: false }
    }

    pub(crate) fn hidden_len(&self) -> usize {
        self.hidden.len()
    }

    pub(crate) fn hides(&self, document: &Document) -> bool {
        self.hidden.contains(document.id().unwrap_or_default())
    }

    /// How many of the base's matches it hides.
    pub(crate) fn hidden_matches(&self, base: &Table, filter: &Filter) -> Result<u64> {
        let mut slots = self.hidden.iter().filter_map(|id| base.by_id.get(id));
        slots.try_fold(0, |n, &slot| Ok(n + u64::from(filter.matches(base.document(slot))?)))
    }

    pub(crate) fn put(&mut self, base: &Table, document: Document) -> Result<()> {
        base.check_unique(&document, |id| !self.hidden.contains(id))?;
        let id = CompactString::from(document.id().unwrap_or_default());
        self.written.put(document)?;
        self.has_stored = true;
        if base.by_id.contains_key(&id) {
            self.hidden.insert(id);
        }
        Ok(())
    }

    pub(crate) fn write(&mut self, base: &Table, write: Write) -> Result<()> {
        let is_own =
            self.hidden.contains(write.id()) || self.written.by_id.contains_key(write.id());
        let slot = if is_own { &self.written } else { base }.check_condition(&write)?;
        match (write, slot) {
            (Write::Insert(document) | Write::Replace(document, _), _) => {
                self.put(base, document)?
            }
            (Write::Delete(..), Some(slot)) if is_own => self.written.remove(slot),
            (Write::Delete(id, _), _) => _ = self.hidden.insert(id.into()),
        }
        Ok(())
    }

    pub(crate) fn apply_to(self, base: &mut Table) {
        for id in self.hidden.iter().filter(|id| !self.written.by_id.contains_key(*id)) {
            if let Some(&slot) = base.by_id.get(id) {
                base.remove(slot);
            }
        }
        self.written.rows.into_iter().for_each(|(_, row)| base.store(row.document));
    }
}

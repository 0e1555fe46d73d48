use std::collections::{BTreeMap, btree_map::Entry};

use dbspec_core::{Document, Index, Path, adapter::Claim};

use crate::index::Slot;

/// Which row holds each value of a unique index.
#[derive(Debug)]
pub(crate) struct Unique {
    pub(crate) definition: Index,
    paths: Vec<Path>,
    holders: BTreeMap<Claim, Slot>,
}

impl Unique {
    /// The error is two rows that have one value.
    pub(crate) fn new<'a>(
        definition: Index,
        rows: impl IntoIterator<Item = (Slot, &'a Document)>,
    ) -> Result<Self, [Slot; 2]> {
        let mut this = Self { paths: definition.paths(), definition, holders: BTreeMap::new() };
        for (slot, document) in rows {
            for claim in this.claims(document) {
                let holder = *this.holders.entry(claim).or_insert(slot);
                if holder != slot {
                    return Err([holder, slot]);
                }
            }
        }
        Ok(this)
    }

    pub(crate) fn emptied(&self) -> Self {
        let (definition, paths) = (self.definition.clone(), self.paths.clone());
        Self { definition, paths, holders: BTreeMap::new() }
    }

    pub(crate) fn reads(&self, field: &str) -> bool {
        self.paths.iter().any(|path| path.field() == Some(field))
    }

    /// The rows that hold a value of this document.
    pub(crate) fn holders(&self, document: &Document) -> impl Iterator<Item = Slot> {
        self.claims(document).into_iter().filter_map(|claim| self.holders.get(&claim).copied())
    }

    pub(crate) fn insert(&mut self, document: &Document, slot: Slot) {
        self.holders.extend(self.claims(document).into_iter().map(|claim| (claim, slot)));
    }

    /// While a commit is applied, another row may already have taken a value over.
    pub(crate) fn remove(&mut self, document: &Document, slot: Slot) {
        for claim in self.claims(document) {
            if let Entry::Occupied(holder) = self.holders.entry(claim)
                && *holder.get() == slot
            {
                holder.remove();
            }
        }
    }

    fn claims(&self, document: &Document) -> Vec<Claim> {
        Claim::all_of(&self.definition, &self.paths, document)
    }
}

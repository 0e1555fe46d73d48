//! The documents that only the target has.

use crate::{Collection, Document, Documents, Query, Result};

const BATCH: usize = 1000;

/// Walks the ids of both collections side by side.
pub(super) struct Strays {
    originals: Documents,
    /// The source's id that is next. An empty document comes before them all.
    original: Option<Document>,
    copies: Documents,
}

impl Strays {
    pub(super) fn of(source: &Collection, target: &Collection) -> Self {
        let ids = |collection: &Collection| collection.all(Query::all()).include("id").stream();
        Self { originals: ids(source), original: Some(Document::new()), copies: ids(target) }
    }

    /// The next ids, or none at the end.
    pub(super) async fn next_batch(&mut self) -> Result<Vec<String>> {
        let mut strays = Vec::new();
        while strays.len() < BATCH
            && let Some(copy) = self.copies.try_next().await?
        {
            while self.original.as_ref().is_some_and(|original| original.id() < copy.id()) {
                self.original = self.originals.try_next().await?;
            }
            if self.original.as_ref().is_none_or(|original| original.id() != copy.id()) {
                strays.extend(copy.id().map(String::from));
            }
        }
        Ok(strays)
    }
}

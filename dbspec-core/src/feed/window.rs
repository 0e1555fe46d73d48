//! The first matches of a read, kept in order by the changes alone.

use std::collections::HashMap;

use crate::{Document, adapter::fallback::id_of, sort::Sort};

/// Holds every match up to its bound.
pub(super) struct Window {
    sort: Sort,
    capacity: usize,
    documents: Vec<Document>,
    by_id: HashMap<String, Document>,
    /// The last place in the order that it covers. There is none if it has all the matches.
    bound: Option<Document>,
}

impl Window {
    /// From the result of a read with a limit of `capacity`.
    pub(super) fn new(sort: Sort, capacity: usize, documents: Vec<Document>) -> Self {
        let bound = documents.last().filter(|_| documents.len() >= capacity).cloned();
        let by_id = documents.iter().map(|it| (id_of(it).to_owned(), it.clone())).collect();
        Self { sort, capacity, documents, by_id, bound }
    }

    pub(super) fn documents(&self) -> &[Document] {
        &self.documents
    }

    /// Whether only a read can tell what the first `wanted` matches are.
    pub(super) fn is_short_of(&self, wanted: usize) -> bool {
        self.bound.is_some() && self.documents.len() < wanted
    }

    /// Takes in a document as it now matches, or that it does not. Says whether that touched the window.
    pub(super) fn apply(&mut self, id: &str, matching: Option<&Document>) -> bool {
        let removed = self.by_id.remove(id).and_then(|old| self.place_of(&old).ok());
        let was_inside = removed.map(|place| self.documents.remove(place)).is_some();
        let is_inside = |new: &&Document| {
            self.bound.as_ref().is_none_or(|bound| self.sort.compare(new, bound).is_le())
        };
        let Some(new) = matching.filter(is_inside) else { return was_inside };
        self.documents.insert(self.place_of(new).unwrap_or_else(|place| place), new.clone());
        self.by_id.insert(id.into(), new.clone());
        if self.documents.len() > self.capacity
            && let Some(last) = self.documents.pop()
        {
            self.by_id.remove(id_of(&last));
            self.bound = self.documents.last().cloned();
        }
        true
    }

    fn place_of(&self, document: &Document) -> Result<usize, usize> {
        self.documents.binary_search_by(|other| self.sort.compare(other, document))
    }
}

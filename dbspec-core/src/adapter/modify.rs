//! An update as an adapter is given it, and what the adapter says that it did.

use std::sync::Arc;

use super::Find;
use crate::{
    Document, Result,
    update::{Edit, Mutation},
};

/// A [`Mutation`] of the matches of a read, atomic for each document. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Modify {
    find: Arc<Find>,
    mutation: Arc<Mutation>,
    pub(crate) needs_document: bool,
}

impl Modify {
    pub(crate) fn new(find: Find, mutation: Mutation) -> Self {
        Self { find: find.into(), mutation: mutation.into(), needs_document: false }
    }

    /// The read that gives the documents: whole, with no skip, and with a limit of 1 if only the
    /// first is meant.
    pub fn find(&self) -> &Find {
        &self.find
    }

    /// Whether only the first match is meant, and not all.
    pub fn is_of_first(&self) -> bool {
        self.find.limit.is_some()
    }

    /// The tree, for a backend that can run it without reading the document.
    pub fn mutation(&self) -> &Mutation {
        &self.mutation
    }

    /// Whether the caller is to get the document, so that counts alone are no answer.
    pub fn needs_document(&self) -> bool {
        self.needs_document
    }

    /// Decides what becomes of a document. Quick, and free of side effects.
    ///
    /// # Errors
    /// If the edit does not fit the document, which then stays as it is.
    pub fn edit(&self, before: Document) -> Result<Modified> {
        self.mutation.edit(&before).map(|edit| Modified { before, edit })
    }
}

/// A document, and what became of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Modified {
    /// The document as it was.
    pub before: Document,
    /// What became of it.
    pub edit: Edit,
}

/// What a [`Modify`] did. One that read its document converts from that, or from `None` for no match.
///
/// ```
/// # use dbspec_core::adapter::Applied;
/// assert_eq!(Applied::counted(3, 2).written, 2);
/// assert_eq!(Applied::from(None).matched, 0);
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Applied {
    /// The documents that matched.
    pub matched: u64,
    /// Those of them that really changed, or were deleted.
    pub written: u64,
    /// The one document, if it was read.
    pub document: Option<Modified>,
}

impl Applied {
    /// The result of a backend that only counts.
    pub fn counted(matched: u64, written: u64) -> Self {
        Self { matched, written, document: None }
    }
}

impl From<Option<Modified>> for Applied {
    fn from(document: Option<Modified>) -> Self {
        let written = document.as_ref().is_some_and(|it| !matches!(it.edit, Edit::Keep));
        Self { matched: document.is_some().into(), written: written.into(), document }
    }
}

//! An update as an adapter is given it, and what the adapter says that it did.

use std::sync::Arc;

use super::Find;
use crate::{
    Document, Result,
    model::Model,
    update::{Edit, Mutation},
};

/// A [`Mutation`] of the matches of a read, atomic for each document. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Modify {
    find: Arc<Find>,
    mutation: Arc<Mutation>,
    pub(crate) needs_document: bool,
    /// What each changed document must still fit.
    model: Option<&'static Model>,
}

impl Modify {
    pub(crate) fn new(find: Find, mutation: Mutation) -> Self {
        Self { find: find.into(), mutation: mutation.into(), needs_document: false, model: None }
    }

    /// The same, but it refuses to leave a document that the model cannot read.
    pub(crate) fn held_to(&self, model: Option<&'static Model>) -> Self {
        let model = model.filter(|model| match self.mutation() {
            Mutation::Patch(patch) => !model.surely_fits(patch),
            Mutation::Replace(_) => true,
            Mutation::Delete => false,
        });
        Self { model, needs_document: self.needs_document || model.is_some(), ..self.clone() }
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

    /// Whether each document must pass through [`edit`](Self::edit), because the caller is to get it or
    /// it is to be checked. Counts alone are then no answer.
    pub fn needs_document(&self) -> bool {
        self.needs_document
    }

    /// Decides what becomes of a document. Quick, and free of side effects.
    ///
    /// # Errors
    /// If the edit does not fit the document, which then stays as it is.
    pub fn edit(&self, before: Document) -> Result<Modified> {
        self.edit_of(&before).map(|edit| Modified { before, edit })
    }

    pub(crate) fn edit_of(&self, before: &Document) -> Result<Edit> {
        let edit = self.mutation.edit(before)?;
        if let (Some(model), Edit::Replace(after)) = (self.model, &edit) {
            model.check_edit(before, after)?;
        }
        Ok(edit)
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

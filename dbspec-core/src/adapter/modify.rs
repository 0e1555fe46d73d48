//! An update as an adapter is given it, and what the adapter says that it did.

use std::sync::Arc;

use super::{Filter, Find};
use crate::{
    Document, Result,
    id::ID,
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
    unharmed: Option<Filter>,
    /// Whether it is an upsert by an id alone.
    pub(crate) creates: bool,
}

impl Modify {
    pub(crate) fn new(find: Find, mutation: Mutation) -> Self {
        let (find, mutation, unharmed) = (find.into(), mutation.into(), Some(Filter::EVERYTHING));
        Self { find, mutation, needs_document: false, model: None, unharmed, creates: false }
    }

    /// The same, but it refuses to leave a document that the model cannot read.
    pub(crate) fn held_to(&self, model: Option<&'static Model>) -> Self {
        let unharmed = match (model, self.mutation()) {
            (None, _) | (_, Mutation::Delete) => Some(Filter::EVERYTHING),
            (Some(model), Mutation::Patch(patch)) => model.unharmed_by(patch),
            (_, Mutation::Replace(_) | Mutation::Custom(_)) => None,
        };
        let creates = self.creates && model.is_none();
        let model = model.filter(|_| unharmed.as_ref().is_none_or(|it| !it.conjuncts().is_empty()));
        let needs_document = self.needs_document || model.is_some();

        Self { model, unharmed, needs_document, creates, ..self.clone() }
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

    /// The documents whose change needs no check against the caller's type, if any are known. A
    /// backend may write those unread, and pass the first through [`edit`](Self::edit) afterwards.
    pub fn needs_no_check(&self) -> Option<&Filter> {
        self.unharmed.as_ref()
    }

    /// For an upsert by an id alone: the document to store if there is none. A backend that stores it
    /// in the same step says so with [`Applied::creating`]. Otherwise the core does it afterwards.
    pub fn to_create(&self) -> Option<Document> {
        let id = self.find.filter.as_id().filter(|_| self.creates)?;
        self.mutation.create(&Document::from_iter([(ID, id)])).ok()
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
    pub(crate) created: Option<Document>,
}

impl Applied {
    /// The result of a backend that only counts.
    pub fn counted(matched: u64, written: u64) -> Self {
        Self { matched, written, ..Self::default() }
    }

    /// The result of a backend that found no match, and stored what [`Modify::to_create`] gave.
    ///
    /// ```
    /// # use dbspec_core::{adapter::Applied, doc};
    /// assert_eq!(Applied::creating(doc! { "id": "ada" }).matched, 0);
    /// ```
    pub fn creating(document: Document) -> Self {
        Self { created: Some(document), ..Self::default() }
    }
}

impl From<Option<Modified>> for Applied {
    fn from(document: Option<Modified>) -> Self {
        let written = document.as_ref().is_some_and(|it| !matches!(it.edit, Edit::Keep));
        Self {
            matched: document.is_some().into(),
            written: written.into(),
            document,
            created: None,
        }
    }
}

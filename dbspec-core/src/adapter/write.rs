use std::{fmt, sync::Arc};

use super::{Find, Revision};
use crate::{Document, Error, ErrorKind, Result, error::quote};

/// A conditional write. Each document has its `id` first.
#[derive(Clone, Debug)]
pub enum Write {
    /// Stores the document if its id is free.
    Insert(Document),
    /// Stores the document if the one with its id is still at this revision.
    Replace(Document, Revision),
    /// Deletes the document with this id if it is still at this revision.
    Delete(String, Revision),
}

impl Write {
    /// The id that the write is about.
    pub fn id(&self) -> &str {
        match self {
            Self::Insert(document) | Self::Replace(document, _) => {
                document.id().unwrap_or_default()
            }
            Self::Delete(id, _) => id,
        }
    }
}

/// The error of a [`Write`] whose condition did not hold.
pub fn conflict(id: &str) -> Error {
    Error::new(ErrorKind::Conflict, format!("the id {} is taken", quote(id)))
}

/// The answer of an acceleration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Attempt<T> {
    /// The backend did it.
    Done(T),
    /// The backend cannot do this one exactly, and did nothing. The core takes over.
    Declined,
}

/// What becomes of a document that was read.
#[derive(Clone, Debug)]
pub enum Edit {
    /// It stays as it is, and nothing is written.
    Keep,
    /// This one, with the same `id`, takes its place.
    Replace(Document),
    /// It is deleted.
    Delete,
}

impl Edit {
    /// The write that makes this edit to the document `id` at `revision`.
    pub fn to_write(&self, id: &str, revision: Revision) -> Option<Write> {
        match self {
            Self::Keep => None,
            Self::Replace(document) => Some(Write::Replace(document.clone(), revision)),
            Self::Delete => Some(Write::Delete(id.into(), revision)),
        }
    }
}

type Editor = dyn Fn(&Document) -> Result<Edit> + Send + Sync;

/// An atomic read-modify-write of one document. Cheap to clone.
#[derive(Clone)]
pub struct Modify {
    find: Arc<Find>,
    editor: Arc<Editor>,
}

impl Modify {
    pub(crate) fn new(find: Find, editor: Arc<Editor>) -> Self {
        Self { find: Arc::new(find), editor }
    }

    /// The read that gives the document: whole, with no skip and a limit of 1.
    pub fn find(&self) -> &Find {
        &self.find
    }

    /// Decides what becomes of the document. Quick, and free of side effects.
    ///
    /// # Errors
    /// If the edit does not fit the document, which then stays as it is.
    pub fn edit(&self, before: Document) -> Result<Modified> {
        (self.editor)(&before).map(|edit| Modified { before, edit })
    }
}

impl fmt::Debug for Modify {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Modify").field("find", &self.find).finish_non_exhaustive()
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

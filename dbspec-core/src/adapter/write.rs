use super::Revision;
use crate::{Document, Error, ErrorKind, error::quote, update::Edit};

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

use std::{collections::BTreeMap, fmt};

use crate::{Error, ErrorKind};

/// The result of [`insert_one`](super::Crud::insert_one).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct InsertOneResult {
    /// The document's `id`, given or generated.
    pub inserted_id: String,
}

/// The result of [`insert_many`](super::Crud::insert_many).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct InsertManyResult {
    /// Each document's `id`, in the order given.
    pub inserted_ids: Vec<String>,
}

/// The result of an update or a replacement.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct UpdateResult {
    /// The documents that matched.
    pub matched_count: u64,
    /// Those of them that really changed.
    pub modified_count: u64,
    /// The `id` of the document that an upsert created.
    pub upserted_id: Option<String>,
}

/// The result of a delete.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeleteResult {
    /// The documents that were deleted.
    pub deleted_count: u64,
}

/// What a batch wrote.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct BulkWriteResult {
    /// The documents that inserts created.
    pub inserted_count: u64,
    /// Their ids, by position in the batch.
    pub inserted_ids: BTreeMap<usize, String>,
    /// The documents that updates and replacements matched.
    pub matched_count: u64,
    /// Those of them that really changed.
    pub modified_count: u64,
    /// The documents that were deleted.
    pub deleted_count: u64,
    /// The documents that upserts created.
    pub upserted_count: u64,
    /// Their ids, by position in the batch.
    pub upserted_ids: BTreeMap<usize, String>,
}

/// The error of a batch, with what it wrote nonetheless. `?` turns it into an [`Error`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BulkWriteError {
    /// `Partial` if anything was written. Its [`failures`](Error::failures) give each position.
    pub error: Error,
    /// What is known to have been written.
    pub result: Box<BulkWriteResult>,
}

impl BulkWriteError {
    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.error.kind()
    }
}

/// A batch that failed before it wrote anything.
impl From<Error> for BulkWriteError {
    fn from(error: Error) -> Self {
        Self { error, result: Box::default() }
    }
}

impl From<BulkWriteError> for Error {
    fn from(failed: BulkWriteError) -> Self {
        failed.error
    }
}

impl fmt::Display for BulkWriteError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.error.fmt(f)
    }
}

impl std::error::Error for BulkWriteError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.error.source()
    }
}

use std::{collections::BTreeMap, fmt};

use crate::{Error, ErrorKind};

/// The result of [`insert_one`](super::Crud::insert_one).
///
/// ```
/// # use dbspec::{CollectionExt, by_id, doc};
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
/// let id = users.insert_one(doc! { "name": "Ada" }).await?.inserted_id;
/// assert_eq!(users.find_one(by_id(&id)).await?.unwrap()["name"], "Ada".into());
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct InsertOneResult {
    /// The document's `id`, given or generated.
    pub inserted_id: String,
}

/// The result of [`insert_many`](super::Crud::insert_many).
///
/// ```
/// # use dbspec::{CollectionExt, doc};
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
/// let inserted = users.insert_many([doc! { "id": "bob" }, doc! { "id": "ada" }]).await?;
/// assert_eq!(inserted.inserted_ids, ["bob", "ada"]);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct InsertManyResult {
    /// Each document's `id`, in the order given.
    pub inserted_ids: Vec<String>,
}

/// The result of an update or a replacement.
///
/// ```
/// # use dbspec::{CollectionExt, Update, by_id};
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
/// let promote = || users.update_one(by_id("ada"), Update::new().set("admin", true)).upsert(true);
/// assert_eq!(promote().await?.upserted_id.as_deref(), Some("ada"));
///
/// let again = promote().await?;
/// assert_eq!((again.matched_count, again.modified_count, again.upserted_id), (1, 0, None));
/// # Ok(()) }
/// ```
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

/// The result of a delete. A delete that matches nothing is no error.
///
/// ```
/// # use dbspec::{CollectionExt, by_id};
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
/// assert_eq!(users.delete_one(by_id("nobody")).await?.deleted_count, 0);
/// # Ok(()) }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeleteResult {
    /// The documents that were deleted.
    pub deleted_count: u64,
}

/// What a batch wrote.
///
/// ```
/// # use dbspec::{CollectionExt, by_id, doc, crud::WriteModel};
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
/// let requests = [WriteModel::delete_one(by_id("bob")), WriteModel::insert_one(doc! { "id": "ada" })];
/// let written = users.bulk_write(requests).await?;
/// assert_eq!((written.deleted_count, written.inserted_count), (0, 1));
/// assert_eq!(written.inserted_ids[&1], "ada");
/// # Ok(()) }
/// ```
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
///
/// ```
/// # use dbspec::{CollectionExt, doc};
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
/// let failed = users.insert_many([doc! { "id": "ada" }, doc! { "id": "ada" }]).await.unwrap_err();
/// assert_eq!(failed.result.inserted_count, 1);
/// assert_eq!(failed.error.failures()[0].index, Some(1));
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BulkWriteError {
    /// `Partial` if anything was written. Its [`failures`](Error::failures) give each position.
    pub error: Error,
    /// What is known to have been written.
    pub result: Box<BulkWriteResult>,
}

impl BulkWriteError {
    /// Gives the kind of the error. That is `Partial` if anything is known to have been written.
    /// Otherwise it is `OutcomeUnknown` if any write was not confirmed, or else the kind of the
    /// first failure.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, ErrorKind, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
    /// let batch = || users.insert_many([doc! { "id": "ada" }, doc! { "id": "ada" }]);
    /// assert_eq!(batch().await.unwrap_err().kind(), ErrorKind::Partial);
    /// assert_eq!(batch().await.unwrap_err().kind(), ErrorKind::Conflict);
    /// # Ok(()) }
    /// ```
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

use std::{
    fmt,
    sync::{Mutex, PoisonError},
    time::Duration,
};

/// How far a transfer has come.
///
/// ```
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?;
/// # use dbspec::{doc, transfer};
/// # let (old, new) = (users.database(), &dbspec::open("memory://").await?);
/// users.set(doc! { "id": "ada" }).await?;
/// let mut last = String::new();
/// let show = |at: transfer::Progress<'_>| last = format!("{}: {}", at.collection, at.documents);
/// transfer::copy(old, new).on_progress(show).await?;
/// assert_eq!(last, "users: 1");
/// # Ok(()) }
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The collection that is being worked on.
    pub collection: &'a str,
    /// What is being done to it.
    pub stage: Stage,
    /// Its documents that this stage is done with.
    pub documents: u64,
    /// The bytes that an import has read or an export has written. Zero in a copy.
    pub bytes: u64,
    /// While [following](Stage::Following): for how long the target has lacked some change. Otherwise zero.
    pub behind: Duration,
}

/// What a transfer is doing. Only a copy goes past the first stage.
///
/// ```
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?;
/// # use dbspec::{doc, transfer};
/// # let (old, new) = (users.database(), &dbspec::open("memory://").await?);
/// users.set(doc! { "id": "ada" }).await?;
/// let mut stages = Vec::new();
/// transfer::copy(old, new).on_progress(|at| stages.push(at.stage)).await?;
/// assert_eq!(stages.last(), Some(&transfer::Stage::Checking));
/// # Ok(()) }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Moving documents.
    Writing,
    /// Building the indexes.
    Indexing,
    /// Comparing the copy with the source.
    Checking,
    /// Keeping the target in step. It is reported once a second for all collections: `collection` is
    /// the one that is furthest behind, and `documents` counts the changes that were applied.
    Following,
}

/// The caller's progress callback.
pub(super) struct Observer<'a>(Mutex<Callback<'a>>);

type Callback<'a> = Box<dyn FnMut(Progress<'_>) + Send + 'a>;

impl<'a> Observer<'a> {
    pub(super) fn new(callback: impl FnMut(Progress<'_>) + Send + 'a) -> Self {
        Self(Mutex::new(Box::new(callback)))
    }

    pub(super) fn tell(&self, collection: &str, stage: Stage, documents: u64, bytes: u64) {
        self.report(Progress { collection, stage, documents, bytes, behind: Duration::ZERO });
    }

    pub(super) fn report(&self, progress: Progress<'_>) {
        (self.0.lock().unwrap_or_else(PoisonError::into_inner))(progress);
    }
}

impl Default for Observer<'_> {
    fn default() -> Self {
        Self::new(|_| {})
    }
}

impl fmt::Debug for Observer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Observer").finish_non_exhaustive()
    }
}

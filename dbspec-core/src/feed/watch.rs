use std::fmt;

use futures_util::future::BoxFuture;

use super::{Changes, narrow::Narrowing, source::Source, token::Tokens};
use crate::{Capability, Collection, Document, Query, Result};

impl<T> Collection<T> {
    /// The changes that any handle or process makes to this collection, from when this is awaited.
    /// The collection need not exist yet.
    ///
    /// ```
    /// # use dbspec_core::{Database, Delete, by_id, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// let mut changes = users.watch().await?;
    ///
    /// users.set(doc! { "id": "ada", "age": 36 }).await?;
    /// let change = changes.try_next().await?.unwrap();
    /// assert_eq!(change.document, Some(doc! { "id": "ada", "age": 36 }));
    ///
    /// users.set((by_id("ada"), Delete)).await?;
    /// let change = changes.try_next().await?.unwrap();
    /// assert_eq!((&*change.id, change.document), ("ada", None));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// When awaited: `Unsupported` inside a transaction, or if the backend has no
    /// [feed](crate::Capability::Changes). `InvalidQuery` or `TooLarge` for the query of
    /// [`matching`](Watch::matching), and the errors of [`since`](Watch::since). `Unavailable`,
    /// `Denied` or `Backend` if the backend is out of reach, refuses or fails.
    pub fn watch(&self) -> Watch<T> {
        Watch { collection: self.clone(), query: Query::all(), since: None }
    }
}

/// A feed from [`Collection::watch`] that is not open yet. Await it for its [`Changes`].
///
/// ```
/// # use dbspec_core::{Database, doc, field};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let jobs = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("jobs")?;
/// let watch = jobs.watch().matching(field("state").eq("ready"));
/// jobs.set(doc! { "id": "early", "state": "ready" }).await?; // not watched yet
/// let mut changes = watch.await?;
/// jobs.set(doc! { "id": "late", "state": "ready" }).await?;
/// assert_eq!(changes.try_next().await?.unwrap().id, "late");
/// # Ok(()) }
/// ```
#[must_use = "nothing is watched until this is awaited"]
pub struct Watch<T = Document> {
    collection: Collection<T>,
    query: Query,
    since: Option<String>,
}

impl<T> Watch<T> {
    /// Only the changes to documents that match, or that matched until then. The stream keeps the
    /// ids of all matches in memory.
    ///
    /// A document that starts and stops matching between two reads of the stream may not come at all.
    /// One that never matched may come as having stopped, while a stream catches up from a token.
    ///
    /// ```
    /// # use dbspec_core::{Database, doc, field};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let jobs = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("jobs")?;
    /// jobs.set(doc! { "id": "a", "state": "ready" }).await?;
    /// let mut ready = jobs.watch().matching(field("state").eq("ready")).await?;
    /// jobs.set([doc! { "id": "b", "state": "done" }, doc! { "id": "a", "state": "done" }]).await?;
    ///
    /// let change = ready.try_next().await?.unwrap();
    /// assert_eq!((&*change.id, change.document, change.stopped_matching), ("a", None, true));
    /// # Ok(()) }
    /// ```
    pub fn matching(self, query: impl Into<Query>) -> Self {
        Self { query: query.into(), ..self }
    }

    /// Resumes after a token of an earlier stream, also in another process.
    ///
    /// ```
    /// # use dbspec_core::{Database, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// let token = users.watch().await?.token();
    /// users.set(doc! { "id": "ada" }).await?;
    /// assert_eq!(users.watch().since(token).await?.try_next().await?.unwrap().id, "ada");
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// When awaited: `InvalidQuery` for a token that was altered, or is from another collection or
    /// backend. `HistoryLost` for one that can no longer be served, or is from another database.
    /// That may also be the stream's first item.
    pub fn since(self, token: impl Into<String>) -> Self {
        Self { since: Some(token.into()), ..self }
    }

    async fn open(self) -> Result<Changes<T>> {
        let collection = &self.collection.typed::<Document>();
        collection.database().check(Capability::Changes)?;
        let tokens = Tokens::of(collection.database().backend(), collection.name());
        let since = self.since.map(|token| tokens.read(&token)).transpose()?;
        let filter = self.query.into_filter(None)?;
        collection.target().check_filter(&filter)?;
        let narrow = async || match filter.conjuncts() {
            [] => Ok(None),
            _ => Narrowing::read(collection, filter.clone(), since.is_some()).await.map(Some),
        };
        // The feed must reach back to the ids, and whatever left them before must come while unsure.
        let (source, narrowing) = match &since {
            None => (Source::open(collection, None).await?, narrow().await?),
            Some(position) => {
                let narrowing = narrow().await?;
                (Source::open(collection, Some(position)).await?, narrowing)
            }
        };
        Ok(Changes::new(source, narrowing, tokens))
    }
}

impl<T: 'static> IntoFuture for Watch<T> {
    type Output = Result<Changes<T>>;
    type IntoFuture = BoxFuture<'static, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(self.open())
    }
}

impl<T> fmt::Debug for Watch<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Watch")
            .field("collection", &self.collection)
            .field("query", &self.query)
            .finish_non_exhaustive()
    }
}

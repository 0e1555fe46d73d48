use std::{
    fmt,
    future::poll_fn,
    marker::PhantomData,
    pin::Pin,
    task::{Context, Poll, ready},
    vec,
};

use futures_util::{
    Stream, StreamExt,
    stream::{self, BoxStream},
};
use serde::de::DeserializeOwned;

use super::{
    narrow::{Bearing, Narrowing},
    source::Source,
    token::Tokens,
};
use crate::{
    Document, Error, ErrorKind, Result,
    adapter::{FeedEntry, FeedPage, Row},
};

/// One change to a document, as [`Collection::watch`](crate::Collection::watch) gives it.
///
/// ```
/// # use dbspec_core::{Change, Database, doc};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
/// let mut changes = users.watch().await?;
/// users.set(doc! { "id": "ada", "age": 36 }).await?;
/// let Change { id, document, .. } = changes.try_next().await?.unwrap();
/// assert_eq!((&*id, document), ("ada", Some(doc! { "id": "ada", "age": 36 })));
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change<T = Document> {
    /// The document's `id`.
    pub id: String,
    /// The document as it then was or later. There is none if it is deleted, or has stopped matching.
    pub document: Option<T>,
    /// It is still there, but does not match the stream's [query](super::Watch::matching).
    pub stopped_matching: bool,
    tokens: Tokens,
    position: String,
}

impl<T> Change<T> {
    /// The token to [resume](super::Watch::since) from after this change. It is text that can go in
    /// a URL as it is.
    ///
    /// ```
    /// # use dbspec_core::{Database, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// let mut changes = users.watch().await?;
    /// users.set([doc! { "id": "ada" }, doc! { "id": "bob" }]).await?;
    /// let after_ada = changes.try_next().await?.unwrap().token();
    /// assert_eq!(users.watch().since(after_ada).await?.try_next().await?.unwrap().id, "bob");
    /// # Ok(()) }
    /// ```
    pub fn token(&self) -> String {
        self.tokens.write(&self.position)
    }
}

/// A [`Stream`] of the changes to a collection, from [`Collection::watch`](crate::Collection::watch).
///
/// Nothing is missed. A change may come twice, and several to one document may come as the last of
/// them, but a document never goes back in time. While the backend cannot be reached, the stream
/// logs a warning and waits, and then goes on where it was.
///
/// A document that does not fit `T` is an error in its place, and the stream goes on. Any other error
/// is its last item: `HistoryLost` if the collection was dropped or the reader fell too far behind,
/// and `Unavailable` if the database was closed. It never ends without one.
///
/// It reads only while it is polled, and waiting for it can be cancelled without losing a change.
///
/// ```
/// # use dbspec_core::{Database, ErrorKind, doc};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
/// # let users = db.collection("users")?;
/// let mut changes = users.watch().await?;
/// users.set(doc! { "id": "ada" }).await?;
/// assert_eq!(changes.try_next().await?.unwrap().id, "ada");
/// db.drop_collection("users").await?;
/// assert_eq!(changes.try_next().await.unwrap_err().kind(), ErrorKind::HistoryLost);
/// # Ok(()) }
/// ```
#[must_use = "nothing is read until this is polled"]
pub struct Changes<T = Document> {
    /// Or the error that ended them.
    pages: Result<BoxStream<'static, Result<FeedPage>>>,
    narrowing: Option<Narrowing>,
    tokens: Tokens,
    /// What is left of the last page, and where that ends.
    entries: vec::IntoIter<FeedEntry>,
    end: String,
    is_behind: bool,
    /// Up to where changes were given, while some of a page are left.
    given: String,
    documents: PhantomData<fn() -> T>,
}

impl<T> Changes<T> {
    pub(super) fn new(source: Source, narrowing: Option<Narrowing>, tokens: Tokens) -> Self {
        let end = source.position().to_owned();
        let pages = stream::unfold(source, async |mut source| Some((source.next().await, source)));
        Self {
            pages: Ok(pages.boxed()),
            narrowing,
            tokens,
            entries: vec::IntoIter::default(),
            end,
            is_behind: true,
            given: String::new(),
            documents: PhantomData,
        }
    }

    /// The token to [resume](super::Watch::since) from after all that the stream has given. Before
    /// the first change, that is where it started.
    ///
    /// ```
    /// # use dbspec_core::{Database, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// let token = users.watch().await?.token();
    /// users.set(doc! { "id": "ada" }).await?; // while nobody watches
    /// assert_eq!(users.watch().since(token).await?.try_next().await?.unwrap().id, "ada");
    /// # Ok(()) }
    /// ```
    pub fn token(&self) -> String {
        self.tokens.write(if self.entries.len() == 0 { &self.end } else { &self.given })
    }

    fn poll_page(&mut self, context: &mut Context<'_>) -> Poll<Result<()>> {
        let pages = self.pages.as_mut().map_err(|error| error.clone())?;
        let Some(page) = ready!(pages.poll_next_unpin(context)) else { return Poll::Pending };
        let FeedPage { entries, position, is_behind } = page.map_err(|error| self.fail(error))?;
        if let Some(narrowing) = &mut self.narrowing {
            narrowing.is_unsure &= self.is_behind;
        }
        self.given = std::mem::replace(&mut self.end, position);
        (self.entries, self.is_behind) = (entries.into_iter(), is_behind);
        Poll::Ready(Ok(()))
    }

    /// Frees the feed, and leaves the token before whatever was not given.
    fn fail(&mut self, error: Error) -> Error {
        (self.pages, self.is_behind) = (Err(error.clone()), true);
        error
    }
}

impl<T: DeserializeOwned + 'static> Changes<T> {
    /// Waits for the next change. Needs no stream trait in scope. It is `None` only after an error.
    ///
    /// ```
    /// # use dbspec_core::{Database, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// let mut changes = users.watch().await?;
    /// users.set(doc! { "id": "ada" }).await?;
    /// assert_eq!(changes.try_next().await?.unwrap().id, "ada");
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument` for a document that does not fit `T`, after which the stream goes on. Any
    /// other error ends it: `HistoryLost` if the collection was dropped or the reader fell too far
    /// behind, `Unavailable` if the database was closed, and `Denied` or `Backend` if the backend
    /// refuses or fails.
    pub async fn try_next(&mut self) -> Result<Option<Change<T>>> {
        self.next().await.transpose()
    }

    /// The next change of the page at hand.
    fn take(&mut self) -> Option<Result<Change<T>>> {
        loop {
            let entry = self.entries.next()?;
            let position = entry.position.clone();
            let change = self.read(entry).transpose();
            if let Some(Err(error)) = &change
                && error.kind() != ErrorKind::InvalidDocument
            {
                self.entries = vec::IntoIter::default();
                self.end.clone_from(&self.given);
                return Some(Err(self.fail(error.clone())));
            }
            self.given = position;
            if change.is_some() {
                return change;
            }
        }
    }

    fn read(&mut self, entry: FeedEntry) -> Result<Option<Change<T>>> {
        let bearing =
            self.narrowing.as_mut().map_or(Ok(Bearing::Given), |it| it.take_in(&entry))?;
        if bearing == Bearing::Unrelated {
            return Ok(None);
        }
        let FeedEntry { id, row, position } = entry;
        let stopped_matching = bearing == Bearing::StoppedMatching;
        let document = row.filter(|_| !stopped_matching).map(Row::into_typed).transpose()?;
        Ok(Some(Change { id, document, stopped_matching, tokens: self.tokens, position }))
    }
}

impl Changes {
    /// The changes that the backend gives at once, for a reader who stores them together. There may
    /// be none. It waits for a change only while the stream [is caught up](Self::is_caught_up).
    ///
    /// ```
    /// # use dbspec_core::{Database, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// let token = users.watch().await?.token();
    /// users.set([doc! { "id": "ada" }, doc! { "id": "bob" }]).await?;
    ///
    /// let (mut changes, mut missed) = (users.watch().since(token).await?, Vec::new());
    /// while !changes.is_caught_up() {
    ///     missed.extend(changes.next_batch().await?);
    /// }
    /// assert_eq!(missed.len(), 2);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// Those of [`try_next`](Self::try_next), such as `HistoryLost`. Once an error has ended the
    /// stream, each call gives that error again.
    pub async fn next_batch(&mut self) -> Result<Vec<Change>> {
        if self.entries.len() == 0 {
            poll_fn(|context| self.poll_page(context)).await?;
        }
        let mut batch = Vec::with_capacity(self.entries.len());
        while let Some(change) = self.take() {
            match change {
                Ok(change) => batch.push(change),
                Err(error) if batch.is_empty() => return Err(error),
                // The next call gives it.
                Err(_) => break,
            }
        }
        Ok(batch)
    }

    /// Whether the stream has given every write that was acknowledged before it was opened, and no
    /// more changes were waiting when it last read. See [`next_batch`](Self::next_batch).
    ///
    /// ```
    /// # use dbspec_core::{Database, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// let token = users.watch().await?.token();
    /// users.set(doc! { "id": "ada" }).await?;
    /// assert!(!users.watch().since(token).await?.is_caught_up()); // it has yet to give Ada
    /// # Ok(()) }
    /// ```
    pub fn is_caught_up(&self) -> bool {
        !self.is_behind && self.entries.len() == 0
    }
}

impl<T: DeserializeOwned + 'static> Stream for Changes<T> {
    type Item = Result<Change<T>>;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let this = self.get_mut();
        while this.pages.is_ok() {
            if let Some(change) = this.take() {
                return Poll::Ready(Some(change));
            }
            ready!(this.poll_page(context))?;
        }
        Poll::Ready(None)
    }
}

impl<T> fmt::Debug for Changes<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Changes").field("token", &self.token()).finish_non_exhaustive()
    }
}

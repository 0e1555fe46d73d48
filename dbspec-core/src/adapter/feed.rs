//! What an adapter gives for the changes to a collection. The core makes tokens of its positions,
//! reconnects, narrows by a query, and builds live queries.

use std::{collections::HashSet, fmt};

use futures_util::{Stream, stream::BoxStream};

use super::Row;
use crate::{Error, ErrorKind, Result};

/// What [`Adapter::watch`](super::Adapter::watch) opens: pages of changes, without end.
///
/// A *position* is the adapter's own text for a place in the history. It should hold enough to tell
/// that it is from another database, or from before the collection was dropped.
///
/// ```
/// # use dbspec_core::{Capability, CollectionInfo, Database, Result, doc};
/// # use dbspec_core::adapter::{Adapter, Batches, Capabilities, Feed, FeedEntry, FeedPage, Filter, Listing, Stored, Write, async_trait, closed};
/// # use futures_util::{StreamExt, stream};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// let stored = FeedEntry::new("ada".into(), Some(doc! { "id": "ada" }.into()), "8".into());
/// let deleted = FeedEntry::new("bob".into(), None, "9".into());
/// let page = FeedPage::new(vec![stored, deleted], "9".into(), false);
/// let feed = Feed::new("7".into(), stream::iter([Ok(page)]).chain(stream::pending()));
/// # #[derive(Debug)] struct Stub(std::sync::Mutex<Option<Feed>>);
/// # #[async_trait] impl Adapter for Stub {
/// #     fn name(&self) -> &'static str { "stub" }
/// #     async fn scan(&self, _: &str, _: &Filter) -> Result<Batches<Stored>> { Err(closed()) }
/// #     async fn write(&self, _: &str, _: Vec<Write>) -> Result<Vec<Result<()>>> { Err(closed()) }
/// #     async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> { Ok(vec![]) }
/// #     async fn drop_collection(&self, _: &str) -> Result<()> { Ok(()) }
/// #     fn capabilities(&self) -> Capabilities { Capabilities::default().with(Capability::Changes) }
/// #     async fn watch(&self, _: &str, _: Option<&str>) -> Result<Feed> { self.0.lock().unwrap().take().ok_or_else(closed) }
/// # }
/// # let users = Database::new(Stub(Some(feed).into())).collection("users")?;
/// let mut changes = users.watch().await?; // on an adapter that gives this
/// assert_eq!(changes.try_next().await?.unwrap().id, "ada");
/// assert_eq!(changes.try_next().await?.unwrap().id, "bob");
/// # Ok(()) }
/// ```
pub struct Feed {
    pub(crate) position: String,
    pub(crate) pages: BoxStream<'static, Result<FeedPage>>,
}

impl Feed {
    /// A feed that starts at `position`, and gives the changes after it as `pages`. That stream may
    /// wait for a change only after a page that is not [behind](FeedPage::new). It must read
    /// nothing until it is polled, and hold up no writer.
    ///
    /// After `Unavailable` the core opens the feed again at the last position. Any other error ends
    /// it.
    ///
    /// ```
    /// # use dbspec_core::{Capability, CollectionInfo, Database, ErrorKind, Result};
    /// # use dbspec_core::adapter::{Adapter, Batches, Capabilities, Feed, Filter, Listing, Stored, Write, async_trait, closed, history_lost};
    /// # use futures_util::{StreamExt, stream};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// let feed = Feed::new("7".into(), stream::iter([Err(history_lost())]).chain(stream::pending()));
    /// # #[derive(Debug)] struct Stub(std::sync::Mutex<Option<Feed>>);
    /// # #[async_trait] impl Adapter for Stub {
    /// #     fn name(&self) -> &'static str { "stub" }
    /// #     async fn scan(&self, _: &str, _: &Filter) -> Result<Batches<Stored>> { Err(closed()) }
    /// #     async fn write(&self, _: &str, _: Vec<Write>) -> Result<Vec<Result<()>>> { Err(closed()) }
    /// #     async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> { Ok(vec![]) }
    /// #     async fn drop_collection(&self, _: &str) -> Result<()> { Ok(()) }
    /// #     fn capabilities(&self) -> Capabilities { Capabilities::default().with(Capability::Changes) }
    /// #     async fn watch(&self, _: &str, _: Option<&str>) -> Result<Feed> { self.0.lock().unwrap().take().ok_or_else(closed) }
    /// # }
    /// # let users = Database::new(Stub(Some(feed).into())).collection("users")?;
    /// let mut changes = users.watch().await?; // on an adapter that gives this
    /// assert_eq!(changes.try_next().await.unwrap_err().kind(), ErrorKind::HistoryLost);
    /// # Ok(()) }
    /// ```
    pub fn new(
        position: String,
        pages: impl Stream<Item = Result<FeedPage>> + Send + 'static,
    ) -> Self {
        Self { position, pages: Box::pin(pages) }
    }
}

impl fmt::Debug for Feed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Feed").field("position", &self.position).finish_non_exhaustive()
    }
}

/// The next changes of a [`Feed`]: a few MiB at most, and maybe none.
///
/// ```
/// # use dbspec_core::{Capability, CollectionInfo, Database, Result};
/// # use dbspec_core::adapter::{Adapter, Batches, Capabilities, Feed, FeedEntry, FeedPage, Filter, Listing, Stored, Write, async_trait, closed};
/// # use futures_util::{StreamExt, stream};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// let page = FeedPage::new(vec![FeedEntry::new("ada".into(), None, "8".into())], "8".into(), false);
/// # let feed = Feed::new("7".into(), stream::iter([Ok(page)]).chain(stream::pending()));
/// # #[derive(Debug)] struct Stub(std::sync::Mutex<Option<Feed>>);
/// # #[async_trait] impl Adapter for Stub {
/// #     fn name(&self) -> &'static str { "stub" }
/// #     async fn scan(&self, _: &str, _: &Filter) -> Result<Batches<Stored>> { Err(closed()) }
/// #     async fn write(&self, _: &str, _: Vec<Write>) -> Result<Vec<Result<()>>> { Err(closed()) }
/// #     async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> { Ok(vec![]) }
/// #     async fn drop_collection(&self, _: &str) -> Result<()> { Ok(()) }
/// #     fn capabilities(&self) -> Capabilities { Capabilities::default().with(Capability::Changes) }
/// #     async fn watch(&self, _: &str, _: Option<&str>) -> Result<Feed> { self.0.lock().unwrap().take().ok_or_else(closed) }
/// # }
/// # let users = Database::new(Stub(Some(feed).into())).collection("users")?;
/// let mut changes = users.watch().await?; // on an adapter that gives this
/// assert_eq!(changes.next_batch().await?.len(), 1);
/// # Ok(()) }
/// ```
#[derive(Debug)]
pub struct FeedPage {
    pub(crate) entries: Vec<FeedEntry>,
    pub(crate) position: String,
    pub(crate) is_behind: bool,
}

impl FeedPage {
    /// A page of the changes up to `position`. Set `is_behind` if more changes are known to follow,
    /// and for as long as a write that was acknowledged before the feed was opened may still come.
    ///
    /// ```
    /// # use dbspec_core::{Capability, CollectionInfo, Database, Result};
    /// # use dbspec_core::adapter::{Adapter, Batches, Capabilities, Feed, FeedPage, Filter, Listing, Stored, Write, async_trait, closed};
    /// # use futures_util::{StreamExt, stream};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// let page = FeedPage::new(Vec::new(), "7".into(), false); // nothing has changed
    /// # let feed = Feed::new("7".into(), stream::iter([Ok(page)]).chain(stream::pending()));
    /// # #[derive(Debug)] struct Stub(std::sync::Mutex<Option<Feed>>);
    /// # #[async_trait] impl Adapter for Stub {
    /// #     fn name(&self) -> &'static str { "stub" }
    /// #     async fn scan(&self, _: &str, _: &Filter) -> Result<Batches<Stored>> { Err(closed()) }
    /// #     async fn write(&self, _: &str, _: Vec<Write>) -> Result<Vec<Result<()>>> { Err(closed()) }
    /// #     async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> { Ok(vec![]) }
    /// #     async fn drop_collection(&self, _: &str) -> Result<()> { Ok(()) }
    /// #     fn capabilities(&self) -> Capabilities { Capabilities::default().with(Capability::Changes) }
    /// #     async fn watch(&self, _: &str, _: Option<&str>) -> Result<Feed> { self.0.lock().unwrap().take().ok_or_else(closed) }
    /// # }
    /// # let users = Database::new(Stub(Some(feed).into())).collection("users")?;
    /// let mut changes = users.watch().await?; // on an adapter that gives this
    /// assert!(changes.next_batch().await?.is_empty() && changes.is_caught_up());
    /// # Ok(()) }
    /// ```
    pub fn new(entries: Vec<FeedEntry>, position: String, is_behind: bool) -> Self {
        Self { entries, position, is_behind }
    }
}

/// One change of a [`Feed`].
///
/// ```
/// # use dbspec_core::{Capability, CollectionInfo, Database, Result};
/// # use dbspec_core::adapter::{Adapter, Batches, Capabilities, Feed, FeedEntry, FeedPage, Filter, Listing, Stored, Write, async_trait, closed};
/// # use futures_util::{StreamExt, stream};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// let deleted = FeedEntry::new("ada".into(), None, "8".into());
/// # let page = FeedPage::new(vec![deleted], "8".into(), false);
/// # let feed = Feed::new("7".into(), stream::iter([Ok(page)]).chain(stream::pending()));
/// # #[derive(Debug)] struct Stub(std::sync::Mutex<Option<Feed>>);
/// # #[async_trait] impl Adapter for Stub {
/// #     fn name(&self) -> &'static str { "stub" }
/// #     async fn scan(&self, _: &str, _: &Filter) -> Result<Batches<Stored>> { Err(closed()) }
/// #     async fn write(&self, _: &str, _: Vec<Write>) -> Result<Vec<Result<()>>> { Err(closed()) }
/// #     async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> { Ok(vec![]) }
/// #     async fn drop_collection(&self, _: &str) -> Result<()> { Ok(()) }
/// #     fn capabilities(&self) -> Capabilities { Capabilities::default().with(Capability::Changes) }
/// #     async fn watch(&self, _: &str, _: Option<&str>) -> Result<Feed> { self.0.lock().unwrap().take().ok_or_else(closed) }
/// # }
/// # let users = Database::new(Stub(Some(feed).into())).collection("users")?;
/// let mut changes = users.watch().await?; // on an adapter that gives this
/// assert_eq!(changes.try_next().await?.unwrap().document, None);
/// # Ok(()) }
/// ```
#[derive(Debug)]
pub struct FeedEntry {
    pub(crate) id: String,
    pub(crate) row: Option<Row>,
    pub(crate) position: String,
}

impl FeedEntry {
    /// A change to the document `id`, after which the feed is at `position`. `row` is the document
    /// as it is now, or `None` if there is none. It must not be the document as it was at the
    /// change: that would go back in time for a reader who resumes.
    ///
    /// ```
    /// # use dbspec_core::{Capability, CollectionInfo, Database, Result, doc};
    /// # use dbspec_core::adapter::{Adapter, Batches, Capabilities, Feed, FeedEntry, FeedPage, Filter, Listing, Stored, Write, async_trait, closed};
    /// # use futures_util::{StreamExt, stream};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// let stored = FeedEntry::new("ada".into(), Some(doc! { "id": "ada" }.into()), "8".into());
    /// # let page = FeedPage::new(vec![stored], "8".into(), false);
    /// # let feed = Feed::new("7".into(), stream::iter([Ok(page)]).chain(stream::pending()));
    /// # #[derive(Debug)] struct Stub(std::sync::Mutex<Option<Feed>>);
    /// # #[async_trait] impl Adapter for Stub {
    /// #     fn name(&self) -> &'static str { "stub" }
    /// #     async fn scan(&self, _: &str, _: &Filter) -> Result<Batches<Stored>> { Err(closed()) }
    /// #     async fn write(&self, _: &str, _: Vec<Write>) -> Result<Vec<Result<()>>> { Err(closed()) }
    /// #     async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> { Ok(vec![]) }
    /// #     async fn drop_collection(&self, _: &str) -> Result<()> { Ok(()) }
    /// #     fn capabilities(&self) -> Capabilities { Capabilities::default().with(Capability::Changes) }
    /// #     async fn watch(&self, _: &str, _: Option<&str>) -> Result<Feed> { self.0.lock().unwrap().take().ok_or_else(closed) }
    /// # }
    /// # let users = Database::new(Stub(Some(feed).into())).collection("users")?;
    /// let mut changes = users.watch().await?; // on an adapter that gives this
    /// assert_eq!(changes.try_next().await?.unwrap().document, Some(doc! { "id": "ada" }));
    /// # Ok(()) }
    /// ```
    pub fn new(id: String, row: Option<Row>, position: String) -> Self {
        Self { id, row, position }
    }
}

/// Keeps only the last change to each document, from a log of changes. Each change is an id with
/// its place in the log.
///
/// ```
/// # use dbspec_core::adapter::last_of_each;
/// assert_eq!(last_of_each(vec![("a", 1), ("b", 2), ("a", 3)]), [("b", 2), ("a", 3)]);
/// ```
pub fn last_of_each<Id: AsRef<str>, Place>(log: Vec<(Id, Place)>) -> Vec<(Id, Place)> {
    let mut seen =
        HashSet::with_capacity_and_hasher(log.len(), foldhash::fast::RandomState::default());
    let mut is_last = Vec::from_iter(log.iter().rev().map(|(id, _)| seen.insert(id.as_ref())));
    log.into_iter().filter(|_| is_last.pop() == Some(true)).collect()
}

/// The error of a feed that cannot go on from its position.
///
/// ```
/// # use dbspec_core::{ErrorKind, adapter::history_lost};
/// assert_eq!(history_lost().kind(), ErrorKind::HistoryLost);
/// ```
pub fn history_lost() -> Error {
    let message = "the changes cannot be given without a gap: the collection was dropped, its \
                   history does not reach back that far, or the token is from another database; \
                   watch it anew, and then read it again";
    Error::new(ErrorKind::HistoryLost, message)
}

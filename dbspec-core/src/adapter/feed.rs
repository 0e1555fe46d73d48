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
/// # use dbspec_core::{adapter::{Feed, FeedEntry, FeedPage}, doc};
/// # use futures_util::{StreamExt, stream};
/// let stored = FeedEntry::new("ada".into(), Some(doc! { "id": "ada" }.into()), "8".into());
/// let deleted = FeedEntry::new("bob".into(), None, "9".into());
/// let page = FeedPage::new(vec![stored, deleted], "9".into(), false);
/// let feed = Feed::new("7".into(), stream::iter([Ok(page)]).chain(stream::pending()));
/// ```
pub struct Feed {
    pub(crate) position: String,
    pub(crate) pages: BoxStream<'static, Result<FeedPage>>,
}

impl Feed {
    /// The `pages` after `position`. They wait for a change only after a page that is not behind.
    /// They read nothing until they are polled, and hold up no writer.
    ///
    /// After `Unavailable` the core opens the feed again at the last position. Any other error ends it.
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
#[derive(Debug)]
pub struct FeedPage {
    pub(crate) entries: Vec<FeedEntry>,
    pub(crate) position: String,
    pub(crate) is_behind: bool,
}

impl FeedPage {
    /// The changes up to `position`. It `is_behind` if more are known to follow, and for as long as
    /// a write that was acknowledged before the feed was opened may still come.
    pub fn new(entries: Vec<FeedEntry>, position: String, is_behind: bool) -> Self {
        Self { entries, position, is_behind }
    }
}

/// One change of a [`Feed`].
#[derive(Debug)]
pub struct FeedEntry {
    pub(crate) id: String,
    pub(crate) row: Option<Row>,
    pub(crate) position: String,
}

impl FeedEntry {
    /// A change, after which the feed is at `position`. `row` is the document as it is now, if there
    /// is one: as it then was, it would go back in time for a reader who resumes.
    pub fn new(id: String, row: Option<Row>, position: String) -> Self {
        Self { id, row, position }
    }
}

/// Of a log's changes, each an id and its place, the last one to each document.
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

use std::{
    collections::VecDeque,
    fmt,
    marker::PhantomData,
    pin::Pin,
    task::{Context, Poll},
};

use futures_util::{
    Stream, StreamExt, TryStreamExt,
    stream::{self, BoxStream},
};
use serde::de::DeserializeOwned;
use tokio::time::sleep;
use tracing::Instrument;

use super::{
    source::{Outage, SHORTEST_PAUSE, Source},
    window::Window,
};
use crate::{
    All, Collection, Document, ErrorKind, Result,
    adapter::{FeedEntry, Find, Projection, Row},
    limits::DEFAULT_LIMIT,
};

/// How many matches are held past the result, so that one which leaves it costs no read.
const SPARE: usize = 32;
/// How many of the last changes are laid over a read. In a cluster, the copy that answers it may
/// not have them yet.
const REPLAYED: usize = 128;

impl<T> All<T> {
    /// The result, and then the new result whenever that differs.
    ///
    /// It follows the collection's [changes](Collection::watch), and reads again only when so many
    /// documents have left a result with a limit that it does not know the next ones.
    ///
    /// ```
    /// # use dbspec_core::{Database, Desc, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let scores = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("scores")?;
    /// scores.set(doc! { "id": "ada", "points": 3 }).await?;
    /// let mut best = scores.all(Query::all()).sort("points", Desc).limit(1).live();
    /// assert_eq!(best.try_next().await?.unwrap()[0]["id"], "ada".into());
    ///
    /// scores.set(doc! { "id": "bob", "points": 1 }).await?; // changes nothing
    /// scores.set(doc! { "id": "cy", "points": 5 }).await?;
    /// assert_eq!(best.try_next().await?.unwrap()[0]["id"], "cy".into());
    /// # Ok(()) }
    /// ```
    pub fn live(self) -> Live<T> {
        let (collection, find) = self.into_parts();
        let follower = find.map(|find| {
            collection.notice_projection(&find);
            Follower { collection: collection.typed(), find, state: None, shown: None }
        });
        let results = stream::try_unfold(follower, async |follower| {
            let mut follower = follower?;
            Ok(Some((follower.next().await?, Ok(follower))))
        });
        Live { results: results.fuse().boxed(), documents: PhantomData }
    }
}

/// A [`Stream`] of the results of a read, from [`All::live`]. It starts when it is first polled.
///
/// A reader who is slow gets fewer results, and the last is always the present one. After the
/// first, it waits out a backend that cannot be reached, and starts over by itself if the collection
/// is dropped or its history lost.
///
/// A result with a document that does not fit `T` is an error in its place, and the stream goes on.
/// Any other error, of the read or of [`Collection::watch`], is its last item.
///
/// ```
/// # use dbspec_core::{Database, doc, field};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let jobs = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("jobs")?;
/// let mut open = jobs.all(field("state").eq("open")).live();
/// assert_eq!(open.try_next().await?, Some(vec![]));
/// jobs.set(doc! { "id": "a", "state": "open" }).await?;
/// assert_eq!(open.try_next().await?, Some(vec![doc! { "id": "a", "state": "open" }]));
/// # Ok(()) }
/// ```
#[must_use = "nothing is read until this is polled"]
pub struct Live<T = Document> {
    results: BoxStream<'static, Result<Vec<Document>>>,
    documents: PhantomData<fn() -> T>,
}

impl<T: DeserializeOwned + 'static> Live<T> {
    /// Waits for the next result. Needs no stream trait in scope. It is `None` only after an error.
    ///
    /// ```
    /// # use dbspec_core::{Database, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// users.set(doc! { "id": "ada" }).await?;
    /// let mut everyone = users.all(Query::all()).live();
    /// assert_eq!(everyone.try_next().await?, Some(vec![doc! { "id": "ada" }])); // at once
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument` for a result with a document that does not fit `T`, after which the stream
    /// goes on. Any other error ends it: those of [`Collection::all`], such as `InvalidQuery` and
    /// `TooLarge`, and those of [`Collection::watch`], such as `Unsupported`.
    pub async fn try_next(&mut self) -> Result<Option<Vec<T>>> {
        self.next().await.transpose()
    }
}

impl<T: DeserializeOwned + 'static> Stream for Live<T> {
    type Item = Result<Vec<T>>;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let typed = |result: Vec<Document>| result.into_iter().map(Document::into_typed).collect();
        self.get_mut().results.poll_next_unpin(context).map(|it| it.map(|it| it.and_then(typed)))
    }
}

impl<T> fmt::Debug for Live<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Live").finish_non_exhaustive()
    }
}

struct Follower {
    collection: Collection,
    find: Find,
    state: Option<State>,
    /// The last result that was given.
    shown: Option<Vec<Document>>,
}

struct State {
    source: Source,
    window: Window,
    /// Each id with its document, if that matches.
    recent: VecDeque<(String, Option<Document>)>,
}

impl Follower {
    async fn next(&mut self) -> Result<Vec<Document>> {
        let mut outage = None;
        loop {
            match self.advance().await {
                Ok(result) if self.shown.as_ref() == Some(&result) => outage = None,
                Ok(result) => return Ok(self.shown.insert(result).clone()),
                Err(error) if error.kind() == ErrorKind::HistoryLost => sleep(SHORTEST_PAUSE).await,
                Err(error) if self.shown.is_none() => return Err(error),
                Err(error) => Outage::note(&mut outage, &self.collection, error)?.pause().await,
            }
        }
    }

    /// The result, once it may have changed. After an error it starts over.
    async fn advance(&mut self) -> Result<Vec<Document>> {
        let state = match self.state.take() {
            Some(mut state) => {
                while !self.take_in_page(&mut state).await? {}
                if state.window.is_short_of(self.wanted()) {
                    state.window = self.read(&state.recent).await?;
                }
                state
            }
            None => {
                self.collection.target().check_find(&self.find)?;
                // The feed first, so that it has whatever the read does not see.
                let source = Source::open(&self.collection, None).await?;
                let recent = VecDeque::new();
                State { source, window: self.read(&recent).await?, recent }
            }
        };
        let result = self.result(&state.window);
        self.state = Some(state);
        result
    }

    /// Says whether it touched the window.
    async fn take_in_page(&mut self, state: &mut State) -> Result<bool> {
        let mut is_touched = false;
        for FeedEntry { id, row, .. } in state.source.next().await?.entries {
            let matching = match row.map(Row::into_document).transpose()? {
                Some(document) if self.find.filter.matches(&document)? => Some(document),
                _ => None,
            };
            is_touched |= state.window.apply(&id, matching.as_ref());
            if state.recent.len() == REPLAYED {
                state.recent.pop_front();
            }
            state.recent.push_back((id, matching));
        }
        Ok(is_touched)
    }

    async fn read(&mut self, recent: &VecDeque<(String, Option<Document>)>) -> Result<Window> {
        // Each of the recent changes may take one away.
        let capacity = self.wanted().saturating_add(SPARE + recent.len()).min(isize::MAX as usize);
        let (limit, projection) = (Some(capacity as u64), Projection::All);
        let find = Find { skip: 0, limit, projection, is_current: true, ..self.find.clone() };
        let read = async { self.collection.target().documents(find).await?.try_concat().await };
        let documents = read.instrument(self.collection.span("live")).await?;
        let mut window = Window::new(self.find.sort.clone(), capacity, documents);
        for (id, matching) in recent {
            window.apply(id, matching.as_ref());
        }
        Ok(window)
    }

    /// How many matches decide the result. One past the default limit tells whether that cuts it.
    fn wanted(&self) -> usize {
        let wanted = self.find.skip.saturating_add(self.find.limit.unwrap_or(DEFAULT_LIMIT + 1));
        wanted.try_into().unwrap_or(usize::MAX)
    }

    fn result(&self, window: &Window) -> Result<Vec<Document>> {
        let Find { skip, limit, projection, .. } = &self.find;
        let matches = window.documents().iter().take(self.wanted()).skip(*skip as usize);
        let mut result = Vec::from_iter(matches.map(|it| projection.apply(it.clone())));
        if limit.is_none() && result.len() as u64 > DEFAULT_LIMIT {
            result.pop();
            self.collection.notice_cut()?;
        }
        Ok(result)
    }
}

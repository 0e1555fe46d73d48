//! An adapter's feed, which is opened again after it breaks.

use std::time::Duration;

use futures_util::StreamExt;
use tokio::time::{Instant, sleep, sleep_until};
use tracing::Instrument;

use crate::{
    Capability, Collection, Error, ErrorKind, Result,
    adapter::{Feed, FeedPage, quote},
};

/// After a page that left none, changes gather for a millisecond for each that it had, up to this
/// many. Otherwise a busy writer would wake its watchers for every write.
const MAX_GATHER_MS: usize = 6;
pub(super) const SHORTEST_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);

pub(super) struct Source {
    collection: Collection,
    feed: Feed,
    /// Set from when it breaks until it has given a page again.
    outage: Option<Outage>,
    gathers_until: Option<Instant>,
}

impl Source {
    pub(super) async fn open(collection: &Collection, since: Option<&str>) -> Result<Self> {
        let database = collection.database();
        database.check(Capability::Changes)?;
        // The first watcher may have to write, and would wait for the transaction that it is in.
        database.identity().check_outside()?;
        let feed = open_feed(collection, since).await?;
        Ok(Self { collection: collection.clone(), feed, outage: None, gathers_until: None })
    }

    pub(super) fn position(&self) -> &str {
        &self.feed.position
    }

    /// While the backend is away, each try gives an empty page that is behind.
    pub(super) async fn next(&mut self) -> Result<FeedPage> {
        let database = self.collection.database().clone();
        match database.until_closed(self.fetch()).await {
            Ok(page) => {
                self.feed.position.clone_from(&page.position);
                let gather = Duration::from_millis(page.entries.len().min(MAX_GATHER_MS) as u64);
                self.gathers_until = (!page.is_behind).then(|| Instant::now() + gather);
                self.outage = None;
                Ok(page)
            }
            Err(error) => {
                Outage::note(&mut self.outage, &self.collection, error)?;
                Ok(FeedPage::new(Vec::new(), self.feed.position.clone(), true))
            }
        }
    }

    async fn fetch(&mut self) -> Result<FeedPage> {
        if let Some(outage) = &mut self.outage {
            outage.pause().await;
            self.feed = open_feed(&self.collection, Some(&self.feed.position)).await?;
        }
        if let Some(until) = self.gathers_until.filter(|until| Instant::now() < *until) {
            sleep_until(until).await;
        }
        let ended = || Error::new(ErrorKind::Unavailable, "the backend's feed ended");
        self.feed.pages.next().await.ok_or_else(ended)?
    }
}

async fn open_feed(collection: &Collection, since: Option<&str>) -> Result<Feed> {
    let feed = collection.database().adapter().watch(collection.name(), since);
    feed.instrument(collection.span("watch")).await
}

/// A time in which the backend cannot be reached. It is waited out, however long it is.
pub(super) struct Outage {
    pause: Duration,
}

impl Outage {
    /// Starts one or goes on with it, if this error may pass. Any other is given back.
    pub(super) fn note<'a>(
        outage: &'a mut Option<Self>,
        collection: &Collection,
        error: Error,
    ) -> Result<&'a mut Self> {
        collection.database().check_open()?;
        if error.kind() != ErrorKind::Unavailable {
            return Err(error);
        }
        Ok(outage.get_or_insert_with(|| {
            let name = quote(collection.name());
            tracing::warn!(target: "dbspec", "the changes to {name} wait for the backend: {error}");
            Self { pause: SHORTEST_PAUSE }
        }))
    }

    /// Longer each time, and random, so that many watchers do not come back at once.
    pub(super) async fn pause(&mut self) {
        sleep(self.pause.mul_f32(0.5 + fastrand::f32() / 2.0)).await;
        self.pause = LONGEST_PAUSE.min(self.pause * 2);
    }
}

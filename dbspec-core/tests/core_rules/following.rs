//! What the core does with an adapter's feed and its notes of expiry.

use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use dbspec_adapter_memory::MemoryAdapter;
use dbspec_core::{
    Asc, Capability, Collection, CollectionInfo, Database, Date, Delete, Document, Error,
    ErrorKind, Index, Live, Query, Result,
    adapter::{
        Adapter, Batches, Capabilities, Feed, Filter, Listing, Stored, Write, async_trait, batch,
    },
    doc, field,
    limits::MIN_HISTORY,
};
use futures_util::TryStreamExt;
use tokio::time::{sleep, timeout};

use crate::collection;

#[derive(Debug, Default)]
struct Controls {
    scans: AtomicUsize,
    /// What the next scan gives in place of the truth.
    next_scan: Mutex<Option<Result<Vec<Stored>>>>,
}

#[derive(Debug)]
struct Observed(Arc<MemoryAdapter>, Arc<Controls>);

#[async_trait]
impl Adapter for Observed {
    fn name(&self) -> &'static str {
        "observed"
    }

    fn capabilities(&self) -> Capabilities {
        Capabilities::default().with(Capability::Changes)
    }

    async fn scan(&self, collection: &str, filter: &Filter) -> Result<Batches<Stored>> {
        self.1.scans.fetch_add(1, Relaxed);
        let given = self.1.next_scan.lock().unwrap().take();
        match given {
            Some(rows) => rows.map(batch),
            None => self.0.scan(collection, filter).await,
        }
    }

    async fn write(&self, collection: &str, writes: Vec<Write>) -> Result<Vec<Result<()>>> {
        self.0.write(collection, writes).await
    }

    async fn list_collections(&self, listing: &Listing) -> Result<Vec<CollectionInfo>> {
        self.0.list_collections(listing).await
    }

    async fn drop_collection(&self, collection: &str) -> Result<()> {
        self.0.drop_collection(collection).await
    }

    async fn watch(&self, collection: &str, since: Option<&str>) -> Result<Feed> {
        self.0.watch(collection, since).await
    }
}

fn numbered(n: i64) -> Document {
    doc! { "id": format!("{n:04}"), "n": n }
}

/// The lowest two of 0 to 499, and a handle whose reads are not counted.
async fn lowest_two() -> (Live, Collection, Arc<MemoryAdapter>, Arc<Controls>) {
    let (memory, controls) = (Arc::new(MemoryAdapter::new()), Arc::<Controls>::default());
    let on = |controls| Database::new(Observed(memory.clone(), controls)).collection("c").unwrap();
    let things = on(Arc::default());
    things.set(Vec::from_iter((0..500).map(numbered))).await.unwrap();
    let mut live = on(controls.clone()).all(field("n").gte(0)).sort("n", Asc).limit(2).live();
    assert_eq!(settled(&mut live).await, [0, 1].map(numbered));
    (live, things, memory, controls)
}

/// The last result, once nothing more comes.
async fn settled(live: &mut Live) -> Vec<Document> {
    let mut last = Vec::new();
    while let Ok(result) = timeout(Duration::from_secs(10), live.try_next()).await {
        last = result.unwrap().unwrap();
    }
    last
}

#[tokio::test(start_paused = true)]
async fn a_live_query_reads_again_only_when_it_runs_short() {
    let (mut live, things, _, controls) = lowest_two().await;
    things.set([numbered(-1), numbered(9000)]).await.unwrap();
    things.set((field("n").gt(1), doc! { "touched": true })).await.unwrap();
    things.set((field("n").gt(400), Delete)).await.unwrap();
    things.set([doc! { "id": "0000", "n": 0.5 }, doc! { "id": "new", "n": 0 }]).await.unwrap();
    assert_eq!(
        settled(&mut live).await,
        [doc! { "id": "new", "n": 0 }, doc! { "id": "0000", "n": 0.5 }]
    );
    assert_eq!(controls.scans.load(Relaxed), 1);

    things.set((field("n").lt(100), Delete)).await.unwrap();
    assert_eq!(settled(&mut live).await[0]["n"], 100.into());
    assert_eq!(controls.scans.load(Relaxed), 2);
}

#[tokio::test(start_paused = true)]
async fn a_live_query_is_not_misled_by_a_copy_that_is_behind_or_away() {
    let (mut live, things, memory, controls) = lowest_two().await;
    let stale = memory.scan("c", &Filter::EVERYTHING).await.unwrap().try_concat().await;
    let away = Err(Error::new(ErrorKind::Unavailable, "away"));
    for (scan, first) in [(stale, 100), (away, 400)] {
        *controls.next_scan.lock().unwrap() = Some(scan);
        things.set((field("n").lt(first), Delete)).await.unwrap();
        assert_eq!(settled(&mut live).await, [first, first + 1].map(numbered));
        assert!(controls.next_scan.lock().unwrap().is_none());
    }
}

#[tokio::test]
async fn history_is_bounded_and_of_one_database() {
    let things = collection("c");
    let mut changes = things.watch().await.unwrap();
    let token = changes.token();
    let elsewhere = collection("c").watch().since(&token).await;
    assert_eq!(elsewhere.unwrap_err().kind(), ErrorKind::HistoryLost);

    for _ in 0..MIN_HISTORY / 1000 {
        things.set(Vec::from_iter((0..1000).map(numbered))).await.unwrap();
    }
    assert!(things.watch().since(&token).await.is_ok());
    things.set(numbered(0)).await.unwrap();
    assert_eq!(changes.try_next().await.unwrap_err().kind(), ErrorKind::HistoryLost);
    assert_eq!(changes.token(), token);
}

#[tokio::test(start_paused = true)]
async fn documents_expire_by_themselves_and_the_task_keeps_no_database() {
    let things = collection("c");
    let (db, tasks) = (things.database(), tokio::runtime::Handle::current().metrics());
    assert_eq!(tasks.num_alive_tasks(), 0);
    db.create_index("c", Index::new(["at"]).expire_after(Duration::ZERO)).await.unwrap();
    for _ in 0..2 {
        things
            .set([doc! { "at": Date::MIN }, doc! { "id": "stays", "at": Date::MAX }])
            .await
            .unwrap();
        sleep(Duration::from_secs(59)).await;
        assert_eq!(things.count(Query::all()).await.unwrap(), 1);
    }
    drop(things);
    tokio::task::yield_now().await;
    assert_eq!(tasks.num_alive_tasks(), 0);
}

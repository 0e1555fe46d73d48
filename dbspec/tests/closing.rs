//! Closing a database, which the conformance suite cannot do to the one that its tests share.
#![allow(clippy::unwrap_used, reason = "a panic is how a test fails")]

use dbspec::{ErrorKind::Unavailable, Query, doc};
use dbspec_testkit::{couchdb_url, mongodb_url, postgres_url, unique_name, with_option};
use futures_util::FutureExt;
use tokio::task::JoinSet;

/// Closes under writers, and gives the collection's name with the ids that were acknowledged.
async fn close_under_load(url: &str) -> (String, Vec<String>) {
    let (db, name) = (dbspec::open(url).await.unwrap(), unique_name("closing"));
    let things = db.collection(&name).unwrap();
    let mut quiet = db.collection(&unique_name("quiet")).unwrap().watch().await.unwrap();
    let watcher = tokio::spawn(async move { quiet.try_next().await });
    let (started, mut first_writes) = tokio::sync::mpsc::unbounded_channel();
    let writers = JoinSet::from_iter((0..8).map(|writer| {
        let (things, started) = (things.clone(), started.clone());
        async move {
            let mut acknowledged = Vec::new();
            loop {
                let id = format!("{writer}-{}", acknowledged.len());
                match things.set(doc! { "id": &id }).await {
                    Ok(_) => acknowledged.push(id),
                    Err(error) => break (error.kind(), acknowledged),
                }
                let _ = started.send(());
            }
        }
    }));
    for _ in 0..20 {
        first_writes.recv().await;
    }
    let (first, second) = tokio::join!(db.close(), db.close());
    first.and(second).unwrap();
    assert_eq!(watcher.await.unwrap().unwrap_err().kind(), Unavailable);

    let errors = [
        things.count(Query::all()).await.err(),
        things.all(Query::all()).explain().await.err(),
        db.list_collections(Query::all()).names().await.err(),
        db.list_indexes(&name).await.err(),
        db.drop_collection(&name).await.err(),
    ];
    assert_eq!(errors.map(|error| error.map(|it| it.kind())), [Some(Unavailable); 5]);
    let (kinds, ids): (Vec<_>, Vec<_>) = writers.join_all().await.into_iter().unzip();
    assert_eq!(kinds, [Unavailable; 8]);
    (name, ids.concat())
}

/// Needs a runtime of one thread: another thread could bring the reply within the one poll.
async fn a_stream_that_is_kept_and_not_polled_holds_nothing_up(url: &str) {
    let db = dbspec::open(&with_option(url, "timeoutMS", "2000")).await.unwrap();
    let mut stream = db.collection("none").unwrap().all(Query::all()).stream();
    assert!(stream.try_next().now_or_never().is_none());
    let closed = tokio::time::timeout(std::time::Duration::from_secs(60), db.close());
    closed.await.unwrap().unwrap();
}

async fn exactly_the_acknowledged_writes_stay(url: &str) {
    let (name, mut acknowledged) = close_under_load(url).await;
    acknowledged.sort();
    let db = dbspec::open(url).await.unwrap();
    let stored = db.collection(&name).unwrap().all(Query::all()).limit(u64::MAX).await.unwrap();
    db.drop_collection(&name).await.unwrap();
    assert_eq!(Vec::from_iter(stored.iter().map(|it| it.id().unwrap())), acknowledged);
}

#[tokio::test(flavor = "multi_thread")]
async fn in_memory() {
    for url in ["memory://", "sqlite::memory:"] {
        assert!(close_under_load(url).await.1.len() >= 20);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn sqlite() {
    let folder = tempfile::tempdir().unwrap();
    exactly_the_acknowledged_writes_stay(&format!("sqlite://{}/a.db", folder.path().display()))
        .await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn postgres() {
    exactly_the_acknowledged_writes_stay(&postgres_url()).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgres_with_a_kept_stream() {
    a_stream_that_is_kept_and_not_polled_holds_nothing_up(&postgres_url()).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs MongoDB"]
async fn mongodb() {
    exactly_the_acknowledged_writes_stay(&mongodb_url()).await;
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn mongodb_with_a_kept_stream() {
    a_stream_that_is_kept_and_not_polled_holds_nothing_up(&mongodb_url()).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs CouchDB"]
async fn couchdb() {
    exactly_the_acknowledged_writes_stay(&couchdb_url()).await;
}

#[tokio::test]
#[ignore = "needs CouchDB"]
async fn couchdb_with_a_kept_stream() {
    a_stream_that_is_kept_and_not_polled_holds_nothing_up(&couchdb_url()).await;
}

//! Transactions beside other writers, other connections and closing.

use std::{future::pending, time::Duration};

use dbspec_adapter_sqlite::SqliteAdapter;
use dbspec_core::{Database, Error, ErrorKind, Query, Result, doc};
use futures_util::future::try_join_all;
use tokio::sync::Notify;

use crate::{File, open};

/// Runs `meanwhile` while a transaction has stored the document `t` in `c`, and then commits.
async fn during<T>(db: &Database, meanwhile: impl Future<Output = T>) -> (Result<()>, T) {
    let (written, done) = (Notify::new(), Notify::new());
    let transaction = db.transaction(async |tx| {
        tx.collection("c")?.set(doc! { "id": "t" }).await?;
        written.notify_one();
        done.notified().await;
        // For another attempt.
        done.notify_one();
        Ok(())
    });
    let other = async {
        written.notified().await;
        (meanwhile.await, done.notify_one()).0
    };
    tokio::join!(transaction, other)
}

#[tokio::test]
async fn the_writes_that_waited_for_one_share_commits() {
    let file = File::new();
    let db = file.open().await;
    let c = db.collection("c").unwrap();
    c.set(doc! {}).await.unwrap();
    let wal = || std::fs::metadata(file.directory.path().join("test.db-wal")).unwrap().len();
    let before = wal();
    let start = async {
        let spawn = |c: dbspec_core::Collection| tokio::spawn(async move { c.set(doc! {}).await });
        (Vec::from_iter((0..200).map(|_| spawn(c.clone()))), tokio::task::yield_now().await).0
    };
    let (committed, writes) = during(&db, start).await;
    committed.unwrap();
    assert!(try_join_all(writes).await.unwrap().iter().all(Result::is_ok));
    // A commit for each would log two pages for each.
    assert!((wal() - before) / 4096 < 300, "{} pages", (wal() - before) / 4096);
}

#[tokio::test]
async fn a_write_waits_for_one_no_longer_than_its_time_out() {
    let file = File::new();
    let url = file.url("?timeoutMS=100");
    let (db, other) = (open(&url).await.unwrap(), open(&url).await.unwrap());
    let attempts = async {
        let mut kinds = Vec::new();
        for db in [&db, &other] {
            kinds.push(db.collection("c").unwrap().set(doc! {}).await.unwrap_err().kind());
            kinds.push(db.transaction::<(), Error>(async |_| Ok(())).await.unwrap_err().kind());
        }
        kinds
    };
    let (committed, kinds) = during(&db, attempts).await;
    assert_eq!((committed.ok(), kinds), (Some(()), vec![ErrorKind::Unavailable; 4]));
    assert_eq!(other.collection("c").unwrap().count(Query::all()).await.unwrap(), 1);
}

#[tokio::test]
async fn a_body_that_blocks_its_thread_holds_the_file_only_until_the_limit() {
    let file = File::new();
    let db = file.open().await;
    db.create_collection("c", doc! {}).await.unwrap();
    let blocking = db.transaction_within(Duration::from_millis(500), async |tx| {
        tx.collection("c")?.set(doc! { "id": "t" }).await?;
        let outsider = file.outsider();
        outsider.busy_timeout(Duration::from_secs(60)).unwrap();
        outsider.execute_batch("CREATE TABLE theirs (a)").unwrap();
        Ok::<_, Error>(())
    });
    assert_eq!(blocking.await.unwrap_err().kind(), ErrorKind::Unavailable);
    assert_eq!(file.ask("SELECT count(*) || '' FROM dbspec_c"), "0");
}

#[tokio::test]
async fn closing_ends_one_and_stores_nothing_of_it() {
    let file = File::new();
    for url in [file.url(""), "sqlite::memory:".into()] {
        let db = open(&url).await.unwrap();
        db.create_collection("c", doc! {}).await.unwrap();
        let written = Notify::new();
        let stuck = db.transaction_within::<(), Error>(Duration::from_millis(500), async |tx| {
            tx.collection("c")?.set(doc! {}).await?;
            written.notify_one();
            pending().await
        });
        let close = async {
            written.notified().await;
            tokio::time::sleep(Duration::from_millis(50)).await;
            db.close().await
        };
        let (stuck, closed) = tokio::join!(stuck, close);
        assert_eq!(stuck.unwrap_err().kind(), ErrorKind::Unavailable);
        closed.unwrap();
    }
    assert!(!file.directory.path().join("test.db-wal").exists());
    assert_eq!(file.ask("SELECT count(*) || '' FROM dbspec_c"), "0");
}

#[tokio::test]
async fn a_file_that_is_only_read_has_transactions_that_read() {
    let file = File::new();
    let db = file.open().await;
    db.collection("c").unwrap().set(doc! {}).await.unwrap();
    let reader = open(&file.url("?mode=ro")).await.unwrap();
    let counts = reader.transaction(async |tx| {
        let before = tx.collection("c")?.count(Query::all()).await?;
        db.collection("c")?.set(doc! {}).await?;
        Ok::<_, Error>((before, tx.collection("c")?.count(Query::all()).await?))
    });
    assert_eq!(counts.await.unwrap(), (1, 1));
    let write = reader.transaction(async |tx| tx.collection("c")?.set(doc! {}).await);
    assert_eq!(write.await.unwrap_err().kind(), ErrorKind::Denied);
}

#[tokio::test]
async fn in_memory_a_native_write_makes_one_run_again() {
    let db = open("sqlite::memory:").await.unwrap();
    db.create_collection("c", doc! {}).await.unwrap();
    let native = db.data::<SqliteAdapter>().unwrap();
    let insert = native.call(|it| it.execute("INSERT INTO dbspec_c VALUES ('n', jsonb('{}'))", []));
    let (committed, inserted) = during(&db, insert).await;
    assert_eq!((committed.ok(), inserted.ok()), (Some(()), Some(1)));
    let stored = db.collection("c").unwrap().all(Query::all()).await.unwrap();
    assert_eq!(stored, [doc! { "id": "n" }, doc! { "id": "t" }]);
}

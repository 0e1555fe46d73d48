//! Faults inside one process.

use dbspec_adapter_sqlite::SqliteAdapter;
use dbspec_core::{ErrorKind, Query, doc, field};
use futures_util::future::join_all;

use crate::{File, open};

#[tokio::test]
async fn a_held_lock_makes_writes_unavailable_and_leaves_reads_be() {
    let file = File::new();
    let c = open(&file.url("?timeoutMS=300")).await.unwrap().collection("c").unwrap();
    c.set(doc! { "id": "before" }).await.unwrap();
    let holder = file.outsider();
    holder.execute_batch("BEGIN IMMEDIATE").unwrap();
    // More than the queue holds, so that some time out in it and some in front of it.
    for refused in join_all((0..1000).map(|_| c.set(doc! {}))).await {
        assert_eq!(refused.unwrap_err().kind(), ErrorKind::Unavailable);
    }
    assert_eq!(c.count(Query::all()).await.unwrap(), 1);
    drop(holder);
    c.set(doc! { "id": "after" }).await.unwrap();
    assert_eq!(c.count(Query::all()).await.unwrap(), 2);
}

#[tokio::test]
async fn a_closure_that_panics_leaves_no_transaction_open() {
    let file = File::new();
    for db in [file.open().await, open("sqlite::memory:").await.unwrap()] {
        let c = db.collection("c").unwrap();
        c.set(doc! { "id": "kept" }).await.unwrap();
        let sqlite = db.data::<SqliteAdapter>().unwrap();
        let wipe = "BEGIN; DELETE FROM dbspec_c";
        let panicked =
            sqlite.call::<()>(move |sql| sql.execute_batch(wipe).map(|()| panic!("on purpose")));
        assert_eq!(panicked.await.unwrap_err().kind(), ErrorKind::Backend);
        sqlite.call(move |sql| sql.execute_batch(wipe)).await.unwrap();
        c.set(doc! { "id": "later" }).await.unwrap();
        assert_eq!(c.count(Query::all()).await.unwrap(), 2);
    }
}

#[tokio::test]
async fn writes_that_are_committed_together_fail_each_on_its_own() {
    let db = open("sqlite::memory:").await.unwrap();
    let c = db.collection("c").unwrap();
    c.set(doc! { "id": "first" }).await.unwrap();
    let sqlite = db.data::<SqliteAdapter>().unwrap();
    sqlite.call(|sql| sql.pragma_update(None, "max_page_count", 50)).await.unwrap();

    let too_big = |n: u32| n % 10 == 3;
    let document = |n| doc! { "n": n, "fill": "x".repeat(if too_big(n) { 1 << 20 } else { 1 }) };
    let results = join_all((0..100).map(|n| c.set(document(n)))).await;
    for (n, result) in (0..).zip(results) {
        assert_eq!(
            result.as_ref().is_err_and(|error| error.to_string().contains("full")),
            too_big(n),
            "{result:?}"
        );
        assert_eq!(c.count(field("n").eq(n)).await.unwrap(), u64::from(!too_big(n)));
    }
}

#[tokio::test]
async fn a_row_that_a_trigger_refuses_fails_alone() {
    let file = File::new();
    let db = file.open().await;
    let c = db.create_collection("c", doc! {}).await.unwrap();
    let trigger = "CREATE TRIGGER adults BEFORE INSERT ON dbspec_c WHEN new.doc ->> 'age' < 18
                   BEGIN SELECT raise(ABORT, 'too young'); END";
    file.outsider().execute_batch(trigger).unwrap();
    let error =
        c.set([doc! { "age": 20 }, doc! { "age": 2 }, doc! { "age": 30 }]).await.unwrap_err();
    assert_eq!(
        (error.kind(), error.n(), error.failures()[0].index),
        (ErrorKind::Partial, 2, Some(1))
    );
    assert_eq!(c.count(Query::all()).await.unwrap(), 2);
}

#[tokio::test]
async fn mode_ro_reads_and_denies_writes() {
    let file = File::new();
    file.open().await.collection("c").unwrap().set(doc! {}).await.unwrap();
    let c = open(&file.url("?mode=ro")).await.unwrap().collection("c").unwrap();
    assert_eq!(c.set(doc! {}).await.unwrap_err().kind(), ErrorKind::Denied);
    assert_eq!(c.count(Query::all()).await.unwrap(), 1);
}

#[cfg(target_os = "linux")]
#[tokio::test(flavor = "multi_thread")]
async fn a_thousand_open_streams_use_a_bounded_number_of_connections() {
    let file = File::new();
    let c = file.open().await.collection("c").unwrap();
    c.set(vec![doc! {}; 1100]).await.unwrap();
    let tasks = (0..1000).map(|_| {
        let c = c.clone();
        tokio::spawn(async move {
            c.set(doc! {}).await.unwrap();
            let mut stream = c.all(Query::all()).limit(1030).stream();
            assert!(stream.try_next().await.unwrap().is_some());
            stream
        })
    });
    let streams = join_all(tasks).await;
    assert!(streams.iter().all(Result::is_ok));
    let descriptors = std::fs::read_dir("/proc/self/fd").unwrap().flatten();
    let connections =
        descriptors.filter(|fd| fd.path().read_link().is_ok_and(|to| to == file.path())).count();
    assert!((2..=17).contains(&connections), "{connections} connections");
}

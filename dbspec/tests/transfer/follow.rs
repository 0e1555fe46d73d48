//! A copy that follows its source.

use std::{
    future::{pending, ready},
    time::Duration,
};

use dbspec::{
    Database, Date, Delete, Document, Error, ErrorKind, Index, Query, Result, by_id, doc,
    limits::MIN_HISTORY,
    transfer::{self, Copied, Stage},
};
use tokio::time::{sleep, timeout};

use crate::contents;

const A_WHILE: Duration = Duration::from_secs(10);

async fn memory() -> Database {
    dbspec::open("memory://").await.unwrap()
}

async fn set(db: &Database, collection: &str, documents: impl IntoIterator<Item = Document>) {
    db.collection(collection).unwrap().set(Vec::from_iter(documents)).await.unwrap();
}

async fn delete(db: &Database, collection: &str, id: &str) {
    db.collection(collection).unwrap().set((by_id(id), Delete)).await.unwrap();
}

async fn everything(db: &Database) -> Vec<(String, Vec<Index>, Vec<Document>)> {
    let mut all = Vec::new();
    for name in db.list_collections(Query::all()).names().await.unwrap() {
        let (indexes, documents) =
            (db.list_indexes(&name).await.unwrap(), contents(&db.collection(&name).unwrap()).await);
        all.push((name, indexes, documents));
    }
    all
}

async fn follow_until_killed(source: &Database, target: &Database) {
    timeout(A_WHILE, transfer::copy(source, target).follow(pending())).await.unwrap_err();
}

async fn finish(source: &Database, target: &Database) -> Result<Vec<Copied>> {
    transfer::copy(source, target).follow(ready(())).await
}

fn cause(error: &Error) -> ErrorKind {
    error.failures().first().map_or(error.kind(), |it| it.error.kind())
}

#[tokio::test(start_paused = true)]
async fn it_follows_writes_and_collections_that_come_and_go() {
    let (source, target) = (memory().await, memory().await);
    for name in ["kept", "dropped", "made again"] {
        set(&source, name, [doc! { "id": "a" }, doc! { "id": "b" }]).await;
    }
    let writes = async {
        sleep(A_WHILE).await;
        set(&source, "kept", [doc! { "id": "a", "n": 1 }]).await;
        delete(&source, "kept", "b").await;
        source.drop_collection("dropped").await.unwrap();
        source.drop_collection("made again").await.unwrap();
        set(&source, "made again", [doc! { "id": "c" }]).await;
        source.create_index("new", Index::new(["at"]).expire_after(A_WHILE)).await.unwrap();
        sleep(A_WHILE).await;
        let mut following = everything(&target).await;
        assert_eq!(following.remove(0).0, "dbspec-follow");
        assert_eq!(following[2].1, [Index::new(["at"])], "expiry comes at the end");
        following[2].1 = source.list_indexes("new").await.unwrap();
        assert_eq!(following, everything(&source).await);
        set(&source, "last", [doc! {}]).await;
        set(&source, "new", [doc! { "at": Date::MAX }]).await;
    };
    let mut reports = Vec::new();
    let copy = transfer::copy(&source, &target)
        .on_progress(|it| reports.push((it.stage, it.behind, it.documents)));
    let copied = copy.follow(writes).await.unwrap();
    assert_eq!(
        Vec::from_iter(copied.iter().map(|it| &*it.collection)),
        ["kept", "last", "made again", "new"]
    );
    assert_eq!(everything(&target).await, everything(&source).await);
    assert!(reports.contains(&(Stage::Following, Duration::ZERO, 2)), "{reports:?}");
}

#[tokio::test(start_paused = true)]
async fn it_resumes_after_a_kill_without_copying_again() {
    let (source, target) = (memory().await, memory().await);
    set(&source, "c", [doc! { "id": "a" }, doc! { "id": "b" }]).await;
    set(&source, "dropped", [doc! {}]).await;
    follow_until_killed(&source, &target).await;
    delete(&source, "c", "a").await;
    set(&source, "c", [doc! { "id": "c" }]).await;
    source.drop_collection("dropped").await.unwrap();

    let copy =
        transfer::copy(&source, &target).on_progress(|it| assert_ne!(it.stage, Stage::Writing));
    copy.follow(ready(())).await.unwrap();
    assert_eq!(everything(&target).await, everything(&source).await);
}

#[tokio::test(start_paused = true)]
async fn a_named_collection_may_be_gone_when_it_resumes_and_an_expiry_too() {
    let (source, target) = (memory().await, memory().await);
    set(&source, "dropped", [doc! {}]).await;
    source.create_index("c", Index::new(["at"]).expire_after(A_WHILE)).await.unwrap();
    let named = || transfer::copy(&source, &target).collections(["c", "dropped"]);
    timeout(A_WHILE, named().follow(pending())).await.unwrap_err();
    source.drop_collection("dropped").await.unwrap();
    source.drop_index("c", ["at"]).await.unwrap();
    set(&source, "c", [doc! { "at": Date::MIN }]).await;

    assert_eq!(named().follow(sleep(10 * A_WHILE)).await.unwrap()[0].documents, 1);
    assert_eq!(target.expire("c").await.unwrap().n, 0);
    assert_eq!(target.list_collections(Query::all()).names().await.unwrap(), ["c"]);
}

#[tokio::test(start_paused = true)]
async fn unique_values_may_change_hands() {
    let (source, target) = (memory().await, memory().await);
    source.create_index("c", Index::new(["u"]).unique()).await.unwrap();
    let with = |id: &str, u: i64| doc! { "id": id, "u": u };
    set(&source, "c", [with("a", 1), with("b", 2)]).await;
    follow_until_killed(&source, &target).await;
    for step in [with("a", 0), with("b", 1), with("a", 2)] {
        set(&source, "c", [step]).await;
    }
    finish(&source, &target).await.unwrap();
    assert_eq!(everything(&target).await, everything(&source).await);
}

#[tokio::test(start_paused = true)]
async fn after_a_lost_history_it_copies_again_and_deletes_only_its_own() {
    for has_its_own in [false, true] {
        let (source, target) = (memory().await, memory().await);
        set(&source, "c", [doc! { "id": "deleted" }]).await;
        set(&source, "quiet", [doc! {}]).await;
        set(&target, "c", has_its_own.then(|| doc! { "id": "own" })).await;
        follow_until_killed(&source, &target).await;
        delete(&source, "c", "deleted").await;
        for _ in 0..MIN_HISTORY / 1000 {
            set(&source, "c", (0..1000).map(|n| doc! { "id": n.to_string() })).await;
        }
        let outcome = finish(&source, &target).await;
        if has_its_own {
            assert_eq!(cause(&outcome.unwrap_err()), ErrorKind::HistoryLost);
            assert_eq!(contents(&target.collection("c").unwrap()).await.len(), 2);
        } else {
            assert_eq!(outcome.unwrap()[0].only_in_target, 0);
            assert_eq!(everything(&target).await, everything(&source).await);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn another_source_deletes_nothing() {
    let (source, mistaken, target) = (memory().await, memory().await, memory().await);
    set(&source, "c", [doc! { "id": "a" }]).await;
    follow_until_killed(&source, &target).await;
    let before = everything(&target).await;
    assert_eq!(finish(&mistaken, &target).await.unwrap(), []);
    set(&mistaken, "c", [doc! { "id": "b" }]).await;
    assert_eq!(cause(&finish(&mistaken, &target).await.unwrap_err()), ErrorKind::HistoryLost);
    assert_eq!(everything(&target).await, before);
}

#[tokio::test(start_paused = true)]
async fn the_check_finds_a_changed_target_and_the_next_run_mends_it() {
    let (source, target) = (memory().await, memory().await);
    set(&source, "c", [doc! { "id": "a" }]).await;
    follow_until_killed(&source, &target).await;
    delete(&target, "c", "a").await;
    let error = finish(&source, &target).await.unwrap_err();
    assert!(error.to_string().contains(r#""a" is missing"#), "{error}");
    finish(&source, &target).await.unwrap();
    assert_eq!(everything(&target).await, everything(&source).await);
}

#[tokio::test(start_paused = true)]
async fn a_source_that_is_still_written_or_has_no_changes_is_an_error() {
    let (source, target) = (memory().await, memory().await);
    set(&source, "c", [doc! {}]).await;
    let things = source.collection("c").unwrap();
    let write_during_checks = |at: transfer::Progress<'_>| {
        if at.stage == Stage::Checking {
            futures_util::FutureExt::now_or_never(tokio::task::unconstrained(things.set(doc! {})))
                .unwrap()
                .unwrap();
        }
    };
    let error = transfer::copy(&source, &target)
        .on_progress(write_during_checks)
        .follow(ready(()))
        .await
        .unwrap_err();
    assert!(error.to_string().contains("still being written"), "{error}");

    let without = dbspec::open("memory://?offers=none").await.unwrap();
    assert_eq!(finish(&without, &target).await.unwrap_err().kind(), ErrorKind::Unsupported);
    assert_eq!(finish(&source, &source).await.unwrap_err().kind(), ErrorKind::InvalidUrl);
}

//! The suite passes a minimal adapter, fails wrong ones, and leaves other data alone.
#![allow(clippy::unwrap_used, reason = "the helpers of tests may panic too")]

#[path = "../../examples/minimal_adapter/adapter.rs"]
mod adapter;
mod caught;
mod flawed;
#[cfg(feature = "cli")]
mod program;

use dbspec::{Database, Query, doc};
use dbspec_conformance::{Settings, Verdict, tests};

use adapter::MinimalAdapter;

dbspec_conformance::suite! {
    mod minimal = async { Database::new(MinimalAdapter::default()) }, without indexes;
    marked: [cases::queries::null_is_not_missing];
}

#[tokio::test]
async fn only_its_own_collections_are_touched_and_none_is_left() {
    let db = dbspec::open("memory://").await.unwrap();
    let (mine, document) = (db.collection("users").unwrap(), doc! { "id": "a", "v": 1 });
    mine.set(&document).await.unwrap();
    // Those on limits are slow, and name their collections as the others do.
    for test in tests().iter().filter(|test| test.section().to_string() != "limits") {
        let verdict = test.run(&db, Settings::default()).await;
        assert!(!matches!(verdict, Verdict::Failed(_)), "{}: {verdict:?}", test.name());
        let names = db.list_collections(Query::all()).names().await.unwrap();
        assert_eq!(names, ["users"], "after {}", test.name());
    }
    assert_eq!(mine.all(Query::all()).await.unwrap(), [document]);
}

#[tokio::test]
async fn a_run_with_indexes_is_skipped_where_there_are_none() {
    let db = Database::new(MinimalAdapter::default());
    let verdict = caught::run("cases::queries::null_is_not_missing::indexed", &db).await;
    assert_eq!(verdict, Verdict::Skipped("the adapter has no indexes".into()));
}

//! A dotted name keeps its meaning, and is warned of once.

use dbspec_core::{
    Asc, Query,
    adapter::Filter,
    doc,
    engine::{Operator, Patch, Push},
    field,
};
use dbspec_testkit::Logs;

use crate::collection;

#[tokio::test]
async fn each_dotted_name_is_warned_of_once_with_its_path() {
    let (things, logs) = (collection("things"), Logs::capture());
    things.set(doc! { "in.query": 1, "in": { "query": 2 } }).await.unwrap();
    for _ in 0..2 {
        assert_eq!(things.count(field("in.query").eq(1)).await.unwrap(), 1);
        things.all(Query::all()).sort("in.sort", Asc).await.unwrap();
        things.set((Query::all(), doc! { "in.values": 1 })).await.unwrap();
        things.database().create_index("things", ["in.index"]).await.unwrap();
        let push = Operator::Push(Push::each([1]).sort("in.push", Asc));
        let patch = Patch::new().with("a".into(), push);
        patch.with("b".into(), Operator::Rename("in.target".into())).check().unwrap();
        Filter::of_elements(field("in.0").eq(1)).unwrap();
        // These say what they mean.
        things.count(field("in").at("nested.name").eq(1)).await.unwrap();
        things.database().list_collections(field("options.capped").eq(true)).names().await.unwrap();
    }
    let text = logs.text();
    for path in [
        r#"field("in").at("query") in Rust, and {"in": {"$fields": {"query": …}}}"#,
        r#"{"in": {"sort": …}}"#,
        r#"{"$fields": {"in": {OPERATOR: {"values": …}}}}"#,
        r#"[["in", "index"]]"#,
        r#"{"in": {"push": …}}"#,
        r#"{"$path": ["in", "target"]}"#,
        "`$any` and `$elements` go into arrays",
    ] {
        assert_eq!(text.matches(path).count(), 1, "{path}");
    }
    assert!(!text.contains("nested.name") && !text.contains("options.capped"));
}

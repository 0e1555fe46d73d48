//! A trace says what ran and where, and holds nothing of documents or queries.

use dbspec_core::{Delete, Query, doc, field};
use dbspec_testkit::{Logs, unique_name};

use crate::collection;

#[tokio::test]
async fn spans_name_the_operation_and_hold_no_contents() {
    let (things, secret) = (collection(&unique_name("things")), &unique_name("secret"));
    let (db, query) = (things.database(), || field(secret).eq(secret));
    let logs = Logs::capture();

    things.set(doc! { "id": secret, secret: secret }).await.unwrap();
    things.set(doc! { "id": [secret] }).await.unwrap_err();
    db.create_index(things.name(), [secret]).await.unwrap();
    things.set((query(), doc! { "more": secret })).await.unwrap();
    things.get(query()).await.unwrap();
    things.count(field("v").regex(&format!("({secret}"))).await.unwrap();
    things.all(query()).await.unwrap();
    things.all(query()).explain().await.unwrap();
    things.typed::<u8>().all(Query::all()).stream().try_next().await.unwrap_err();
    things.set((query(), Delete)).await.unwrap();

    logs.assert_free_of(secret);
    let text = logs.text();
    assert!(text.contains("a `$regex` is invalid"));
    for operation in ["set", "create_index", "get", "count", "all", "explain", "stream"] {
        let span = format!("operation={operation:?} collection={:?}", things.name());
        assert!(text.contains(&span), "no {span}");
    }
}

//! Unique indexes, as other programs meet them.

use dbspec_core::{ErrorKind, Index, Query, doc, engine::Engine, field};

use crate::File;

const STORED: &str = include_str!("unique.sql");

fn indexes() -> [Index; 2] {
    [Index::new(["mail"]).unique(), Index::new([field("tags").each()]).unique()]
}

#[tokio::test]
async fn the_stored_form_is_written_and_opens() {
    let (written, given) = (File::new(), File::new());
    let db = written.open().await;
    db.create_index("c", indexes()[0].clone()).await.unwrap();
    assert_eq!(written.ask("SELECT format || '' FROM dbspec"), "1");
    db.create_index("c", indexes()[1].clone()).await.unwrap();
    let schema = written.ask("SELECT group_concat(sql || ';\n', '') FROM sqlite_schema");
    assert_eq!(schema, STORED);

    given.outsider().execute_batch(&format!("{STORED} INSERT INTO dbspec VALUES (2)")).unwrap();
    let db = given.open().await;
    assert_eq!(db.list_indexes("c").await.unwrap(), indexes());
    let left_out = Engine::of(&db.collection("c").unwrap()).left_out(Query::all()).await;
    assert_eq!(left_out.unwrap(), [""; 0]);
    for index in indexes() {
        db.drop_index("c", index).await.unwrap();
    }
    let names = "SELECT group_concat(name) FROM sqlite_schema WHERE sql NOT NULL";
    assert_eq!(given.ask(names), "dbspec,dbspec_c");
}

#[tokio::test]
async fn another_tool_cannot_store_a_value_twice() {
    let file = File::new();
    let db = file.open().await;
    for index in indexes() {
        db.create_index("c", index).await.unwrap();
    }
    let c = db.collection("c").unwrap();
    c.set(doc! { "id": "a", "mail": 16, "tags": ["x"] }).await.unwrap();
    let insert = |how: &str, json: &str| {
        file.outsider()
            .execute_batch(&format!("INSERT {how} INTO dbspec_c VALUES ('b', jsonb('{json}'))"))
    };
    assert!(insert("", r#"{"mail": 16.0}"#).is_err());
    for how in ["", "OR IGNORE", "OR REPLACE"] {
        assert!(insert(how, r#"{"tags": ["y", "x"]}"#).is_err(), "{how}");
    }
    // This deletes `a` without a trigger, and its elements must be free all the same.
    insert("OR REPLACE", r#"{"mail": 16}"#).unwrap();
    c.set(doc! { "id": "c", "tags": ["x"] }).await.unwrap();
    assert_eq!(c.count(field("tags").contains("x")).await.unwrap(), 1);
}

#[tokio::test]
async fn another_programs_index_gives_a_duplicate_that_names_it() {
    let file = File::new();
    let c = file.open().await.collection("c").unwrap();
    c.set([doc! { "id": "a", "mail": "x" }, doc! { "id": "b" }]).await.unwrap();
    let theirs = "CREATE UNIQUE INDEX theirs ON dbspec_c (lower(doc ->> 'mail'))";
    file.outsider().execute_batch(theirs).unwrap();
    let twin = || doc! { "mail": "X" };
    for refused in [c.set(twin()).await, c.set((field("id").eq("b"), twin())).await] {
        let error = refused.unwrap_err();
        assert_eq!((error.kind(), error.index()), (ErrorKind::Duplicate, None));
        assert!(error.to_string().contains("theirs"), "{error}");
    }
}

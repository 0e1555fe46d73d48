//! A schema that other programs read, write and alter.

use dbspec::{Asc, CollectionExt, ErrorKind::*, Index, Query, Update, by_id, doc, field};

use crate::rig::{Rig, ids, kind};

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn indexes_follow_what_sql_writes() {
    let rig = Rig::new().await;
    rig.things.create_index(Index::new([field("tags").each()]).unique()).await.unwrap();
    rig.things.mql().create_index(doc! { "by.name": 1 }).await.unwrap();
    rig.sql(r#"INSERT INTO dbspec_things VALUES ('a', '{"tags": ["x"], "by": [{"name": "Ada"}]}'), ('b', '{}')"#).await;
    rig.sql(r#"UPDATE dbspec_things SET id = 'c', doc = jsonb_set(doc, '{tags,0}', '"y"') WHERE id = 'a'"#).await;
    assert!(
        rig.try_sql(r#"INSERT INTO dbspec_things VALUES ('d', '{"tags": ["y"]}')"#).await.is_err()
    );
    assert_eq!(ids(&rig.things.all(field("tags").contains("y")).await.unwrap()), ["c"]);
    assert_eq!(rig.things.count(field("tags").contains("x")).await.unwrap(), 0);
    assert_eq!(rig.things.mql().count_documents(doc! { "by.name": "Ada" }).await.unwrap(), 1);
    rig.sql("TRUNCATE dbspec_things").await;
    rig.things.set(doc! { "tags": ["y"] }).await.unwrap();
    rig.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn what_another_handle_or_tool_drops_is_noticed() {
    let rig = Rig::new().await;
    let (index, other) = (Index::new([field("tags").each()]), rig.with(&[]).await);
    let tagged = async || rig.things.count(field("tags").contains("x")).await.unwrap();
    let make = async || {
        rig.things.set(doc! { "id": "a", "tags": ["x"] }).await.unwrap();
        rig.things.create_index(index.clone()).await.unwrap();
        assert_eq!(tagged().await, 1);
    };
    make().await;
    other.database().drop_index("things", index.clone()).await.unwrap();
    assert_eq!(tagged().await, 1);

    make().await;
    let entries = rig.relation("index").await;
    rig.sql(&format!("DROP TRIGGER {entries}$insert ON dbspec_things")).await;
    assert_eq!(rig.db.list_indexes("things").await.unwrap(), []);

    for drop in ["DROP TABLE dbspec_things", &format!("DROP SCHEMA {} CASCADE", rig.schema)] {
        make().await;
        rig.sql(drop).await;
        assert_eq!(tagged().await, 0);
        assert!(rig.db.list_collections(Query::all()).names().await.unwrap().is_empty());
    }
    make().await;
    rig.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn the_applications_own_tables_are_left_alone() {
    let rig = Rig::new().await;
    rig.things.set(doc! { "id": "a" }).await.unwrap();
    rig.sql("CREATE TABLE things (n int); CREATE TABLE dbspec_mine AS SELECT 7 AS n").await;
    assert_eq!(rig.db.list_collections(Query::all()).names().await.unwrap(), ["things"]);
    assert_eq!(kind(rig.db.collection("mine").unwrap().set(doc! {}).await), Backend);
    rig.db.drop_collection("mine").await.unwrap();
    assert_eq!(rig.sql("SELECT n FROM dbspec_mine").await, ["7"]);

    rig.sql("CREATE VIEW report AS SELECT id FROM dbspec_things").await;
    assert_eq!(kind(rig.db.drop_collection("things").await), Backend);
    assert_eq!(rig.sql("SELECT id FROM report").await, ["a"]);
    rig.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn the_applications_constraints_refuse_single_documents_and_a_copy_names_them() {
    let rig = Rig::new().await;
    rig.things.set(doc! { "id": "a", "mail": "secret@example.com" }).await.unwrap();
    rig.things.create_index(Index::new([field("tags").each()])).await.unwrap();
    rig.sql(
        "ALTER TABLE dbspec_things ADD note text DEFAULT 'kept', ADD CONSTRAINT sane CHECK (NOT doc ? 'bad');
        CREATE UNIQUE INDEX by_mail ON dbspec_things ((doc ->> 'mail'))",
    )
    .await;
    let batch = [
        doc! { "id": "b", "bad": 1 },
        doc! { "id": "c" },
        doc! { "id": "d", "mail": "secret@example.com" },
    ];
    let error = rig.things.set(batch).await.unwrap_err();
    let failures = Vec::from_iter(error.failures().iter().map(|it| (it.index, it.error.kind())));
    assert_eq!((error.n(), failures), (1, vec![(Some(0), Backend), (Some(2), Duplicate)]));
    assert!(!format!("{error:?}").contains("secret"), "{error:?}");

    let exported = format!(
        "{:?}",
        dbspec::transfer::export(&rig.things, Query::all(), Vec::new()).report().await.unwrap()
    );
    for added in ["column", "note", "constraint", "sane", "index", "by_mail"] {
        assert!(exported.contains(added), "{exported}");
    }
    assert!(!exported.contains("dbspec_things$"), "{exported}");
    rig.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_row_from_sql_is_read_whole_or_named() {
    let rig = Rig::new().await;
    rig.things.set(doc! { "id": "a", "zebra": { "yy": 1, "x": -0.0 }, "n": 1 }).await.unwrap();
    // Its notes no longer fit, and cost no value.
    let change = r#"doc || '{"id": "a", "zebra": {"a": 1, "b": [2], "c": 0.5}, "long": 100000000000000000001}'"#;
    rig.sql(&format!("UPDATE dbspec_things SET doc = {change}")).await;
    let expected =
        doc! { "id": "a", "n": 1, "long": 1e20, "zebra": { "a": 1, "b": [2], "c": 0.5 } };
    assert_eq!(rig.things.get(by_id("a")).await.unwrap(), Some(expected));
    rig.things.update(by_id("a"), Update::new().mul("n", 2)).await.unwrap();
    assert_eq!(
        rig.sql("SELECT doc -> 'n', doc -> 'long' FROM dbspec_things").await,
        ["2|100000000000000000001"]
    );

    for doc in [
        "[]",
        r#"{"id": "other"}"#,
        r#"{"v": "\u0001x"}"#,
        r#"{"v": 1e400}"#,
        &format!(r#"{{"v": {}{}}}"#, "[".repeat(300), "]".repeat(300)),
    ] {
        rig.sql(&format!("INSERT INTO dbspec_things VALUES ('odd', '{doc}')")).await;
        let error = rig.things.all(Query::all()).sort("n", Asc).await.unwrap_err();
        assert!(error.kind() == Backend && error.to_string().contains("\"odd\""), "{error}");
        assert_eq!(rig.things.set((by_id("odd"), dbspec::Delete)).await.unwrap().n, 1);
    }
    rig.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_trigger_that_skips_a_row_is_not_taken_for_a_missing_match() {
    let rig = Rig::new().await;
    let [a, b] = ["a", "b"].map(|id| doc! { "id": id, "n": 1 });
    rig.things.set([a.clone(), b.clone()]).await.unwrap();
    rig.sql(
        "CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
        CREATE TRIGGER frozen BEFORE UPDATE OR DELETE ON dbspec_things FOR EACH ROW EXECUTE FUNCTION refuse()",
    )
    .await;
    let things = rig.with(&[]).await;
    assert_eq!(things.set((field("n").eq(1), doc! { "n": 1 })).await.unwrap().n, 2);
    assert_eq!(things.set([a.clone(), b.clone()]).await.unwrap().n, 2);
    assert_eq!(kind(things.set((field("n").eq(1), doc! { "n": 2 })).await), Backend);
    assert_eq!(kind(things.set([doc! { "id": "a" }, doc! { "id": "b" }]).await), Backend);
    assert_eq!(kind(things.set((by_id("a"), dbspec::Delete)).await), Backend);
    assert_eq!(kind(things.crud().insert_one(a.clone()).await), Conflict);
    assert_eq!(things.all(Query::all()).await.unwrap(), [a, b]);
    rig.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_renamed_schema_never_writes_into_the_one_that_took_its_name() {
    let rig = Rig::new().await;
    let make = async || {
        let things = rig.with(&[]).await;
        things.create_index(Index::new([field("tags").each()])).await.unwrap();
        things.set(doc! { "id": "a", "tags": [1] }).await.unwrap();
    };
    make().await;
    let aside = format!("{}_old", rig.schema);
    rig.sql(&format!("ALTER SCHEMA {} RENAME TO {aside}", rig.schema)).await;
    make().await;
    let old = rig.with(&[("schema", &aside)]).await;
    assert_eq!(kind(old.set(doc! { "id": "a", "tags": [2] }).await), Unsupported);
    for things in [&old, &rig.things] {
        assert_eq!(things.count(field("tags").contains(1)).await.unwrap(), 1);
    }
    rig.sql(&format!("DROP SCHEMA {aside} CASCADE")).await;
    rig.finish().await;
}

//! Rows and indexes that another connection wrote.

use dbspec::{
    crud::{Crud, Update},
    transfer,
};
use dbspec_core::{Desc, ErrorKind, Index, Query, doc, field};

use crate::File;

#[tokio::test]
async fn rows_written_with_sqlites_own_functions_are_read_and_indexed() {
    let file = File::new();
    let db = file.open().await;
    db.create_index("c", ["n"]).await.unwrap();
    let rows = r#"INSERT INTO dbspec_c VALUES
        ('a', jsonb('{"n": 0x10, "k\u00e9y": "x\ny", "id": "other"}')),
        ('b', '{"n": 16.0, "kéy": "x\ny"}'),
        ('c', jsonb('{n: {"$date": "now"}}'))"#;
    file.outsider().execute_batch(rows).unwrap();
    let c = db.collection("c").unwrap();
    let both =
        [doc! { "id": "a", "n": 16, "kéy": "x\ny" }, doc! { "id": "b", "n": 16, "kéy": "x\ny" }];
    assert_eq!(c.all(field("n").eq(16)).await.unwrap(), both);
    assert_eq!(c.all(field("kéy").eq("x\ny")).await.unwrap(), both);
    assert_eq!(c.set((Query::all(), doc! { "seen": true })).await.unwrap().n, 3);
    let last = c.all(Query::all()).sort("n", Desc).await.unwrap().pop().unwrap();
    assert_eq!(last.to_string(), r#"{"id":"c","n":{"$date":"now"},"seen":true}"#);
}

#[tokio::test]
async fn a_row_that_is_no_document_is_an_error_that_names_it() {
    let file = File::new();
    let c = file.open().await.collection("c").unwrap();
    c.set(doc! { "id": "good" }).await.unwrap();
    for junk in ["x'cc09'", "jsonb('[1]')", "7", "'text'", r#"jsonb('{"n": 9e999}')"#] {
        file.outsider()
            .execute_batch(&format!("REPLACE INTO dbspec_c VALUES ('bad', {junk})"))
            .unwrap();
        for error in
            [c.all(Query::all()).await.unwrap_err(), c.count(field("n").eq(1)).await.unwrap_err()]
        {
            assert_eq!(error.kind(), ErrorKind::Backend);
            assert!(error.to_string().contains("\"bad\""), "{junk}: {error}");
        }
    }
    assert!(c.get(field("id").eq("good")).await.unwrap().is_some());
}

#[tokio::test]
async fn a_handle_follows_what_another_does_to_the_schema() {
    let file = File::new();
    let (ours, theirs) = (file.open().await.collection("c").unwrap(), file.open().await);
    let (by_id, by_n) = (field("id").eq("a"), field("n").eq(1));
    assert_eq!(ours.get(&by_id).await.unwrap(), None);

    theirs.collection("c").unwrap().set(doc! { "id": "a", "n": 1 }).await.unwrap();
    theirs.create_index("c", ["n"]).await.unwrap();
    assert!(ours.get(&by_id).await.unwrap().is_some());
    assert_eq!(ours.all(&by_n).explain().await.unwrap().index, Some(Index::new(["n"])));

    theirs.drop_index("c", ["n"]).await.unwrap();
    assert_eq!(ours.count(&by_n).await.unwrap(), 1);

    theirs.drop_collection("c").await.unwrap();
    assert_eq!(ours.get(&by_id).await.unwrap(), None);
    assert_eq!(ours.set((&by_id, doc! { "n": 2 })).await.unwrap().n, 1);
}

#[tokio::test]
async fn what_an_application_adds_to_a_table_is_kept_and_named() {
    let (file, target) = (File::new(), File::new());
    let db = file.open().await;
    let c = db.collection("c").unwrap();
    c.set(doc! { "id": "a", "n": 1 }).await.unwrap();
    db.create_index("c", ["n"]).await.unwrap();
    let additions = "ALTER TABLE dbspec_c ADD COLUMN note TEXT; UPDATE dbspec_c SET note = 'mine';
                     CREATE UNIQUE INDEX notes ON dbspec_c (note)";
    file.outsider().execute_batch(additions).unwrap();

    c.set([doc! { "id": "a", "n": 2 }, doc! { "id": "b" }]).await.unwrap();
    assert_eq!(file.ask("SELECT note FROM dbspec_c WHERE id = 'a'"), "mine");
    let copied = transfer::copy(&db, &target.open().await).await.unwrap();
    assert_eq!((copied[0].documents, &copied[0].indexes[..]), (2, &[Index::new(["n"])][..]));
    assert_eq!(copied[0].left_out, [r#"the SQL column "note""#, r#"the SQL index "notes""#]);
}

#[tokio::test]
async fn an_update_keeps_the_digits_of_numbers_that_reading_rounds() {
    let file = File::new();
    let c = file.open().await.collection("c").unwrap();
    c.set(doc! { "id": "a" }).await.unwrap();
    let long = r#""big":18446744073709551615,"pi":[3.14159265358979323846]"#;
    file.outsider()
        .execute_batch(&format!("UPDATE dbspec_c SET doc = jsonb('{{{long}}}')"))
        .unwrap();
    Crud::new(&c).update_many(Query::all(), Update::new().inc("n", 1)).await.unwrap();
    assert_eq!(file.ask("SELECT json(doc) FROM dbspec_c"), format!(r#"{{{long},"n":1}}"#));
}

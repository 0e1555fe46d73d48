//! Indexes on an array's elements, in a file that other tools write too.

use dbspec::transfer;
use dbspec_core::{Collection, Index, Query, doc, element, field};

use crate::File;

async fn tagged(file: &File) -> Collection {
    let db = file.open().await;
    db.create_index("c", [field("tags").each()]).await.unwrap();
    db.collection("c").unwrap()
}

/// The ids under each tag, as the index gives them.
async fn by_tag(c: &Collection) -> [String; 2] {
    let ids = async |tag| {
        let query = field("tags").contains(tag);
        assert!(c.all(&query).explain().await.unwrap().index.is_some());
        let found = c.all(&query).await.unwrap();
        assert_eq!(c.count(query).await.unwrap(), found.len() as u64);
        String::from_iter(found.iter().map(|document| document.id().unwrap()))
    };
    [ids("x").await, ids("y").await]
}

#[tokio::test]
async fn every_kind_of_statement_keeps_the_index_right() {
    let file = File::new();
    let c = tagged(&file).await;
    let outsider = file.outsider();
    outsider.pragma_update(None, "trusted_schema", false).unwrap();
    for (sql, expected) in [
        (r#"INSERT OR FAIL INTO dbspec_c VALUES ('a', jsonb('{"tags": ["x", "x"]}'))"#, ["a", ""]),
        (r#"INSERT INTO dbspec_c VALUES ('b', '{"tags": ["x", "y"]}')"#, ["ab", "b"]),
        (r#"REPLACE INTO dbspec_c VALUES ('a', jsonb('{"tags": ["y"]}'))"#, ["b", "ab"]),
        ("UPDATE dbspec_c SET id = 'c' WHERE id = 'a'", ["b", "bc"]),
        ("UPDATE dbspec_c SET doc = json_set(doc, '$.tags[0]', 'x')", ["bc", "b"]),
        ("UPDATE OR REPLACE dbspec_c SET id = 'b' WHERE id = 'c'", ["b", ""]),
        // The rival row goes without any trigger being told.
        (
            r#"REPLACE INTO dbspec_c (rowid, id, doc) SELECT rowid, 'd', '{"tags": "x"}' FROM dbspec_c"#,
            ["", ""],
        ),
        (
            r#"INSERT INTO dbspec_c VALUES ('b', '{"tags": ["y"]}'), ('e', '{"tags": {"k": "x"}}')"#,
            ["", "b"],
        ),
        ("VACUUM", ["", "b"]),
        ("DELETE FROM dbspec_c", ["", ""]),
    ] {
        outsider.execute_batch(sql).unwrap();
        assert_eq!(by_tag(&c).await, expected, "after {sql}");
    }
    assert_eq!(file.ask(r#"SELECT count(*) || '' FROM "dbspec_c(tags.[])""#), "0");
}

#[tokio::test]
async fn an_applications_own_trigger_may_change_the_row() {
    let file = File::new();
    let c = tagged(&file).await;
    let own = "CREATE TRIGGER own AFTER INSERT ON dbspec_c BEGIN
        UPDATE dbspec_c SET doc = jsonb_set(doc, '$.tags[0]', 'y') WHERE id = NEW.id; END";
    file.outsider().execute_batch(own).unwrap();
    c.set(doc! { "id": "a", "tags": ["x"] }).await.unwrap();
    assert_eq!(by_tag(&c).await, ["", "a"]);

    let target = dbspec::open("memory://").await.unwrap();
    let copied = transfer::copy(c.database(), &target).await.unwrap().remove(0);
    assert_eq!(copied.left_out, [r#"the SQL trigger "own""#]);
    assert_eq!(copied.indexes, [Index::new([field("tags").each()])]);
}

#[tokio::test]
async fn entries_that_lost_a_trigger_are_no_index_until_it_is_made_again() {
    let file = File::new();
    let c = tagged(&file).await;
    let sql = r#"DROP TRIGGER "dbspec_c(tags.[]) insert"; INSERT INTO dbspec_c VALUES ('a', '{"tags": ["x"]}')"#;
    file.outsider().execute_batch(sql).unwrap();
    assert_eq!(c.database().list_indexes("c").await.unwrap(), []);
    assert_eq!(c.count(field("tags").contains("x")).await.unwrap(), 1);
    assert_eq!(by_tag(&tagged(&file).await).await, ["a", ""]);

    c.database().drop_collection("c").await.unwrap();
    assert_eq!(file.ask("SELECT group_concat(name) FROM sqlite_schema"), "dbspec");
}

/// Format 2, spelled out. A change that fails this or the next test needs a new format and a migration.
const FORMAT_2: &str = include_str!("format_2.sql");

fn indexes() -> [Index; 3] {
    [
        Index::new([field("At").at("a.b")]),
        Index::new([field("items").each().at("sku"), field("n")]),
        Index::new([field("tags").each()]),
    ]
}

#[tokio::test]
async fn format_2_is_written_from_the_first_index_on_a_path() {
    let file = File::new();
    let db = file.open().await;
    db.collection("c").unwrap().set(doc! {}).await.unwrap();
    assert_eq!(file.ask("SELECT format || '' FROM dbspec"), "1");
    for index in indexes() {
        db.create_index("c", index).await.unwrap();
        assert_eq!(file.ask("SELECT format || '' FROM dbspec"), "2");
    }
    assert_eq!(file.ask("SELECT group_concat(sql || ';\n', '') FROM sqlite_schema"), FORMAT_2);
}

#[tokio::test]
async fn format_2_opens() {
    let file = File::new();
    let stored = r#"{"At": {"a.b": 1}, "items": [{"sku": "tea"}], "n": 2, "tags": [true, 1.5]}"#;
    let rows = format!(
        "INSERT INTO dbspec VALUES (2); INSERT INTO dbspec_c VALUES ('a', jsonb('{stored}'))"
    );
    file.outsider().execute_batch(&format!("{FORMAT_2} {rows}")).unwrap();
    let db = file.open().await;
    assert_eq!(db.list_indexes("c").await.unwrap(), indexes());
    assert_eq!(db.list_collections(Query::all()).names().await.unwrap(), ["c"]);
    let c = db.collection("c").unwrap();
    let queries = [
        field("At").at("a.b").eq(1),
        field("items").any(field("sku").eq("tea")).and(field("n").eq(2)),
        field("tags").any(element().gt(1)),
    ];
    for (query, index) in queries.into_iter().zip(indexes()) {
        assert_eq!(c.all(&query).explain().await.unwrap().index, Some(index));
        assert_eq!(c.count(query).await.unwrap(), 1);
    }
}

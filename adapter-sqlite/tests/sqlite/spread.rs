//! The indexes of MongoDB's language, in a file that other tools write too.

use dbspec::{CollectionExt, Database, doc};

use crate::File;

/// Spelled out. A change that fails these tests needs a new format and a migration.
const SCHEMA: &str = include_str!("spread.sql");

async fn create_indexes(db: &Database) {
    let mql = db.collection("c").unwrap().mql();
    mql.create_index(doc! { "a.b": 1, "n": -1 }).await.unwrap();
    mql.create_index(doc! { "mail": 1 }).unique(true).sparse(true).await.unwrap();
}

#[tokio::test]
async fn the_format_is_written() {
    let file = File::new();
    create_indexes(&file.open().await).await;
    assert_eq!(file.ask("SELECT format || '' FROM dbspec"), "2");
    assert_eq!(file.ask("SELECT group_concat(sql || ';\n', '') FROM sqlite_schema"), SCHEMA);
}

#[tokio::test]
async fn the_format_opens_and_binds_other_tools() {
    let (file, fresh) = (File::new(), crate::open("sqlite::memory:").await.unwrap());
    let store = |id: &str, json: &str| {
        file.outsider().execute("INSERT INTO dbspec_c VALUES (?1, jsonb(?2))", [id, json])
    };
    file.outsider().execute_batch(&format!("{SCHEMA} INSERT INTO dbspec VALUES (2)")).unwrap();
    store("a", r#"{"a": [{"b": [1, 2]}, {"b": 3}], "mail": ["x", "y"]}"#).unwrap();
    store("b", r#"{"a": {"b": 2}}"#).unwrap();
    store("c", r#"{"mail": "y"}"#).unwrap_err();

    let db = file.open().await;
    create_indexes(&fresh).await;
    assert_eq!(db.list_indexes("c").await.unwrap(), fresh.list_indexes("c").await.unwrap());
    let mql = db.collection("c").unwrap().mql();
    for (filter, matches) in [(doc! { "a.b": 2 }, 2), (doc! { "mail": "y" }, 1)] {
        assert!(mql.find(&filter).explain().await.unwrap().index.is_some());
        assert_eq!(mql.count_documents(filter).await.unwrap(), matches);
    }
}

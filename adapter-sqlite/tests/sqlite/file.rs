//! Opening files, and the stored format.

use std::fs;

use dbspec_core::{Date, ErrorKind, Index, Query, doc, field};

use crate::{File, open};

#[tokio::test]
async fn what_is_not_a_database_is_refused_and_left_untouched() {
    for content in [&b"x"[..], b"short", &b"name,age\nada,36\n".repeat(999)] {
        let file = File::new();
        fs::write(file.path(), content).unwrap();
        let error = open(&file.url("")).await.unwrap_err();
        assert!(
            error.to_string().contains("test.db: the file is not a SQLite database"),
            "{error}"
        );
        assert_eq!(fs::read(file.path()).unwrap(), content);
        assert_eq!(fs::read_dir(file.directory.path()).unwrap().count(), 1);
    }
}

#[tokio::test]
async fn a_newer_format_is_refused_by_name_and_left_untouched() {
    let file = File::new();
    file.outsider()
        .execute_batch("CREATE TABLE dbspec (format); INSERT INTO dbspec VALUES (7)")
        .unwrap();
    let before = fs::read(file.path()).unwrap();
    let error = open(&file.url("")).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unsupported);
    assert!(error.to_string().contains("format 7"), "{error}");
    assert_eq!(fs::read(file.path()).unwrap(), before);
}

#[tokio::test]
async fn a_url_that_cannot_be_honoured_says_why() {
    let file = File::new();
    let directory = file.directory.path().display();
    for (url, kind, says) in [
        ("sqlite://".into(), ErrorKind::InvalidUrl, "sqlite::memory:"),
        ("sqlite:app.db".into(), ErrorKind::InvalidUrl, "sqlite://relative"),
        (file.url("?cache=shared"), ErrorKind::InvalidUrl, "\"cache\""),
        (file.url("?synchronous=maybe"), ErrorKind::InvalidUrl, "full, normal or off"),
        (file.url("?timeoutMS=0"), ErrorKind::InvalidUrl, "positive"),
        (file.url("?immutable=true&mode=rw"), ErrorKind::InvalidUrl, "`mode=ro`"),
        (file.url("?mode=rw"), ErrorKind::Unavailable, "it does not exist"),
        (
            format!("sqlite://{directory}/no/app.db"),
            ErrorKind::Unavailable,
            "directory does not exist",
        ),
        (format!("sqlite://{directory}"), ErrorKind::InvalidUrl, "is a directory"),
    ] {
        let error = open(&url).await.unwrap_err();
        assert_eq!(error.kind(), kind, "{url}");
        assert!(error.to_string().contains(says), "{url}: {error}");
    }
    assert!(!file.path().exists());
}

#[tokio::test]
async fn an_applications_own_tables_are_left_alone() {
    let file = File::new();
    let own =
        "CREATE TABLE users (name); INSERT INTO users VALUES ('mine'); PRAGMA user_version = 9;
               CREATE TABLE dbspec_notes (text); INSERT INTO dbspec_notes VALUES ('also mine');";
    file.outsider().execute_batch(own).unwrap();
    let db = file.open().await;
    db.collection("users").unwrap().set(doc! { "name": "ours" }).await.unwrap();
    assert_eq!(db.list_collections(Query::all()).names().await.unwrap(), ["users"]);
    assert!(db.collection("notes").unwrap().set(doc! {}).await.is_err());
    db.drop_collection("notes").await.unwrap();
    db.drop_collection("users").await.unwrap();
    let left = "SELECT name || ', ' || text || ', ' || user_version FROM users, dbspec_notes, pragma_user_version";
    assert_eq!(file.ask(left), "mine, also mine, 9");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_closed_file_is_whole_without_its_wal() {
    for is_shared in [false, true].repeat(10) {
        let (file, copy) = (File::new(), File::new());
        let db = file.open().await;
        let c = db.collection("c").unwrap();
        c.set(vec![doc! {}; 2000]).await.unwrap();
        let mut stream = c.all(Query::all()).stream();
        stream.try_next().await.unwrap();
        let other = if is_shared { Some(file.open().await) } else { None };

        db.close().await.unwrap();
        assert_eq!(fs::read_dir(file.directory.path()).unwrap().count() > 1, is_shared);
        fs::copy(file.path(), copy.path()).unwrap();
        assert_eq!(copy.ask("SELECT count(*) || '' FROM dbspec_c"), "2000");
        let broken = loop {
            if let Err(error) = stream.try_next().await.map(|row| assert!(row.is_some())) {
                break error;
            }
        };
        assert_eq!(broken.kind(), ErrorKind::Unavailable);
        drop(other);
    }
}

#[tokio::test]
async fn an_immutable_file_is_read_alone_and_never_without_its_wal() {
    let file = File::new();
    let db = file.open().await;
    db.collection("c").unwrap().set(doc! {}).await.unwrap();
    let url = file.url("?immutable=true");
    assert!(open(&url).await.unwrap_err().to_string().contains("`-wal`"));
    db.close().await.unwrap();

    let c = open(&url).await.unwrap().collection("c").unwrap();
    assert_eq!(c.count(Query::all()).await.unwrap(), 1);
    assert_eq!(c.set(doc! {}).await.unwrap_err().kind(), ErrorKind::Denied);
    assert_eq!(fs::read_dir(file.directory.path()).unwrap().count(), 1);
}

/// Format 1, spelled out. A change that fails this or the next test needs a new format and a migration.
const FORMAT_1: &str = r#"CREATE TABLE dbspec (format INTEGER NOT NULL);
CREATE TABLE "dbspec_%55sers" (id TEXT PRIMARY KEY NOT NULL, doc BLOB NOT NULL);
CREATE INDEX "dbspec_%55sers(at)" ON "dbspec_%55sers" (CASE ifnull(json_type(doc, '$."at"'), 'null') WHEN 'null' THEN -9e999 WHEN 'false' THEN x'00' WHEN 'true' THEN x'01' WHEN 'array' THEN x'ff' WHEN 'object' THEN CASE WHEN doc ->> '$."at"."$date"' GLOB '????-??-??T??:??:??.???Z' AND length(doc -> '$."at"') = 36 THEN CAST(doc ->> '$."at"."$date"' AS BLOB) ELSE x'ff' END ELSE doc ->> '$."at"' END, id)"#;
const STORED: &str = r#"{"at":{"$date":"1970-01-01T00:00:00.001Z"},"n":[1,2.5,null],"s":"a\"b"}"#;

fn sample() -> dbspec_core::Document {
    doc! { "id": "ada", "at": Date::from_millis(1).unwrap(), "n": [1, 2.5, null], "s": "a\"b" }
}

#[tokio::test]
async fn format_1_is_what_is_written() {
    let file = File::new();
    let db = file.open().await;
    db.collection("Users").unwrap().set(sample()).await.unwrap();
    db.create_index("Users", ["at"]).await.unwrap();
    assert_eq!(file.ask("SELECT group_concat(sql, ';\n') FROM sqlite_schema"), FORMAT_1);
    assert_eq!(
        file.ask(r#"SELECT json(doc) FROM "dbspec_%55sers" WHERE json_valid(doc, 8)"#),
        STORED
    );
    assert_eq!(file.ask("SELECT format || journal_mode FROM dbspec, pragma_journal_mode"), "1wal");
}

#[tokio::test]
async fn format_1_opens() {
    let file = File::new();
    let rows = format!(
        r#"INSERT INTO dbspec VALUES (1); INSERT INTO "dbspec_%55sers" VALUES ('ada', jsonb('{STORED}'))"#
    );
    file.outsider().execute_batch(&format!("{FORMAT_1}; {rows}")).unwrap();
    let db = file.open().await;
    assert_eq!(db.list_indexes("Users").await.unwrap(), [Index::new(["at"])]);
    let found = db.collection("Users").unwrap().all(field("at").lt(Date::now())).await.unwrap();
    assert_eq!(found, [sample()]);
}

//! The history of changes and the notes of expiry, in a file that other tools write too.

use std::time::Duration;

use dbspec::{
    Changes, Collection, Date, ErrorKind, Index, Query, doc, engine::Engine, limits::MIN_HISTORY,
};
use tokio::time::{sleep, timeout};

use crate::{File, open};

/// Spelled out. A change that fails these tests needs a new format and a migration.
const SCHEMA: &str = include_str!("changes.sql");
const OUR_TABLE: &str = "CREATE TABLE dbspec_c (id TEXT PRIMARY KEY NOT NULL, doc BLOB NOT NULL)";

fn by_age() -> Index {
    Index::new(["at"]).expire_after(Duration::from_secs(60))
}

async fn things(file: &File) -> Collection {
    open(&file.url("?synchronous=off")).await.unwrap().collection("c").unwrap()
}

/// The next changes, with a `-` before the id of each that is a delete.
async fn next(changes: &mut Changes, count: usize) -> Vec<String> {
    let mut seen = Vec::new();
    for _ in 0..count {
        let change = timeout(Duration::from_secs(60), changes.try_next()).await.unwrap();
        let change = change.unwrap().unwrap();
        seen.push(format!("{}{}", if change.document.is_some() { "" } else { "-" }, change.id));
    }
    seen
}

#[tokio::test]
async fn the_format_is_written_only_for_a_collection_that_is_watched() {
    let file = File::new();
    let things = things(&file).await;
    things.database().create_index("c", by_age().unique()).await.unwrap();
    assert_eq!(
        file.ask("SELECT count(*) || '' FROM sqlite_schema WHERE name LIKE '%changes%'"),
        "0"
    );
    drop(things.watch().await.unwrap());
    assert_eq!(file.ask("SELECT format || '' FROM dbspec"), "1");
    let schema = file.ask("SELECT group_concat(sql || ';\n', '') FROM sqlite_schema");

    assert!(schema.split_whitespace().eq(SCHEMA.split_whitespace()), "{schema}");
    assert_eq!(Engine::of(&things).left_out(Query::all()).await.unwrap(), [""; 0]);

    things.database().drop_collection("c").await.unwrap();
    assert_eq!(file.ask("SELECT group_concat(name) FROM sqlite_schema"), "dbspec");
}

#[tokio::test]
async fn the_format_opens_with_a_token_of_its_time() {
    let file = File::new();
    let rows = r#"INSERT INTO dbspec VALUES (1); INSERT INTO "dbspec_c changes" VALUES (0, NULL, 5), (1, NULL, -7);
                  INSERT INTO dbspec_c VALUES ('a', jsonb('{}'))"#;
    file.outsider().execute_batch(&format!("{SCHEMA}{rows}")).unwrap();
    let things = things(&file).await;
    assert_eq!(things.database().list_indexes("c").await.unwrap(), [by_age().unique()]);
    assert_eq!(next(&mut things.watch().since("k_DXIDEgLTc").await.unwrap(), 1).await, ["a"]);
}

#[tokio::test]
async fn the_writes_of_other_tools_come() {
    let file = File::new();
    let changes = &mut things(&file).await.watch().await.unwrap();
    let db = file.open().await;
    for (sql, expected) in [
        (
            format!("BEGIN; {OUR_TABLE}; INSERT INTO dbspec_c VALUES ('a', '{{}}'); COMMIT"),
            &["a"][..],
        ),
        (
            r#"INSERT INTO dbspec_c VALUES ('b', jsonb('{"u": 1}')), ('c', '{"u": 2}')"#.into(),
            &["b", "c"],
        ),
        (
            "BEGIN; DELETE FROM dbspec_c; ROLLBACK; UPDATE dbspec_c SET id = 'd' WHERE id = 'a'"
                .into(),
            &["-a", "d"],
        ),
        (r#"INSERT OR REPLACE INTO dbspec_c VALUES ('e', '{"u": 1.0}')"#.into(), &["-b", "e"]),
        (r#"UPDATE OR REPLACE dbspec_c SET doc = '{"u": 2}' WHERE id = 'e'"#.into(), &["-c", "e"]),
        ("DELETE FROM dbspec_c".into(), &["-d", "-e"]),
    ] {
        file.outsider().execute_batch(&sql).unwrap();
        assert_eq!(next(changes, expected.len()).await, expected, "{sql}");
        db.create_index("c", Index::new(["u"]).unique()).await.unwrap();
    }
}

#[tokio::test]
async fn what_breaks_the_history_is_an_error() {
    for sql in [
        r#"DROP TRIGGER "dbspec_c changes update""#.into(),
        "DROP TABLE dbspec_c".into(),
        format!("BEGIN; DROP TABLE dbspec_c; {OUR_TABLE}; COMMIT"),
    ] {
        let file = File::new();
        let things = things(&file).await;
        things.set(doc! {}).await.unwrap();
        let mut changes = things.watch().await.unwrap();
        assert_eq!(changes.next_batch().await.unwrap(), []);
        file.outsider().execute_batch(&sql).unwrap();
        assert_eq!(changes.try_next().await.unwrap_err().kind(), ErrorKind::HistoryLost, "{sql}");

        things.set(doc! {}).await.unwrap();
        let mut anew = things.watch().await.unwrap();
        things.set(doc! { "id": "a" }).await.unwrap();
        assert_eq!(next(&mut anew, 1).await, ["a"]);
        assert_eq!(
            things.watch().since(changes.token()).await.unwrap_err().kind(),
            ErrorKind::HistoryLost
        );
    }
}

#[tokio::test]
async fn a_token_outlives_its_handle_but_fits_no_copy_that_went_another_way() {
    let (file, copy) = (File::new(), File::new());
    let first = things(&file).await;
    let before = first.watch().await.unwrap().token();
    first.database().close().await.unwrap();
    std::fs::copy(file.path(), copy.path()).unwrap();

    let (original, restored) = (things(&file).await, things(&copy).await);
    original.set(doc! { "id": "a" }).await.unwrap();
    restored.set([doc! { "id": "b" }, doc! { "id": "c" }]).await.unwrap();
    let mut changes = original.watch().since(before).await.unwrap();
    assert_eq!(next(&mut changes, 1).await, ["a"]);
    assert_eq!(
        restored.watch().since(changes.token()).await.unwrap_err().kind(),
        ErrorKind::HistoryLost
    );
}

#[tokio::test]
async fn a_reader_can_watch_once_a_writer_has() {
    let file = File::new();
    let things = things(&file).await;
    things.set(doc! {}).await.unwrap();
    let read_only = open(&file.url("?mode=ro")).await.unwrap().collection("c").unwrap();
    let refusal = read_only.watch().await.unwrap_err();
    assert!(refusal.kind() == ErrorKind::Denied && refusal.to_string().contains("first watcher"));
    drop(things.watch().await.unwrap());
    let mut changes = read_only.watch().await.unwrap();
    things.set(doc! { "id": "a" }).await.unwrap();
    assert_eq!(next(&mut changes, 1).await, ["a"]);
}

#[tokio::test]
async fn the_history_is_bounded_and_a_dropped_stream_leaves_no_task() {
    let file = File::new();
    let (things, tasks) = (things(&file).await, tokio::runtime::Handle::current().metrics());
    things.set(vec![doc! {}; 1000]).await.unwrap();
    let before = tasks.num_alive_tasks();
    let mut changes = things.watch().await.unwrap();
    let touch_all = "UPDATE dbspec_c SET doc = doc;";
    file.outsider().execute_batch(&format!("BEGIN; {} COMMIT", touch_all.repeat(150))).unwrap();
    let kept: usize = file.ask(r#"SELECT count(*) || '' FROM "dbspec_c changes""#).parse().unwrap();
    assert!((MIN_HISTORY..MIN_HISTORY + 10_000).contains(&kept), "{kept}");
    assert_eq!(tasks.num_alive_tasks(), before + 1);
    assert_eq!(changes.try_next().await.unwrap_err().kind(), ErrorKind::HistoryLost);
    drop(changes);
    tokio::task::yield_now().await;
    assert_eq!(tasks.num_alive_tasks(), before);
}

#[tokio::test(start_paused = true)]
async fn a_handle_sweeps_what_another_has_made_expire() {
    let file = File::new();
    let (things, other) = (things(&file).await, file.open().await);
    other.create_index("c", by_age()).await.unwrap();
    other.close().await.unwrap();
    things.set([doc! { "at": Date::MIN }, doc! { "at": Date::now() }]).await.unwrap();
    sleep(Duration::from_secs(59)).await;
    // The clock does not wait for the writer's thread, and this write does.
    things.set(doc! {}).await.unwrap();
    assert_eq!(things.count(Query::all()).await.unwrap(), 2);
}

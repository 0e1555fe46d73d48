//! The history under other writers, commits out of order, and trimming.

use std::time::Duration;

use dbspec::{Changes, ErrorKind::HistoryLost, doc};

use crate::rig::{Rig, kind, soon};

async fn next(changes: &mut Changes) -> (String, bool) {
    let change = soon(changes.try_next()).await.unwrap().unwrap();
    (change.id, change.document.is_some())
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn every_kind_of_write_in_sql_is_seen() {
    let rig = Rig::new().await;
    rig.things.set(doc! { "id": "a" }).await.unwrap();
    let mut changes = rig.things.watch().await.unwrap();
    for (sql, expected) in [
        ("INSERT INTO dbspec_things VALUES ('b', '{}')", &[("b", true)][..]),
        ("UPDATE dbspec_things SET id = 'c' WHERE id = 'b'", &[("b", false), ("c", true)]),
        ("DELETE FROM dbspec_things WHERE id = 'a'", &[("a", false)]),
        ("TRUNCATE dbspec_things", &[("c", false)]),
    ] {
        rig.sql(sql).await;
        let mut seen = Vec::new();
        for _ in expected {
            seen.push(next(&mut changes).await);
        }
        seen.sort();
        assert!(
            seen.iter().map(|(id, is_there)| (&**id, *is_there)).eq(expected.iter().copied()),
            "{seen:?}"
        );
    }
    let history = rig.relation("history").await;
    rig.sql(&format!("ALTER TABLE dbspec_things DISABLE TRIGGER {history}$delete")).await;
    assert_eq!(kind(soon(changes.try_next()).await), HistoryLost);
    rig.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn an_open_transaction_holds_up_no_later_change_and_is_not_missed() {
    let rig = Rig::new().await;
    rig.things.set(doc! { "id": "first" }).await.unwrap();
    let mut changes = rig.things.watch().await.unwrap();
    rig.sql(
        "BEGIN; INSERT INTO dbspec_things SELECT 'slow' || n, '{}' FROM generate_series(1, 2500) n",
    )
    .await;
    rig.things.set(doc! { "id": "quick" }).await.unwrap();
    let mut token = soon(changes.try_next()).await.unwrap().unwrap().token();
    rig.sql("COMMIT").await;
    assert!(next(&mut changes).await.0.starts_with("slow"));

    // Also for a reader that starts again from each 300th token.
    let mut seen = std::collections::BTreeSet::new();
    while seen.len() < 2500 {
        let mut resumed = rig.things.watch().since(token.clone()).await.unwrap();
        for _ in 0..300.min(2500 - seen.len()) {
            let change = soon(resumed.try_next()).await.unwrap().unwrap();
            token = change.token();
            assert!(change.id.starts_with("slow") && seen.insert(change.id));
        }
    }
    rig.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_history_keeps_its_last_changes_and_says_when_a_token_is_too_old() {
    let rig = Rig::new().await;
    rig.things.set(doc! { "id": "a" }).await.unwrap();
    let old = rig.things.watch().await.unwrap().token();
    let (history, write) = (rig.relation("history").await, async |n: u32| {
        let ids = format!("SELECT gen_random_uuid(), '{{}}' FROM generate_series(1, {n})");
        rig.sql(&format!("INSERT INTO dbspec_things {ids}")).await;
    });
    write(15_000).await;
    write(90_000).await;
    write(10_000).await;
    let size = async || rig.sql(&format!("SELECT count(id) FROM {history}")).await.remove(0);
    assert_eq!(size().await, "115000", "none is ten minutes old");

    rig.sql(&format!("UPDATE {history} SET at = at - interval '11 minutes'")).await;
    // A transaction of another test that is still open defers it.
    soon(async {
        while size().await != "100000" {
            rig.sql(&format!("SELECT dbspec$trim('{history}', 20000), pg_sleep(0.05)")).await;
        }
    })
    .await;
    assert_eq!(kind(rig.things.watch().since(old).await), HistoryLost);
    write(10_000).await;
    assert_eq!(size().await, "100000", "a write trims too");
    rig.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_feed_goes_on_after_its_connections_are_cut() {
    let rig = Rig::new().await;
    let (proxy, things) = rig.proxied(&[]).await;
    let mut changes = things.watch().await.unwrap();
    for id in ["a", "b", "c"] {
        proxy.refuse().await;
        rig.things.set(doc! { "id": id }).await.unwrap();
        let back = async {
            tokio::time::sleep(Duration::from_millis(300)).await;
            proxy.pass();
        };
        assert_eq!(tokio::join!(next(&mut changes), back).0, (id.into(), true));
    }
    rig.finish().await;
}

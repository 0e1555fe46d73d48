//! Change streams under faults, and the server's own expiry.

use std::time::Duration;

use dbspec::{CollectionExt, Date, ErrorKind, Index, Path, Query, doc, engine::Engine};
use dbspec_adapter_mongo::mongodb::bson;
use dbspec_testkit::{
    Fault, Mongod, Proxy, ReplicaSet, assert_mirrors_during, mongodb_url, with_option,
};
use futures_util::TryStreamExt;
use tokio::time::{sleep, timeout};

use crate::{Fixture, everything, ids, in_own_database, open};

const MOMENT: Duration = Duration::from_millis(400);

async fn eventually(holds: impl AsyncFn() -> bool) {
    let wait = async {
        while !holds().await {
            sleep(MOMENT).await;
        }
    };
    timeout(Duration::from_secs(60), wait).await.unwrap();
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs MongoDB"]
async fn a_mirror_holds_under_cut_connections() {
    let proxy = Proxy::start(&mongodb_url()).await;
    let faults = async {
        for fault in [Fault::LoseReply, Fault::CutAfter(60), Fault::LoseRequest] {
            for request in ["getMore", "afterClusterTime"] {
                proxy.clear();
                proxy.inject(fault.clone().on(request).after(3).times(3));
                eventually(async || proxy.faults() == 3).await;
            }
            proxy.refuse().await;
            sleep(MOMENT).await;
            proxy.pass();
        }
    };
    assert_mirrors_during(&open(proxy.url()).await.unwrap(), faults).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs DBSPEC_TEST_MONGOD"]
async fn own_mongod_mirror_holds_under_a_step_down_and_a_crash() {
    let mut set = ReplicaSet::start(3).await;
    let db = open(&with_option(&set.url("app"), "w", "majority")).await.unwrap();
    let mut idle = db.collection("idle").unwrap().watch().await.unwrap();
    let faults = async {
        sleep(MOMENT).await;
        set.step_down().await;
        sleep(MOMENT).await;
        let primary = set.primary().await;
        primary.kill();
        primary.restart().await;
        set.primary().await;
        db.collection("idle").unwrap().set(doc! { "id": "after" }).await.unwrap();
    };
    let (change, ()) = tokio::join!(idle.try_next(), assert_mirrors_during(&db, faults));
    assert_eq!(change.unwrap().unwrap().id, "after");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs DBSPEC_TEST_MONGOD"]
async fn own_mongod_standalone_says_how_to_get_changes_and_expires_by_itself() {
    let server = Mongod::with_arguments(&["--setParameter=ttlMonitorSleepSecs=1"]).await;
    let things = open(&server.url("app")).await.unwrap().collection("things").unwrap();
    let refusal = things.watch().await.unwrap_err();
    assert!(refusal.kind() == ErrorKind::Unsupported && refusal.to_string().contains("--replSet"));

    let index = Index::new(["at"]).expire_after(Duration::ZERO);
    things.database().create_index("things", index).await.unwrap();
    things.database().close().await.unwrap();
    let old = bson::DateTime::from_millis(0);
    let native = server.client().await.database("app").collection::<bson::Document>("things");
    native
        .insert_many([
            bson::doc! { "_id": "array", "at": [old] },
            bson::doc! { "_id": "old", "at": old },
        ])
        .await
        .unwrap();
    eventually(async || native.count_documents(bson::doc! { "_id": "old" }).await.unwrap() == 0)
        .await;
    assert_eq!(native.count_documents(bson::doc! {}).await.unwrap(), 1);
}

/// A change that fails this needs a new stored form and a migration.
#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs MongoDB"]
async fn expiry_is_stored_as_ttl_indexes() {
    let (it, minute) = (Fixture::new().await, Duration::from_secs(60));
    for path in [Path::from("at"), Path::new(["a", "b"])] {
        it.db
            .create_index(it.things.name(), Index::new([path]).expire_after(minute))
            .await
            .unwrap();
    }
    it.things.mql().create_index(doc! { "seen": 1 }).expire_after(minute).await.unwrap();
    let listed: Vec<_> = it.outsider.list_indexes().await.unwrap().try_collect().await.unwrap();
    let ttl = listed.into_iter().filter_map(|index| {
        let options = index.options.filter(|it| it.expire_after == Some(minute))?;
        let filter = options.partial_filter_expression.unwrap_or_default();
        Some(format!("{} {} {filter}", options.name?, index.keys))
    });
    let expected = [
        r#"dbspec-expiry:["at"] { "at": 1 } { "at.0": null }"#,
        r#"dbspec-expiry:[["a","b"]] { "_id.369c9eedabae7ab9": 1 } {}"#,
        r#"dbspec-expiry:{"spread":["seen"]} { "seen": 1 } { "seen": { "$type": "date" } }"#,
    ];
    assert_eq!(Vec::from_iter(ttl), expected);
    assert_eq!(Engine::of(&it.things).left_out(Query::all()).await.unwrap(), [""; 0]);
    it.things
        .set([doc! { "id": "a", "at": Date::MAX }, doc! { "a": { "b": Date::MIN } }])
        .await
        .unwrap();
    it.db.expire(it.things.name()).await.unwrap();
    assert_eq!(ids(&everything(&it.things).await.unwrap()), ["a"]);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs MongoDB"]
async fn other_programs_writes_come_and_a_dropped_stream_kills_its_cursor() {
    let it = Fixture::new().await;
    let (mut changes, id) = (it.things.watch().await.unwrap(), bson::oid::ObjectId::new());
    it.outsider.insert_one(bson::doc! { "_id": 7 }).await.unwrap();
    it.outsider.delete_one(bson::doc! { "_id": 7 }).await.unwrap();
    it.outsider.insert_one(bson::doc! { "_id": id, "n": 1 }).await.unwrap();
    assert_eq!(
        changes.try_next().await.unwrap().unwrap().document,
        Some(doc! { "id": id.to_hex(), "n": 1 })
    );

    let token = changes.token();
    assert!(timeout(MOMENT, changes.try_next()).await.is_err());
    it.proxy.clear();
    drop(changes);
    eventually(async || it.proxy.count("killCursors") == 1).await;

    it.outsider.insert_one(bson::doc! { "_id": 8 }).await.unwrap();
    let unreadable = it.things.watch().since(&token).await.unwrap().try_next().await.unwrap_err();
    assert!(unreadable.to_string().contains("`_id` 8"), "{unreadable}");
    in_own_database(async |elsewhere, _| {
        let watch = elsewhere.collection(it.things.name()).unwrap().watch();
        assert_eq!(watch.since(&token).await.unwrap_err().kind(), ErrorKind::HistoryLost);
    })
    .await;
}

//! Collections that lie on two shards.

use std::{cell::Cell, time::Duration};

use dbspec::{
    Collection, Database, Delete, ErrorKind, Index, Query,
    crud::{Crud, Update},
    doc, field,
};
use dbspec_adapter_mongo::MongoAdapter;
use dbspec_testkit::{ShardedCluster, assert_cluster_conforms, assert_mirrors_during, scale};
use futures_util::future::join_all;
use tokio::time::sleep;

use crate::{bson, everything, numbered, open, sharding::Sharding};

async fn start() -> ShardedCluster {
    let cluster = ShardedCluster::start().await;
    cluster.router.admin(bson::doc! { "enableSharding": "app", "primaryShard": "east" }).await;
    cluster
}

async fn sharded(cluster: &ShardedCluster, name: &str, key: bson::Document) -> Collection {
    cluster.router.admin(bson::doc! { "shardCollection": format!("app.{name}"), "key": key }).await;
    open(&cluster.router.url("app")).await.unwrap().collection(name).unwrap()
}

/// Repeats `round` for as long as `disturbance` lasts, and says how often.
async fn throughout(disturbance: impl Future<Output = ()>, round: impl AsyncFn(i64)) -> i64 {
    let is_over = Cell::new(false);
    let rounds = async {
        let mut done = 0;
        while !is_over.get() {
            round(done).await;
            done += 1;
        }
        done
    };
    tokio::join!(rounds, async { (disturbance.await, is_over.set(true)) }).0
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs DBSPEC_TEST_MONGOD"]
async fn own_cluster_conforms_with_every_collection_sharded() {
    let cluster = start().await;
    let adapter = MongoAdapter::open(&cluster.router.url("app")).await.unwrap();
    assert_cluster_conforms(&Database::new(Sharding::new(adapter))).await;
}

/// One test, as a cluster takes long to start.
#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs DBSPEC_TEST_MONGOD"]
async fn own_cluster_keeps_its_promises() {
    let mut cluster = start().await;
    an_index_that_one_shard_refuses_is_narrow_on_all(&cluster).await;
    a_shard_key_that_lets_ids_repeat_is_refused(&cluster).await;
    a_clustered_collection_is_written_only_if_sharded_by_id(&cluster).await;
    hex_ids_go_straight_to_their_shards(&cluster).await;
    writes_reach_every_match_while_chunks_move(&cluster).await;
    only_a_whole_collection_has_unique_indexes(&cluster).await;
    a_stream_is_behind_while_the_router_holds_a_change_back(&mut cluster).await;
    a_step_down_fails_no_write(&mut cluster).await;
    a_mirror_holds_under_a_step_down(&mut cluster).await;
}

async fn an_index_that_one_shard_refuses_is_narrow_on_all(cluster: &ShardedCluster) {
    let arrays = |id: &str| doc! { "id": id, "v": [], "w": [] };
    // The indexes are listed by one shard, so the first document is to lie on each in turn.
    for first in ["Z", "a-1"] {
        let things = sharded(cluster, first, bson::doc! { "_id": "hashed" }).await;
        things.set(arrays(first)).await.unwrap();
        things.database().create_index(first, ["v", "w"]).await.unwrap();
        let others = Vec::from_iter(["Z", "a-1", "b", "c", "d"].map(arrays));
        assert_eq!(things.set(others).await.unwrap().n, 5);
    }
}

async fn only_a_whole_collection_has_unique_indexes(cluster: &ShardedCluster) {
    let spread = sharded(cluster, "spread", bson::doc! { "_id": "hashed" }).await;
    let (db, index) = (spread.database(), || Index::new(["v"]).unique());
    let refused = db.create_index("spread", index()).await.unwrap_err();
    assert_eq!(refused.kind(), ErrorKind::Unsupported);

    let whole = db.collection("whole").unwrap();
    whole.set([doc! { "id": "a", "v": 1 }, doc! { "id": "b", "v": 1 }]).await.unwrap();
    let refused = db.create_index("whole", index()).await.unwrap_err();
    assert!(refused.to_string().contains(r#""a" and "b""#), "{refused}");
    whole.set(doc! { "id": "b", "v": 2 }).await.unwrap();
    db.create_index("whole", index()).await.unwrap();
    assert_eq!(whole.set(doc! { "v": 1 }).await.unwrap_err().index(), Some(&index()));
    let across_shards = db.transaction(async |tx| {
        tx.join(&spread)?.set(numbered(20)).await?;
        tx.join(&whole)?.set(doc! { "v": 2 }).await
    });
    assert_eq!(across_shards.await.unwrap_err().kind(), ErrorKind::Duplicate);
    let creating = db.transaction(async |tx| {
        tx.join(&spread)?.set(numbered(20)).await?;
        tx.collection("new")?.set(doc! {}).await
    });
    // Whether a server can do that depends on its version.
    let stored = creating.await.map(|_| 20).unwrap_or_else(|error| {
        assert_eq!(error.kind(), ErrorKind::Unsupported, "{error}");
        0
    });
    assert_eq!(spread.count(Query::all()).await.unwrap(), stored);
}

async fn a_shard_key_that_lets_ids_repeat_is_refused(cluster: &ShardedCluster) {
    let keys = [
        bson::doc! { "city": 1 },
        bson::doc! { "city": "hashed" },
        bson::doc! { "_id": 1, "city": 1 },
    ];
    for (n, key) in keys.into_iter().enumerate() {
        let things = sharded(cluster, &format!("keyed{n}"), key).await;
        let native = things.database().data::<MongoAdapter>().unwrap().collection(things.name());
        native.insert_one(bson::doc! { "_id": "a", "city": "Oslo" }).await.unwrap();
        for refused in [
            things.set(doc! { "id": "a", "city": "Lima" }).await,
            things.set(numbered(20)).await,
            things.set((field("id").eq("a"), doc! { "v": 1 })).await,
            things.set((Query::all(), Delete)).await,
        ] {
            assert_eq!(refused.unwrap_err().kind(), ErrorKind::Unsupported);
        }
        assert_eq!(everything(&things).await.unwrap(), [doc! { "id": "a", "city": "Oslo" }]);
    }
}

async fn a_clustered_collection_is_written_only_if_sharded_by_id(cluster: &ShardedCluster) {
    let native = cluster.router.client().await.database("app");
    for (key, refusal) in [("_id", None), ("city", Some(ErrorKind::Unsupported))] {
        let (name, clustered) =
            (format!("clustered{key}"), bson::doc! { "key": { "_id": 1 }, "unique": true });
        native
            .run_command(bson::doc! { "create": &name, "clusteredIndex": clustered })
            .await
            .unwrap();
        let things = sharded(cluster, &name, bson::doc! { key: "hashed" }).await;
        assert_eq!(
            things.set(numbered(20)).await.err().map(|error| error.kind()),
            refusal,
            "{key}"
        );
    }
}

async fn hex_ids_go_straight_to_their_shards(cluster: &ShardedCluster) {
    let things = sharded(cluster, "hex", bson::doc! { "_id": "hashed" }).await;
    let native = things.database().data::<MongoAdapter>().unwrap().collection("hex");
    let id = |n: i64| format!("{n:024x}");
    native.insert_one(bson::doc! { "_id": id(7) }).await.unwrap();
    things.set(Vec::from_iter((0..11_000).map(|n| doc! { "id": id(n), "n": n }))).await.unwrap();
    Crud::new(&things).update_one(field("id").eq(id(7)), Update::new().inc("n", 1)).await.unwrap();
    things.set(doc! { "id": "odd", "": 1 }).await.unwrap();
    assert_eq!(things.count(Query::all()).await.unwrap(), 11_001);
    assert!(native.find_one(bson::doc! { "_id": id(7), "n": 8 }).await.unwrap().is_some());
}

async fn writes_reach_every_match_while_chunks_move(cluster: &ShardedCluster) {
    let things = sharded(cluster, "moving", bson::doc! { "_id": 1 }).await;
    cluster
        .router
        .admin(bson::doc! { "split": "app.moving", "middle": { "_id": "d000050" } })
        .await;
    things.set(numbered(100)).await.unwrap();
    let mut one = things.watch().matching(field("n").eq(60)).await.unwrap();
    let moves = async {
        for to in ["west", "east"].repeat(scale(5, 50)) {
            let chunk =
                bson::doc! { "moveChunk": "app.moving", "find": { "_id": "d000099" }, "to": to };
            cluster
                .router
                .admin(chunk.into_iter().chain([("_waitForDelete".into(), true.into())]).collect())
                .await;
        }
    };
    let rounds = throughout(moves, async |round| {
        assert_eq!(things.set((Query::all(), doc! { "round": round })).await.unwrap().n, 100);
        assert_eq!(things.count(field("round").eq(round)).await.unwrap(), 100);
        assert_eq!(things.set((field("n").eq(70), doc! { "alone": round })).await.unwrap().n, 1);
        assert_eq!(things.set((field("n").gte(90), Delete)).await.unwrap().n, 10);
        assert_eq!(things.count(Query::all()).await.unwrap(), 90);
        things.set(&numbered(100)[90..]).await.unwrap();
    });
    let rounds = rounds.await;
    println!("{rounds} rounds of updates and deletes while chunks moved");
    assert!(rounds > 1, "the writes did not go on beside the moves");
    // A document that moves is neither deleted nor missed.
    let last = dbspec::Value::from(rounds - 1);
    while one.try_next().await.unwrap().unwrap().document.unwrap()["round"] != last {}
}

/// A batch writes on both shards at the same cluster time. The router gives the change of `west`
/// only once `east` has moved past that time.
async fn a_stream_is_behind_while_the_router_holds_a_change_back(cluster: &mut ShardedCluster) {
    let things = sharded(cluster, "held", bson::doc! { "_id": 1 }).await;
    cluster.router.admin(bson::doc! { "split": "app.held", "middle": { "_id": "m" } }).await;
    let chunk = bson::doc! { "moveChunk": "app.held", "find": { "_id": "z" }, "to": "west" };
    cluster.router.admin(chunk).await;
    let east = &*cluster.east.primary().await;
    let tick = |is_on| east.admin(bson::doc! { "setParameter": 1, "writePeriodicNoops": is_on });
    // A tick of another server can get between the batch and the stream, and hide the case.
    for round in 0..scale(3, 8) {
        let (token, ids) = (things.watch().await.unwrap().token(), ["a", "z"]);
        tick(false).await;
        // The first batch evens out the shards' clocks.
        for name in ["first", "last"] {
            things.set(ids.map(|id| doc! { "id": format!("{id}-{name}-{round}") })).await.unwrap();
        }
        let (mut changes, mut given) = (things.watch().since(token).await.unwrap(), 0);
        let catch_up = async {
            while !changes.is_caught_up() {
                given += changes.next_batch().await.unwrap().len();
            }
        };
        tokio::join!(catch_up, async {
            sleep(Duration::from_secs(6)).await;
            tick(true).await;
        });
        assert_eq!(given, 4, "round {round}");
    }
}

async fn a_step_down_fails_no_write(cluster: &mut ShardedCluster) {
    let things = sharded(cluster, "counters", bson::doc! { "_id": "hashed" }).await;
    things.set(numbered(8)).await.unwrap();
    let step_downs = async {
        for _ in 0..scale(2, 6) {
            cluster.east.step_down().await;
        }
    };
    let crud = Crud::new(&things);
    let rounds = throughout(step_downs, async |_| {
        let add = async |n| {
            crud.update_one(field("id").eq(format!("d{n:06}")), Update::new().inc("sum", 1)).await
        };
        assert!(
            join_all((0..8).map(add)).await.into_iter().all(|it| it.unwrap().matched_count == 1)
        );
        assert_eq!(
            crud.update_many(Query::all(), Update::new().inc("sum", 1))
                .await
                .unwrap()
                .matched_count,
            8
        );
    });
    let rounds = rounds.await;
    assert_eq!(things.count(field("sum").eq(2 * rounds)).await.unwrap(), 8);
}

async fn a_mirror_holds_under_a_step_down(cluster: &mut ShardedCluster) {
    let adapter = MongoAdapter::open(&cluster.router.url("app")).await.unwrap();
    let step_down = async {
        sleep(Duration::from_secs(3)).await;
        cluster.east.step_down().await;
    };
    assert_mirrors_during(&Database::new(Sharding::new(adapter)), step_down).await;
}

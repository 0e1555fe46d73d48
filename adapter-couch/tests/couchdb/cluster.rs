//! Three nodes, healthy and otherwise.

use std::time::{Duration, Instant};

use dbspec::{
    Collection, Delete, ErrorKind, Query,
    crud::{Crud, Update},
    doc, field,
};
use dbspec_testkit::{CouchCluster, assert_cluster_conforms, assert_mirrors_during, scale};
use futures_util::future::join_all;
use serde_json::{Value as Json, json};

use crate::{open, rig::kind};

/// One collection through each node, as three processes would have it.
async fn through_each(cluster: &CouchCluster, name: &str) -> [Collection; 3] {
    let through = async |node: usize| {
        open(&cluster.nodes[node].url("app")).await.unwrap().collection(name).unwrap()
    };
    [through(0).await, through(1).await, through(2).await]
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs DBSPEC_TEST_COUCHDB_HOME"]
async fn own_cluster_conforms() {
    // The single node that the suite also runs on has two shards.
    let cluster = CouchCluster::start(1).await;
    assert_cluster_conforms(&open(&cluster.nodes[0].url("app")).await.unwrap()).await;
}

/// One test, as a cluster takes long to start.
#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs DBSPEC_TEST_COUCHDB_HOME"]
async fn own_cluster_keeps_its_promises() {
    let mut cluster = CouchCluster::start(2).await;
    a_write_is_seen_through_every_node(&cluster).await;
    rivals_on_different_nodes_lose_no_acknowledged_write(&cluster).await;
    a_write_settles_a_conflict_and_keeps_the_losers_fields(&cluster).await;
    a_node_that_is_cut_off_loses_no_acknowledged_write(&cluster).await;
    a_node_that_is_down_stops_only_what_it_alone_has(&mut cluster).await;
    a_mirror_holds_while_its_copy_goes_and_comes(&mut cluster).await;
}

async fn a_write_is_seen_through_every_node(cluster: &CouchCluster) {
    let nodes = through_each(cluster, "seen").await;
    nodes[0].database().create_index("seen", ["key"]).await.unwrap();
    for round in 0..scale(60, 600) {
        let (writer, reader) = (&nodes[round % 3], &nodes[(round + 1) % 3]);
        let key = field("key").eq(round as i64 / 2);
        writer.set((&key, doc! { "round": round as i64 })).await.unwrap();
        assert_eq!(reader.count(&key).await.unwrap(), 1, "round {round}");
        assert_eq!(
            reader.count(field("round").eq(round as i64)).await.unwrap(),
            1,
            "round {round}"
        );
    }
}

async fn rivals_on_different_nodes_lose_no_acknowledged_write(cluster: &CouchCluster) {
    let (nodes, it) = (through_each(cluster, "rivals").await, field("id").eq("it"));
    nodes[0].set(doc! { "id": "it", "n": 0, "marks": [] }).await.unwrap();
    let rival = async |(node, things): (i64, &Collection)| {
        let mut outcomes = Vec::new();
        for round in 0..scale(40, 400) {
            // Without a mark, two rivals' writes are the same revision.
            let mark = (round % 2 == 0).then_some(round * 3 + node);
            let update =
                mark.into_iter().fold(Update::new().inc("n", 1), |it, mark| it.push("marks", mark));
            match Crud::new(things).update_one(&it, update).await {
                Ok(_) => outcomes.push(Some(mark)),
                Err(error) if error.kind() == ErrorKind::OutcomeUnknown => outcomes.push(None),
                Err(error) => panic!("{error}"),
            }
        }
        outcomes
    };
    let outcomes = join_all((0..).zip(&nodes).map(rival)).await.concat();
    let acknowledged = Vec::from_iter(outcomes.iter().flatten());
    let stored = nodes[0].get(&it).await.unwrap().unwrap();
    let (n, marks) = (stored["n"].as_i64().unwrap() as usize, stored["marks"].as_array().unwrap());
    println!(
        "{} increments by three rivals: {} acknowledged, {n} stored",
        outcomes.len(),
        acknowledged.len()
    );
    assert!(!acknowledged.is_empty() && (acknowledged.len()..=outcomes.len()).contains(&n));
    assert!(acknowledged.into_iter().flatten().all(|mark| marks.contains(&(*mark).into())));

    assert_eq!(nodes[1].set((&it, Delete)).await.unwrap().n, 1);
    for things in &nodes {
        assert_eq!(things.all(Query::all()).await.unwrap(), []);
    }
}

async fn a_write_settles_a_conflict_and_keeps_the_losers_fields(cluster: &CouchCluster) {
    let ([things, ..], node) = (through_each(cluster, "forked").await, &cluster.nodes[0]);
    things.set(doc! { "id": "first" }).await.unwrap();
    let branch = |v| json!({ "_id": "a", "_rev": format!("1-{v}"), "v": v });
    let branches = json!({ "new_edits": false, "docs": [branch("loser"), branch("winner")] });
    node.ask("POST", "/app$forked/_bulk_docs?w=3", branches).await.unwrap();

    things.set((field("id").eq("a"), doc! { "seen": true })).await.unwrap();
    let stored = node.ask("GET", "/app$forked/a?meta=true", Json::Null).await.unwrap();
    assert_eq!((&stored["v"], &stored["_conflicts"]), (&json!("winner"), &Json::Null));
    let pruned = format!("/app$forked/a?rev={}", stored["_deleted_conflicts"][0].as_str().unwrap());
    assert_eq!(node.ask("GET", &pruned, Json::Null).await.unwrap()["v"], "loser");

    let validate = "function (doc) { if (doc._deleted) throw { forbidden: 'never' }; }";
    node.ask("PUT", "/app$guarded", Json::Null).await.unwrap();
    let rules = json!({ "_id": "_design/rules", "_rev": "1-a", "validate_doc_update": validate });
    let branches =
        json!({ "new_edits": false, "docs": [branch("loser"), branch("winner"), rules] });
    node.ask("POST", "/app$guarded/_bulk_docs?w=3", branches).await.unwrap();
    let guarded = things.database().collection("guarded").unwrap();
    assert_eq!(guarded.set((field("id").eq("a"), doc! { "seen": true })).await.unwrap().n, 1);
}

async fn a_node_that_is_cut_off_loses_no_acknowledged_write(cluster: &CouchCluster) {
    let [first, second, lone] = through_each(cluster, "parted").await;
    let document = |n| doc! { "id": format!("{n:02}"), "n": n, "sum": 0 };
    first.set(Vec::from_iter((0..20).map(document))).await.unwrap();
    let add = async |things| {
        Crud::new(things).update_many(field("n").gte(0), Update::new().inc("sum", 1)).await
    };

    cluster.cut_off(2);
    assert_eq!(add(&first).await.unwrap().modified_count, 20);
    assert_eq!(second.set((field("n").gte(15), Delete)).await.unwrap().n, 5);
    assert_eq!(first.count(field("sum").eq(1)).await.unwrap(), 15);
    assert_eq!(kind(lone.set(doc! { "id": "alone" }).await), ErrorKind::OutcomeUnknown);

    // At once, while its copy may still be behind.
    cluster.bring_back(2).await;
    assert_eq!(add(&lone).await.unwrap().modified_count, 15);
    let deadline = Instant::now() + Duration::from_secs(120);
    for things in [&lone, &first, &second] {
        while things.count(field("n").gte(0)).await.unwrap() != 15 {
            assert!(Instant::now() < deadline, "the deleted documents came back");
            tokio::time::sleep(Duration::from_millis(200)).await;
        }
        assert_eq!(things.count(field("sum").eq(2)).await.unwrap(), 15);
    }
}

async fn a_node_that_is_down_stops_only_what_it_alone_has(cluster: &mut CouchCluster) {
    cluster.nodes[0].ask("PUT", "/app$single?n=1&q=6", Json::Null).await.unwrap();
    let [single, ..] = through_each(cluster, "single").await;
    let copied = single.database().collection("copied").unwrap();
    copied.set(doc! { "id": "a", "v": 1 }).await.unwrap();

    cluster.nodes[2].kill();
    copied.set((field("v").eq(1), doc! { "v": 2 })).await.unwrap();
    assert_eq!(copied.count(field("v").eq(2)).await.unwrap(), 1);
    let ids = field("id").is_in(('a'..='z').map(String::from));
    for query in [Query::all(), field("v").eq(1), ids] {
        assert_eq!(kind(single.count(query).await), ErrorKind::Unavailable);
    }
    assert_eq!(kind(single.set(doc! {}).await), ErrorKind::Unavailable);

    cluster.nodes[2].restart().await;
    cluster.reunited().await;
    assert_eq!(single.count(Query::all()).await.unwrap(), 0);
    assert_eq!(copied.get(field("id").eq("a")).await.unwrap(), Some(doc! { "id": "a", "v": 2 }));
}

async fn a_mirror_holds_while_its_copy_goes_and_comes(cluster: &mut CouchCluster) {
    let [things, through_another, _] = through_each(cluster, "mirrored").await;
    things.set(doc! { "id": "before" }).await.unwrap();
    let mut changes = things.watch().await.unwrap();
    let mut last = 0;
    // A feed follows one copy of each shard, which may be on any node.
    for node in 0..3 {
        let writer = if node == 0 { &through_another } else { &things };
        let version = |step: usize| (2 * node + step) as i64;
        cluster.nodes[node].kill();
        writer.set(doc! { "id": "it", "version": version(1) }).await.unwrap();
        cluster.nodes[node].restart().await;
        cluster.reunited().await;
        writer.set(doc! { "id": "it", "version": version(2) }).await.unwrap();
        while last < version(2) {
            let document = changes.try_next().await.unwrap().unwrap().document.unwrap();
            let seen = document["version"].as_i64().unwrap_or(last);
            assert!(seen >= last, "from {last} back to {seen}");
            last = seen;
        }
    }
    let outage = async {
        tokio::time::sleep(Duration::from_secs(2)).await;
        cluster.nodes[2].kill();
    };
    assert_mirrors_during(things.database(), outage).await;
}

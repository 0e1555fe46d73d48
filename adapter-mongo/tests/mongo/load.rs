//! Many tasks on one handle, rivals, and futures that are dropped.

use std::{task::Poll, time::Duration};

use dbspec::{
    ErrorKind, Query,
    adapter::{Adapter, Filter, Stored, Write},
    doc, field,
};
use dbspec_adapter_mongo::MongoAdapter;
use dbspec_testkit::{mongodb_url, scale};
use futures_util::{TryStreamExt, future::try_join_all};

use crate::{Fixture, bson, everything, numbered};

/// The pool's 10, and the two on which each of two clients watches the server.
const MAX_CONNECTIONS: usize = 14;

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs MongoDB"]
async fn a_thousand_tasks_share_a_few_connections() {
    let f = Fixture::new().await;
    let tasks = (0..1000).map(|task| {
        let things = f.things.clone();
        tokio::spawn(async move {
            for round in 0..scale(1, 30) {
                let document = doc! { "id": format!("{task}"), "round": round };
                things.set(&document).await.unwrap();
                let read = things.get(field("id").eq(format!("{task}"))).await.unwrap();
                assert_eq!(read, Some(document));
            }
        })
    });
    try_join_all(tasks).await.unwrap();
    assert_eq!(f.things.count(Query::all()).await.unwrap(), 1000);
    assert!(f.proxy.peak_connections() <= MAX_CONNECTIONS, "{}", f.proxy.peak_connections());
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn a_future_dropped_at_any_point_disturbs_nobody() {
    let (f, mut rng) = (Fixture::new().await, fastrand::Rng::with_seed(3));
    let mut documents = numbered(2100);
    documents.extend([doc! { "id": "pair", "a": 0, "b": 0 }, doc! { "id": "witness" }]);
    f.things.set(documents).await.unwrap();
    let (pair, mut dropped) = (field("id").eq("pair"), 0);
    for round in 0..scale(80, 3000) {
        let mut operation = Box::pin(async {
            match round % 4 {
                0 => f.things.set(doc! { "id": "pair", "a": round, "b": round }).await.map(drop),
                1 => f.things.set((&pair, doc! { "a": round, "b": round })).await.map(drop),
                2 => f
                    .things
                    .set((&pair, doc! { "a": round, "b": round, "$fetched": 1 }))
                    .await
                    .map(drop),
                _ => everything(&f.things).await.map(drop),
            }
        });
        let mut polls = rng.u32(1..6);
        let finished = std::future::poll_fn(|context| {
            polls -= 1;
            match operation.as_mut().poll(context) {
                Poll::Pending if polls > 0 => Poll::Pending,
                last => Poll::Ready(last),
            }
        });
        dropped += usize::from(finished.await.map(Result::unwrap).is_pending());
        drop(operation);

        // A reply that went to the wrong caller would show here.
        let witness = f.things.get(field("id").eq("witness")).await.unwrap();
        assert_eq!(witness, Some(doc! { "id": "witness" }));
        let stored = f.things.get(&pair).await.unwrap().unwrap();
        assert_eq!(stored["a"], stored["b"]);
    }
    assert!(dropped > 10, "only {dropped} were dropped");
    assert!(f.proxy.peak_connections() <= MAX_CONNECTIONS);

    let admin = f.outsider.client().database("admin");
    let idle = [
        bson::doc! { "$currentOp": { "idleCursors": true } },
        bson::doc! { "$match": { "ns": f.outsider.namespace().to_string() } },
    ];
    let closed = async {
        while admin.aggregate(idle.clone()).await.unwrap().try_next().await.unwrap().is_some() {
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(20), closed).await.expect("no cursor stays open");
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn each_conditional_write_of_a_batch_learns_whether_it_lost() {
    let (f, adapter) = (Fixture::new().await, MongoAdapter::open(&mongodb_url()).await.unwrap());
    for deleting in [false, true] {
        let documents = ["a", "b", "c", "d"].map(|id| doc! { "id": id });
        f.things.set(documents).await.unwrap();
        let pages = adapter.scan(f.things.name(), &Filter::EVERYTHING).await.unwrap();
        let read = pages.try_concat().await.unwrap();
        f.things.set(doc! { "id": "b", "rival": true }).await.unwrap();
        f.outsider.delete_one(bson::doc! { "_id": "d" }).await.unwrap();

        let write = |Stored { document, revision }| match document.id().unwrap() {
            id if deleting => Write::Delete(id.into(), revision),
            id => Write::Replace(doc! { "id": id, "ours": true }, revision),
        };
        let results = adapter.write(f.things.name(), read.into_iter().map(write).collect()).await;
        let kinds = results.unwrap().into_iter().map(|it| it.err().map(|error| error.kind()));
        let lost = Some(ErrorKind::Conflict);
        assert_eq!(Vec::from_iter(kinds), [None, lost, None, lost]);
        let ours = f.things.count(field("ours").eq(true)).await.unwrap();
        let all = f.things.count(Query::all()).await.unwrap();
        assert_eq!((ours, all), if deleting { (0, 1) } else { (2, 3) });
    }
}

//! Transactions under clashes and lost messages.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use dbspec::{CollectionExt, Error, ErrorKind::*, Index, Query, Update, by_id, doc, field};
use dbspec_testkit::Fault;
use tokio::sync::Barrier;

use crate::rig::{Rig, ids, kind, soon};

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn write_skew_is_a_serialization_failure_and_the_loser_runs_again() {
    let rig = Rig::new().await;
    rig.things.set(["ada", "bob"].map(|id| doc! { "id": id, "on_call": true })).await.unwrap();
    let (both_have_read, runs) = (Barrier::new(2), AtomicU32::new(0));
    let go_home = async |doctor: &str| {
        rig.db
            .transaction(async |tx| {
                let doctors = tx.join(&rig.things)?;
                let may_go = doctors.count(field("on_call").eq(true)).await? > 1;
                if runs.fetch_add(1, SeqCst) < 2 {
                    both_have_read.wait().await;
                }
                if may_go {
                    doctors.update(by_id(doctor), doc! { "on_call": false }).await?;
                }
                Ok::<_, Error>(may_go)
            })
            .await
    };
    let (ada, bob) = tokio::join!(go_home("ada"), go_home("bob"));
    assert_ne!(ada.unwrap(), bob.unwrap());
    assert!(runs.into_inner() > 2);
    rig.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_lost_commit_is_unknown_and_any_earlier_loss_runs_the_body_again() {
    let rig = Rig::new().await;
    let (proxy, things) = rig.proxied(&[]).await;
    things.set(doc! { "id": "counter", "n": 0 }).await.unwrap();
    for (fault, request, outcome, n) in [
        (Fault::LoseReply, "counter", Ok(()), "1"),
        (Fault::LoseRequest, "COMMIT", Err(OutcomeUnknown), "1"),
        (Fault::LoseReply, "COMMIT", Err(OutcomeUnknown), "2"),
    ] {
        proxy.inject(fault.on(request).times(1));
        let add = things.database().transaction(async |tx| {
            tx.join(&things)?.update(by_id("counter"), Update::new().inc("n", 1)).await.map(drop)
        });
        assert_eq!(add.await.map_err(|error| error.kind()), outcome);
        assert_eq!(rig.sql("SELECT doc ->> 'n' FROM dbspec_things").await, [n]);
    }
    rig.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_read_that_the_server_refuses_never_ends_in_a_commit_of_nothing() {
    let rig = Rig::new().await;
    rig.db.collection("broken").unwrap().set(doc! {}).await.unwrap();
    rig.things.set(doc! { "id": "a" }).await.unwrap();
    rig.sql("ALTER TABLE dbspec_broken DROP COLUMN layout").await;
    let body = rig.db.transaction(async |tx| {
        tx.join(&rig.things)?.set(doc! { "id": "b" }).await?;
        assert_eq!(kind(tx.collection("broken")?.all(Query::all()).await), Backend);
        Ok::<_, Error>(())
    });
    assert_eq!(kind(body.await), Backend);
    assert_eq!(rig.things.count(Query::all()).await.unwrap(), 1);
    rig.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn an_index_that_is_newer_than_the_snapshot_is_not_used() {
    let rig = Rig::new().await;
    rig.things.set(doc! { "id": "a", "tags": ["x"] }).await.unwrap();
    let (other, tagged) = (rig.with(&[]).await, || field("tags").contains("x"));
    let found = rig.db.transaction(async |tx| {
        tx.collection("none")?.count(Query::all()).await?;
        other.create_index(Index::new([field("tags").each()])).await?;
        assert!(rig.things.all(tagged()).explain().await?.index.is_some());
        tx.join(&rig.things)?.all(tagged()).await
    });
    assert_eq!(ids(&found.await.unwrap()), ["a"]);
    rig.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn transactions_leave_a_connection_for_what_their_bodies_wait_for() {
    let rig = Rig::new().await;
    let things = rig.with(&[("maxPoolSize", "2")]).await;
    let read_outside = || things.database().transaction(async |_| things.count(Query::all()).await);
    let counts = soon(futures_util::future::try_join_all([(); 6].map(|()| read_outside()))).await;
    assert_eq!(counts.unwrap(), [0; 6]);
    rig.finish().await;
}

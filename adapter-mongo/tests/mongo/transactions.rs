//! Transactions under faults, and where the server has none.

use std::{
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    time::Duration,
};

use dbspec::{
    Capability, Error, ErrorKind, Index, Query, Result,
    crud::{Crud, Update},
    doc, field,
};
use dbspec_testkit::{Fault, Mongod};
use futures_util::future::try_join_all;

use crate::{Fixture, everything, open};

/// Adds 1 to a counter, and says how often the body ran.
async fn count_up(f: &Fixture) -> (Result<()>, usize) {
    let runs = AtomicUsize::new(0);
    let counted = f.db.transaction(async |tx| {
        runs.fetch_add(1, Relaxed);
        let add = Update::new().inc("n", 1);
        Crud::new(&tx.join(&f.things)?).update_one(field("id").eq("a"), add).await.map(drop)
    });
    (counted.await, runs.load(Relaxed))
}

async fn counter() -> Fixture {
    let f = Fixture::with_options(&[("timeoutMS", "3000")]).await;
    f.things.set(doc! { "id": "a", "n": 0 }).await.unwrap();
    f
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn a_lost_message_runs_the_body_or_the_commit_again_and_stores_it_once() {
    let f = counter().await;
    for fault in [Fault::LoseRequest, Fault::LoseReply] {
        for (command, runs) in [("updates", 3), ("commitTransaction", 1)] {
            f.proxy.inject(fault.clone().on(command).times(2));
            let (outcome, ran) = count_up(&f).await;
            assert_eq!((outcome.ok(), ran), (Some(()), runs), "{fault:?} {command}");
        }
    }
    assert_eq!(everything(&f.things).await.unwrap(), [doc! { "id": "a", "n": 4 }]);
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn a_commit_that_is_never_answered_is_unknown() {
    for fault in [Fault::LoseReply, Fault::StallAfter(0)] {
        let f = counter().await;
        f.proxy.inject(fault.on("commitTransaction"));
        let (outcome, runs) = count_up(&f).await;
        assert_eq!((outcome.unwrap_err().kind(), runs), (ErrorKind::OutcomeUnknown, 1));
        assert_eq!(f.stored().await[0].get_i32("n").unwrap(), 1);
    }
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn the_writes_that_wait_for_one_do_not_take_its_connections() {
    let f = Fixture::with_options(&[("maxPoolSize", "2")]).await;
    f.things.set(doc! { "id": "a", "n": 0 }).await.unwrap();
    let add = |crud: Crud| crud.update_one(field("id").eq("a"), Update::new().inc("n", 1));
    let waiting = f.db.transaction(async |tx| {
        add(Crud::new(&tx.join(&f.things)?)).await?;
        let spawn = |_| tokio::spawn(add(Crud::new(&f.things)).into_future());
        let waiting = Vec::from_iter((0..6).map(spawn));
        // Until what was found out about the collection must be asked again.
        tokio::time::sleep(Duration::from_millis(1200)).await;
        add(Crud::new(&tx.join(&f.things)?)).await?;
        Ok::<_, Error>(waiting)
    });
    assert!(try_join_all(waiting.await.unwrap()).await.unwrap().iter().all(Result::is_ok));
    assert_eq!(everything(&f.things).await.unwrap(), [doc! { "id": "a", "n": 8 }]);
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn the_urls_concerns_and_read_preference_do_not_break_one() {
    let options =
        [("readConcernLevel", "local"), ("w", "1"), ("readPreference", "secondaryPreferred")];
    let f = Fixture::with_options(&options).await;
    f.things.set(doc! { "id": "a" }).await.unwrap();
    let n = f.db.transaction(async |tx| {
        let things = tx.join(&f.things)?;
        things.set(doc! { "id": "b" }).await?;
        things.all(Query::all()).explain().await?;
        Ok::<_, Error>((things.count(Query::all()).await?, things.all(Query::all()).await?.len()))
    });
    assert_eq!(n.await.unwrap(), (2, 2));
}

#[tokio::test]
#[ignore = "needs DBSPEC_TEST_MONGOD"]
async fn own_mongod_standalone_refuses_them_and_says_what_would_work() {
    let server = Mongod::start().await;
    let db = open(&server.url("app")).await.unwrap();
    assert!(db.offers(Capability::Unique) && !db.offers(Capability::Transactions));
    let error = db.transaction::<(), Error>(async |_| panic!("the body ran")).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unsupported);
    assert!(error.to_string().contains("--replSet"), "{error}");

    db.create_index("c", Index::new(["v"]).unique()).await.unwrap();
    let twins = db.collection("c").unwrap().set([doc! { "v": 1 }, doc! { "v": 1 }]).await;
    assert_eq!(twins.unwrap_err().failures()[0].error.kind(), ErrorKind::Duplicate);
}

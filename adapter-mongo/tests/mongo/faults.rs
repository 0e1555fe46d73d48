//! A network that cuts, stalls or loses the reply.

use std::time::Duration;

use dbspec::{
    Delete, ErrorKind, Query, Result,
    crud::{Crud, Update},
    doc, field,
};
use dbspec_adapter_mongo::MongoAdapter;
use dbspec_testkit::{Fault, scale};
use futures_util::{StreamExt, future::join_all};

use crate::{Fixture, bson, everything, numbered};

/// Far beyond the URL's time-out, and far below the default one.
const HANG: Duration = Duration::from_secs(20);

async fn impatient() -> Fixture {
    Fixture::with_options(&[("timeoutMS", "2000")]).await
}

/// As on a standalone server.
async fn without_retries() -> Fixture {
    Fixture::with_options(&[("timeoutMS", "2000"), ("retryWrites", "false")]).await
}

async fn failure<T>(operation: impl IntoFuture<Output = Result<T>>) -> ErrorKind {
    tokio::time::timeout(HANG, operation).await.expect("an answer").err().expect("an error").kind()
}

/// Waits until the handle works again.
async fn recover(f: &Fixture) {
    f.proxy.pass();
    let works = async { while f.things.count(Query::all()).await.is_err() {} };
    tokio::time::timeout(HANG, works).await.expect("the handle recovers");
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn without_retries_an_unanswered_write_is_unknown_and_never_sent_again() {
    let faults = [Fault::LoseReply, Fault::CutAfter(20), Fault::StallAfter(20)];
    join_all(faults.map(async |fault| {
        let f = without_retries().await;
        let (crud, it) = (Crud::new(&f.things), field("id").eq("d000000"));
        f.things.set(numbered(3)).await.unwrap();
        for step in 0..5 {
            f.proxy.clear();
            let needle = ["updates", "updates", "updates", "documents", "deletes"][step];
            f.proxy.inject(fault.clone().on(needle));
            let kind = match step {
                0 => failure(crud.update_one(&it, Update::new().inc("n", 1))).await,
                1 => failure(crud.update_one(&it, Update::new().inc("n", 0.5))).await,
                2 => failure(f.things.set((field("n").gt(0), doc! { "seen": true }))).await,
                3 => failure(crud.insert_one(doc! { "id": "new" })).await,
                _ => failure(f.things.set((field("group").gt(0), Delete))).await,
            };
            assert_eq!(
                (kind, f.proxy.faults()),
                (ErrorKind::OutcomeUnknown, 1),
                "{fault:?} {step}"
            );
            recover(&f).await;
        }
        let counter = doc! { "id": "d000000", "n": 1.5, "group": 0, "seen": true };
        assert_eq!(everything(&f.things).await.unwrap(), [counter, doc! { "id": "new" }]);
    }))
    .await;
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn a_retryable_write_outlives_a_lost_reply_and_is_applied_once() {
    let f = Fixture::new().await;
    let (crud, it) = (Crud::new(&f.things), field("id").eq("d000000"));
    let lose = |needle| f.proxy.inject(Fault::LoseReply.on(needle).times(2));
    lose("documents");
    assert_eq!(crud.insert_many(numbered(3)).await.unwrap().inserted_ids.len(), 3);
    lose("updates");
    crud.update_one(&it, Update::new().inc("n", 1)).await.unwrap();
    lose("updates");
    crud.update_one(&it, Update::new().inc("n", 0.5)).await.unwrap();
    lose("deletes");
    assert_eq!(f.things.set((field("id").eq("d000001"), Delete)).await.unwrap().n, 1);
    assert_eq!(f.proxy.faults(), 8);

    f.proxy.inject(Fault::LoseReply.on("updates"));
    assert_eq!(
        failure(crud.update_one(&it, Update::new().inc("group", 1))).await,
        ErrorKind::OutcomeUnknown
    );
    // No server retries a statement that writes many.
    lose("deletes");
    assert_eq!(failure(f.things.set((field("n").eq(2), Delete))).await, ErrorKind::OutcomeUnknown);
    assert_eq!(
        everything(&f.things).await.unwrap(),
        [doc! { "id": "d000000", "n": 1.5, "group": 1 }]
    );

    // The driver's own retryable writes have numbers of their own.
    f.proxy.pass();
    let native = f.db.data::<MongoAdapter>().unwrap().collection(f.things.name());
    native.insert_one(bson::doc! { "_id": "native" }).await.unwrap();
    assert_eq!(f.stored().await.len(), 2);
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn an_increment_that_is_retried_where_safe_never_counts_twice() {
    let (f, mut rng) = (impatient().await, fastrand::Rng::with_seed(8));
    let (crud, it) = (Crud::new(&f.things), field("id").eq("counter"));
    f.things.set(doc! { "id": "counter", "n": 0 }).await.unwrap();
    let mut expected = 0;
    for round in 0..scale(30, 600) {
        // The second way is a read and a conditional replace.
        let (update, needle) = match rng.u8(..3) {
            0 => (Update::new().inc("n", 1), "updates"),
            1 => (Update::new().inc("n", 1).set("round", round), "updates"),
            _ => (Update::new().inc("n", 1).set("round", round), "filter"),
        };
        let fault = rng.choice([Fault::LoseRequest, Fault::LoseReply, Fault::CutAfter(9)]).unwrap();
        let arrives = !matches!(fault, Fault::LoseRequest);
        f.proxy.inject(fault.on(needle).times(rng.usize(..3)));
        expected += loop {
            match crud.update_one(&it, update.clone()).await.map_err(|error| error.kind()) {
                Ok(_) => break 1,
                Err(ErrorKind::Unavailable) => {}
                Err(ErrorKind::OutcomeUnknown) => break i32::from(arrives),
                Err(kind) => panic!("round {round}: {kind}"),
            }
        };
        assert_eq!(f.stored().await[0].get_i32("n").unwrap(), expected, "round {round}");
    }
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn a_read_is_tried_twice_and_then_unavailable() {
    let f = impatient().await;
    f.things.set(numbered(3)).await.unwrap();
    let name = f.things.name();
    f.proxy.inject(Fault::LoseReply.on(name).times(1));
    assert_eq!(everything(&f.things).await.unwrap(), numbered(3));
    for fault in [Fault::LoseReply, Fault::Stall, Fault::Answer(b"<html>Bad gateway".to_vec())] {
        f.proxy.clear();
        f.proxy.inject(fault.on(name));
        assert_eq!(failure(f.things.count(Query::all())).await, ErrorKind::Unavailable);
        assert!((1..=2).contains(&f.proxy.faults()));
        recover(&f).await;
    }
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn a_stream_that_breaks_is_an_error_and_not_a_short_result() {
    let f = Fixture::with_options(&[("timeoutMS", "5000")]).await;
    f.things.set(numbered(5000)).await.unwrap();
    for fault in
        [Fault::LoseRequest, Fault::LoseReply, Fault::CutAfter(999), Fault::StallAfter(999)]
    {
        f.proxy.inject(fault.on("getMore").after(1));
        let mut rows: Vec<_> = f.things.all(Query::all()).stream().collect().await;
        assert_eq!(rows.pop().unwrap().unwrap_err().kind(), ErrorKind::Unavailable);
        assert!(!rows.is_empty() && rows.iter().all(Result::is_ok));
        recover(&f).await;
    }
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn a_batch_that_breaks_says_what_became_of_each_document() {
    let f = Fixture::with_options(&[("retryWrites", "false")]).await;
    f.proxy.inject(Fault::LoseRequest.on("documents").after(1).times(1));
    let error = f.things.set(numbered(11_500)).await.unwrap_err();
    assert_eq!((error.kind(), error.n()), (ErrorKind::Partial, 1000));
    let of_kind = |kind| error.failures().iter().filter(|it| it.error.kind() == kind).count();
    assert_eq!(
        (of_kind(ErrorKind::OutcomeUnknown), of_kind(ErrorKind::Unavailable)),
        (10_000, 500)
    );
    assert_eq!(everything(&f.things).await.unwrap(), numbered(1000));
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn a_server_that_is_down_is_unavailable_until_it_is_back() {
    let f = impatient().await;
    f.things.set(doc! { "id": "a" }).await.unwrap();
    f.proxy.refuse().await;
    // A connection in the pool is not known to be dead until it is used.
    failure(f.things.count(Query::all())).await;
    assert_eq!(failure(f.things.set(doc! { "id": "b" })).await, ErrorKind::Unavailable);
    recover(&f).await;
    assert_eq!(everything(&f.things).await.unwrap(), [doc! { "id": "a" }]);
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn a_stall_frees_its_connection_and_those_who_waited_were_not_sent() {
    let f = Fixture::with_options(&[("timeoutMS", "2000"), ("maxPoolSize", "1")]).await;
    f.proxy.inject(Fault::Stall.on("updates").times(1));
    let writes = (0..20).map(|n| f.things.set(doc! { "id": format!("{n}") }));
    let results = tokio::time::timeout(HANG, join_all(writes)).await.unwrap();
    assert_eq!(results[0].as_ref().unwrap_err().kind(), ErrorKind::OutcomeUnknown);
    // The proxy still holds the stalled connection.
    let stored = everything(&f.things).await.unwrap();
    for (n, result) in results.iter().enumerate() {
        let is_stored = stored.contains(&doc! { "id": format!("{n}") });
        match result.as_ref().map_err(dbspec::Error::kind) {
            Ok(_) => assert!(is_stored),
            Err(ErrorKind::Unavailable) => assert!(!is_stored),
            Err(kind) => assert_eq!(kind, ErrorKind::OutcomeUnknown),
        }
    }
}

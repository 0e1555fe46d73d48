//! Lost replies, silence, locks and a full pool: nothing is lost or doubled, and each error's kind is true.

use dbspec::{CollectionExt, Document, ErrorKind::*, Query, Update, by_id, doc, field};
use dbspec_adapter_postgres::PostgresAdapter;
use dbspec_testkit::Fault;
use futures_util::{FutureExt, TryStreamExt, future::join_all};

use crate::rig::{Rig, kind, soon};

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_write_whose_reply_is_lost_is_unknown_and_made_once() {
    let rig = Rig::new().await;
    let (proxy, things) = rig.proxied(&[]).await;
    things.set(doc! { "id": "counter", "n": 0 }).await.unwrap();
    for (fault, n) in [(Fault::LoseReply, 1), (Fault::LoseRequest, 1), (Fault::LoseReply, 2)] {
        proxy.inject(fault.on("counter").times(1));
        assert_eq!(
            kind(things.update(by_id("counter"), Update::new().inc("n", 1)).await),
            OutcomeUnknown
        );
        assert_eq!(things.get(by_id("counter")).await.unwrap().unwrap()["n"], n.into());
    }
    rig.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_batch_that_breaks_off_says_what_became_of_each_document() {
    let rig = Rig::new().await;
    let (proxy, things) = rig.proxied(&[]).await;
    proxy.inject(Fault::LoseReply.on("payload").after(1).times(1));
    let batch =
        Vec::from_iter((0..10_000).map(|n| doc! { "id": format!("{n:05}"), "v": "payload" }));
    let error = things.set(batch).await.unwrap_err();
    let of_kind =
        |kind| error.failures().iter().filter(|it| it.error.kind() == kind).count() as u64;
    assert!(error.n() > 0 && of_kind(OutcomeUnknown) > 0 && of_kind(Unavailable) > 0, "{error}");
    assert_eq!(error.n() + of_kind(OutcomeUnknown) + of_kind(Unavailable), 10_000);
    assert_eq!(things.count(Query::all()).await.unwrap(), error.n() + of_kind(OutcomeUnknown));
    rig.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_read_is_sent_once_more_and_a_stream_that_breaks_says_so() {
    let rig = Rig::new().await;
    let (proxy, things) = rig.proxied(&[]).await;
    things.set(Vec::from_iter((0..3000).map(|_| doc! { "v": "wanted" }))).await.unwrap();
    let read = || things.all(field("v").eq("wanted")).stream().try_collect::<Vec<Document>>();
    proxy.inject(Fault::CutAfter(5000).on("wanted").after(1).times(1));
    assert_eq!((read().await.unwrap().len(), proxy.faults()), (3000, 1));
    proxy.inject(Fault::CutAfter(5000).on("wanted").after(1));
    assert_eq!(kind(read().await), Unavailable);
    rig.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_server_that_is_down_or_silent_is_waited_for_no_longer_than_asked() {
    let rig = Rig::new().await;
    let (proxy, things) = rig.proxied(&[("timeoutMS", "1500")]).await;
    rig.things.set(doc! { "id": "a" }).await.unwrap();
    things.set(doc! { "id": "b" }).await.unwrap();
    proxy.refuse().await;
    assert_eq!(kind(things.set(doc! { "id": "refused" }).await), Unavailable);
    proxy.inject(Fault::Stall.on("silent"));
    assert_eq!(kind(soon(things.get(by_id("silent")).into_future()).await), Unavailable);
    assert_eq!(kind(soon(things.set(doc! { "id": "silent" }).into_future()).await), OutcomeUnknown);
    assert_eq!(things.count(Query::all()).await.unwrap(), 2);
    rig.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_write_that_waits_too_long_for_a_lock_is_cancelled() {
    let rig = Rig::new().await;
    rig.things.set(doc! { "id": "a", "n": 0 }).await.unwrap();
    let impatient = rig.with(&[("timeoutMS", "1500"), ("maxPoolSize", "1")]).await;
    rig.sql("BEGIN; SELECT FROM dbspec_things FOR UPDATE").await;
    assert_eq!(kind(impatient.set(doc! { "id": "a", "n": 1 }).await), Unavailable);
    rig.sql("COMMIT").await;
    assert_eq!(impatient.update(field("n").eq(0), doc! { "n": 2 }).await.unwrap().n, 1);
    rig.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_dropped_write_leaves_its_connection_to_nobody_while_it_waits() {
    let rig = Rig::new().await;
    let things = rig.with(&[("maxPoolSize", "1")]).await;
    things.set(doc! { "id": "a" }).await.unwrap();
    rig.sql("BEGIN; SELECT FROM dbspec_things FOR UPDATE").await;
    assert!(things.set(doc! { "id": "a", "n": 1 }).into_future().now_or_never().is_none());
    soon(things.set(doc! { "id": "b" }).into_future()).await.unwrap();
    rig.sql("COMMIT").await;
    rig.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_full_pool_makes_callers_wait_and_then_refuses_with_nothing_written() {
    let rig = Rig::new().await;
    let (proxy, things) = rig.proxied(&[("maxPoolSize", "2")]).await;
    let writes = join_all((0..100).map(|n| things.set(doc! { "n": n }).into_future())).await;
    assert!(writes.iter().all(Result::is_ok));
    assert_eq!(proxy.peak_connections(), 2);

    let things = rig.with(&[("maxPoolSize", "1"), ("timeoutMS", "1500")]).await;
    let held = things.database().data::<PostgresAdapter>().unwrap().get().await.unwrap();
    let error = things.set(doc! {}).await.unwrap_err();
    assert!(error.kind() == Unavailable && error.to_string().contains("maxPoolSize"), "{error}");
    drop(held);
    assert_eq!(things.count(Query::all()).await.unwrap(), 100);
    rig.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_statement_that_clashes_is_run_again() {
    let rig = Rig::new().await;
    let strict =
        rig.with(&[("options", "-c%20default_transaction_isolation%3Dserializable")]).await;
    strict.set(doc! { "id": "a", "n": 0 }).await.unwrap();
    let add = || strict.update(by_id("a"), Update::new().inc("n", 1)).into_future();
    assert!(join_all((0..60).map(|_| add())).await.iter().all(Result::is_ok));
    assert_eq!(rig.sql("SELECT doc ->> 'n' FROM dbspec_things").await, ["60"]);
    rig.finish().await;
}

//! Writes that share a request, and many tasks on one handle.

use std::{fmt::Debug, time::Duration};

use dbspec::{
    ErrorKind,
    adapter::{Adapter, Filter, Write},
    crud::Crud,
    doc, field, query,
};
use dbspec_adapter_couch::CouchAdapter;
use dbspec_testkit::{Fault, scale};
use futures_util::{FutureExt, TryStreamExt, future::join_all};
use tokio::{task::JoinSet, time::timeout};

use crate::rig::{ITEMS, Rig, id, item, rigged};

/// Drives `writes` until the proxy has stalled this many requests in all.
async fn until_stalled(rig: &Rig, stalled: usize, writes: impl Future<Output: Debug>) {
    let reached_the_proxy = async {
        while rig.proxy.faults() < stalled {
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
    };
    tokio::select! {
        result = writes => panic!("it ended: {result:?}"),
        () = reached_the_proxy => {}
    }
}

rigged! {
    async fn waiting_writes_share_requests_and_fail_each_on_its_own(rig) {
        rig.fill(8).await;
        let crud = Crud::new(&rig.items);
        let insert = |n: i64| crud.insert_one(doc! { "id": id(n % 60), "by": n }).into_future();
        let results = join_all((0..64).map(insert)).await;
        for (n, result) in (0..).zip(results) {
            assert_eq!(result.err().map(|e| e.kind()), (n % 60 < 8).then_some(ErrorKind::Conflict));
        }
        assert!(rig.proxy.count("_bulk_docs") < 32, "{}", rig.proxy.count("_bulk_docs"));
        assert_eq!(rig.direct.count(field("by").exists(true)).await.unwrap(), 52);
    }

    async fn of_equal_inserts_in_one_request_exactly_one_wins(rig) {
        rig.fill(1).await;
        let crud = Crud::new(&rig.items);
        let results = join_all((0..64).map(|_| crud.insert_one(item(1)).into_future())).await;
        let kinds = Vec::from_iter(results.into_iter().filter_map(|it| Some(it.err()?.kind())));
        assert_eq!(kinds, [ErrorKind::Conflict; 63]);
    }

    async fn a_stale_write_beside_a_current_one_does_no_harm(rig) {
        let adapter = CouchAdapter::open(rig.proxy.url()).await.unwrap();
        let store = async |version: i64| {
            rig.direct.set(doc! { "id": "a", "v": version }).await.unwrap();
            let mut pages = adapter.scan(ITEMS, &Filter::EVERYTHING).await.unwrap();
            pages.try_next().await.unwrap().unwrap().remove(0).revision
        };
        let stale = Write::Replace(doc! { "id": "a", "v": 9 }, store(1).await);
        let current = Write::Delete("a".into(), store(2).await);
        let results = join_all([stale, current].map(|it| adapter.write(ITEMS, vec![it]))).await;
        let stored = Vec::from_iter(results.into_iter().map(|result| result.unwrap()[0].is_ok()));
        assert_eq!(stored, [false, true]);
        assert_eq!(rig.direct.all(field("id").gte("")).await.unwrap(), []);
    }

    async fn a_document_that_spoils_a_request_fails_alone(rig) {
        rig.fill(1).await;
        rig.proxy.inject(Fault::http(413, r#"{"error":"document_too_large"}"#).on(id(40)));
        let results = join_all((1..64).map(|n| rig.items.set(item(n)))).await;
        for (n, result) in (1..).zip(results) {
            assert_eq!(result.err().map(|e| e.kind()), (n == 40).then_some(ErrorKind::TooLarge));
        }
        assert_eq!(rig.direct.count(query! {}).await.unwrap(), 63);
    }

    async fn a_dropped_write_disturbs_no_other(rig) {
        rig.fill(1).await;
        let mut rng = fastrand::Rng::with_seed(8);
        let total = scale(200, 5000);
        for round in (0..total).step_by(20) {
            let writes = (round..round + 20).map(|n| {
                let patience = Duration::from_micros(rng.u64(..8000));
                let write = rig.items.set(item(n));
                async move {
                    match n % 4 {
                        0 => drop(write.now_or_never()),
                        1 => drop(timeout(patience, write).await),
                        _ => assert_eq!(write.await.unwrap().n, 1),
                    }
                }
            });
            join_all(writes).await;
        }
        let stored = rig.direct.all(query! {}).limit(total as u64).await.unwrap();
        let numbers = Vec::from_iter(stored.iter().map(|it| it["n"].as_i64().unwrap()));
        assert_eq!(stored, Vec::from_iter(numbers.iter().copied().map(item)));
        assert_eq!(numbers.iter().filter(|n| *n % 4 > 1).count() as i64, total / 2);
    }

    async fn a_stalled_request_whose_callers_left_holds_up_nobody(rig) {
        rig.fill(1).await;
        rig.proxy.inject(Fault::Stall.on("doomed"));
        for stalled in 1..=4 {
            until_stalled(rig, stalled, rig.items.set(doc! { "id": "doomed" })).await;
        }
        assert_eq!(rig.items.set(item(1)).await.unwrap().n, 1);
    }

    async fn a_stalled_request_of_many_writers_does_not_hold_up_the_next(rig) {
        rig.fill(1).await;
        rig.proxy.inject(Fault::Stall.on("doomed"));
        let doomed = |n| Box::pin(rig.items.set(doc! { "id": format!("doomed {n}") }));
        // With both senders held, the crowd gathers into one batch.
        let (mut first, mut second) = (doomed(0), doomed(1));
        until_stalled(rig, 1, &mut first).await;
        until_stalled(rig, 2, &mut second).await;
        let mut crowd = join_all((2..20).map(doomed));
        assert!((&mut crowd).now_or_never().is_none());
        drop(first);
        until_stalled(rig, 3, &mut crowd).await;
        drop(second);

        assert_eq!(rig.items.set(item(1)).await.unwrap().n, 1);
        assert!(crowd.now_or_never().is_none());
    }

    async fn a_thousand_tasks_share_a_few_connections(rig) {
        let rounds = scale(1, 10);
        let mut tasks = JoinSet::new();
        for task in 0..1000 {
            let items = rig.items.clone();
            tasks.spawn(async move {
                for n in (0..rounds).map(|round| round * 1000 + task) {
                    items.set(item(n)).await.unwrap();
                    assert_eq!(items.get(field("id").eq(id(n))).await.unwrap(), Some(item(n)));
                }
            });
        }
        tasks.join_all().await;
        assert_eq!(rig.direct.count(query! {}).await.unwrap(), rounds as u64 * 1000);
        // 32 requests at a time; the pool keeps a connection that lost the race with an idle one.
        assert!(rig.proxy.peak_connections() <= 64, "{}", rig.proxy.peak_connections());
    }
}

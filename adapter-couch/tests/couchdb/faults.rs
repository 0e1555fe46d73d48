//! A network that cuts, stalls or loses what is sent.

use dbspec::{
    Desc,
    ErrorKind::{OutcomeUnknown, Partial, Unavailable},
    Values,
    crud::{Crud, Update},
    doc, field, query,
};
use dbspec_testkit::{Fault, scale, with_option};
use futures_util::future::join_all;

use crate::{
    open,
    rig::{ITEMS, WELCOME, id, item, kind, rigged, streamed},
};

rigged! {
    async fn an_unanswered_write_has_an_unknown_outcome_and_is_sent_once(rig) {
        rig.direct.set(doc! { "id": "a", "n": 0 }).await.unwrap();
        let crud = Crud::new(&rig.items);
        let increment = || crud.update_one(field("id").eq("a"), Update::new().inc("n", 1));
        for (fault, expected) in
            [(Fault::LoseRequest, 0), (Fault::LoseReply, 1), (Fault::CutAfter(40), 2)]
        {
            rig.proxy.clear();
            rig.proxy.inject(fault.clone().on("_bulk_docs").times(1));
            assert_eq!(kind(increment().await), OutcomeUnknown, "{fault:?}");
            assert_eq!(rig.proxy.count("_bulk_docs"), 1);
            assert_eq!(
                rig.direct.all(query! {}).await.unwrap(),
                [doc! { "id": "a", "n": expected }]
            );
        }
        assert_eq!(increment().await.unwrap().modified_count, 1);
    }

    async fn increments_under_random_faults_count_once_each(rig) {
        rig.direct.set(doc! { "id": "a", "n": 0 }).await.unwrap();
        let crud = Crud::new(&rig.items);
        let increment = |_| crud.update_one(field("id").eq("a"), Update::new().inc("n", 1));
        let mut rng = fastrand::Rng::with_seed(8);
        let mut before = 0;
        for _ in 0..scale(25, 500) {
            let fault = match rng.u8(..5) {
                0 => Fault::LoseRequest,
                1 => Fault::LoseReply,
                2 => Fault::CutAfter(rng.usize(..400)),
                3 => Fault::http(429, r#"{"error":"too_many_requests"}"#),
                _ => Fault::http(502, "<html>"),
            };
            rig.proxy.inject(fault.times(rng.usize(1..4)).after(rng.usize(..8)));
            let (mut sure, mut unknown) = (0, 0);
            for result in join_all((0..4).map(increment).map(IntoFuture::into_future)).await {
                match result.map_err(|error| error.kind()) {
                    Ok(_) => sure += 1,
                    Err(OutcomeUnknown) => unknown += 1,
                    Err(kind) => assert_eq!(kind, Unavailable),
                }
            }
            let after = rig.direct.get(query! {}).await.unwrap().unwrap()["n"].as_i64().unwrap();
            assert!((sure..=sure + unknown).contains(&(after - before)), "{before} to {after}");
            before = after;
        }
        assert!(before > 0 && rig.proxy.faults() > 0);
    }

    async fn a_read_is_retried_a_few_times_and_then_unavailable(rig) {
        rig.fill(50).await;
        for fault in [Fault::LoseRequest, Fault::LoseReply, Fault::CutAfter(2000)] {
            rig.proxy.inject(fault.clone().times(2));
            assert_eq!(rig.items.all(query! {}).await.unwrap().len(), 50);
            rig.proxy.clear();
            rig.proxy.inject(fault);
            assert_eq!(kind(rig.items.all(query! {}).await), Unavailable);
            assert!(rig.proxy.faults() <= 4);
        }
    }

    async fn a_stall_ends_with_the_time_out(rig) {
        rig.fill(1).await;
        rig.proxy.inject(Fault::http(200, WELCOME));
        let impatient = open(&with_option(rig.proxy.url(), "timeoutMS", "2000")).await.unwrap();
        let items = impatient.collection(ITEMS).unwrap();
        rig.proxy.pass();
        items.set(item(0)).await.unwrap();
        for fault in [Fault::Stall, Fault::StallAfter(40)] {
            rig.proxy.clear();
            rig.proxy.inject(fault);
            let (read, write) = tokio::join!(items.count(query! {}), items.set(doc! {}));
            assert_eq!((kind(read), kind(write)), (Unavailable, OutcomeUnknown));
            assert_eq!(rig.proxy.count("_bulk_docs"), 1);
        }
    }

    async fn a_view_that_is_too_far_behind_is_done_without(rig) {
        rig.fill(50).await;
        rig.other.create_index(ITEMS, ["n"]).await.unwrap();
        let impatient = open(&with_option(rig.proxy.url(), "timeoutMS", "10000")).await.unwrap();
        let items = impatient.collection(ITEMS).unwrap();
        rig.proxy.inject(Fault::Stall.on("/_view/"));
        let top = items.all(query! {}).sort("n", Desc).limit(2).into_future();
        let (top, count) = tokio::join!(top, items.count(field("n").lt(7)));
        assert_eq!((top.unwrap(), count.unwrap()), (vec![item(49), item(48)], 7));
        assert!(rig.proxy.faults() > 0);
    }

    async fn a_stream_that_breaks_is_an_error_and_not_a_short_result(rig) {
        rig.fill(1100).await;
        rig.db.create_index(ITEMS, ["n"]).await.unwrap();
        let mid_reply = r#"{"total_rows":1100,"rows":[],"docs":[],"error":"timeout"}"#;
        for fault in [Fault::CutAfter(1000), Fault::http(200, mid_reply), Fault::http(200, "{")] {
            for (resource, all) in [
                ("/_all_docs", rig.items.all(query! {})),
                ("/_find", rig.items.all(field("group").gte(0))),
                ("/_view/", rig.items.all(query! {}).sort("n", dbspec::Asc)),
            ] {
                rig.proxy.inject(fault.clone().on(resource).after(1));
                assert_eq!(kind(streamed(all).await.map(|it| it.len())), Unavailable, "{resource}");
            }
        }
    }

    async fn an_update_that_breaks_off_says_how_far_it_came(rig) {
        rig.fill(1100).await;
        rig.proxy.inject(Fault::LoseRequest.on("_bulk_docs").after(1));
        let error = rig.items.set((query! {}, Values::new().set("seen", true))).await.unwrap_err();
        assert_eq!((error.kind(), error.failures()[0].error.kind()), (Partial, OutcomeUnknown));
        assert_eq!(error.n(), rig.direct.count(field("seen").eq(true)).await.unwrap());
    }

    async fn a_large_batch_stops_at_an_outage(rig) {
        rig.fill(1).await;
        rig.proxy.inject(Fault::LoseRequest);
        let error = rig.items.set(Vec::from_iter((1..=6000).map(item))).await.unwrap_err();
        assert_eq!((error.kind(), error.failures().len()), (OutcomeUnknown, 6000));
        assert_eq!(error.failures()[5999].error.kind(), Unavailable);
        assert_eq!(rig.proxy.count(id(6000)), 0);
    }

    async fn the_handle_works_again_once_the_server_is_back(rig) {
        rig.items.set(item(0)).await.unwrap();
        rig.proxy.refuse().await;
        assert_eq!(kind(rig.items.count(query! {}).await), Unavailable);
        assert_eq!(kind(rig.items.set(item(1)).await), Unavailable);
        rig.proxy.pass();
        rig.items.set(item(2)).await.unwrap();
        assert_eq!(rig.items.all(query! {}).await.unwrap(), [0, 2].map(item));
    }

    async fn open_fails_as_unavailable_and_names_the_host(rig) {
        let check = async || {
            let error = open(rig.proxy.url()).await.unwrap_err();
            assert_eq!(error.kind(), Unavailable);
            assert!(error.to_string().contains(&rig.proxy.address().to_string()), "{error}");
        };
        rig.proxy.refuse().await;
        check().await;
        for fault in
            [Fault::Stall, Fault::http(200, "<html>"), Fault::http(200, "{"), Fault::http(404, "")]
        {
            rig.proxy.inject(fault);
            check().await;
        }
    }
}

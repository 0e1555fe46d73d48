//! The feed under faults, and what it and expiry store.

use std::time::Duration;

use dbspec::{ErrorKind, Index, Query, doc, engine::Engine};
use dbspec_adapter_couch::couch_rs::http::Method;
use dbspec_testkit::{Fault, assert_mirrors_during};
use serde_json::{Value as Json, json};
use tokio::time::sleep;

use crate::rig::{ITEMS, Rig, kind, rigged};

const MOMENT: Duration = Duration::from_millis(300);

rigged! {
    async fn a_mirror_holds_under_cut_connections(rig) {
        let half = Fault::http(200, r#"{"results":[{"error":"timeout"}"#);
        let faults = async {
            for fault in [Fault::LoseReply, Fault::CutAfter(300), Fault::http(502, "<html>"), half] {
                rig.proxy.clear();
                rig.proxy.inject(fault.on("include_docs=true&limit").after(3).times(12));
                while rig.proxy.faults() < 12 {
                    sleep(MOMENT).await;
                }
            }
            rig.proxy.refuse().await;
            sleep(3 * MOMENT).await;
            rig.proxy.pass();
        };
        assert_mirrors_during(&rig.db, faults).await;
    }

    async fn a_token_fits_no_other_database(rig) {
        let absent = rig.items.watch().await.unwrap().token();
        rig.fill(1).await;
        let present = rig.items.watch().await.unwrap().token();
        Rig::run(async |elsewhere| {
            elsewhere.fill(3).await;
            for token in [&absent, &present] {
                assert_eq!(kind(elsewhere.items.watch().since(token).await), ErrorKind::HistoryLost);
            }
        })
        .await;
    }

    async fn the_mark_and_the_note_of_expiry_are_stored_as_documented(rig) {
        let by_age = Index::new(["at"]).expire_after(Duration::from_secs(60));
        rig.fill(1).await;
        let mut changes = rig.items.watch().await.unwrap();
        drop(rig.direct.watch().await.unwrap());
        rig.db.create_index(ITEMS, by_age).await.unwrap();

        let note = rig.raw(Method::GET, "/_design/dbspec-expiry-22845ec38cb171b29eda0a1d2fb92065", Json::Null).await;
        assert_eq!(note["dbspec"], json!({ "fields": ["at"], "expireAfterSeconds": 60 }));
        let locals = rig.raw(Method::GET, "/_local_docs", Json::Null).await.to_string();
        assert_eq!(locals.matches(r#""id":"_local/dbspec-feed-"#).count(), 1, "{locals}");
        assert_eq!(Engine::of(&rig.items).left_out(Query::all()).await.unwrap(), [""; 0]);

        rig.raw(Method::PUT, "/theirs", json!({ "n": 1 })).await;
        let change = changes.try_next().await.unwrap().unwrap();
        assert_eq!(change.document, Some(doc! { "id": "theirs", "n": 1 }));
    }
}

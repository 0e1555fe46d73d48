//! Replies other than the one that was asked for.

use dbspec::{
    ErrorKind::{Backend, Denied, OutcomeUnknown, TooLarge, Unavailable},
    doc, field, query,
};
use dbspec_testkit::{Fault, scale};
use futures_util::future::join_all;

use crate::rig::{ITEMS, id, item, kind, rigged};

const COMPLAINT: &str = r#"{"error":"nope","reason":"as injected"}"#;
const NO_SHARDS: &str = r#"{"error":"internal","reason":"No DB shards could be opened."}"#;
const NODE_DOWN: &str = r#"{"error":"nodedown","reason":"progress not possible"}"#;
const HTML: &str = "<html><body>Oops</body></html>";
const HALF: &str = r#"{"_id":"i00000","rows":[{"id":"#;

rigged! {
    async fn each_reply_has_its_kind_and_is_retried_only_where_that_is_safe(rig) {
        rig.fill(1).await;
        // The kind and the number of requests, for a read and for a write.
        for (status, body, of_read, of_write) in [
            (401, COMPLAINT, (Denied, 1), (Denied, 1)),
            (403, HTML, (Denied, 1), (Denied, 1)),
            (404, HTML, (Backend, 1), (Backend, 1)),
            (413, COMPLAINT, (TooLarge, 1), (TooLarge, 1)),
            (429, HTML, (Unavailable, 4), (Unavailable, 4)),
            (500, COMPLAINT, (Backend, 4), (OutcomeUnknown, 1)),
            (500, NO_SHARDS, (Unavailable, 4), (Unavailable, 4)),
            (500, NODE_DOWN, (Unavailable, 4), (OutcomeUnknown, 1)),
            (502, HTML, (Unavailable, 4), (OutcomeUnknown, 1)),
            (503, COMPLAINT, (Unavailable, 4), (Unavailable, 4)),
            (503, HTML, (Unavailable, 4), (OutcomeUnknown, 1)),
            (200, HTML, (Backend, 1), (OutcomeUnknown, 1)),
            (201, HALF, (Unavailable, 1), (OutcomeUnknown, 1)),
            (201, "[]", (Backend, 1), (OutcomeUnknown, 1)),
        ] {
            rig.proxy.inject(Fault::http(status, body));
            rig.proxy.clear();
            let read = kind(rig.items.get(field("id").eq(id(0))).await);
            assert_eq!((read, rig.proxy.faults()), of_read, "read: {status} {body}");
            rig.proxy.clear();
            let write = kind(rig.items.set(item(1)).await);
            assert_eq!((write, rig.proxy.faults()), of_write, "write: {status} {body}");
        }
    }

    async fn no_operation_takes_a_strange_reply_for_an_answer(rig) {
        for body in [HTML, HALF, "", "{}", "null", r#"{"rows":[7]}"#] {
            rig.proxy.inject(Fault::http(200, body));
            let errors = [
                rig.items.all(query! {}).await.err(),
                rig.items.all(field("id").is_in(["a", "b"])).await.err(),
                rig.items.all(field("n").eq(1)).await.err(),
                rig.items.count(query! {}).await.err(),
                rig.db.list_collections(query! {}).names().await.err(),
                rig.db.create_collection(ITEMS, doc! {}).await.err(),
                rig.db.drop_collection(ITEMS).await.err(),
                rig.db.create_index(ITEMS, ["n"]).await.err(),
                rig.db.list_indexes(ITEMS).await.err(),
                rig.db.drop_index(ITEMS, ["n"]).await.err(),
            ];
            assert!(errors.iter().all(Option::is_some), "{body}: {errors:?}");
        }
    }

    async fn a_busy_server_gets_the_write_again(rig) {
        rig.fill(1).await;
        for (n, status) in [(1, 429), (2, 503)] {
            rig.proxy.inject(Fault::http(status, COMPLAINT).times(2));
            assert_eq!(rig.items.set(item(n)).await.unwrap().n, 1);
        }
        assert_eq!(rig.direct.all(query! {}).await.unwrap(), [0, 1, 2].map(item));
    }

    async fn a_write_without_a_quorum_has_an_unknown_outcome(rig) {
        rig.fill(1).await;
        rig.proxy.inject(Fault::http(202, r#"[{"ok":true,"id":"a","rev":"1-0"}]"#));
        assert_eq!(kind(rig.items.set(doc! { "id": "a" }).await), OutcomeUnknown);
        assert_eq!(rig.proxy.faults(), 1);
    }

    async fn a_drop_returns_only_once_the_database_is_no_longer_served(rig) {
        rig.fill(1).await;
        rig.proxy.inject(Fault::http(200, r#"{"rows":[]}"#).on("/_all_docs").times(3));
        rig.db.drop_collection(ITEMS).await.unwrap();
        assert!(rig.proxy.count("/_all_docs") > 3);
    }

    async fn a_dropped_collection_is_at_once_empty_and_writable(rig) {
        let churn = async |name: String| {
            let collection = rig.other.collection(&name).unwrap();
            for n in 0..scale(4, 25) {
                collection.set(item(n)).await.unwrap();
                assert_eq!(collection.all(query! {}).await.unwrap(), [item(n)]);
                rig.other.drop_collection(&name).await.unwrap();
                if n % 2 == 0 {
                    assert_eq!(collection.count(query! {}).await.unwrap(), 0);
                }
            }
        };
        join_all((0..8).map(id).map(churn)).await;
    }

    async fn a_database_that_cannot_be_made_is_unavailable(rig) {
        rig.proxy.inject(Fault::LoseRequest.on("PUT /"));
        assert_eq!(kind(rig.items.set(item(0)).await), Unavailable);
        rig.proxy.inject(Fault::LoseReply.on("PUT /").times(1));
        assert_eq!(rig.items.set(item(0)).await.unwrap().n, 1);
    }
}

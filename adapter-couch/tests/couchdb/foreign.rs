//! Databases and documents that other programs wrote.

use dbspec::{Delete, ErrorKind, Values, doc, field, query};
use dbspec_adapter_couch::couch_rs::http::Method;
use dbspec_testkit::{couchdb_url, with_database};
use serde_json::{Value as Json, json};

use crate::{
    open,
    rig::{ITEMS, Rig, ids_of, kind, rigged},
};

async fn plant(rig: &Rig, documents: Json) {
    rig.other.create_collection(ITEMS, doc! {}).await.unwrap();
    rig.raw(Method::POST, "/_bulk_docs", json!({ "docs": documents })).await;
}

rigged! {
    async fn revisions_design_documents_and_tombstones_never_show(rig) {
        plant(
            rig,
            json!([
                { "_id": "A", "id": 7 }, { "_id": "_design/app" }, { "_id": "_local/mark" },
                { "_id": "gone", "_deleted": true }, { "_id": "z" },
            ]),
        )
        .await;
        let all = [doc! { "id": "A", "_id": 7 }, doc! { "id": "z" }];
        for query in [query! {}, field("id").gte("A"), field("v").exists(false)] {
            assert_eq!(rig.items.all(query.clone()).await.unwrap(), all);
            assert_eq!(rig.items.count(query).await.unwrap(), 2);
        }
        let hidden = field("id").is_in(["_design/app", "_local/mark", "gone"]);
        assert_eq!(rig.items.count(hidden).await.unwrap(), 0);

        rig.items.set((field("_id").eq(7), Values::new().set("v", 1))).await.unwrap();
        assert_eq!(rig.raw(Method::GET, "/A", Json::Null).await["id"], 7);
        assert_eq!(rig.items.set((query! {}, Delete)).await.unwrap().n, 2);
        assert_eq!(rig.raw(Method::GET, "/_design/app", Json::Null).await["_id"], "_design/app");
    }

    async fn attachments_survive_an_update_and_a_replacement(rig) {
        let attachments = json!({ "note": { "content_type": "text/plain", "data": "WzQyXQ==" } });
        plant(rig, json!([{ "_id": "a", "_attachments": attachments }])).await;
        rig.items.set((field("v").exists(false), Values::new().set("v", 1))).await.unwrap();
        rig.items.set(doc! { "id": "a", "v": 2 }).await.unwrap();
        assert_eq!(rig.items.all(query! {}).await.unwrap(), [doc! { "id": "a", "v": 2 }]);
        assert_eq!(rig.raw(Method::GET, "/a/note", Json::Null).await, json!([42]));
    }

    async fn what_cannot_be_read_is_an_error_that_names_the_document(rig) {
        let nested = |levels| (0..levels).fold(json!(1), |inner, _| json!([inner]));
        plant(rig, json!([
            { "_id": "^~odd" }, { "_id": "deep", "v": nested(200) }, { "_id": "deeper", "v": nested(300) },
        ])).await;
        assert_eq!(
            ids_of(&rig.items.all(field("id").is_in(["deep", "x"])).await.unwrap()),
            ["deep"]
        );
        for (query, name) in [(field("id").lt("a"), "^~odd"), (field("id").gt("a"), "deeper")] {
            let error = rig.items.all(query).await.unwrap_err();
            assert!(
                error.kind() == ErrorKind::Backend && error.to_string().contains(name),
                "{error}"
            );
        }
    }

    async fn apache_couchdb_mango_indexes_change_no_answer(rig) {
        let ids = ["B", "Z", "a", "b"];
        plant(rig, ids.map(|id| json!({ "_id": id, "v": 1 })).into()).await;
        for fields in [json!(["v"]), json!(["v", "_id"]), json!(["_id"])] {
            rig.raw(Method::POST, "/_index", json!({ "index": { "fields": fields } })).await;
            assert_eq!(ids_of(&rig.items.all(field("v").eq(1)).await.unwrap()), ids);
            let later = query! { "v": 1, "id": { "$gt": "B" } };
            assert_eq!(ids_of(&rig.items.all(later).await.unwrap()), ids[1..]);
        }
        assert_eq!(rig.db.list_indexes(ITEMS).await.unwrap(), []);
    }

    async fn apache_couchdb_validation_refuses_only_its_own_document(rig) {
        let validate = "function (doc) { if (doc.bad) throw { forbidden: 'no bad ones' }; }";
        plant(rig, json!([{ "_id": "_design/rules", "validate_doc_update": validate }])).await;
        assert_eq!(kind(rig.items.set(doc! { "bad": true }).await), ErrorKind::Denied);
        let error = rig.items.set(vec![doc! { "bad": true }, doc! {}]).await.unwrap_err();
        assert_eq!((error.kind(), error.n()), (ErrorKind::Partial, 1));
        assert!(error.to_string().contains("no bad ones"), "{error}");
    }

    async fn a_listing_has_only_the_databases_of_its_prefix(rig) {
        let neighbours = ["", "_items", "2$items", "$(zz)"].map(|it| format!("{}{it}", rig.prefix));
        for name in &neighbours {
            rig.raw_at(Method::PUT, &format!("/{name}"), Json::Null).await;
        }
        rig.db.collection("Ünï/code").unwrap().set(doc! {}).await.unwrap();
        let bare = open(&with_database(&couchdb_url(), "")).await.unwrap();
        bare.collection(&neighbours[1]).unwrap().set(doc! { "id": "a" }).await.unwrap();
        let stored = rig.raw_at(Method::GET, &format!("/{}/a", neighbours[1]), Json::Null).await;
        let prefixed = rig.db.list_collections(query! {}).names().await;
        let unprefixed = bare.list_collections(field("name").regex(&rig.prefix)).names().await;
        for name in &neighbours {
            rig.raw_at(Method::DELETE, &format!("/{name}"), Json::Null).await;
        }
        assert_eq!(stored["_id"], "a");
        assert_eq!(prefixed.unwrap(), ["Ünï/code"]);
        assert_eq!(unprefixed.unwrap(), neighbours[..2]);
    }
}

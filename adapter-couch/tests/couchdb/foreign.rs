//! Databases and documents that other programs wrote.

use std::time::Duration;

use dbspec::{Delete, ErrorKind, Value, Values, doc, field, query, transfer};
use dbspec_adapter_couch::{CouchAdapter, couch_rs::http::Method};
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

/// Makes `rule` the body of `validate_doc_update`, and returns once every shard enforces it. CouchDB
/// tells the shards in the background, and one may reload the old rules if that overtakes its cache.
async fn enforce(rig: &Rig, rule: &str) {
    let validate =
        format!("function (doc) {{ if (doc.probe) throw {{ forbidden: 'probe' }}; {rule} }}");
    let mut rules = json!({ "validate_doc_update": validate });
    // Deleted, so that those that get through leave nothing to read.
    let probes = json!({ "docs": vec![json!({ "probe": true, "_deleted": true }); 64] });
    for _ in 0..100 {
        rules["_rev"] = rig.raw(Method::PUT, "/_design/rules", rules.clone()).await["rev"].take();
        tokio::time::sleep(Duration::from_millis(100)).await;
        let outcomes = rig.raw(Method::POST, "/_bulk_docs", probes.clone()).await;
        if outcomes.as_array().unwrap().iter().all(|outcome| outcome["error"] == "forbidden") {
            return;
        }
    }
    panic!("CouchDB does not enforce the rule");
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

    async fn mango_indexes_change_no_answer(rig) {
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

    async fn validation_refuses_only_its_own_document(rig) {
        plant(rig, json!([])).await;
        enforce(rig, "if (doc.bad) throw { forbidden: 'no bad ones' };").await;
        assert_eq!(kind(rig.items.set(doc! { "bad": true }).await), ErrorKind::Denied);
        let error = rig.items.set(vec![doc! { "bad": true }, doc! {}]).await.unwrap_err();
        assert_eq!((error.kind(), error.n()), (ErrorKind::Partial, 1));
        assert!(error.to_string().contains("no bad ones"), "{error}");
    }

    async fn a_validation_that_throws_has_stored_nothing(rig) {
        plant(rig, json!([{ "_id": "a" }])).await;
        enforce(rig, "if (doc.bad === 1) doc.no.such.field; if (doc.bad) throw doc.bad;").await;
        for thrown in [1.into(), 5.into(), "text".into(), Value::from(doc! { "error": "e", "reason": "r" })] {
            assert_eq!(kind(rig.items.set(doc! { "bad": &thrown }).await), ErrorKind::Denied, "{thrown}");
            assert_eq!(kind(rig.items.set((query! {}, doc! { "bad": thrown })).await), ErrorKind::Denied);
        }
        assert_eq!(rig.items.all(query! {}).await.unwrap(), [doc! { "id": "a" }]);
    }

    async fn a_deleted_document_does_not_come_back_from_a_conflict(rig) {
        rig.db.create_index(ITEMS, ["v"]).await.unwrap();
        // By id, by a list of ids, through the view, through `_find`, and through `_all_docs`.
        let ids = field("id").is_in(["a", "b"]);
        for query in [field("id").eq("a"), ids, field("v").eq(1), field("w").eq(1), query! {}] {
            let id = dbspec::new_id().replace('-', "");
            let branch = |last| json!({ "_id": "a", "_rev": format!("1-{}{last}", &id[1..]), "v": 1, "w": 1 });
            let branches = json!({ "new_edits": false, "docs": ([1, 2, 3].map(branch)) });
            rig.raw(Method::POST, "/_bulk_docs", branches).await;

            rig.items.set((&query, Values::new().set("seen", true))).await.unwrap();
            let updated = rig.raw(Method::POST, "/_all_docs", json!({ "keys": ["a"], "include_docs": true, "conflicts": true })).await;
            assert_eq!(updated["rows"][0]["doc"]["_conflicts"].as_array().unwrap().len(), 2);
            assert_eq!(rig.items.set((query, Delete)).await.unwrap().n, 1);
            assert_eq!(rig.items.all(query! {}).await.unwrap(), []);
        }
    }

    async fn an_update_keeps_the_digits_of_an_integer_past_64_bits(rig) {
        plant(rig, json!([{ "_id": "a", "big": [u64::MAX] }])).await;
        rig.items.set((query! {}, Values::new().set("v", 1))).await.unwrap();
        assert_eq!(rig.raw(Method::GET, "/a", Json::Null).await["big"], json!([u64::MAX]));
    }

    async fn a_partitioned_database_is_served_and_a_copy_names_what_it_leaves_out(rig) {
        let client = rig.other.data::<CouchAdapter>().unwrap();
        let partitioned = [("partitioned".into(), "true".into())].into();
        client.req(Method::PUT, &format!("/{}${ITEMS}", rig.prefix), Some(&partitioned)).send().await.unwrap();
        let attachments = json!({ "note": { "content_type": "text/plain", "data": "WzQyXQ==" } });
        let docs = json!([
            { "_id": "p:a", "_rev": "1-a", "_attachments": attachments }, { "_id": "_design/app", "_rev": "1-a" },
            { "_id": "p:b", "_rev": "1-a" }, { "_id": "p:b", "_rev": "1-b" },
        ]);
        rig.raw(Method::POST, "/_bulk_docs", json!({ "new_edits": false, "docs": docs })).await;
        rig.db.create_index(ITEMS, ["v"]).await.unwrap();

        let error = rig.items.set([doc! { "id": "p:c" }, doc! { "id": "plain" }]).await.unwrap_err();
        assert_eq!((error.n(), error.failures()[0].error.kind()), (1, ErrorKind::InvalidDocument));
        assert_eq!(rig.items.get(field("id").eq("plain")).await.unwrap(), None);
        assert_eq!(rig.items.count(field("id").is_in(["plain", "p:a", "p:_x", ":"])).await.unwrap(), 1);

        let copied = transfer::copy(&rig.db, &dbspec::open("memory://").await.unwrap()).await.unwrap();
        let left_out = [
            r#"the attachments (documents: 1, such as "p:a")"#,
            r#"the conflicting revisions (documents: 1, such as "p:b")"#,
            r#"the design document "_design/app""#,
            "the database's partitions",
        ];
        assert_eq!(copied[0].left_out, left_out);
        let exported = transfer::export(&rig.items, field("id").gt("p:a"), Vec::new()).report();
        assert_eq!(exported.await.unwrap().left_out, left_out[1..]);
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

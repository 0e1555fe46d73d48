//! `stored_format.json` is a database in the released format. Users have such databases, so a
//! change that needs another fixture needs a way to read this one too.

use dbspec::{Asc, CollectionExt, Date, Document, Index, Value, doc, field, query};
use dbspec_adapter_couch::couch_rs::http::Method;
use serde_json::{Value as Json, json};

use crate::rig::{Rig, ids_of, rigged};

const COLLECTION: &str = "Odd/é_1";
const INDEX: [&str; 2] = ["_rank", "a.b"];

fn documents() -> Vec<Document> {
    let date = Date::from_millis(1_704_164_645_678).unwrap();
    vec![
        doc! { "id": "^plain", "_rank": 1, "a.b": "😀", "^a": null, "": [{ "_x": true }] },
        doc! { "id": "^~x", "_rank": 1, "a.b": date, "_id": "mine", "^_id": 1, "^_rev": 2 },
        doc! { "id": "_design/x", "_rank": 1, "a.b": (-0.0), "_rev": "mine", "_deleted": true },
        doc! { "id": "plain", "_rank": 1e300, "$schema": 0.5 },
    ]
}

fn fixture() -> (String, Json) {
    let mut fixture: Json = serde_json::from_str(include_str!("stored_format.json")).unwrap();
    (fixture["database"].as_str().unwrap().to_owned(), fixture["docs"].take())
}

/// Format 2 adds the design documents of indexes on paths.
fn index_on_paths() -> (Index, Json) {
    let index = Index::new([field("").each().at("_x"), field("_rank")]);
    (index, serde_json::from_str(include_str!("stored_format_2.json")).unwrap())
}

/// The keys are the format, and not the code that makes them.
fn without_code(mut document: Json) -> Json {
    document.pointer_mut("/views/index/map").map(Json::take);
    document
}

fn path(rig: &Rig, database: &str) -> String {
    format!("/{}", database.replace("PREFIX", &rig.prefix))
}

rigged! {
    async fn the_released_format_is_read(rig) {
        let (database, stored) = fixture();
        let path = path(rig, &database);
        rig.raw_at(Method::PUT, &path, Json::Null).await;
        rig.raw_at(Method::POST, &format!("{path}/_bulk_docs"), json!({ "docs": stored })).await;

        assert_eq!(rig.db.list_collections(query! {}).names().await.unwrap(), [COLLECTION]);
        assert_eq!(rig.db.list_indexes(COLLECTION).await.unwrap()[0].fields, INDEX);
        let collection = rig.db.collection(COLLECTION).unwrap();
        let found = collection.all(query! {}).await.unwrap();
        assert_eq!(found, documents());
        assert!(matches!(found[2]["a.b"], Value::Float(zero) if zero.is_sign_negative()));

        let sorted = collection.all(field("_rank").eq(1)).sort("a.b", Asc);
        let (sorted, requests) = rig.traced(sorted).await;
        assert_eq!(ids_of(&sorted), ["_design/x", "^plain", "^~x"]);
        assert!(requests.len() == 1 && requests[0].contains("_view"), "{requests:?}");
        for document in documents() {
            let mut query = field("_rank").eq(document["_rank"].clone());
            if let Some(value) = document.get("a.b") {
                query = query.and(field("a.b").eq(value.clone()));
            }
            assert_eq!(collection.count(query).await.unwrap(), 1, "{document}");
        }
    }

    async fn format_2_is_read_and_written(rig) {
        let ((index, design), collection) = (index_on_paths(), rig.db.collection(COLLECTION).unwrap());
        collection.set(documents()).await.unwrap();
        let database = path(rig, &fixture().0);
        rig.raw_at(Method::POST, &database, design.clone()).await;
        assert_eq!(rig.db.list_indexes(COLLECTION).await.unwrap(), std::slice::from_ref(&index));
        let query = field("").any(field("_x").eq(true)).and(field("_rank").lte(1));
        let (n, requests) = rig.traced(collection.count(query)).await;
        assert!(n == 1 && requests.len() == 1 && requests[0].contains("_view"), "{requests:?}");

        rig.db.drop_index(COLLECTION, index.clone()).await.unwrap();
        rig.db.create_index(COLLECTION, index).await.unwrap();
        let stored = format!("{database}/{}", design["_id"].as_str().unwrap());
        let mut written = rig.raw_at(Method::GET, &stored, Json::Null).await;
        written.as_object_mut().unwrap().remove("_rev");
        assert_eq!(without_code(written), without_code(design));
    }

    async fn a_spread_index_has_rows_for_arrays_alone(rig) {
        let mql = rig.db.collection(COLLECTION).unwrap().mql();
        mql.insert_many([
            doc! { "_id": "x", "a": [{ "b": [7, "s"] }, { "b": { "$oid": "0f" } }], "n": true },
            doc! { "_id": "y", "a": { "b": 7 }, "n": true },
        ]).await.unwrap();
        let index = Index::new([field("a").at("b"), field("n")]).spread(Default::default());
        rig.db.create_index(COLLECTION, index).await.unwrap();

        let design = format!("{}/_design/dbspec-2-caec5f0e868fef5e4dc476292fbf3c40", path(rig, &fixture().0));
        let stored = rig.raw_at(Method::GET, &design, Json::Null).await;
        assert_eq!(stored["dbspec"], json!({ "fields": { "spread": [["a", "b"], "n"] } }));
        let view = rig.raw_at(Method::POST, &format!("{design}/_view/index"), json!({ "reduce": false })).await;
        let keys = Json::from_iter(view["rows"].as_array().unwrap().iter().map(|row| row["key"].clone()));
        assert_eq!(keys, json!([[0, 0, 5, 1, 4, "x"], [2, 7, 5, 1, 4, "x"], [4, "$oid:0f", 5, 1, 4, "x"], [4, "s", 5, 1, 4, "x"]]));
    }

    async fn the_released_format_is_written(rig) {
        rig.db.collection(COLLECTION).unwrap().set(documents()).await.unwrap();
        rig.db.create_index(COLLECTION, INDEX).await.unwrap();
        let (database, expected) = fixture();
        let all_docs = format!("{}/_all_docs", path(rig, &database));
        let mut reply = rig.raw_at(Method::POST, &all_docs, json!({ "include_docs": true })).await;
        let rows = reply["rows"].as_array_mut().unwrap().iter_mut().map(|row| {
            row["doc"].as_object_mut().unwrap().remove("_rev");
            without_code(row["doc"].take())
        });
        let expected = expected.as_array().unwrap().iter().cloned().map(without_code);
        assert_eq!(Json::from_iter(rows), Json::from_iter(expected));
    }

    async fn todays_map_function_gives_the_released_keys(rig) {
        let (database, stored) = fixture();
        let (path, released) = (path(rig, &database), stored.as_array().unwrap().iter().find(|it| it["views"].is_object()).unwrap());
        rig.db.collection(COLLECTION).unwrap().set(documents()).await.unwrap();
        rig.db.create_index(COLLECTION, INDEX).await.unwrap();
        rig.raw_at(Method::POST, &path, json!({ "_id": "_design/released", "views": released["views"] })).await;
        let rows = async |id: &str| {
            rig.raw_at(Method::POST, &format!("{path}/{id}/_view/index"), json!({ "reduce": false })).await["rows"].take()
        };
        let expected = rows("_design/released").await;
        assert_eq!(expected.as_array().unwrap().len(), documents().len());
        assert_eq!(rows(released["_id"].as_str().unwrap()).await, expected);
    }

    async fn the_indexes_of_a_small_collection_share_a_design_document(rig) {
        let (database, stored) = fixture();
        let path = path(rig, &database);
        rig.raw_at(Method::PUT, &path, Json::Null).await;
        rig.raw_at(Method::POST, &format!("{path}/_bulk_docs"), json!({ "docs": stored })).await;
        let designs = async || {
            let listed = rig.raw_at(Method::POST, &format!("{path}/_design_docs"), json!({ "include_docs": true })).await;
            Json::from_iter(listed["rows"].as_array().unwrap().iter().map(|row| row["doc"]["dbspec"].clone()))
        };
        rig.db.create_index(COLLECTION, ["z"]).await.unwrap();
        assert_eq!(designs().await, json!([{ "indexes": [INDEX, ["z"]] }]));
        let collection = rig.db.collection(COLLECTION).unwrap();
        let (n, requests) = rig.traced(collection.count(field("_rank").eq(1))).await;
        assert!(n == 3 && requests.len() == 1 && requests[0].contains("dbspec-3-"), "{requests:?}");

        rig.db.drop_index(COLLECTION, ["z"]).await.unwrap();
        assert_eq!(designs().await, json!([{ "fields": INDEX }]));
    }
}

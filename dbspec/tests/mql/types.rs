//! Structs with `_id`, and the types of the `bson` crate.

use dbspec::{
    CollectionExt, Database, ErrorKind,
    mql::bson::{self, DateTime, doc, oid::ObjectId},
};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Post {
    #[serde(rename = "_id", skip_serializing_if = "Option::is_none")]
    key: Option<ObjectId>,
    /// No id to MongoDB.
    id: u32,
    author: ObjectId,
    readers: Vec<ObjectId>,
    at: DateTime,
    token: bson::Uuid,
    raw: std::ffi::CString,
}

async fn structs_and_bson_come_back(db: Database) {
    let name = dbspec_testkit::unique_name("mql_types");
    let posts = db.collection(&name).unwrap().mql().typed::<Post>();
    let (author, reader, at) =
        (ObjectId::new(), ObjectId::new(), DateTime::from_millis(1_700_000_000_123));
    posts.create_index(doc! { "readers": 1 }).await.unwrap();
    let mut post = Post {
        key: None,
        id: 7,
        author,
        readers: vec![author, reader],
        at,
        token: bson::Uuid::new(),
        raw: c"raw".into(),
    };
    let key = ObjectId::parse_str(posts.insert_one(&post).await.unwrap().inserted_id).unwrap();
    post.key = Some(key);

    for filter in [
        doc! { "_id": key },
        doc! { "_id": { "$gte": key }, "id": 7_i64 },
        doc! { "author": author, "readers": reader },
        doc! { "token": post.token, "raw": { "$type": "binData" } },
        doc! { "at": { "$gt": DateTime::from_millis(1_700_000_000_122), "$lte": at } },
        doc! { "author": { "$type": "objectId" }, "at": { "$type": "date" } },
    ] {
        assert_eq!(posts.find_one(&filter).await.unwrap().as_ref(), Some(&post), "{filter}");
    }
    post.id = 8;
    assert_eq!(posts.replace_one(doc! { "_id": key }, &post).await.unwrap().modified_count, 1);
    assert_eq!(posts.insert_one(&post).await.unwrap_err().kind(), ErrorKind::Conflict);

    let documents = posts.typed::<bson::Document>();
    let pattern =
        bson::Regex { pattern: "^A.A$".try_into().unwrap(), options: "i".try_into().unwrap() };
    let bytes = bson::Binary { subtype: bson::spec::BinarySubtype::Generic, bytes: vec![0, 255] };
    let rich = doc! { "_id": "rich", "name": "ada", "by": [{ "who": author, "at": at }], "bytes": bytes, "x": 1.5 };
    documents.insert_one(&rich).await.unwrap();
    assert_eq!(documents.find_one(doc! { "name": pattern }).await.unwrap(), Some(rich));

    let stages = vec![
        doc! { "$match": { "id": 8 } },
        doc! { "$group": { "_id": "$author", "last": { "$max": "$at" } } },
    ];
    let groups = posts.aggregate(stages).to_vec().await.unwrap();
    #[derive(Debug, PartialEq, Deserialize)]
    struct Latest {
        _id: ObjectId,
        last: DateTime,
    }
    assert_eq!(groups[0].clone().into_typed::<Latest>().unwrap(), Latest { _id: author, last: at });
    db.drop_collection(&name).await.unwrap();
}

#[tokio::test]
async fn memory() {
    structs_and_bson_come_back(dbspec::open("memory://").await.unwrap()).await;
}

#[tokio::test]
async fn sqlite() {
    structs_and_bson_come_back(dbspec::open("sqlite::memory:").await.unwrap()).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgres() {
    structs_and_bson_come_back(dbspec::open(&dbspec_testkit::postgres_url()).await.unwrap()).await;
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn mongodb() {
    structs_and_bson_come_back(dbspec::open(&dbspec_testkit::mongodb_url()).await.unwrap()).await;
}

#[tokio::test]
#[ignore = "needs CouchDB"]
async fn couchdb() {
    structs_and_bson_come_back(dbspec::open(&dbspec_testkit::couchdb_url()).await.unwrap()).await;
}

#[tokio::test]
async fn what_has_no_value_here_is_refused() {
    let mql = dbspec::open("memory://").await.unwrap().collection("c").unwrap().mql();
    for filter in [doc! { "v": f64::NAN }, doc! { "v": DateTime::MAX }] {
        assert!(mql.delete_many(&filter).await.is_err(), "{filter}");
    }
}

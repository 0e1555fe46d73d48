use std::time::Duration;

use dbspec::{
    Database, ErrorKind, Query, doc, field, query,
    refs::{DbRef, Resolver},
};
use dbspec_testkit::{
    Fault, Mongod, Proxy, ReplicaSet, ShardedCluster, mongodb_url, unique_name, with_database,
    with_login, with_option,
};
use futures_util::TryStreamExt;
use mongodb::bson::{self, oid::ObjectId};

async fn driver(url: &str) -> mongodb::Database {
    mongodb::Client::with_uri_str(url).await.unwrap().default_database().unwrap()
}

#[tokio::test]
#[ignore = "needs DBSPEC_TEST_MONGODB_URL"]
async fn what_is_stored_is_a_real_dbref() {
    let url = with_database(&mongodb_url(), &unique_name("refs"));
    let (db, native) = (dbspec::open(&url).await.unwrap(), driver(&url).await);
    let oid = ObjectId::new();
    native.collection("users").insert_one(bson::doc! { "_id": oid }).await.unwrap();
    let by = DbRef::new("users", doc! { "$oid": oid.to_hex() }).with_extra("$foo", "x").unwrap();
    let posts = db.collection("posts").unwrap();
    posts.set(doc! { "id": "p", "by": by.with_database("app") }).await.unwrap();

    let stored = native.collection::<bson::RawDocumentBuf>("posts");
    let stored = stored.find_one(bson::doc! { "by.$id": oid }).await;
    let resolved = Resolver::new().database("app", db).resolve_id(&posts, "p").await;
    native.drop().await.unwrap();

    let expected = bson::rawdoc! { "$ref": "users", "$id": oid, "$db": "app", "$foo": "x" };
    assert_eq!(stored.unwrap().unwrap().get_document("by").unwrap(), &*expected);
    assert!(resolved.unwrap().get("users", &oid.to_hex()).is_some());
}

/// The listing plan's preparation, in a new database.
async fn prepare(url: &str) -> Database {
    let db = dbspec::open(url).await.unwrap();
    db.create_collection("capped", doc! { "capped": true, "size": 4096 }).await.unwrap();
    for name in ["capped", "plain"] {
        db.create_index(name, ["v"]).await.unwrap();
        db.collection(name).unwrap().set(doc! { "v": 1 }).await.unwrap();
    }
    db
}

/// The listing plan's checks, which need no write.
async fn verify(db: &Database) {
    assert_eq!(db.list_collections(Query::all()).names().await.unwrap(), ["capped", "plain"]);
    let capped = db.list_collections(query! { "options.capped": true });
    assert_eq!(capped.names().await.unwrap(), ["capped"]);
}

#[tokio::test]
#[ignore = "needs DBSPEC_TEST_MONGOD"]
async fn own_mongod_lists_on_a_primary_and_on_a_secondary_reached_directly() {
    let mut set = ReplicaSet::start(2).await;
    // Acknowledged by both members, so the secondary has it all.
    verify(&prepare(&with_option(&set.url("app"), "w", "2")).await).await;
    let url = with_option(&set.url("app"), "readPreference", "secondary");
    let secondary = set.secondary().await;
    verify(&dbspec::open(&secondary.url("app")).await.unwrap()).await;

    // A read preference does not move a listing off the primary.
    let db = dbspec::open(&url).await.unwrap();
    let failure = bson::doc! { "failCommands": ["listCollections"], "errorCode": 2 };
    secondary
        .admin(
            bson::doc! { "configureFailPoint": "failCommand", "mode": "alwaysOn", "data": failure },
        )
        .await;
    verify(&db).await;
}

#[tokio::test]
#[ignore = "needs DBSPEC_TEST_MONGOD"]
async fn own_cluster_lists_on_mongos() {
    let cluster = ShardedCluster::start().await;
    verify(&prepare(&cluster.router.url("app")).await).await;
}

#[tokio::test]
#[ignore = "needs DBSPEC_TEST_MONGODB_URL"]
async fn a_listing_sends_its_options_and_keeps_its_timeout() {
    let url = with_database(&mongodb_url(), &unique_name("listing"));
    let proxy = Proxy::start(&url).await;
    let db = prepare(proxy.url()).await;
    let names_only = || {
        assert_eq!(proxy.count(b"\x10listCollections\0"), 1);
        let sent = proxy.count(b"\x08nameOnly\0\x01") == 1;
        proxy.clear();
        sent
    };
    proxy.clear();
    db.list_collections(field("name").eq("plain")).names().await.unwrap();
    assert!(names_only());
    db.list_collections(Query::all()).handles().await.unwrap();
    assert!(names_only());
    db.list_collections(query! { "name": "plain", "options.size": 1 }).names().await.unwrap();
    assert!(!names_only());

    let one_by_one = db.list_collections(Query::all()).batch_size(1).stream();
    assert_eq!(one_by_one.try_collect::<Vec<_>>().await.unwrap().len(), 2);
    assert!(proxy.count("getMore") >= 1);
    assert!(!names_only());

    proxy.inject(Fault::Stall.on("listCollections"));
    let stalled = db.list_collections(Query::all()).timeout(Duration::from_millis(100));
    let refusal = stalled.names().await.unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::Unavailable);
    assert!(refusal.to_string().contains("100ms"), "{refusal}");
    driver(&url).await.drop().await.unwrap();
}

#[tokio::test]
#[ignore = "needs DBSPEC_TEST_MONGOD"]
async fn own_mongod_lists_what_a_user_is_authorized_for() {
    let server = Mongod::with_auth("root", "sesame").await;
    prepare(&server.url("app")).await;
    let privilege =
        bson::doc! { "resource": { "db": "app", "collection": "plain" }, "actions": ["find"] };
    server
        .admin(bson::doc! { "createRole": "reader", "privileges": [privilege], "roles": [] })
        .await;
    server.admin(bson::doc! { "createUser": "guest", "pwd": "welcome", "roles": ["reader"] }).await;

    let db = dbspec::open(&with_login(&server.url("app"), "guest", "welcome")).await.unwrap();
    let listing = db.list_collections(Query::all());
    assert_eq!(listing.clone().names().await.unwrap_err().kind(), ErrorKind::Denied);
    assert_eq!(listing.authorized_collections(true).names().await.unwrap(), ["plain"]);
}

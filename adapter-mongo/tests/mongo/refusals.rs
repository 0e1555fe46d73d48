//! What the server refuses, and the kind that says so.

use dbspec::{
    ErrorKind, Query, Value,
    adapter::Adapter,
    crud::{Crud, Update},
    doc, field,
};
use dbspec_adapter_mongo::MongoAdapter;
use dbspec_testkit::{Mongod, with_option};

use crate::{Fixture, bson, everything, ids, mongodb, numbered, open};

#[tokio::test]
#[ignore = "needs DBSPEC_TEST_MONGOD"]
async fn own_mongod_failures_say_whether_anything_was_written() {
    use ErrorKind::{Backend, Denied, OutcomeUnknown, Unavailable};

    let server = Mongod::start().await;
    // Told that the server is not the primary, the driver waits for its next heartbeat.
    let url = with_option(&server.url("app"), "heartbeatFrequencyMS", "500");
    let things = open(&url).await.unwrap().collection("things").unwrap();
    let unmet = bson::doc! { "code": 64, "errmsg": "waiting for replication timed out" };
    for (mut data, of_one, of_many) in [
        (bson::doc! { "errorCode": 13 }, Denied, Denied),
        (bson::doc! { "errorCode": 10107 }, Unavailable, OutcomeUnknown),
        (bson::doc! { "errorCode": 11602 }, OutcomeUnknown, OutcomeUnknown),
        (bson::doc! { "errorCode": 8 }, Backend, Backend),
        (bson::doc! { "writeConcernError": unmet }, OutcomeUnknown, OutcomeUnknown),
    ] {
        data.insert("failCommands", ["insert", "update"].as_slice());
        let point = bson::doc! { "configureFailPoint": "failCommand", "mode": { "times": 3 } };
        server.admin(point.into_iter().chain([("data".into(), data.into())]).collect()).await;
        let error = things.set(doc! { "id": "a" }).await.unwrap_err();
        assert_eq!(error.kind(), of_one, "{error}");
        assert!(std::error::Error::source(&error).unwrap().is::<mongodb::error::Error>());
        assert_eq!(things.set(numbered(20)).await.unwrap_err().kind(), of_many);
        assert_eq!(things.set((Query::all(), doc! { "v": 1 })).await.unwrap_err().kind(), of_many);
    }
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn a_document_past_the_servers_limit_is_too_large() {
    let f = Fixture::new().await;
    // Past the core's own limit, it stands for a long array, which is far larger as BSON than as JSON.
    let batch = vec![doc! { "id": "huge", "v": "x".repeat(17 << 20) }, doc! { "id": "a" }];
    let adapter = MongoAdapter::open(f.proxy.url()).await.unwrap();
    let results = adapter.put(f.things.name(), batch).await.unwrap();
    assert_eq!(results[0].as_ref().unwrap_err().kind(), ErrorKind::TooLarge);
    results[1].as_ref().unwrap();

    let grow =
        |name: &str| f.things.set((field("id").eq("a"), doc! { (name): "x".repeat(6 << 20) }));
    grow("first").await.unwrap();
    grow("second").await.unwrap();
    assert_eq!(grow("third").await.unwrap_err().kind(), ErrorKind::TooLarge);
    assert_eq!(grow("$fetched").await.unwrap_err().kind(), ErrorKind::TooLarge);
    // What is unchanged is sent once, so a small edit still fits.
    f.things.set((field("id").eq("a"), doc! { "$fetched": 1 })).await.unwrap();
    assert_eq!(everything(&f.things).await.unwrap()[0].len(), 4);
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn an_increment_that_does_not_fit_changes_nothing() {
    let f = Fixture::new().await;
    let crud = Crud::new(&f.things);
    let decimal = doc! { "$numberDecimal": "1" };
    for value in [i64::MAX.into(), Value::Array(vec![1.into()]), decimal.into(), "1".into()] {
        let document = doc! { "id": "a", "fine": 1, "n": value };
        f.things.set(&document).await.unwrap();
        let update = Update::new().inc("fine", 1).inc("n", 1);
        let error = crud.update_one(field("id").eq("a"), update).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidDocument, "{error}");
        assert_eq!(everything(&f.things).await.unwrap(), [document]);
    }
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn an_increment_is_exact_up_to_the_ends_of_64_bits() {
    let f = Fixture::new().await;
    let crud = Crud::new(&f.things);
    let add = |amount: i64| crud.update_one(field("id").eq("a"), Update::new().inc("n", amount));
    for (end, step) in [(i64::MAX, 1), (i64::MIN, -1)] {
        f.things.set(doc! { "id": "a", "n": end - 2 * step }).await.unwrap();
        for expected in [end - step, end] {
            add(step).await.unwrap();
            assert_eq!(everything(&f.things).await.unwrap()[0]["n"], Value::Int(expected));
        }
        assert_eq!(add(step).await.unwrap_err().kind(), ErrorKind::InvalidDocument);
    }
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn a_collection_takes_only_the_options_of_a_capped_one() {
    let f = Fixture::new().await;
    let create = |options| f.db.create_collection(f.things.name(), options);
    for (options, kind) in [
        (doc! { "collation": { "locale": "en" } }, ErrorKind::Unsupported),
        (doc! { "capped": true }, ErrorKind::InvalidQuery),
        (doc! { "size": 4096 }, ErrorKind::InvalidQuery),
        (doc! { "capped": true, "size": -1 }, ErrorKind::InvalidQuery),
    ] {
        assert_eq!(create(options).await.unwrap_err().kind(), kind);
    }
    create(doc! { "capped": true, "size": 4096, "max": 2 }).await.unwrap();
    create(doc! {}).await.unwrap();
    let other = create(doc! { "capped": true, "size": 8192 }).await;
    assert_eq!(other.unwrap_err().kind(), ErrorKind::Conflict);
    f.things.set(numbered(20)).await.unwrap();
    assert_eq!(ids(&everything(&f.things).await.unwrap()), ["d000018", "d000019"]);
}

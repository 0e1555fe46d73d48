//! What would take memory or time without end is refused, and what is not there is named.

use dbspec::{CollectionExt, Document, ErrorKind, Result, Value, doc, mql::Mql};

async fn holding(document: Document) -> Mql {
    let mql = dbspec::open("memory://").await.unwrap().collection("c").unwrap().mql();
    mql.insert_one(document).await.unwrap();
    mql
}

#[track_caller]
fn refused<T>(result: Result<T>, kind: ErrorKind, words: &str) {
    let error = result.map(drop).expect_err(words);
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?}");
}

#[tokio::test]
async fn an_operator_that_is_not_there_is_named() {
    let (mql, kind) = (holding(doc! {}).await, ErrorKind::Unsupported);
    refused(mql.find_one(doc! { "$text": { "$search": "a" } }).await, kind, "$text");
    refused(mql.find_one(doc! { "a": { "$not": { "$near": [0, 0] } } }).await, kind, "$near");
    refused(
        mql.find_one(doc! {}).sort(doc! { "a": { "$meta": "textScore" } }).await,
        kind,
        "$meta",
    );
    refused(mql.update_one(doc! {}, doc! { "$bit": { "a": { "or": 1 } } }).await, kind, "$bit");
    for (stage, name) in [
        (doc! { "$bucket": {} }, "$bucket"),
        (doc! { "$set": { "a": { "$reduce": {} } } }, "$reduce"),
        (doc! { "$group": { "_id": 1, "a": { "$stdDevPop": "$a" } } }, "$stdDevPop"),
    ] {
        refused(mql.aggregate([stage]).await, kind, name);
    }
}

#[tokio::test]
async fn nesting_has_a_limit() {
    let mql = holding(doc! { "a": 1 }).await;
    let nested =
        |levels| format!("{}{{\"a\":1}}{}", r#"{"$and":["#.repeat(levels), "]}".repeat(levels));
    assert_eq!(mql.count_documents(nested(30)).await.unwrap(), 1);
    for levels in [40, 100_000] {
        refused(mql.count_documents(nested(levels)).await, ErrorKind::TooLarge, "64");
    }
    refused(
        mql.count_documents(doc! { (["a"; 65].join(".")): 1 }).await,
        ErrorKind::TooLarge,
        "64",
    );
    let deeper = vec![doc! { "$set": { "a": { "$map": { "input": [1], "in": "$a" } } } }; 500];
    refused(mql.aggregate(deeper).to_vec().await, ErrorKind::TooLarge, "100");
    refused(mql.aggregate(vec![doc! { "$skip": 0 }; 1001]).await, ErrorKind::TooLarge, "1000");
}

#[tokio::test]
async fn a_pattern_has_a_limit_of_steps() {
    let mql = holding(doc! { "s": "a".repeat(100) + "!" }).await;
    let endless = doc! { "s": { "$regex": "^(a|a?)+$" } };
    refused(mql.delete_many(endless).await, ErrorKind::TooLarge, "$regex");
    assert_eq!(mql.count_documents(doc! { "s": { "$regex": "^a+!$" } }).await.unwrap(), 1);
}

#[tokio::test]
async fn the_work_on_one_document_has_a_limit() {
    let mql = holding(doc! { "s": "x".repeat(1000), "list": Value::from_iter(0..1000) }).await;
    let doubling = vec![doc! { "$set": { "s": { "$concat": ["$s", "$s"] } } }; 40];
    refused(mql.aggregate(doubling.clone()).to_vec().await, ErrorKind::TooLarge, "MiB");
    refused(mql.update_one(doc! {}, doubling).await, ErrorKind::TooLarge, "MiB");
    let cubed = (0..4).fold(Value::from("$s"), |inner, _| {
        doc! { "$map": { "input": "$list", "in": inner } }.into()
    });
    refused(mql.find_one(doc! { "$expr": cubed }).await, ErrorKind::TooLarge, "64 MiB");
    let far = doc! { "$set": { "list.2000000000": 1 } };
    assert!(mql.update_one(doc! {}, far).await.is_err());
}

#[tokio::test]
async fn what_a_pipeline_holds_has_a_limit() {
    let list = Value::from_iter(0..100);
    let mql = holding(doc! { "s": "x".repeat(1 << 20), "a": &list, "b": &list, "c": &list }).await;
    let many = || Vec::from(["$a", "$b", "$c"].map(|path| doc! { "$unwind": path }));
    for holder in [
        doc! { "$sort": { "c": 1 } },
        doc! { "$group": { "_id": "$c", "all": { "$push": "$s" } } },
        doc! { "$facet": { "all": [{ "$skip": 1 }] } },
    ] {
        refused(
            mql.aggregate([many(), vec![holder]].concat()).to_vec().await,
            ErrorKind::TooLarge,
            "256 MiB",
        );
    }
    // A million results that nothing holds are made as they are read.
    let mut results = mql.aggregate(many()).await.unwrap();
    assert_eq!(results.try_next().await.unwrap().unwrap()["c"], 0.into());
}

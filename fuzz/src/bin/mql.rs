//! A filter, a sort, a projection, an update, a pipeline or an index in MongoDB's language. A filter
//! finds the same with an index and in a pipeline, and whatever is left is a valid document.
#![no_main]

use dbspec::{CollectionExt, Document, Query, Value, doc, mql::Mql};
use dbspec_fuzz::{block_on, documents};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(written) = text.parse::<Value>() else { return };
    block_on(async {
        let db = dbspec::open("memory://").await.unwrap();
        let collection = db.collection("c").unwrap();
        let nested = doc! { "id": "y", "a": [{ "a": [1, { "b": 2 }], "b": "x" }, [3], null], "b": { "a": [] } };
        collection.set([documents(), vec![nested]].concat()).await.unwrap();
        let (mql, it) = (collection.mql(), || written.clone());

        filter(&mql, &written).await;
        let _ = mql.find(doc! {}).sort(it()).to_vec().await;
        let _ = mql.find(doc! { "a": 1 }).projection(it()).to_vec().await;
        let _ = mql.aggregate([doc! { "$project": { "value": it() } }]).to_vec().await;
        let _ = mql.aggregate(it()).to_vec().await;
        let _ = mql.create_index(it()).unique(true).await;
        let _ = mql.update_one(it(), doc! { "$set": { "a.$": 1 } }).upsert(true).await;
        for id in ('a'..='p').chain(['y']) {
            let update = mql.update_one(doc! { "_id": id, "a": { "$exists": true } }, it());
            let filters = text.contains("$[e]").then(|| doc! { "e": { "$ne": 2 } });
            let _ = update.array_filters(Vec::from_iter(filters)).upsert(true).await;
        }
        for document in collection.all(Query::all()).await.unwrap() {
            assert_eq!(document.to_string().parse::<Document>().unwrap(), document);
            collection.set(document).await.unwrap();
        }
    });
});

async fn filter(mql: &Mql, filter: &Value) {
    let find = || mql.find(filter.clone()).sort(doc! { "_id": 1 }).to_vec();
    let Ok(found) = find().await else { return };
    // Behind another stage, a filter is not translated for the core.
    let stages = [doc! { "$sort": { "_id": 1 } }, doc! { "$limit": 99 }, doc! { "$match": filter }];
    let piped = mql.aggregate(stages).to_vec().await;
    mql.create_index(doc! { "a": 1, "b": 1 }).await.unwrap();
    mql.create_index(doc! { "a.a": 1 }).await.unwrap();
    // In another order of work, a document may reach an `$expr` that fails on it.
    for other in [piped, find().await].into_iter().flatten() {
        assert_eq!(other, found);
    }
}

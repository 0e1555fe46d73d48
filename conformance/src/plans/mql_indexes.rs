//! Indexes that are made in MongoDB's language.

use dbspec::{Capability, Collection, CollectionExt, ErrorKind, Value, doc};

use super::together;
use crate::{
    check::{Outcome, Stop},
    context::Context,
};

async fn require_index(cx: &Context, collection: &Collection, keys: &str) -> Outcome {
    match cx.offer_mql_index(collection, keys).await? {
        true => Ok(()),
        false => Err(Stop::Skipped("the adapter has no indexes on paths".into())),
    }
}

pub(super) async fn a_plan_names_the_index_that_serves_it(cx: &Context) -> Outcome {
    let (collection, keys) =
        (cx.absent()?, [r#"{"address.city": 1}"#, r#"{"tags": 1}"#, r#"{"age": 1}"#]);
    let mql = collection.mql();
    let person = |n: i64| doc! { "address": { "city": format!("c{n}") }, "tags": [format!("t{n}"), "all"], "age": n };
    mql.insert_many((0..300).map(person)).await?;
    for keys in keys {
        require_index(cx, &collection, keys).await?;
    }
    let made = cx.db.list_indexes(collection.name()).await?;
    if made.len() == keys.len() {
        return Err(Stop::Skipped("the adapter has no spread indexes".into()));
    }
    for (name, read) in [
        ("address", mql.find(doc! { "address.city": "c7" })),
        ("tags", mql.find(doc! { "tags": "t7" })),
        ("tags", mql.find(doc! { "tags": { "$in": ["t7", "t9"] } })),
        ("age", mql.find(doc! { "age": { "$gt": 18 } }).sort(doc! { "age": 1 }).limit(3)),
        ("age", mql.find(doc! { "age": { "$gt": 18 } }).sort(doc! { "age": -1 }).limit(3)),
    ] {
        let (place, plan) = (format!("{read:?}"), read.explain().await?);
        let is_served = plan
            .index
            .as_ref()
            .is_some_and(|it| made.contains(it) && format!("{it:?}").contains(name));
        ensure!(is_served, "{plan:?} is the plan of {place}");
    }
    Ok(())
}

pub(super) async fn an_index_is_created_and_dropped_once(cx: &Context) -> Outcome {
    let (collection, keys) = (cx.absent()?, r#"{"a.b": 1, "c": -1}"#);
    let (mql, listed) = (collection.mql(), || cx.db.list_indexes(collection.name()));
    require_index(cx, &collection, keys).await?;
    let once = listed().await?;
    // Every index ends with `_id`, which has one of its own.
    for again in [keys, r#"{"a.b": 1, "c": -1, "_id": 1}"#, r#"{"_id": 1}"#] {
        mql.create_index(again).await?;
        ensure_eq!(listed().await?, once, "the indexes after {again}");
    }
    mql.insert_one(doc! { "a": [{ "b": "old" }] }).await?;
    for _ in 0..2 {
        mql.drop_index(keys).await?;
        ensure_eq!(listed().await?, []);
    }
    // Nothing of it is left to mislead the next one.
    mql.update_one(doc! {}, doc! { "$set": { "a.0.b": "new" } }).await?;
    mql.create_index(keys).await?;
    ensure_eq!(mql.count_documents(doc! { "a.b": "old" }).await?, 0);
    ensure_eq!(mql.count_documents(doc! { "a.b": "new" }).await?, 1);
    cx.db.drop_collection(collection.name()).await?;
    ensure_eq!(listed().await?, []);
    Ok(())
}

pub(super) async fn an_index_never_makes_a_write_fail(cx: &Context) -> Outcome {
    let (collection, many, long) = (cx.absent()?, Value::from_iter(0..5000), "x".repeat(100_000));
    require_index(cx, &collection, r#"{"x": 1, "y": 1}"#).await?;
    require_index(cx, &collection, r#"{"y": 1, "x": -1}"#).await?;
    let mql = collection.mql();
    mql.insert_many([
        doc! { "x": &many, "y": &many },
        doc! { "x": [[[]], &long, null], "y": [[]] },
    ])
    .await?;
    for filter in [doc! { "x": 4999, "y": 0 }, doc! { "x": &long }, doc! { "y": 7 }] {
        ensure_eq!(mql.count_documents(&filter).await?, 1);
    }
    Ok(())
}

pub(super) async fn one_of_racing_writers_gets_a_unique_element(cx: &Context) -> Outcome {
    cx.need(Capability::Unique).await?;
    let users = cx.absent()?;
    users.mql().create_index(doc! { "mails.address": 1 }).unique(true).await?;
    users
        .mql()
        .insert_many((0..8_usize).map(|n| doc! { "n": n, "mails": [{ "address": n }] }))
        .await?;
    let winners = together(&users, 8, async |task, users| {
        let add = doc! { "$push": { "mails": { "address": "wanted" } } };
        match users.mql().update_one(doc! { "n": task }, add).await {
            Err(error) if error.kind() == ErrorKind::Duplicate => Ok(0),
            updated => Ok(updated?.modified_count),
        }
    });
    ensure_eq!(winners.await?.into_iter().sum::<u64>(), 1);
    ensure_eq!(users.mql().count_documents(doc! { "mails.address": "wanted" }).await?, 1);
    Ok(())
}

//! Each limit on a document or a query, at its edge and far past it.

use std::fmt::Debug;

use dbspec::{Delete, Desc, Document, ErrorKind, Query, Value, doc, field, script};

use super::{finds, ids};
use crate::{
    check::{Outcome, cut, refused},
    context::Context,
};

// As the semantics state them, whatever `dbspec::limits` says.
const BYTES: usize = 7 << 20;
const LEVELS: usize = 64;
const FAR_TOO_DEEP: usize = 100_000;

#[track_caller]
fn past<T: Debug>(limit: &str, result: dbspec::Result<T>) -> Outcome {
    let message = refused(result, ErrorKind::TooLarge)?.to_string();
    ensure!(message.contains(limit) && message.len() < 1000, "{limit:?} in {}", cut(message));
    Ok(())
}

/// With a string in `v` that makes it this many bytes of JSON.
fn padded(mut object: Document, bytes: usize) -> Document {
    object.insert("v", "");
    object.insert("v", "x".repeat(bytes - object.to_string().len()));
    object
}

/// Arrays and objects in turn.
fn nested(levels: usize) -> Value {
    let wrap = |inner, level: usize| {
        if level.is_multiple_of(2) { [inner].into() } else { doc! { "a": inner }.into() }
    };
    (0..levels).fold(Value::Int(1), |inner: Value, level| wrap(inner, level))
}

pub(super) async fn a_document_may_be_7_mib(cx: &Context) -> Outcome {
    let collection = cx.collection(&["v"]).await?;
    let largest = padded(doc! { "id": "a" }, BYTES);
    collection.set(&largest).await?;
    for bytes in [BYTES + 1, 5 * BYTES] {
        past("7 MiB", collection.set(padded(doc! { "id": "a" }, bytes)).await)?;
    }
    // What counts is the JSON, in which this character takes six bytes.
    past("7 MiB", collection.set(doc! { "v": "\u{1}".repeat(BYTES / 6) }).await)?;
    let batch = [padded(doc! { "id": "c" }, BYTES + 1), doc! { "id": "b" }];
    let error = refused(collection.set(batch).await, ErrorKind::Partial)?;
    let failures = Vec::from_iter(error.failures().iter().map(|f| (f.index, f.error.kind())));
    ensure_eq!((error.n(), failures), (1, vec![(Some(0), ErrorKind::TooLarge)]));
    ensure_eq!(collection.all(Query::all()).sort("v", Desc).await?, [largest, doc! { "id": "b" }]);
    Ok(())
}

pub(super) async fn values_may_be_7_mib(cx: &Context) -> Outcome {
    let (collection, largest) = (cx.collection(&["w"]).await?, padded(doc! {}, BYTES));
    collection.set(doc! { "id": "a" }).await?;
    ensure_eq!(collection.set((field("id").eq("a"), largest.clone())).await?.n, 1);
    for bytes in [BYTES + 1, 5 * BYTES] {
        past("7 MiB", collection.set((Query::all(), padded(doc! {}, bytes))).await)?;
    }
    // The merge has grown it past the limit, which a read does not mind.
    ensure_eq!(collection.get(Query::all()).await?, Some(doc! { "id": "a", "v": &largest["v"] }));
    Ok(())
}

pub(super) async fn a_query_may_be_7_mib(cx: &Context) -> Outcome {
    let collection = cx.collection(&["v"]).await?;
    collection.set([doc! { "id": "a", "v": "x" }, doc! { "id": "b" }]).await?;
    let query = |bytes| Query::try_from(padded(doc! {}, bytes));
    ensure_eq!(collection.count(query(BYTES)?).await?, 0);
    past("7 MiB", query(BYTES + 1))?;
    let piece = field("v").ne("x".repeat(BYTES / 4));
    past("7 MiB", collection.set((Query::any_of(vec![piece; 20]), Delete)).await)?;
    finds(&collection, &Query::all(), &["a", "b"]).await
}

pub(super) async fn a_document_may_nest_64_levels(cx: &Context) -> Outcome {
    let (collection, deepest) = (cx.collection(&["v"]).await?, nested(LEVELS - 1));
    collection.set([doc! { "id": "a", "v": &deepest }, doc! { "id": "b" }]).await?;
    collection.set((field("id").eq("b"), doc! { "v": &deepest })).await?;
    for levels in [LEVELS, FAR_TOO_DEEP] {
        past("64", collection.set(doc! { "id": "a", "v": nested(levels) }).await)?;
        past("64", collection.set((Query::all(), doc! { "v": nested(levels) })).await)?;
        past("64", collection.count(field("v").eq(nested(levels))).await)?;
    }
    let expected = ["a", "b"].map(|id| doc! { "id": id, "v": &deepest });
    ensure_eq!(collection.all(field("v").eq(deepest)).await?, expected);
    Ok(())
}

pub(super) async fn a_query_may_nest_64_levels(cx: &Context) -> Outcome {
    let collection = cx.collection(&["v"]).await?;
    collection
        .set([(0, "a"), (1, "b"), (2, "c"), (99, "d")].map(|(v, id)| doc! { "id": id, "v": v }))
        .await?;
    // `v` is at least 0, and not (at least 1, and not (at least 2, …)): an even `v` below 64.
    let query = |levels: usize| {
        let at_least = |n: usize| Vec::from_iter((n..100).map(Value::from));
        let innermost = doc! { "v": 99 };
        let wrap = |inner, n| doc! { "v": { "$in": at_least(n) }, "$not": inner };
        let wrap_plainly = |inner, _| doc! { "$not": inner };
        let plain = (0..2).fold(innermost, wrap_plainly);
        Query::try_from((0..levels - 3).rev().fold(plain, wrap))
    };
    finds(&collection, &query(LEVELS)?, &["a", "c"]).await?;
    past("64", query(LEVELS + 1))?;
    let built = (0..FAR_TOO_DEEP).fold(field("v").eq(0), |inner, _| !inner);
    past("64", collection.set((built, Delete)).await)?;
    ensure_eq!(collection.set((query(LEVELS)?, Delete)).await?.n, 2);
    finds(&collection, &Query::all(), &["b", "d"]).await
}

pub(super) async fn json_that_is_far_too_deep_is_refused(cx: &Context) -> Outcome {
    let collection = cx.collection(&["v"]).await?;
    let deep =
        |open: &str, close: &str| open.repeat(FAR_TOO_DEEP) + "1" + &close.repeat(FAR_TOO_DEEP);
    let (arrays, negations) = (deep("[", "]"), deep(r#"{"$not":"#, "}"));
    for keys in [
        format!(r#""op": "set", "document": {{"v": {arrays}}}"#),
        format!(r#""op": "set", "query": {{}}, "values": {{"v": {arrays}}}"#),
        format!(r#""op": "set", "query": {negations}, "values": null"#),
        format!(r#""op": "all", "query": {{"v": {arrays}}}"#),
    ] {
        let request = format!(r#"{{"collection": "{}", {keys}}}"#, collection.name());
        let reply = script::execute(&cx.db, &request).await;
        ensure!(reply.contains(r#""kind":"too_large""#), "{} gave {}", &keys[..50], cut(reply));
    }
    finds(&collection, &Query::all(), &[]).await
}

pub(super) async fn an_id_may_be_512_bytes(cx: &Context) -> Outcome {
    let collection = cx.collection(&["v"]).await?;
    // In order. The first two grow most when escaped.
    let longest = ["\u{1}".repeat(512), "_".repeat(512), "x".repeat(512), "é".repeat(256)];
    for id in &longest {
        collection.set(doc! { "id": id }).await?;
        ensure_eq!(collection.set((field("id").eq(id), doc! { "v": 1 })).await?.n, 1);
        let too_long = format!("{id}x");
        refused(collection.set(doc! { "id": &too_long }).await, ErrorKind::InvalidDocument)?;
        finds(&collection, &field("id").eq(too_long), &[]).await?;
    }
    ensure_eq!(ids(&collection.all(field("v").eq(1)).await?), longest);
    let far_too_long = "x".repeat(1 << 20);
    refused(collection.set(doc! { "id": &far_too_long }).await, ErrorKind::InvalidDocument)?;
    finds(&collection, &field("id").eq(&far_too_long), &[]).await?;
    finds(&collection, &field("id").gt(far_too_long), &[&longest[3]]).await
}

pub(super) async fn an_endless_pattern_ends(cx: &Context) -> Outcome {
    let collection = cx.collection(&["v"]).await?;
    collection.set(doc! { "id": "a", "v": "a".repeat(60) + "!" }).await?;
    // Some engines need no backtracking for this one, and find the answer.
    match collection.count(field("v").regex("^(a+)+$")).await {
        Ok(n) => ensure_eq!(n, 0),
        refusal => past("limit", refusal)?,
    }
    let endless = field("v").regex("^(a|a(?=a)|aa)+\\1$");
    past("limit", collection.set((!endless, Delete)).await)?;
    finds(&collection, &field("v").regex("^a+!$"), &["a"]).await
}

pub(super) async fn a_pattern_sees_only_what_other_conditions_leave(cx: &Context) -> Outcome {
    let collection = cx.collection(&["n"]).await?;
    collection.set(doc! { "id": "a", "n": 1, "v": "a".repeat(60) + "!" }).await?;
    let endless = || field("v").regex("^(a|a(?=a)|aa)+\\1$");
    finds(&collection, &endless().and(field("n").eq(2)), &[]).await?;
    finds(&collection, &endless().or(field("n").eq(1)), &["a"]).await
}

pub(super) async fn a_repeated_name_never_drops_a_condition(cx: &Context) -> Outcome {
    let collection = cx.collection(&["n"]).await?;
    collection.set(doc! { "id": "a", "n": 1 }).await?;
    for keys in [
        r#""op": "set", "query": {"n": {"$gt": 5}, "n": {"$lt": 10}}, "values": null"#,
        r#""op": "set", "query": {"n": {"$gt": 5, "$gt": 0}}, "values": null"#,
        r#""op": "crud", "name": "updateMany",
           "arguments": {"filter": {}, "update": {"$set": {"m": 1}, "$set": {"n": 2}}}"#,
    ] {
        let request = format!(r#"{{"collection": "{}", {keys}}}"#, collection.name());
        let reply = script::execute(&cx.db, &request).await;
        ensure!(reply.contains(r#""kind":"invalid_query""#), "{keys} gave {reply}");
    }
    finds(&collection, &field("n").eq(1), &["a"]).await
}

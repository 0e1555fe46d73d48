//! MongoDB's language, where a case cannot reach: races, long results, and a second collection.

use dbspec::{Capability, Collection, CollectionExt, Document, Error, ErrorKind, Value, doc};

use super::{numbered, together};
use crate::{
    check::{Outcome, refused},
    context::Context,
};

/// An empty collection. In the run with indexes, it has one on these keys.
async fn collection(cx: &Context, keys: &str) -> Outcome<Collection> {
    let collection = cx.absent()?;
    if cx.indexed {
        cx.offer_mql_index(&collection, keys).await?;
    }
    Ok(collection)
}

pub(super) async fn racing_updates_inside_one_array_all_survive(cx: &Context) -> Outcome {
    let carts = collection(cx, r#"{"items.sku": 1}"#).await?;
    let items = |qty| Value::from_iter((0..2).map(|sku| doc! { "sku": sku, "qty": qty }));
    carts.mql().insert_one(doc! { "_id": "a", "items": items(0) }).await?;
    let add = together(&carts, 8, async |task, carts| {
        for _ in 0..5 {
            let more = doc! { "$inc": { "items.$.qty": 1 } };
            carts.mql().update_one(doc! { "items.sku": task % 2 }, more).await?;
        }
        Ok(())
    });
    add.await?;
    ensure_eq!(
        carts.mql().find(doc! {}).to_vec().await?,
        [doc! { "_id": "a", "items": items(20) }]
    );
    Ok(())
}

pub(super) async fn workers_take_each_job_once(cx: &Context) -> Outcome {
    let jobs = collection(cx, r#"{"flags": 1, "due.at": 1}"#).await?;
    let job = |n| doc! { "_id": numbered(n), "flags": ["free", "mail"], "due": { "at": n } };
    jobs.mql().insert_many((0..32).map(job)).await?;
    let taken = together(&jobs, 8, async |_, jobs| {
        let (jobs, mut taken) = (jobs.mql(), Vec::new());
        let claim = || {
            jobs.find_one_and_update(
                doc! { "flags": "free" },
                doc! { "$pull": { "flags": "free" } },
            )
        };
        while let Some(job) = claim().sort(doc! { "due.at": 1 }).await? {
            taken.push(job);
        }
        Ok(taken)
    });
    let mut taken = taken.await?.concat();
    taken.sort_by(|a, b| a["_id"].as_str().cmp(&b["_id"].as_str()));
    ensure_eq!(taken, Vec::from_iter((0..32).map(job)));
    Ok(())
}

pub(super) async fn a_pipeline_reads_and_writes_other_collections(cx: &Context) -> Outcome {
    let (orders, parts, totals) =
        (cx.absent()?, collection(cx, r#"{"codes": 1}"#).await?, cx.absent()?);
    parts
        .mql()
        .insert_many((0..3).map(|n| doc! { "codes": [n, n + 3], "kind": format!("k{n}") }))
        .await?;
    orders.mql().insert_many((0..1400).map(|n| doc! { "line": { "code": n % 7 } })).await?;
    totals.mql().insert_one(doc! { "_id": "stale" }).await?;
    let stages = [
        doc! { "$lookup": { "from": parts.name(), "localField": "line.code", "foreignField": "codes", "as": "part" } },
        doc! { "$unwind": "$part" },
        doc! { "$sortByCount": "$part.kind" },
        doc! { "$out": totals.name() },
    ];
    ensure_eq!(orders.mql().aggregate(stages).to_vec().await?, []);
    let found = totals.mql().find(doc! {}).sort(doc! { "_id": 1 }).to_vec().await?;
    ensure_eq!(found, ["k0", "k1", "k2"].map(|kind| doc! { "_id": kind, "count": 400 }));
    Ok(())
}

pub(super) async fn a_long_sort_by_arrays_has_each_document_once(cx: &Context) -> Outcome {
    let mql = collection(cx, r#"{"v": 1}"#).await?.mql();
    // Arrays sort by their least element, so these are in order.
    let document = |n: usize| {
        let v = if n.is_multiple_of(2) { Value::from(n) } else { [5000, n, n + 7].into() };
        doc! { "_id": numbered(2500 - n), "v": v }
    };
    let documents: Vec<Document> = (0..2500).map(document).collect();
    mql.insert_many(&documents).await?;
    let find = || mql.find(doc! { "v": { "$gte": 0 } }).sort(doc! { "v": 1 });
    ensure_eq!(find().to_vec().await?, documents);
    ensure_eq!(find().skip(1200).limit(5).to_vec().await?, &documents[1200..1205]);
    ensure_eq!(mql.count_documents(doc! { "v": { "$gte": 0 } }).await?, 2500);
    Ok(())
}

pub(super) async fn it_joins_a_transaction(cx: &Context) -> Outcome {
    cx.need(Capability::Transactions).await?;
    let posts = collection(cx, r#"{"tags": 1}"#).await?;
    posts.mql().insert_one(doc! { "_id": "a", "tags": "old" }).await?;
    let retag = async |commits: bool| {
        let transaction = cx.db.transaction(async |tx| {
            let posts = tx.join(&posts)?.mql();
            posts.update_many(doc! { "tags": "old" }, doc! { "$set": { "tags": ["new"] } }).await?;
            let seen = posts.count_documents(doc! { "tags": "new" }).await?;
            commits.then_some(seen).ok_or(Error::new(ErrorKind::Conflict, "it gives up"))
        });
        transaction.await
    };
    refused(retag(false).await, ErrorKind::Conflict)?;
    ensure_eq!(posts.mql().count_documents(doc! { "tags": "new" }).await?, 0);
    ensure_eq!(retag(true).await?, 1);
    ensure_eq!(posts.mql().count_documents(doc! { "tags": "new" }).await?, 1);
    Ok(())
}

//! Many tasks on one handle. Each check holds in whatever order they run.

use std::{future::poll_fn, pin::pin, task::Poll, time::Duration};

use dbspec::{Collection, Delete, Document, ErrorKind, Query, doc, field};

use super::{numbered, together};
use crate::{check::Outcome, context::Context};

const TASKS: usize = 16;

pub(super) async fn updates_of_different_fields_all_survive(cx: &Context) -> Outcome {
    let collection = cx.collection(&["kind"]).await?;
    collection.set(doc! { "id": "a", "kind": "shared" }).await?;
    let update = async |task: usize, collection: Collection| {
        for round in 0..3 {
            let query = if task.is_multiple_of(2) {
                field("id").eq("a")
            } else {
                field("kind").eq("shared")
            };
            let values = doc! { (numbered(task * 3 + round)): true };
            ensure_eq!(collection.set((query, values)).await?.n, 1);
        }
        Ok(())
    };
    together(&collection, TASKS, update).await?;
    let mut expected = doc! { "id": "a", "kind": "shared" };
    expected.extend((0..TASKS * 3).map(|n| (numbered(n), true)));
    ensure_eq!(collection.all(Query::all()).await?, [expected]);
    Ok(())
}

pub(super) async fn upserts_of_one_id_make_one_document(cx: &Context) -> Outcome {
    // Without indexes, the first round also races to create the collection.
    let collection = cx.collection(&["000000"]).await?;
    for id in ["a", "b", "c"] {
        let upsert = move |task, collection: Collection| async move {
            Ok(collection.set((field("id").eq(id), doc! { (numbered(task)): true })).await?.n)
        };
        ensure_eq!(together(&collection, TASKS, upsert).await?, [1; TASKS]);
        let mut expected = doc! { "id": id };
        expected.extend((0..TASKS).map(|task| (numbered(task), true)));
        ensure_eq!(collection.all(field("id").gte(id)).await?, [expected]);
    }
    Ok(())
}

pub(super) async fn one_compare_and_set_wins(cx: &Context) -> Outcome {
    let collection = cx.collection(&["version"]).await?;
    // The first round races to create the document.
    for version in 0..4 {
        let attempt = move |task, collection: Collection| async move {
            let query = field("id").eq("a").and(field("version").eq(version));
            match collection.set((query, doc! { "version": version + 1, "by": task })).await {
                Err(error) if error.kind() == ErrorKind::Conflict => Ok(None),
                written => Ok(written.map(|_| Some(task))?),
            }
        };
        let winners =
            Vec::from_iter(together(&collection, TASKS, attempt).await?.into_iter().flatten());
        ensure_eq!(winners.len(), 1, "the winners of version {version}");
        let expected = doc! { "id": "a", "version": version + 1, "by": winners[0] };
        ensure_eq!(collection.all(Query::all()).await?, [expected]);
    }
    Ok(())
}

pub(super) async fn racing_updates_each_change_only_what_still_matches(cx: &Context) -> Outcome {
    let collection = cx.collection(&["free"]).await?;
    collection.set(vec![doc! { "free": true }; 150]).await?;
    // A task that comes too late creates a document, which counts like the others.
    let claim = async |task, collection: Collection| {
        let values = doc! { "free": false, (numbered(task)): true };
        Ok(collection.set((field("free").eq(true), values)).await?.n)
    };
    let claimed = together(&collection, 8, claim).await?;
    let documents = collection.all(Query::all()).await?;
    for document in &documents {
        ensure!(document.len() == 3, "not claimed by exactly one task: {document}");
    }
    for (task, n) in claimed.into_iter().enumerate() {
        let holds = documents.iter().filter(|document| document.contains_key(&numbered(task)));
        ensure_eq!(n, holds.count() as u64, "the `n` of task {task}");
    }
    Ok(())
}

pub(super) async fn racing_deletes_each_remove_only_what_still_matches(cx: &Context) -> Outcome {
    const DOCUMENTS: usize = 36;
    const RESCUERS: usize = 12;
    let collection = cx.collection(&["doomed"]).await?;
    let document = |n| doc! { "id": numbered(n), "doomed": true, "original": true };
    for head_start in 0..4 {
        collection.set(Vec::from_iter((0..DOCUMENTS).map(document))).await?;
        let race = move |task, collection: Collection| async move {
            if task < RESCUERS {
                // A rescue that comes too late creates the document again, without `original`.
                for n in (task..DOCUMENTS).step_by(RESCUERS) {
                    collection.set((field("id").eq(numbered(n)), doc! { "doomed": false })).await?;
                }
                return Ok(0);
            }
            for _ in 0..head_start {
                collection.get(Query::all()).await?;
            }
            Ok(collection.set((field("doomed").eq(true), Delete)).await?.n)
        };
        let deleted: u64 = together(&collection, TASKS, race).await?.into_iter().sum();
        ensure_eq!(collection.count(field("doomed").eq(false)).await?, DOCUMENTS as u64);
        ensure_eq!(deleted, collection.count(field("original").exists(false)).await?);
    }
    Ok(())
}

pub(super) async fn updates_of_many_documents_miss_none(cx: &Context) -> Outcome {
    let collection = cx.collection(&["v"]).await?;
    collection.set(vec![doc! { "v": 1 }; 40]).await?;
    let update = async |task, collection: Collection| {
        Ok(collection.set((field("v").eq(1), doc! { (numbered(task)): true })).await?.n)
    };
    ensure_eq!(together(&collection, 6, update).await?, [40; 6]);
    let by_all = Query::all_of((0..6).map(|task| field(numbered(task)).eq(true)));
    ensure_eq!(collection.count(by_all).await?, 40);
    Ok(())
}

/// Fields that are always written together.
fn pair(n: usize) -> Document {
    doc! { "x": n, "padding": "p".repeat(2000), "y": n }
}

/// One of the forms of `set` that write [`pair`] to the document `a`.
async fn write_pair(collection: &Collection, n: usize) -> dbspec::Result<u64> {
    let mut whole = pair(n);
    whole.set_id("a");
    let written = match n % 4 {
        0 => collection.set(whole).await,
        1 => collection.set([whole]).await,
        2 => collection.set((field("id").eq("a"), pair(n))).await,
        _ => collection.set((Query::all(), pair(n))).await,
    };
    written.map(|changed| changed.n)
}

async fn pair_is_whole(collection: &Collection) -> Outcome {
    let found = collection.all(Query::all()).exclude("padding").await?;
    let whole = matches!(&found[..], [one] if one.len() == 3 && one["x"] == one["y"]);
    ensure!(whole, "not one whole document: {found:?}");
    Ok(())
}

pub(super) async fn no_reader_sees_half_a_write(cx: &Context) -> Outcome {
    let collection = cx.collection(&["x"]).await?;
    write_pair(&collection, 0).await?;
    let work = async |task: usize, collection: Collection| {
        for round in 0..12 {
            match task % 2 {
                0 => ensure_eq!(write_pair(&collection, task * 100 + round).await?, 1),
                _ => pair_is_whole(&collection).await?,
            }
        }
        Ok(())
    };
    together(&collection, 8, work).await.map(drop)
}

/// Drops the future when it has had to wait this many times.
async fn abandon(mut waits: usize, future: impl Future) {
    let mut future = pin!(future);
    poll_fn(|context| match future.as_mut().poll(context) {
        Poll::Pending if waits > 0 => {
            waits -= 1;
            Poll::Pending
        }
        _ => Poll::Ready(()),
    })
    .await;
}

pub(super) async fn a_dropped_future_disturbs_nothing(cx: &Context) -> Outcome {
    let (collection, bystanders) = (cx.collection(&["x"]).await?, cx.collection(&["x"]).await?);
    write_pair(&collection, 0).await?;
    for n in 0..32 {
        let abandoned = async {
            abandon(n / 4, write_pair(&collection, n)).await;
            abandon(n / 4, collection.all(field("x").gte(0)).into_future()).await;
            abandon(n / 4, collection.set((field("x").lt(0), Delete))).await;
        };
        let ((), written) = tokio::join!(abandoned, bystanders.set(pair(n)));
        written?;
        pair_is_whole(&collection).await?;
    }
    // An abandoned write may still be on its way, and must not arrive after the clean-up.
    tokio::time::sleep(Duration::from_millis(300)).await;
    ensure_eq!(write_pair(&collection, 2).await?, 1);
    let x = collection.get(Query::all()).await?.map(|document| document["x"].clone());
    ensure_eq!(collection.count(field("x").gte(0)).await?, 1, "by `x`, which is {x:?}");
    ensure_eq!(bystanders.count(field("x").gte(0)).await?, 32);
    Ok(())
}

pub(super) async fn a_thousand_tasks_share_one_handle(cx: &Context) -> Outcome {
    let collection = cx.collection(&["n"]).await?;
    let work = async |n, collection: Collection| {
        let document = doc! { "id": numbered(n), "n": n };
        ensure_eq!(collection.set(&document).await?.n, 1);
        ensure_eq!(collection.get(field("id").eq(numbered(n))).await?, Some(document));
        Ok(())
    };
    together(&collection, 1000, work).await?;
    ensure_eq!(collection.count(field("n").gte(0)).await?, 1000);
    Ok(())
}

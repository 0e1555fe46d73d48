//! Results past the default limit, and across a backend's pages.

use dbspec::{Asc, Collection, Delete, Desc, Document, ErrorKind, Query, doc, field};
use futures_util::{StreamExt, TryStreamExt};

use super::{ids, numbered};
use crate::{
    check::{Outcome, refused},
    context::Context,
};

/// Several pages of any adapter here, and no multiple of one.
const DOCUMENTS: usize = 2601;

/// Document `n` has `group` `n % 3`, so that a sort by it has ties that are longer than a page.
async fn filled(cx: &Context) -> Outcome<Collection> {
    let collection = cx.collection(&["group", "n"]).await?;
    let document = |n| doc! { "id": numbered(n), "n": n, "group": n % 3 };
    let written = collection.set(Vec::from_iter((0..DOCUMENTS).rev().map(document))).await?;
    ensure_eq!(written.n, DOCUMENTS as u64);
    Ok(collection)
}

#[track_caller]
fn are(found: Vec<Document>, expected: impl IntoIterator<Item = usize>) -> Outcome {
    let (found, expected) = (ids(&found), Vec::from_iter(expected.into_iter().map(numbered)));
    let same = found.iter().zip(&expected).take_while(|(a, b)| a == b).count();
    ensure_eq!(found.get(same), expected.get(same), "document {same} of {}", expected.len());
    Ok(())
}

pub(super) async fn only_all_has_a_default_limit(cx: &Context) -> Outcome {
    let (collection, everything) = (filled(cx).await?, field("n").gte(0));
    are(collection.all(Query::all()).await?, 0..1000)?;
    are(collection.all(&everything).skip(1500).await?, 1500..2500)?;
    are(collection.all(Query::all()).sort("n", Desc).await?, (0..DOCUMENTS).rev().take(1000))?;
    are(collection.all(Query::all()).limit(1001).await?, 0..1001)?;
    ensure_eq!(collection.count(&everything).await?, DOCUMENTS as u64);
    // It moves each document ahead of a scan by `n`, which must not meet it again.
    ensure_eq!(collection.set((&everything, doc! { "n": 9999 })).await?.n, DOCUMENTS as u64);
    ensure_eq!(collection.count(field("n").eq(9999)).await?, DOCUMENTS as u64);
    ensure_eq!(collection.set((field("group").ne(0), Delete)).await?.n, DOCUMENTS as u64 / 3 * 2);
    are(collection.all(Query::all()).await?, (0..DOCUMENTS).step_by(3))
}

pub(super) async fn a_stream_gives_everything_once_and_in_order(cx: &Context) -> Outcome {
    let collection = filled(cx).await?;
    let all = || collection.all(Query::all());
    let by_group = || (0..3).flat_map(|group| (group..DOCUMENTS).step_by(3));
    are(all().stream().try_collect().await?, 0..DOCUMENTS)?;
    are(all().sort("id", Desc).stream().try_collect().await?, (0..DOCUMENTS).rev())?;
    are(all().sort("group", Asc).include("id").stream().try_collect().await?, by_group())?;
    are(all().sort("group", Desc).stream().try_collect().await?, by_group().rev())?;
    let window = all().sort("group", Asc).skip(700).limit(1500).stream();
    are(window.try_collect().await?, by_group().skip(700).take(1500))?;
    let two_groups = collection.all(field("group").is_in([2, 0])).stream();
    are(two_groups.try_collect().await?, (0..DOCUMENTS).filter(|n| n % 3 != 1))?;
    // Whole pages hold no match.
    let ends = collection.all(field("id").regex("^00(?=0000|2600)")).stream();
    are(ends.try_collect().await?, [0, 2600])
}

pub(super) async fn writes_do_not_disturb_an_open_stream(cx: &Context) -> Outcome {
    let collection = filled(cx).await?;
    let mut abandoned = collection.all(Query::all()).stream();
    abandoned.try_next().await?;

    let mut chunks = collection.all(field("group").gte(0)).stream().chunks(250);
    let mut seen = Vec::new();
    while let Some(chunk) = chunks.next().await {
        let chunk = chunk.into_iter().collect::<Result<Vec<_>, _>>()?;
        // Paging by an offset, or from a document that is gone, would now lose some.
        let deleted = collection.set((field("id").is_in(ids(&chunk)), Delete)).await?;
        ensure_eq!(deleted.n, chunk.len() as u64);
        seen.extend(chunk);
    }
    are(seen, 0..DOCUMENTS)?;
    cx.release(collection.name()).await?;
    drop(abandoned);
    Ok(())
}

pub(super) async fn a_stream_reports_each_error_in_its_place(cx: &Context) -> Outcome {
    #[derive(Debug, serde::Deserialize)]
    struct Numbered {
        n: u8,
    }

    let collection = cx.collection(&["n"]).await?;
    collection.set([doc! { "n": 1 }, doc! { "n": "two" }, doc! { "n": 3 }]).await?;
    let items = collection.typed::<Numbered>().all(Query::all()).stream();
    let items: Vec<_> = items.map_ok(|item| item.n).map_err(|error| error.kind()).collect().await;
    ensure_eq!(items, [Ok(1), Err(ErrorKind::InvalidDocument), Ok(3)]);
    let mut malformed = collection.all(field("n").eq(f64::NAN)).stream();
    refused(malformed.try_next().await, ErrorKind::InvalidQuery)?;
    Ok(())
}

//! Live queries.

use dbspec::{
    Asc, Capability, Delete, Desc, Document, ErrorKind, Live, Query, by_id, doc, field,
    limits::DEFAULT_LIMIT,
};
use serde::{Deserialize, Serialize};
use tokio::time::timeout;

use super::{changes::PATIENCE, ids, numbered};
use crate::{
    check::{Outcome, failure, refused},
    context::Context,
};

async fn next(live: &mut Live) -> Outcome<Vec<Document>> {
    timeout(PATIENCE, live.try_next()).await??.ok_or_else(|| failure("the stream ended".into()))
}

pub(crate) async fn it_gives_a_result_only_when_that_differs(cx: &Context) -> Outcome {
    cx.need(Capability::Changes).await?;
    let (things, thing) = (cx.absent()?, |id: &str, n: i64| doc! { "id": id, "n": n });
    let live = &mut things.all(field("n").gt(0)).sort("n", Desc).limit(2).include("n").live();
    ensure_eq!(next(live).await?, []);
    things.set(thing("a", 5)).await?;
    ensure_eq!(next(live).await?, [thing("a", 5)]);
    things.set(thing("b", 7)).await?;
    ensure_eq!(next(live).await?, [thing("b", 7), thing("a", 5)]);

    things.set([thing("no match", 0), thing("c", 1)]).await?;
    things.set((by_id("a"), doc! { "not shown": true })).await?;
    things.set(thing("b", 3)).await?;
    ensure_eq!(next(live).await?, [thing("a", 5), thing("b", 3)]);
    things.set((by_id("a"), Delete)).await?;
    ensure_eq!(next(live).await?, [thing("b", 3), thing("c", 1)]);
    Ok(())
}

pub(crate) async fn it_reads_on_when_its_result_runs_short(cx: &Context) -> Outcome {
    cx.need(Capability::Changes).await?;
    let things = cx.absent()?;
    things.set(Vec::from_iter((0..900).map(|n| doc! { "id": numbered(n), "n": n as i64 }))).await?;
    let live = &mut things.all(Query::all()).sort("n", Asc).skip(1).limit(2).live();
    ensure_eq!(ids(&next(live).await?), [1, 2].map(numbered));
    for first in [100, 500, 898] {
        things.set((field("n").lt(first as i64), Delete)).await?;
        let expected = Vec::from_iter((first + 1..900).take(2).map(numbered));
        while ids(&next(live).await?) != expected {}
    }
    Ok(())
}

pub(crate) async fn it_starts_over_after_a_drop(cx: &Context) -> Outcome {
    cx.need(Capability::Changes).await?;
    let things = cx.absent()?;
    things.set(doc! { "id": "a" }).await?;
    let live = &mut things.all(Query::all()).live();
    ensure_eq!(ids(&next(live).await?), ["a"]);
    cx.db.drop_collection(things.name()).await?;
    ensure_eq!(next(live).await?, []);
    things.set(doc! { "id": "b" }).await?;
    ensure_eq!(ids(&next(live).await?), ["b"]);
    Ok(())
}

pub(crate) async fn it_has_the_default_limit_and_the_checks_of_a_read(cx: &Context) -> Outcome {
    #[derive(Debug, Serialize, Deserialize)]
    struct Thing {
        id: String,
    }
    cx.need(Capability::Changes).await?;
    let plain = cx.absent()?;
    let things = cx.db.collection_of::<Thing>(plain.name())?;
    refused(things.all(field("n").eq(1)).live().try_next().await, ErrorKind::InvalidQuery)?;
    plain.set(vec![doc! {}; DEFAULT_LIMIT as usize]).await?;
    let mut live = things.all(Query::all()).live();
    ensure_eq!(live.try_next().await?.map(|all| all.len() as u64), Some(DEFAULT_LIMIT));
    plain.set(doc! {}).await?;
    refused(timeout(PATIENCE, live.try_next()).await?, ErrorKind::TooLarge)?;
    ensure!(live.try_next().await?.is_none(), "it went on after its error");
    ensure_eq!(next(&mut plain.all(Query::all()).limit(0).live()).await?, []);
    Ok(())
}

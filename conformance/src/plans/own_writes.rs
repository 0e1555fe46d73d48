//! One client, whose every step rests on the last. A cluster must not let it outrun its writes.

use dbspec::{Delete, ErrorKind, Query, crud::Crud, doc, field};

use super::numbered;
use crate::{
    check::{Outcome, refused},
    context::Context,
};

const ROUNDS: u64 = 25;

pub(super) async fn each_write_is_seen_by_the_next_read(cx: &Context) -> Outcome {
    let collection = cx.collection(&["state"]).await?;
    let count = async |state: &str| collection.count(field("state").eq(state)).await;
    for round in 0..ROUNDS {
        collection.set(doc! { "id": numbered(round as usize), "state": "new" }).await?;
        ensure_eq!(count("new").await?, 1, "after insert {round}");
        ensure_eq!(collection.set((field("state").eq("new"), doc! { "state": "old" })).await?.n, 1);
        ensure_eq!((count("new").await?, count("old").await?), (0, 1), "after update {round}");
        ensure_eq!(collection.set((field("state").eq("old"), Delete)).await?.n, 1);
        ensure_eq!(collection.count(Query::all()).await?, 0, "after delete {round}");
    }
    Ok(())
}

pub(super) async fn a_repeated_upsert_makes_one_document(cx: &Context) -> Outcome {
    let collection = cx.collection(&["key"]).await?;
    for visit in 0..2 * ROUNDS as i64 {
        collection.set((field("key").eq(visit / 2), doc! { "visit": visit })).await?;
    }
    ensure_eq!(collection.count(Query::all()).await?, ROUNDS);
    Ok(())
}

/// MongoDB stores such an id in either of two forms, which need not lie on one shard.
pub(super) async fn ids_of_24_hex_digits_are_written_as_any_other(cx: &Context) -> Outcome {
    let collection = cx.collection(&["v"]).await?;
    let id = |n: u64| format!("{n:024x}");
    for v in [1, 2] {
        let batch = Vec::from_iter((0..ROUNDS).map(|n| doc! { "id": id(n), "v": v }));
        ensure_eq!(collection.set(batch).await?.n, ROUNDS);
    }
    collection.set(doc! { "id": id(0), "": 3 }).await?;
    ensure_eq!(collection.set((field("id").eq(id(1)), doc! { "v": 3 })).await?.n, 1);
    ensure_eq!(collection.set((field("id").eq(id(2)), Delete)).await?.n, 1);
    refused(Crud::new(&collection).insert_one(doc! { "id": id(3) }).await, ErrorKind::Conflict)?;
    let changed = [doc! { "id": id(0), "": 3 }, doc! { "id": id(1), "v": 3 }];
    ensure_eq!(collection.all(!field("v").eq(2)).await?, changed);
    ensure_eq!(collection.count(Query::all()).await?, ROUNDS - 1);
    Ok(())
}

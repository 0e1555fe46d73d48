//! The shape of the interface.

use dbspec::{Delete, Query, doc};

use crate::{
    check::{Outcome, refused},
    context::Context,
};

pub(super) async fn collections_are_apart(cx: &Context) -> Outcome {
    let (first, second) = (cx.collection(&[]).await?, cx.collection(&[]).await?);
    first.set(doc! { "id": "a", "v": 1 }).await?;
    second.set(doc! { "id": "a", "v": 2 }).await?;
    ensure_eq!(first.set((Query::all(), doc! { "w": 1 })).await?.n, 1);
    ensure_eq!(first.all(Query::all()).await?, [doc! { "id": "a", "v": 1, "w": 1 }]);
    ensure_eq!(first.set((Query::all(), Delete)).await?.n, 1);
    cx.db.drop_collection(first.name()).await?;
    ensure_eq!(second.all(Query::all()).await?, [doc! { "id": "a", "v": 2 }]);
    refused(cx.db.collection(""), dbspec::ErrorKind::InvalidName)?;
    Ok(())
}

pub(super) async fn the_version_is_1_0(_: &Context) -> Outcome {
    ensure_eq!(dbspec::VERSION, "1.0");
    Ok(())
}

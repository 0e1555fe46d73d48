//! The shape of the interface, and the life of a collection.

use dbspec::{
    CollectionInfo, Database, Delete, ErrorKind, Index, Path, Query, Result,
    adapter::{Adapter, Batches, Filter, Listing, Native, Stored, Write, async_trait, unsupported},
    doc, field,
};

use super::exists;
use crate::{
    check::{Outcome, refused},
    context::Context,
};

pub(super) async fn collections_are_apart(cx: &Context) -> Outcome {
    let (first, second) = (cx.absent()?, cx.absent()?);
    first.set(doc! { "id": "a", "v": 1 }).await?;
    second.set(doc! { "id": "a", "v": 2 }).await?;
    ensure_eq!(first.set((Query::all(), doc! { "w": 1 })).await?.n, 1);
    ensure_eq!(first.all(Query::all()).await?, [doc! { "id": "a", "v": 1, "w": 1 }]);
    ensure_eq!(first.set((Query::all(), Delete)).await?.n, 1);
    cx.db.drop_collection(first.name()).await?;
    ensure_eq!(second.all(Query::all()).await?, [doc! { "id": "a", "v": 2 }]);
    Ok(())
}

pub(super) async fn only_a_stored_document_creates_a_collection(cx: &Context) -> Outcome {
    let collection = cx.absent()?;
    for query in [Query::all(), field("id").eq("a"), field("v").gt(1)] {
        ensure_eq!(collection.all(&query).sort("v", dbspec::Desc).await?.len(), 0);
        ensure_eq!(collection.get(&query).await?, None);
        ensure_eq!(collection.count(&query).await?, 0);
        ensure_eq!(collection.set((&query, Delete)).await?.n, 0);
        collection.all(&query).explain().await?;
    }
    ensure_eq!(collection.set(Vec::new()).await?.n, 0);
    refused(collection.set([doc! { "id": 1 }]).await, ErrorKind::InvalidDocument)?;
    refused(collection.set((field("id").eq(1), doc! {})).await, ErrorKind::InvalidDocument)?;
    ensure_eq!(cx.db.list_indexes(collection.name()).await?, []);
    cx.db.drop_index(collection.name(), ["v"]).await?;
    ensure!(!exists(&collection).await?, "something other than a write made the collection");

    collection.set((field("v").eq(1), doc! {})).await?;
    ensure!(exists(&collection).await?, "its first document did not make the collection");
    collection.set((Query::all(), Delete)).await?;
    ensure!(exists(&collection).await?, "the collection went with its last document");
    cx.db.drop_collection(collection.name()).await?;
    ensure!(!exists(&collection).await?, "the collection outlived its drop");
    Ok(())
}

pub(super) async fn the_native_handle_is_only_its_own_adapters(cx: &Context) -> Outcome {
    ensure_eq!(cx.db.data::<Other>(), None);
    let other = Database::new(Other(7));
    ensure_eq!(other.data::<Other>(), Some(&7));
    Ok(())
}

pub(crate) async fn an_index_is_refused_cleanly(cx: &Context) -> Outcome {
    let collection = cx.absent()?;
    let on_a_path = cx.db.create_index(collection.name(), [Path::new(["v", "w"])]).await;
    refused(on_a_path, ErrorKind::Unsupported)?;
    // One that has indexes on fields alone takes this one.
    match cx.db.create_index(collection.name(), ["v"]).await {
        Ok(()) => ensure_eq!(cx.db.list_indexes(collection.name()).await?, [Index::new(["v"])]),
        outcome => {
            refused(outcome, ErrorKind::Unsupported)?;
            ensure_eq!(cx.db.list_indexes(collection.name()).await?, []);
            ensure!(!exists(&collection).await?, "an index that was refused made the collection");
        }
    }
    Ok(())
}

/// An adapter that is not the one under test.
#[derive(Debug)]
struct Other(u8);

impl Native for Other {
    type Handle = u8;

    fn handle(&self) -> &u8 {
        &self.0
    }
}

#[async_trait]
impl Adapter for Other {
    fn name(&self) -> &'static str {
        "other"
    }

    async fn scan(&self, _: &str, _: &Filter) -> Result<Batches<Stored>> {
        Err(unsupported(self.name(), "read"))
    }

    async fn write(&self, _: &str, _: Vec<Write>) -> Result<Vec<Result<()>>> {
        Err(unsupported(self.name(), "write"))
    }

    async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> {
        Err(unsupported(self.name(), "list"))
    }

    async fn drop_collection(&self, _: &str) -> Result<()> {
        Err(unsupported(self.name(), "drop"))
    }
}

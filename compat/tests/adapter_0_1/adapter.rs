//! An adapter with only the four required methods, on maps in memory.

use std::collections::BTreeMap;

use dbspec::{
    CollectionInfo, Document, Result,
    adapter::{
        Adapter, Batches, Filter, Ids, Listing, Revision, Stored, Write, async_trait, batch,
        conflict,
    },
};
use tokio::sync::Mutex;

#[derive(Debug, Default)]
pub struct MinimalAdapter(Mutex<Store>);

#[derive(Debug, Default)]
struct Store {
    /// Each document with the tick at which it was written, by collection and by id.
    collections: BTreeMap<String, BTreeMap<String, (Document, u64)>>,
    /// Never reused, so a document that was deleted and made again is at a new revision.
    tick: u64,
}

impl Store {
    fn apply(&mut self, collection: &str, write: Write) -> Result<()> {
        let id = write.id().to_owned();
        let (expected, document) = match write {
            Write::Insert(document) => (None, Some(document)),
            Write::Replace(document, revision) => (revision.get::<u64>().copied(), Some(document)),
            Write::Delete(_, revision) => (revision.get::<u64>().copied(), None),
        };
        let current = self.collections.get(collection).and_then(|documents| documents.get(&id));
        if current.map(|(_, tick)| *tick) != expected {
            return Err(conflict(&id));
        }
        self.tick += 1;
        let documents = self.collections.entry(collection.into()).or_default();
        match document {
            Some(document) => documents.insert(id, (document, self.tick)),
            None => documents.remove(&id),
        };
        Ok(())
    }
}

#[async_trait]
impl Adapter for MinimalAdapter {
    fn name(&self) -> &'static str {
        "minimal"
    }

    async fn scan(&self, collection: &str, filter: &Filter) -> Result<Batches<Stored>> {
        let store = self.0.lock().await;
        let Some(documents) = store.collections.get(collection) else { return Ok(batch(vec![])) };
        let stored = |(document, tick): &(Document, u64)| Stored {
            document: document.clone(),
            revision: Revision::new(*tick),
        };
        // Ignoring the filter would be right too, but then every write would read every document.
        Ok(batch(match filter.id_bounds().0 {
            Ids::Listed(ids) => {
                ids.iter().filter_map(|id| documents.get(&id[..])).map(stored).collect()
            }
            _ => documents.values().map(stored).collect(),
        }))
    }

    async fn write(&self, collection: &str, writes: Vec<Write>) -> Result<Vec<Result<()>>> {
        let mut store = self.0.lock().await;
        Ok(writes.into_iter().map(|write| store.apply(collection, write)).collect())
    }

    async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> {
        Ok(self.0.lock().await.collections.keys().map(CollectionInfo::new).collect())
    }

    async fn drop_collection(&self, collection: &str) -> Result<()> {
        self.0.lock().await.collections.remove(collection);
        Ok(())
    }
}

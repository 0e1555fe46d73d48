//! The MongoDB adapter, with each collection sharded as it comes to be.

use std::{collections::HashSet, time::Duration};

use dbspec::{
    Capability, CollectionInfo, Document, Index, Path, Plan, Result, Value, Values,
    adapter::{
        Adapter, Applied, Attempt, Batches, Begun, Capabilities, Feed, Filter, Find, Found,
        Grouping, Listing, Modify, Native, Stored, Subtotal, Write, async_trait,
    },
};
use dbspec_adapter_mongo::MongoAdapter;
use tokio::sync::Mutex;

use crate::{bson, mongodb};

#[derive(Debug)]
pub struct Sharding {
    inner: MongoAdapter,
    created: Mutex<HashSet<String>>,
}

impl Sharding {
    pub fn new(inner: MongoAdapter) -> Self {
        Self { inner, created: Mutex::default() }
    }

    /// By a hash, so that even a few documents lie on both shards.
    async fn shard(&self, collection: &str) -> &MongoAdapter {
        let mut created = self.created.lock().await;
        if !created.contains(collection) {
            let native = self.inner.handle();
            let (name, key) =
                (format!("{}.{collection}", native.name()), bson::doc! { "_id": "hashed" });
            let command = bson::doc! { "shardCollection": name, "key": &key };
            let admin = native.client().database("admin");
            // A transaction has made it, and one with documents needs the index first.
            if admin.run_command(command.clone()).await.is_err() {
                let index = mongodb::IndexModel::builder().keys(key).build();
                native.collection::<()>(collection).create_index(index).await.unwrap();
                admin.run_command(command).await.unwrap();
            }
            created.insert(collection.into());
        }
        &self.inner
    }
}

#[async_trait]
impl Adapter for Sharding {
    fn name(&self) -> &'static str {
        self.inner.name()
    }

    fn capabilities(&self) -> Capabilities {
        self.inner.capabilities().without(Capability::Unique, "every collection is sharded")
    }

    async fn begin(&self, limit: Duration) -> Result<Begun> {
        self.inner.begin(limit).await
    }

    async fn watch(&self, name: &str, since: Option<&str>) -> Result<Feed> {
        self.inner.watch(name, since).await
    }

    async fn set_expiry(&self, name: &str, index: &Index) -> Result<()> {
        self.inner.set_expiry(name, index).await
    }

    async fn list_expiring(&self, name: &str) -> Result<Vec<Index>> {
        self.inner.list_expiring(name).await
    }

    async fn write(&self, name: &str, writes: Vec<Write>) -> Result<Vec<Result<()>>> {
        if writes.iter().any(Write::is_insert) {
            self.shard(name).await;
        }
        self.inner.write(name, writes).await
    }

    async fn put(&self, name: &str, documents: Vec<Document>) -> Result<Vec<Result<()>>> {
        self.shard(name).await.put(name, documents).await
    }

    async fn write_in_order(&self, name: &str, writes: Vec<Write>) -> Result<Vec<Result<()>>> {
        if writes.iter().any(Write::is_insert) {
            self.shard(name).await;
        }
        self.inner.write_in_order(name, writes).await
    }

    async fn create_index(&self, name: &str, index: &Index) -> Result<()> {
        self.shard(name).await.create_index(name, index).await
    }

    async fn create_collection(&self, name: &str, options: &Document) -> Result<()> {
        self.inner.create_collection(name, options).await?;
        // A capped collection cannot be sharded.
        if !options.is_empty() {
            self.created.lock().await.insert(name.into());
        }
        Ok(())
    }

    async fn drop_collection(&self, name: &str) -> Result<()> {
        self.inner.drop_collection(name).await?;
        self.created.lock().await.remove(name);
        Ok(())
    }

    async fn scan(&self, name: &str, filter: &Filter) -> Result<Batches<Stored>> {
        self.inner.scan(name, filter).await
    }

    async fn list_collections(&self, listing: &Listing) -> Result<Vec<CollectionInfo>> {
        self.inner.list_collections(listing).await
    }

    async fn find(&self, name: &str, find: &Find) -> Result<Found> {
        self.inner.find(name, find).await
    }

    async fn explain(&self, name: &str, find: &Find) -> Result<Plan> {
        self.inner.explain(name, find).await
    }

    async fn count(&self, name: &str, filter: &Filter) -> Result<Attempt<u64>> {
        self.inner.count(name, filter).await
    }

    async fn distinct(
        &self,
        name: &str,
        filter: &Filter,
        path: &Path,
    ) -> Result<Attempt<Vec<Value>>> {
        self.inner.distinct(name, filter, path).await
    }

    async fn group(&self, name: &str, grouping: &Grouping) -> Result<Attempt<Vec<Subtotal>>> {
        self.inner.group(name, grouping).await
    }

    async fn merge(&self, name: &str, filter: &Filter, values: &Values) -> Result<Attempt<u64>> {
        self.inner.merge(name, filter, values).await
    }

    async fn delete(&self, name: &str, filter: &Filter) -> Result<Attempt<u64>> {
        self.inner.delete(name, filter).await
    }

    async fn modify(&self, name: &str, modify: &Modify) -> Result<Attempt<Applied>> {
        self.inner.modify(name, modify).await
    }

    async fn list_indexes(&self, name: &str) -> Result<Vec<Index>> {
        self.inner.list_indexes(name).await
    }

    async fn drop_index(&self, name: &str, index: &Index) -> Result<()> {
        self.inner.drop_index(name, index).await
    }
}

use std::fmt;

use dbspec_core::{
    CollectionInfo, Document, Index, Plan, Result, Values,
    adapter::{
        Adapter, Applied, Attempt, Batches, Capabilities, Filter, Find, Found, Listing, Modify,
        Mutation, Native, Stored, Write, async_trait,
    },
};

use crate::{
    catalog, index,
    layout::{Layout, Layouts},
    left_out, read,
    server::Server,
    url::Url,
    write,
};

/// A database on a MongoDB server, replica set or cluster, of version 5.0 or later.
///
/// ```no_run
/// # use dbspec_adapter_mongo::{MongoAdapter, mongodb::bson::doc};
/// # async fn example() -> Result<(), Box<dyn std::error::Error>> {
/// let db = dbspec_core::Database::new(MongoAdapter::open("mongodb://localhost/app").await?);
/// if let Some(native) = db.data::<MongoAdapter>() {
///     native.run_command(doc! { "dbStats": 1 }).await?;
/// }
/// # Ok(()) }
/// ```
pub struct MongoAdapter {
    server: Server,
    layouts: Layouts,
}

impl MongoAdapter {
    /// Connects to the database that a connection string names, and checks that it answers.
    ///
    /// The URL takes the driver's options, and `timeoutMS`: how long to wait for each answer of the
    /// server, 30 seconds unless given.
    ///
    /// # Errors
    /// `InvalidUrl` for an unknown option or a missing database name. `Unavailable` if no server
    /// answers within 8 seconds, and `Denied` if it refuses the credentials, or their absence.
    pub async fn open(url: &str) -> Result<Self> {
        Ok(Self { server: Server::connect(Url::parse(url)?).await?, layouts: Layouts::default() })
    }

    /// Whether one statement is sure to reach every match. Sent to several shards, it can pass over
    /// the documents of a chunk that is moving; the core then writes them one by one.
    async fn reaches_all(&self, collection: &str, filter: &Filter) -> Result<bool> {
        if !self.server.is_router() || write::is_about_one(filter) {
            return self.layouts.check(&self.server, collection).await.map(|()| true);
        }
        Ok(Layout::of(&self.server, collection).await?.check_writable(collection)? == Layout::Whole)
    }
}

#[async_trait]
impl Adapter for MongoAdapter {
    fn name(&self) -> &'static str {
        "mongodb"
    }

    fn capabilities(&self) -> Capabilities {
        Capabilities::default().with_paths()
    }

    async fn scan(&self, collection: &str, filter: &Filter) -> Result<Batches<Stored>> {
        read::scan(&self.server, collection, filter).await
    }

    async fn write(&self, collection: &str, writes: Vec<Write>) -> Result<Vec<Result<()>>> {
        self.layouts.check(&self.server, collection).await?;
        write::write(&self.server, collection, &writes).await
    }

    async fn list_collections(&self, listing: &Listing) -> Result<Vec<CollectionInfo>> {
        catalog::list(&self.server, listing).await
    }

    async fn drop_collection(&self, collection: &str) -> Result<()> {
        self.layouts.forget(collection);
        catalog::drop(&self.server, collection).await
    }

    async fn find(&self, collection: &str, find: &Find) -> Result<Found> {
        read::find(&self.server, collection, find).await
    }

    async fn explain(&self, collection: &str, find: &Find) -> Result<Plan> {
        read::explain(&self.server, collection, find).await
    }

    async fn count(&self, collection: &str, filter: &Filter) -> Result<Attempt<u64>> {
        read::count(&self.server, collection, filter).await
    }

    async fn put(&self, collection: &str, documents: Vec<Document>) -> Result<Vec<Result<()>>> {
        self.layouts.check(&self.server, collection).await?;
        write::put(&self.server, collection, &documents).await
    }

    async fn insert_in_order(
        &self,
        collection: &str,
        documents: Vec<Document>,
    ) -> Result<Vec<Result<()>>> {
        self.layouts.check(&self.server, collection).await?;
        write::insert_in_order(&self.server, collection, &documents).await
    }

    async fn merge(
        &self,
        collection: &str,
        filter: &Filter,
        values: &Values,
    ) -> Result<Attempt<u64>> {
        if !self.reaches_all(collection, filter).await? {
            return Ok(Attempt::Declined);
        }
        write::merge(&self.server, collection, filter, values).await
    }

    async fn delete(&self, collection: &str, filter: &Filter) -> Result<Attempt<u64>> {
        if !self.reaches_all(collection, filter).await? {
            return Ok(Attempt::Declined);
        }
        write::delete(&self.server, collection, filter).await
    }

    /// Only a sum of integers is sure to come out on the server as it would here.
    async fn modify(&self, collection: &str, modify: &Modify) -> Result<Attempt<Applied>> {
        let filter = &modify.find().filter;
        if let (Some(id), Mutation::Patch(patch)) = (filter.as_id(), modify.mutation())
            && !modify.needs_document()
            && let Some(amounts) = patch.increments()
            && self.reaches_all(collection, filter).await?
        {
            return write::increment(&self.server, collection, id, &amounts).await;
        }
        Ok(Attempt::Declined)
    }

    async fn create_collection(&self, collection: &str, options: &Document) -> Result<()> {
        catalog::create(&self.server, collection, options).await
    }

    async fn create_index(&self, collection: &str, index: &Index) -> Result<()> {
        index::create(&self.server, collection, index).await
    }

    async fn list_indexes(&self, collection: &str) -> Result<Vec<Index>> {
        index::list(&self.server, collection).await
    }

    async fn drop_index(&self, collection: &str, index: &Index) -> Result<()> {
        index::drop(&self.server, collection, index).await
    }

    async fn left_out(&self, collection: &str, filter: &Filter) -> Result<Vec<String>> {
        left_out::of(&self.server, collection, filter).await
    }

    async fn close(&self) -> Result<()> {
        self.server.close().await;
        Ok(())
    }
}

impl Native for MongoAdapter {
    type Handle = mongodb::Database;

    fn handle(&self) -> &Self::Handle {
        self.server.native()
    }
}

impl fmt::Debug for MongoAdapter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MongoAdapter")
            .field("hosts", &self.server.hosts())
            .field("database", &self.server.native().name())
            .finish_non_exhaustive()
    }
}

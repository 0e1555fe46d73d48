use std::{fmt, sync::Arc};

use dbspec_core::{
    CollectionInfo, Document, Index, Plan, Result,
    adapter::{
        Adapter, Attempt, Batches, Filter, Find, Found, Listing, Native, Progress, Stored, Write,
        async_trait, unsupported,
    },
};
use futures_util::TryStreamExt;

use crate::{
    address::Address,
    format::Namespace,
    index, read,
    server::{Db, Server},
    write::{self, Queue},
};

/// A set of databases on a CouchDB server, one for each collection.
///
/// ```no_run
/// # use dbspec_adapter_couch::CouchAdapter;
/// # async fn example() -> Result<(), Box<dyn std::error::Error>> {
/// let adapter = CouchAdapter::open("couchdb://admin:password@localhost:5984/app").await?;
/// let db = dbspec_core::Database::new(adapter);
///
/// if let Some(client) = db.data::<CouchAdapter>() {
///     println!("CouchDB {}", client.check_status().await?.version);
/// }
/// # Ok(()) }
/// ```
pub struct CouchAdapter {
    server: Arc<Server>,
    namespace: Namespace,
    queue: Arc<Queue>,
}

impl CouchAdapter {
    /// Connects to `couchdb://user:password@host:5984/prefix?timeoutMS=30000`, or with TLS to
    /// `couchdb+https://…`, whose port defaults to 443. All but the host is optional.
    ///
    /// # Errors
    /// `InvalidUrl`; or within 10 seconds `Unavailable` if no CouchDB answers, and `Denied` if it
    /// refuses the credentials.
    pub async fn open(url: &str) -> Result<Self> {
        let address = Address::parse(url)?;
        let server = Arc::new(Server::connect(&address).await?);
        Ok(Self { server, namespace: address.namespace, queue: Arc::default() })
    }

    fn db(&self, collection: &str) -> Db {
        Db::new(self.server.clone(), &self.namespace.database(collection))
    }
}

#[async_trait]
impl Adapter for CouchAdapter {
    fn name(&self) -> &'static str {
        "couchdb"
    }

    async fn scan(&self, collection: &str, filter: &Filter) -> Result<Batches<Stored>> {
        read::find(&self.db(collection), &Find::matching(filter.clone())).await
    }

    async fn write(&self, collection: &str, writes: Vec<Write>) -> Result<Vec<Result<()>>> {
        Ok(write::apply(&self.db(collection), &self.queue, &writes).await)
    }

    async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> {
        let databases = self.server.databases(self.namespace.bounds()).await?;
        let collections = databases.iter().filter_map(|name| self.namespace.collection(name));
        Ok(collections.map(CollectionInfo::new).collect())
    }

    async fn drop_collection(&self, collection: &str) -> Result<()> {
        self.db(collection).delete().await
    }

    async fn find(&self, collection: &str, find: &Find) -> Result<Found> {
        let pages = read::find(&self.db(collection), find).await?;
        let rows = pages.map_ok(|page| page.into_iter().map(|stored| stored.document).collect());
        Ok(Found { rows: Box::pin(rows), progress: Progress::unpaged(true, true) })
    }

    async fn explain(&self, collection: &str, find: &Find) -> Result<Plan> {
        read::explain(&self.db(collection), find).await
    }

    async fn count(&self, collection: &str, filter: &Filter) -> Result<Attempt<u64>> {
        read::count(&self.db(collection), filter).await.map(Attempt::Done)
    }

    async fn put(&self, collection: &str, documents: Vec<Document>) -> Result<Vec<Result<()>>> {
        Ok(write::put(&self.db(collection), &self.queue, documents).await)
    }

    async fn create_collection(&self, collection: &str, options: &Document) -> Result<()> {
        if !options.is_empty() {
            return Err(unsupported(self.name(), "create a collection with options"));
        }
        let db = self.db(collection);
        db.create(db.server.deadline()).await
    }

    async fn create_index(&self, collection: &str, index: &Index) -> Result<()> {
        index::create(&self.db(collection), index).await
    }

    async fn list_indexes(&self, collection: &str) -> Result<Vec<Index>> {
        Ok(index::list(&self.db(collection)).await?.to_vec())
    }

    async fn drop_index(&self, collection: &str, index: &Index) -> Result<()> {
        index::remove(&self.db(collection), index).await
    }
}

/// The client's own `Debug` prints its `Authorization` header: keep it out of logs.
impl Native for CouchAdapter {
    type Handle = couch_rs::Client;

    fn handle(&self) -> &Self::Handle {
        &self.server.client
    }
}

impl fmt::Debug for CouchAdapter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CouchAdapter")
            .field("host", &self.server.host)
            .field("namespace", &self.namespace)
            .finish_non_exhaustive()
    }
}

use std::{fmt, sync::Arc};

use dbspec_core::{
    Capability, CollectionInfo, Database, Document, ErrorKind, Index, Path, Plan, Result, Value,
    adapter::{
        Adapter, Attempt, Batches, Capabilities, Feed, Filter, Find, Found, Listing, Native,
        Progress, Stored, Write, async_trait, unsupported,
    },
};
use futures_util::TryStreamExt;

use crate::{
    address::Address,
    feed,
    format::Namespace,
    index, left_out, read,
    server::{Db, Server, native_client},
    write::{self, Queue},
};

/// A set of databases on a CouchDB server, one for each collection.
///
/// [`Database::data`] gives a [`couch_rs::Client`] for the server. **That client's `Debug` prints
/// its `Authorization` header**, so keep it out of logs.
///
/// ```
/// # use dbspec_adapter_couch::CouchAdapter;
/// # use dbspec_core::Database;
/// async fn version(db: &Database) -> Result<Option<String>, Box<dyn std::error::Error>> {
///     let Some(client) = db.data::<CouchAdapter>() else { return Ok(None) };
///     Ok(Some(client.check_status().await?.version))
/// }
///
/// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// // Another backend has no such client.
/// assert_eq!(version(&dbspec::open("memory://").await?).await?, None);
/// # Ok(()) }
/// ```
pub struct CouchAdapter<Driver = couch_rs::Client> {
    server: Arc<Server>,
    namespace: Namespace,
    queue: Arc<Queue>,
    /// Only for [`Native`]: dbspec's own requests need a client that follows fewer redirects.
    driver: Driver,
}

/// Opens a database as [`CouchAdapter::open`] does, and also on a system that has no CA
/// certificates. There the driver's client cannot be built, so [`Database::data`] gives `None`.
///
/// ```
/// # use dbspec_core::ErrorKind;
/// # #[tokio::main] async fn main() {
/// // An unknown option is refused before any connection is made.
/// let opened = dbspec_adapter_couch::open("couchdb://db.invalid/app?timeout=5").await;
/// assert_eq!(opened.unwrap_err().kind(), ErrorKind::InvalidUrl);
/// # }
/// ```
///
/// # Errors
/// `InvalidUrl`, `Unavailable` or `Denied`, as for [`CouchAdapter::open`].
pub async fn open(url: &str) -> Result<Database> {
    let address = Address::parse(url)?;
    Ok(match native_client(&address).await {
        Ok(driver) => Database::new(CouchAdapter::connect(address, driver).await?),
        Err(_) => Database::new(CouchAdapter::connect(address, ()).await?),
    })
}

impl CouchAdapter {
    /// Connects to `couchdb://user:password@host:5984/prefix?timeoutMS=30000`, or with TLS to
    /// `couchdb+https://…`. All but the host is optional.
    ///
    /// | Part | Meaning |
    /// | --- | --- |
    /// | `user:password` | The login. Percent-encode any `/`, `?`, `#`, `@` or `%` in it. |
    /// | The port | It is 5984 by default, and 443 with TLS. |
    /// | `prefix` | The start of the databases' names: up to 63 of `a-z0-9_-`, starting with a letter. Without it, a collection is the database of that name. |
    /// | `timeoutMS` | How long one request may take, with its retries. The default is 30 seconds. |
    /// | `tlsCAFile` | A PEM file of the authorities to trust, in place of the system's. It needs TLS. |
    ///
    /// `HTTP_PROXY`, `HTTPS_PROXY`, `ALL_PROXY` and `NO_PROXY` are obeyed, except for `localhost`
    /// and loopback addresses. Without TLS, a proxy sees the password.
    ///
    /// ```
    /// # use dbspec_adapter_couch::CouchAdapter;
    /// # use dbspec_core::{Database, ErrorKind, Result};
    /// async fn connect(url: &str) -> Result<Database> {
    ///     Ok(Database::new(CouchAdapter::open(url).await?))
    /// }
    ///
    /// # #[tokio::main] async fn main() {
    /// // A prefix with a capital letter is refused before any connection is made.
    /// assert_eq!(connect("couchdb://db.invalid/App").await.unwrap_err().kind(), ErrorKind::InvalidUrl);
    /// # }
    /// ```
    ///
    /// # Errors
    /// `InvalidUrl` if the URL is malformed or has an unknown option. Within 10 seconds,
    /// `Unavailable` if no CouchDB answers, and `Denied` if it refuses the credentials.
    pub async fn open(url: &str) -> Result<Self> {
        let address = Address::parse(url)?;
        let driver = native_client(&address).await?;
        Self::connect(address, driver).await
    }
}

impl<Driver> CouchAdapter<Driver> {
    async fn connect(address: Address, driver: Driver) -> Result<Self> {
        let server = Arc::new(Server::connect(&address).await?);
        Ok(Self { server, namespace: address.namespace, queue: Arc::default(), driver })
    }

    fn db(&self, collection: &str) -> Db {
        Db::new(self.server.clone(), &self.namespace.database(collection))
    }

    /// Only a server's admin may list its databases, but a member may ask for one by name.
    async fn those_that_exist(&self, collections: &[String]) -> Result<Vec<CollectionInfo>> {
        let mut found = Vec::new();
        for name in collections {
            let info = self.db(name).info(self.server.deadline()).await?;
            found.extend(info.map(|_| CollectionInfo::new(name)));
        }
        Ok(found)
    }
}

#[async_trait]
impl<Driver: Send + Sync + 'static> Adapter for CouchAdapter<Driver> {
    fn name(&self) -> &'static str {
        "couchdb"
    }

    fn capabilities(&self) -> Capabilities {
        Capabilities::default().with_spread().with_expiry().with(Capability::Changes)
    }

    async fn scan(&self, collection: &str, filter: &Filter) -> Result<Batches<Stored>> {
        read::scan(self.db(collection), filter).await
    }

    async fn write(&self, collection: &str, writes: Vec<Write>) -> Result<Vec<Result<()>>> {
        Ok(write::apply(&self.db(collection), &self.queue, &writes).await)
    }

    async fn list_collections(&self, listing: &Listing) -> Result<Vec<CollectionInfo>> {
        let databases = match (self.server.databases(self.namespace.bounds()).await, &listing.among)
        {
            (Err(error), Some(names)) if error.kind() == ErrorKind::Denied => {
                return self.those_that_exist(names).await;
            }
            (databases, _) => databases?,
        };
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

    async fn distinct(
        &self,
        collection: &str,
        filter: &Filter,
        path: &Path,
    ) -> Result<Attempt<Vec<Value>>> {
        read::distinct(&self.db(collection), filter, path).await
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
        Ok(index::list(&self.db(collection)).await?.definitions.clone())
    }

    async fn drop_index(&self, collection: &str, index: &Index) -> Result<()> {
        index::remove(&self.db(collection), index).await
    }

    async fn set_expiry(&self, collection: &str, index: &Index) -> Result<()> {
        index::set_expiry(&self.db(collection), index).await
    }

    async fn list_expiring(&self, collection: &str) -> Result<Vec<Index>> {
        index::list_expiring(&self.db(collection)).await
    }

    async fn watch(&self, collection: &str, since: Option<&str>) -> Result<Feed> {
        feed::open(self.db(collection), since).await
    }

    async fn left_out(&self, collection: &str, filter: &Filter) -> Result<Vec<String>> {
        left_out::of(self.db(collection), filter).await
    }

    async fn close(&self) -> Result<()> {
        self.queue.flush(self.server.deadline()).await;
        self.server.close().await;
        Ok(())
    }
}

/// The client's own `Debug` prints its `Authorization` header: keep it out of logs.
impl Native for CouchAdapter {
    type Handle = couch_rs::Client;

    fn handle(&self) -> &Self::Handle {
        &self.driver
    }
}

impl<Driver> fmt::Debug for CouchAdapter<Driver> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CouchAdapter")
            .field("host", &self.server.host.to_string())
            .field("namespace", &self.namespace)
            .finish_non_exhaustive()
    }
}

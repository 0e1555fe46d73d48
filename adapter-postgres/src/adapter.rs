use std::{fmt, time::Duration};

use dbspec_core::{
    Capability, CollectionInfo, Document, Index, Path, Plan, Result, Value, Values,
    adapter::{
        self, Adapter, Applied, Attempt, Batches, Begun, Bells, Capabilities, Feed, Filter, Find,
        Found, Grouping, Listing, Modify, Native, Progress, Revision, Row, Stored, Subtotal, Write,
        async_trait, batch, unsupported,
    },
};
use deadpool_postgres::Pool;
use futures_util::StreamExt;

use crate::{
    catalog::{Catalog, Target, left_out},
    feed,
    read::{self, Fetched},
    schema::{Change, alter},
    server::{Ending, Server, Session},
    write::{self, Item, OnFailure},
};

/// A schema of a PostgreSQL database, which the application's own tables may share.
///
/// [`Database::data`](dbspec_core::Database::data) gives its [pool](deadpool_postgres::Pool), for
/// SQL of your own. Give a client back as you found it, with no transaction open.
///
/// ```
/// # use dbspec_adapter_postgres::PostgresAdapter;
/// # use dbspec_core::Database;
/// async fn mean_age(db: &Database) -> Result<Option<f64>, Box<dyn std::error::Error>> {
///     let Some(pool) = db.data::<PostgresAdapter>() else { return Ok(None) };
///     let sql = "SELECT avg((doc ->> 'age')::float8) FROM dbspec_users";
///     Ok(pool.get().await?.query_one(sql, &[]).await?.get(0))
/// }
///
/// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// // Another backend has no such pool.
/// assert_eq!(mean_age(&dbspec::open("memory://").await?).await?, None);
/// # Ok(()) }
/// ```
pub struct PostgresAdapter {
    catalog: Catalog,
    /// Inside a transaction nobody listens to these.
    bells: Bells,
}

impl PostgresAdapter {
    /// Connects to the database that libpq's `postgres://` or `postgresql://` URL names. The URL
    /// has four further options here.
    ///
    /// | Option | Default | |
    /// | --- | --- | --- |
    /// | `schema` | The first of the `search_path` | Where the tables are; the first write creates it |
    /// | `maxPoolSize` | 16 | The most connections |
    /// | `timeoutMS` | 30000 | How long an operation waits for a connection or a reply |
    /// | `prepare` | `true`, except behind a pooler | Whether it keeps prepared statements |
    ///
    /// For TLS it takes `sslmode`, `sslrootcert`, `sslcert` and `sslkey`. As with libpq, only
    /// `sslmode=verify-full` keeps out a server that pretends to be yours. The URL is the only
    /// source of settings, so the `PG…` variables and `~/.pgpass` are not read. Percent-encode an
    /// `@`, `?`, `&` or `%` in a password.
    ///
    /// ```
    /// # use dbspec_adapter_postgres::PostgresAdapter;
    /// # use dbspec_core::{Database, ErrorKind, Result};
    /// async fn connect(url: &str) -> Result<Database> {
    ///     Ok(Database::new(PostgresAdapter::open(url).await?))
    /// }
    ///
    /// # #[tokio::main] async fn main() {
    /// // A misspelled option is refused before any connection is made.
    /// let error = connect("postgres://app@db.invalid/shop?shema=docs").await.unwrap_err();
    /// assert_eq!(error.kind(), ErrorKind::InvalidUrl);
    /// # }
    /// ```
    ///
    /// # Errors
    /// - `InvalidUrl` if the URL is malformed, has an unknown option, or names a database that does
    ///   not exist.
    /// - `Unavailable` if the server cannot be reached, and `Denied` if it refuses the login.
    /// - `Unsupported` if the server is older than 15, if the database's encoding cannot hold all
    ///   text, or if a newer release wrote the schema.
    pub async fn open(url: &str) -> Result<Self> {
        let catalog = Catalog::new(Session::new(Server::open(url).await?));
        catalog.is_installed().await?;
        Ok(Self { catalog, bells: Bells::default() })
    }

    async fn fetch<T: Send + 'static>(
        &self,
        collection: &str,
        find: &Find,
        with_revisions: bool,
        make: fn(Fetched) -> Result<T>,
    ) -> Result<Batches<T>> {
        let read = |target| read::find(&self.catalog, target, find, with_revisions);
        Ok(match self.catalog.on_table(collection, read).await? {
            Some(pages) => Box::pin(pages.map(move |page| page?.into_iter().map(make).collect())),
            None => batch(Vec::new()),
        })
    }

    async fn store(
        &self,
        collection: &str,
        items: impl ExactSizeIterator<Item = Result<Item>>,
        on_failure: OnFailure,
    ) -> Result<Vec<Result<()>>> {
        let collection = self.bells.ring_after(collection);
        Ok(write::store(&self.catalog, &collection, items, on_failure).await)
    }

    /// For a write by a query. Without the collection, nothing matches.
    async fn write_matches<T: Default, F: Future<Output = Result<Attempt<T>>>>(
        &self,
        collection: &str,
        write: impl Fn(Target) -> F,
    ) -> Result<Attempt<T>> {
        let collection = self.bells.ring_after(collection);
        match self.on_matches(&collection, write).await {
            Err(error) => Err(self.catalog.without_value(&collection, error).await),
            done => done,
        }
    }

    async fn on_matches<T: Default, F: Future<Output = Result<Attempt<T>>>>(
        &self,
        collection: &str,
        work: impl Fn(Target) -> F,
    ) -> Result<Attempt<T>> {
        Ok(self
            .catalog
            .on_table(collection, work)
            .await?
            .unwrap_or_else(|| Attempt::Done(T::default())))
    }
}

#[async_trait]
impl Adapter for PostgresAdapter {
    fn name(&self) -> &'static str {
        "postgres"
    }

    fn capabilities(&self) -> Capabilities {
        Capabilities::default()
            .with_spread()
            .with_expiry()
            .with(Capability::Changes)
            .with(Capability::Unique)
            .with(Capability::Transactions)
    }

    async fn scan(&self, collection: &str, filter: &Filter) -> Result<Batches<Stored>> {
        let stored = |Fetched { row, version }| {
            let revision =
                version.map_or_else(|| Revision::new(()), |version| Revision::new(*version));
            Ok(Stored { document: row.into_document()?, revision })
        };
        self.fetch(collection, &Find::matching(filter.clone()), true, stored).await
    }

    async fn find(&self, collection: &str, find: &Find) -> Result<Found> {
        self.find_rows(collection, find).await.map(Found::decoded)
    }

    async fn find_rows(&self, collection: &str, find: &Find) -> Result<Found<Row>> {
        let rows = self.fetch(collection, find, false, |fetched| Ok(fetched.row)).await?;
        Ok(Found { rows, progress: Progress::COMPLETE })
    }

    async fn explain(&self, collection: &str, find: &Find) -> Result<Plan> {
        self.catalog.forget(collection);
        let plan = self.catalog.on_table(collection, |target| read::explain(target, find)).await?;
        Ok(plan.unwrap_or_else(|| {
            Plan::new("nothing, since there is no table", find, Progress::COMPLETE)
        }))
    }

    async fn count(&self, collection: &str, filter: &Filter) -> Result<Attempt<u64>> {
        self.on_matches(collection, |target| read::count(target, filter)).await
    }

    async fn distinct(
        &self,
        collection: &str,
        filter: &Filter,
        path: &Path,
    ) -> Result<Attempt<Vec<Value>>> {
        let distinct = async |target| match read::distinct(&target, filter, path).await? {
            Attempt::Declined => read::values_of(&target, filter, path).await,
            done => Ok(done),
        };
        self.on_matches(collection, distinct).await
    }

    async fn group(&self, collection: &str, grouping: &Grouping) -> Result<Attempt<Vec<Subtotal>>> {
        self.on_matches(collection, |target| read::group(target, grouping)).await
    }

    async fn put(&self, collection: &str, documents: Vec<Document>) -> Result<Vec<Result<()>>> {
        self.store(collection, documents.into_iter().map(Item::put), OnFailure::GoOn).await
    }

    async fn write(&self, collection: &str, writes: Vec<Write>) -> Result<Vec<Result<()>>> {
        self.store(collection, writes.into_iter().map(Item::conditional), OnFailure::GoOn).await
    }

    async fn write_in_order(
        &self,
        collection: &str,
        writes: Vec<Write>,
    ) -> Result<Vec<Result<()>>> {
        self.store(collection, writes.into_iter().map(Item::conditional), OnFailure::Stop).await
    }

    async fn merge(
        &self,
        collection: &str,
        filter: &Filter,
        values: &Values,
    ) -> Result<Attempt<u64>> {
        self.write_matches(collection, |target| write::merge(target, filter, values)).await
    }

    async fn delete(&self, collection: &str, filter: &Filter) -> Result<Attempt<u64>> {
        self.write_matches(collection, |target| write::delete(target, filter)).await
    }

    async fn modify(&self, collection: &str, modify: &Modify) -> Result<Attempt<Applied>> {
        self.write_matches(collection, |target| write::modify(target, modify)).await
    }

    async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> {
        Ok(self.catalog.collections().await?.into_iter().map(CollectionInfo::new).collect())
    }

    async fn create_collection(&self, collection: &str, options: &Document) -> Result<()> {
        if !options.is_empty() {
            return Err(unsupported(self.name(), "create a collection with options"));
        }
        alter(&self.catalog, collection, Change::Create).await
    }

    async fn drop_collection(&self, collection: &str) -> Result<()> {
        alter(&self.catalog, &self.bells.ring_after(collection), Change::Drop).await
    }

    async fn create_index(&self, collection: &str, index: &Index) -> Result<()> {
        alter(&self.catalog, collection, Change::CreateIndex(index)).await
    }

    async fn list_indexes(&self, collection: &str) -> Result<Vec<Index>> {
        Ok(self.catalog.load(collection).await?.indexes.clone())
    }

    async fn drop_index(&self, collection: &str, index: &Index) -> Result<()> {
        alter(&self.catalog, collection, Change::DropIndex(index)).await
    }

    async fn set_expiry(&self, collection: &str, index: &Index) -> Result<()> {
        alter(&self.catalog, collection, Change::SetExpiry(index)).await
    }

    async fn list_expiring(&self, collection: &str) -> Result<Vec<Index>> {
        Ok(self.catalog.load(collection).await?.expiring.clone())
    }

    async fn watch(&self, collection: &str, since: Option<&str>) -> Result<Feed> {
        feed::open(&self.catalog, &self.bells, collection, since).await
    }

    async fn left_out(&self, collection: &str, _: &Filter) -> Result<Vec<String>> {
        self.catalog.on_table(collection, left_out).await.map(Option::unwrap_or_default)
    }

    async fn begin(&self, limit: Duration) -> Result<Begun> {
        let (session, ending) = self.catalog.session.begin(limit).await?;
        let inside = Self { catalog: self.catalog.through(session), bells: Bells::default() };
        Ok(Begun::new(inside, Ringing(ending, self.bells.clone())))
    }

    async fn close(&self) -> Result<()> {
        self.catalog.session.server.close().await;
        Ok(())
    }
}

/// Ends a transaction, and wakes the handle's feeds if it commits.
struct Ringing(Ending, Bells);

#[async_trait]
impl adapter::Ending for Ringing {
    async fn commit(self: Box<Self>) -> Result<()> {
        self.0.commit().await.inspect(|()| self.1.ring_all())
    }

    async fn roll_back(self: Box<Self>) {
        self.0.roll_back().await;
    }
}

impl Native for PostgresAdapter {
    type Handle = Pool;

    fn handle(&self) -> &Pool {
        &self.catalog.session.server.pool
    }
}

impl fmt::Debug for PostgresAdapter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PostgresAdapter")
            .field("schema", &self.catalog.session.schema().name)
            .finish_non_exhaustive()
    }
}

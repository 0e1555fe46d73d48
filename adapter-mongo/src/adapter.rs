use std::{fmt, mem::discriminant, sync::Arc, time::Duration};

use dbspec_core::{
    Capability, CollectionInfo, Document, Index, Path, Plan, Result, Value, Values,
    adapter::{
        Adapter, Applied, Attempt, Batches, Begun, Capabilities, Feed, Filter, Find, Found,
        Grouping, Listing, Modify, Native, Row, Stored, Subtotal, Write, async_trait,
    },
};

use crate::{
    catalog,
    codec::{ID, is_path_safe},
    feed,
    filter::Plain,
    findings::Findings,
    index::{self, Inventory},
    layout::Layout,
    left_out, read,
    server::Server,
    url::Url,
    write::{self, NativeChange, Order},
};

/// A database on a MongoDB server, replica set or cluster, of version 5.0 or later.
///
/// [`Database::data`](dbspec_core::Database::data) gives the driver's [`mongodb::Database`]. The
/// URL's `timeoutMS` does not cover the calls that you make through that.
///
/// ```
/// # use dbspec_adapter_mongo::{MongoAdapter, mongodb::bson::{Document, doc}};
/// # use dbspec_core::Database;
/// async fn stats(db: &Database) -> Result<Option<Document>, Box<dyn std::error::Error>> {
///     let Some(native) = db.data::<MongoAdapter>() else { return Ok(None) };
///     Ok(Some(native.run_command(doc! { "dbStats": 1 }).await?))
/// }
///
/// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// // Another backend has no such driver.
/// assert_eq!(stats(&dbspec::open("memory://").await?).await?, None);
/// # Ok(()) }
/// ```
pub struct MongoAdapter {
    server: Server,
    layouts: Arc<Findings<Layout>>,
    /// Transactions ask apart from the writes that may be waiting for them.
    layouts_in_transactions: Arc<Findings<Layout>>,
    inventory: Findings<Inventory>,
}

impl MongoAdapter {
    /// Connects to the database that a `mongodb://` or `mongodb+srv://` connection string names,
    /// and checks that it answers.
    ///
    /// The URL takes the driver's options, and `timeoutMS`: how long to wait for each answer of the
    /// server, 30 seconds unless given. It refuses `w=0`, `socketTimeoutMS`, `waitQueueTimeoutMS`,
    /// `proxyHost`, and AWS and Kerberos logins. Without `tlsCAFile`, it trusts the system's
    /// authorities and Mozilla's.
    ///
    /// ```
    /// # use dbspec_adapter_mongo::MongoAdapter;
    /// # use dbspec_core::{Database, ErrorKind, Result};
    /// async fn connect(url: &str) -> Result<Database> {
    ///     Ok(Database::new(MongoAdapter::open(url).await?))
    /// }
    ///
    /// # #[tokio::main] async fn main() {
    /// // A URL that names no database is refused before any connection is made.
    /// assert_eq!(connect("mongodb://db.invalid").await.unwrap_err().kind(), ErrorKind::InvalidUrl);
    /// # }
    /// ```
    ///
    /// # Errors
    /// `InvalidUrl` for an unknown option or a missing database name. `Unavailable` if no server
    /// answers within 8 seconds, and `Denied` if it refuses the credentials, or their absence.
    pub async fn open(url: &str) -> Result<Self> {
        Ok(Self::on(Server::connect(Url::parse(url)?).await?, Arc::default()))
    }

    fn on(server: Server, layouts: Arc<Findings<Layout>>) -> Self {
        let (layouts_in_transactions, inventory) = Default::default();
        Self { server, layouts, layouts_in_transactions, inventory }
    }

    async fn check_writable(&self, collection: &str) -> Result<()> {
        let ask = || Layout::of(&self.server, collection);
        self.layouts.get(&self.server, collection, ask).await?.check_writable(collection).map(drop)
    }

    /// `None` if the read would not be taken in steps, whatever the indexes are.
    async fn inventory_for_steps(
        &self,
        collection: &str,
        find: &Find,
    ) -> Result<Option<Inventory>> {
        let is_plain = !find.sort.paths().is_empty() && !find.sort.is_spread();
        if find.limit.is_none() || !is_plain || self.server.is_in_transaction() {
            return Ok(None);
        }
        self.inventory(collection).await.map(Some)
    }

    async fn inventory(&self, collection: &str) -> Result<Inventory> {
        let ask = || Inventory::of(&self.server, collection);
        self.inventory.get(&self.server, collection, ask).await
    }

    /// Checks the collection, and gives the order for a batch: `wanted` if keeping it costs nothing,
    /// or if a unique index makes it count.
    async fn order(&self, collection: &str, wanted: Order, is_free: bool) -> Result<Order> {
        self.check_writable(collection).await?;
        Ok(match self.server.is_in_transaction() {
            true => Order::UpToFailure,
            false if is_free || self.inventory(collection).await?.has_unique() => wanted,
            false => Order::Any,
        })
    }

    /// The filter in plain form, if the odd values of its fields and of `also` are indexed.
    async fn watched<'a>(
        &self,
        collection: &str,
        filter: &'a Filter,
        also: Option<&str>,
    ) -> Result<Option<Plain<'a>>> {
        let Some(plain) = Plain::new(filter)?.filter(|_| self.server.reads_one_copy()) else {
            return Ok(None);
        };
        let fields = Vec::from_iter(plain.fields.iter().copied().chain(also));
        if fields.is_empty() {
            return Ok(None);
        }
        let inventory = self.inventory(collection).await?;
        Ok(fields.iter().all(|field| inventory.watches(field)).then_some(plain))
    }

    /// Whether an index may refuse one of many documents, after which the server would not count
    /// those before it. Each top-level field comes with whether it may get an array.
    async fn may_break_off(&self, collection: &str, changed: Vec<(&str, bool)>) -> Result<bool> {
        // A transaction is undone whole.
        if self.server.is_in_transaction() {
            return Ok(false);
        }
        let inventory = self.inventory(collection).await?;
        Ok(changed.into_iter().any(|(field, gets_array)| {
            inventory.may_keep_unique(field) || (gets_array && inventory.may_refuse_array(field))
        }))
    }

    /// Whether one statement is sure to reach every match. Sent to several shards, it can pass over
    /// the documents of a chunk that is moving; the core then writes them one by one.
    async fn reaches_all(&self, collection: &str, filter: &Filter) -> Result<bool> {
        if !self.server.is_router() || write::is_about_one(filter) {
            return self.check_writable(collection).await.map(|()| true);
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
        let capabilities =
            Capabilities::default().with_spread().with_expiry().with(Capability::Unique);
        let advice = "a standalone server has none, but a replica set of one member has: start \
                      mongod with `--replSet rs0`, and run `rs.initiate()` once";
        let add = |all: Capabilities, capability| match self.server.is_replicated() {
            true => all.with(capability),
            false => all.without(capability, advice),
        };
        [Capability::Transactions, Capability::Changes].into_iter().fold(capabilities, add)
    }

    async fn scan(&self, collection: &str, filter: &Filter) -> Result<Batches<Stored>> {
        read::scan(&self.server, collection, filter).await
    }

    async fn write(&self, collection: &str, writes: Vec<Write>) -> Result<Vec<Result<()>>> {
        let is_uniform = writes.windows(2).all(|it| discriminant(&it[0]) == discriminant(&it[1]));
        let order = self.order(collection, Order::Kept, is_uniform).await?;
        write::write(&self.server, collection, &writes, order).await
    }

    async fn list_collections(&self, listing: &Listing) -> Result<Vec<CollectionInfo>> {
        catalog::list(&self.server, listing).await
    }

    async fn drop_collection(&self, collection: &str) -> Result<()> {
        self.layouts.forget(collection);
        self.layouts_in_transactions.forget(collection);
        self.inventory.forget(collection);
        catalog::drop(&self.server, collection).await
    }

    async fn find(&self, collection: &str, find: &Find) -> Result<Found> {
        self.find_rows(collection, find).await.map(Found::decoded)
    }

    async fn find_rows(&self, collection: &str, find: &Find) -> Result<Found<Row>> {
        let inventory = self.inventory_for_steps(collection, find).await?;
        let indexes = inventory.as_ref().map_or(&[][..], Inventory::serving);
        read::find(&self.server, collection, find, indexes).await
    }

    async fn explain(&self, collection: &str, find: &Find) -> Result<Plan> {
        let inventory = self.inventory_for_steps(collection, find).await?;
        let indexes = inventory.as_ref().map_or(&[][..], Inventory::serving);
        read::explain(&self.server, collection, find, indexes).await
    }

    async fn count(&self, collection: &str, filter: &Filter) -> Result<Attempt<u64>> {
        read::count(&self.server, collection, filter, self.watched(collection, filter, None).await?)
            .await
    }

    async fn distinct(
        &self,
        collection: &str,
        filter: &Filter,
        path: &Path,
    ) -> Result<Attempt<Vec<Value>>> {
        let Some(field) = path.as_name().filter(|name| is_path_safe(name) && *name != ID) else {
            return Ok(Attempt::Declined);
        };
        let watched = self.watched(collection, filter, Some(field)).await?;
        let values = read::distinct(&self.server, collection, filter, field, watched).await?;
        Ok(values.map_or(Attempt::Declined, Attempt::Done))
    }

    async fn group(&self, collection: &str, grouping: &Grouping) -> Result<Attempt<Vec<Subtotal>>> {
        let groups = read::group(&self.server, collection, grouping).await?;
        Ok(groups.map_or(Attempt::Declined, Attempt::Done))
    }

    async fn aggregate(
        &self,
        collection: &str,
        find: &Find,
        stages: &[Document],
    ) -> Result<Attempt<Batches<Document>>> {
        read::aggregate(&self.server, collection, find, stages).await
    }

    async fn put(&self, collection: &str, documents: Vec<Document>) -> Result<Vec<Result<()>>> {
        let order = self.order(collection, Order::Kept, documents.len() <= write::FEW).await?;
        write::put(&self.server, collection, &documents, order).await
    }

    async fn write_in_order(
        &self,
        collection: &str,
        writes: Vec<Write>,
    ) -> Result<Vec<Result<()>>> {
        let is_free = writes.len() == 1 || writes.iter().all(Write::is_insert);
        let order = self.order(collection, Order::UpToFailure, is_free).await?;
        write::write(&self.server, collection, &writes, order).await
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
        let set = values.to_set().iter().map(|(name, value)| (name, value.is_container()));
        let changed = set.chain(values.to_unset().map(|name| (name, false))).collect();
        if !write::takes_one_at_most(filter) && self.may_break_off(collection, changed).await? {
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

    async fn modify(&self, collection: &str, modify: &Modify) -> Result<Attempt<Applied>> {
        let Some(change) = NativeChange::new(&self.server, collection, modify)? else {
            return Ok(Attempt::Declined);
        };
        if !self.reaches_all(collection, &modify.find().filter).await?
            || (!modify.is_of_first() && self.may_break_off(collection, change.fields()).await?)
        {
            return Ok(Attempt::Declined);
        }
        change.run().await
    }

    async fn create_collection(&self, collection: &str, options: &Document) -> Result<()> {
        catalog::create(&self.server, collection, options).await
    }

    async fn create_index(&self, collection: &str, index: &Index) -> Result<()> {
        let created = index::create(&self.server, collection, index).await;
        self.inventory.forget(collection);
        created
    }

    async fn list_indexes(&self, collection: &str) -> Result<Vec<Index>> {
        index::list(&self.server, collection).await
    }

    async fn drop_index(&self, collection: &str, index: &Index) -> Result<()> {
        let dropped = index::drop(&self.server, collection, index).await;
        self.inventory.forget(collection);
        dropped
    }

    async fn set_expiry(&self, collection: &str, index: &Index) -> Result<()> {
        index::set_expiry(&self.server, collection, index).await
    }

    async fn list_expiring(&self, collection: &str) -> Result<Vec<Index>> {
        index::list_expiring(&self.server, collection).await
    }

    async fn watch(&self, collection: &str, since: Option<&str>) -> Result<Feed> {
        feed::open(&self.server, collection, since).await
    }

    async fn begin(&self, _: Duration) -> Result<Begun> {
        let (server, end) = self.server.begin().await?;
        Ok(Begun::new(Self::on(server, self.layouts_in_transactions.clone()), end))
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

use std::{fmt, sync::Arc, time::Duration};

use dbspec_core::{
    Capability, CollectionInfo, Document, Error, ErrorKind, Index, Path, Plan, Result, Value,
    Values,
    adapter::{
        Adapter, Attempt, Batches, Begun, Capabilities, Feed, Filter, Find, Found, Listing, Stored,
        UrlOptions, Write, async_trait, unsupported,
    },
};
use tokio::task::coop::consume_budget;

use crate::{
    feed,
    scan::PAGE_ROWS,
    shared::SharedTable,
    table::{Table, in_order},
    tables::Tables,
    transaction,
};

/// A database in this process's memory. Each is new and empty.
///
/// ```
/// let db = dbspec_core::Database::new(dbspec_adapter_memory::MemoryAdapter::new());
/// assert_eq!(db.backend(), "memory");
/// ```
pub struct MemoryAdapter {
    tables: Arc<Tables>,
    capabilities: Capabilities,
}

impl MemoryAdapter {
    /// Makes an empty database that has every capability.
    ///
    /// ```
    /// # use dbspec_adapter_memory::MemoryAdapter;
    /// # use dbspec_core::{Capability, Database};
    /// assert!(Database::new(MemoryAdapter::new()).offers(Capability::Transactions));
    /// ```
    pub fn new() -> Self {
        Self::offering(Capability::ALL)
    }

    /// An empty database, from the URL `memory://`.
    ///
    /// With the option `offers` it has only the capabilities listed, or `none`, so that a test fails
    /// where the production backend would.
    ///
    /// ```
    /// # use dbspec_adapter_memory::MemoryAdapter;
    /// # use dbspec_core::{Capability, Database};
    /// let db = Database::new(MemoryAdapter::open("memory://?offers=unique")?);
    /// assert!(db.offers(Capability::Unique) && !db.offers(Capability::Transactions));
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `InvalidUrl` if the URL has a name, an option other than `offers`, or an unknown capability.
    pub fn open(url: &str) -> Result<Self> {
        let (base, mut options) = UrlOptions::split(url);
        let names = Vec::from_iter(Capability::ALL.iter().map(|it| it.as_str())).join(",");
        let named = |name: &str| Capability::ALL.iter().copied().find(|it| it.as_str() == name);
        let offered = options.take("offers", &format!("none, or some of {names}"), |list| {
            if list == "none" { Some(Vec::new()) } else { list.split(',').map(named).collect() }
        })?;
        options.finish()?;
        if !base.eq_ignore_ascii_case("memory://") {
            let message = "the URL of a memory database is `memory://`, with no name: each is new";
            return Err(Error::new(ErrorKind::InvalidUrl, message));
        }
        Ok(Self::offering(offered.as_deref().unwrap_or(Capability::ALL)))
    }

    fn offering(offered: &[Capability]) -> Self {
        let add = |all: Capabilities, capability: &Capability| match offered.contains(capability) {
            true => all.with(*capability),
            false => all.without(*capability, "the `offers` of its URL leaves them out"),
        };
        let own = Capabilities::default().with_spread().with_expiry().with_unshared();
        let capabilities = Capability::ALL.iter().fold(own, add);
        Self { tables: Arc::default(), capabilities }
    }

    fn table_for(&self, collection: &str, writes: &[Write]) -> SharedTable {
        match writes.iter().any(Write::is_insert) {
            true => self.tables.create(collection),
            false => self.tables.get(collection),
        }
    }
}

impl Default for MemoryAdapter {
    fn default() -> Self {
        Self::new()
    }
}

#[async_trait]
impl Adapter for MemoryAdapter {
    fn name(&self) -> &'static str {
        "memory"
    }

    fn capabilities(&self) -> Capabilities {
        self.capabilities
    }

    async fn scan(&self, collection: &str, filter: &Filter) -> Result<Batches<Stored>> {
        self.tables.get(collection).stored(filter)
    }

    async fn write(&self, collection: &str, writes: Vec<Write>) -> Result<Vec<Result<()>>> {
        let shared = self.table_for(collection, &writes);
        let apply = |table: &mut Table| writes.into_iter().map(|it| table.write(it)).collect();
        self.tables.change(&shared, apply).await
    }

    async fn write_in_order(
        &self,
        collection: &str,
        writes: Vec<Write>,
    ) -> Result<Vec<Result<()>>> {
        let shared = self.table_for(collection, &writes);
        self.tables.change(&shared, |table| in_order(writes, |write| table.write(write))).await
    }

    async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> {
        Ok(self.tables.names().into_iter().map(CollectionInfo::new).collect())
    }

    async fn drop_collection(&self, collection: &str) -> Result<()> {
        let _turn = self.tables.turn_to_write().await?;
        self.tables.remove(collection);
        Ok(())
    }

    async fn find(&self, collection: &str, find: &Find) -> Result<Found> {
        self.tables.get(collection).find(find).await
    }

    async fn explain(&self, collection: &str, find: &Find) -> Result<Plan> {
        self.tables.get(collection).explain(find)
    }

    async fn count(&self, collection: &str, filter: &Filter) -> Result<Attempt<u64>> {
        self.tables.get(collection).count(filter).await.map(Attempt::Done)
    }

    async fn distinct(
        &self,
        collection: &str,
        filter: &Filter,
        path: &Path,
    ) -> Result<Attempt<Vec<Value>>> {
        consume_budget().await;
        self.tables.get(collection).read().distinct(filter, path)
    }

    async fn put(&self, collection: &str, documents: Vec<Document>) -> Result<Vec<Result<()>>> {
        let (shared, len) = (self.tables.create(collection), documents.len());
        let (mut documents, mut results) = (documents.into_iter(), Vec::with_capacity(len));
        while results.len() < len {
            let page = documents.by_ref().take(PAGE_ROWS);
            let store =
                |table: &mut Table| results.extend(page.map(|document| table.put(document)));
            if let Err(busy) = self.tables.change(&shared, store).await {
                results.resize(len, Err(busy));
            }
        }
        Ok(results)
    }

    async fn merge(
        &self,
        collection: &str,
        filter: &Filter,
        values: &Values,
    ) -> Result<Attempt<u64>> {
        let _turn = self.tables.turn_to_write().await?;
        let table = self.tables.get(collection);
        if table.read().is_unique_in(values) {
            return Ok(Attempt::Declined);
        }
        table.change(filter, |table, slot| table.merge(slot, values)).await.map(Attempt::Done)
    }

    async fn delete(&self, collection: &str, filter: &Filter) -> Result<Attempt<u64>> {
        let _turn = self.tables.turn_to_write().await?;
        self.tables.get(collection).change(filter, Table::remove).await.map(Attempt::Done)
    }

    async fn create_collection(&self, collection: &str, options: &Document) -> Result<()> {
        if !options.is_empty() {
            return Err(unsupported(self.name(), "create a collection with options"));
        }
        let _turn = self.tables.turn_to_write().await?;
        self.tables.create(collection);
        Ok(())
    }

    async fn create_index(&self, collection: &str, index: &Index) -> Result<()> {
        let _turn = match index.is_unique() {
            // A merge that is under way has not looked for duplicates.
            true => (Some(self.tables.turn_alone().await?), None),
            false => (None, Some(self.tables.turn_to_write().await?)),
        };
        self.tables.create(collection).write().create_index(index)
    }

    async fn list_indexes(&self, collection: &str) -> Result<Vec<Index>> {
        Ok(self.tables.get(collection).indexes())
    }

    async fn drop_index(&self, collection: &str, index: &Index) -> Result<()> {
        let _turn = self.tables.turn_to_write().await?;
        self.tables.get(collection).write().drop_index(index);
        Ok(())
    }

    async fn set_expiry(&self, collection: &str, index: &Index) -> Result<()> {
        let shared = self.tables.get(collection);
        let expiring = &mut shared.write().expiring;
        expiring.retain(|noted| noted.plain() != index.plain());
        expiring.extend(index.expiry().map(|_| index.clone()));
        Ok(())
    }

    async fn list_expiring(&self, collection: &str) -> Result<Vec<Index>> {
        Ok(self.tables.get(collection).read().expiring.clone())
    }

    async fn watch(&self, collection: &str, since: Option<&str>) -> Result<Feed> {
        feed::open(self.tables.clone(), collection, since)
    }

    async fn begin(&self, _: Duration) -> Result<Begun> {
        transaction::begin(self.tables.clone(), self.capabilities).await
    }
}

impl fmt::Debug for MemoryAdapter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryAdapter").finish_non_exhaustive()
    }
}

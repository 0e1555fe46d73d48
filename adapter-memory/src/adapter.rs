use std::{
    collections::BTreeMap,
    fmt,
    sync::{PoisonError, RwLock},
};

use dbspec_core::{
    CollectionInfo, Direction, Document, Error, ErrorKind, Index, Plan, Result, Values,
    adapter::{
        Adapter, Attempt, Batches, Capabilities, Filter, Find, Found, Listing, Progress, Revision,
        Stored, UrlOptions, Write, async_trait, batch, unsupported,
    },
};
use tokio::task::coop::consume_budget;

use crate::{
    index::Slot,
    read::{Access, PAGE_ROWS, Scan},
    shared::SharedTable,
    table::Table,
};

/// A database in this process's memory. Each is new and empty.
///
/// ```
/// let db = dbspec_core::Database::new(dbspec_adapter_memory::MemoryAdapter::new());
/// assert_eq!(db.backend(), "memory");
/// ```
#[derive(Default)]
pub struct MemoryAdapter {
    tables: RwLock<BTreeMap<String, SharedTable>>,
}

impl MemoryAdapter {
    /// An empty database.
    pub fn new() -> Self {
        Self::default()
    }

    /// An empty database, from the URL `memory://`.
    ///
    /// # Errors
    /// `InvalidUrl` if the URL has anything more.
    pub fn open(url: &str) -> Result<Self> {
        let (base, options) = UrlOptions::split(url);
        options.finish()?;
        if !base.eq_ignore_ascii_case("memory://") {
            let message = "the URL of a memory database is `memory://`, with no name: each is new";
            return Err(Error::new(ErrorKind::InvalidUrl, message));
        }
        Ok(Self::new())
    }

    fn existing(&self, name: &str) -> Option<SharedTable> {
        self.tables.read().unwrap_or_else(PoisonError::into_inner).get(name).cloned()
    }

    /// A collection that does not exist is an empty table that nobody keeps.
    fn table(&self, name: &str) -> SharedTable {
        self.existing(name).unwrap_or_default()
    }

    fn create(&self, name: &str) -> SharedTable {
        self.existing(name).unwrap_or_else(|| {
            let mut tables = self.tables.write().unwrap_or_else(PoisonError::into_inner);
            tables.entry(name.into()).or_default().clone()
        })
    }
}

fn stored(table: &Table, slot: Slot) -> Stored {
    let row = &table.rows[slot];
    Stored { document: row.document.clone(), revision: Revision::new(row.version) }
}

#[async_trait]
impl Adapter for MemoryAdapter {
    fn name(&self) -> &'static str {
        "memory"
    }

    fn capabilities(&self) -> Capabilities {
        Capabilities::default().with_paths()
    }

    async fn scan(&self, collection: &str, filter: &Filter) -> Result<Batches<Stored>> {
        let shared = self.table(collection);
        let table = shared.read();
        let Some(slots) = table.matches(filter) else {
            return Ok(shared.clone().stream(Scan::new(filter, Direction::Asc, None), stored));
        };
        let mut rows = Vec::from_iter(slots?.into_iter().map(|slot| stored(&table, slot)));
        rows.sort_by(|a, b| a.document.id().cmp(&b.document.id()));
        Ok(batch(rows))
    }

    async fn write(&self, collection: &str, writes: Vec<Write>) -> Result<Vec<Result<()>>> {
        consume_budget().await;
        let inserts = writes.iter().any(|write| matches!(write, Write::Insert(_)));
        let shared = if inserts { self.create(collection) } else { self.table(collection) };
        let mut table = shared.write();
        Ok(writes.into_iter().map(|write| table.write(write)).collect())
    }

    async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> {
        let tables = self.tables.read().unwrap_or_else(PoisonError::into_inner);
        Ok(tables.keys().map(CollectionInfo::new).collect())
    }

    async fn drop_collection(&self, collection: &str) -> Result<()> {
        // Bound to a name, so that the documents are freed after the lock is.
        let _table = self.tables.write().unwrap_or_else(PoisonError::into_inner).remove(collection);
        Ok(())
    }

    async fn find(&self, collection: &str, find: &Find) -> Result<Found> {
        // Nothing here waits, so a loop of reads would otherwise never let another task run.
        consume_budget().await;
        let table = self.table(collection);
        let at_hand = table.read().find(find);
        let rows = match at_hand {
            Some(found) => batch(found?),
            None if find.sort.keys().is_empty() => {
                let scan = Scan::new(&find.filter, find.sort.id_direction(), find.wanted());
                table.stream(scan, |table, slot| table.document(slot).clone())
            }
            None => batch(table.scan_and_sort(find).await?),
        };
        Ok(Found { rows, progress: Progress::unpaged(true, true) })
    }

    async fn explain(&self, collection: &str, find: &Find) -> Result<Plan> {
        let shared = self.table(collection);
        let table = shared.read();
        let (native, index) = match table.access(&find.filter, &find.sort) {
            Access::Listed => ("a lookup by id", None),
            Access::Scan => ("a scan in id order", None),
            Access::Indexed(lookup) => ("a lookup in an index", Some(&table.indexes[lookup.index])),
        };
        let mut plan = Plan::new(native, find, Progress::unpaged(true, true));
        plan.index = index.map(|index| index.definition.clone());
        Ok(plan)
    }

    async fn count(&self, collection: &str, filter: &Filter) -> Result<Attempt<u64>> {
        consume_budget().await;
        let table = self.table(collection);
        if filter.conjuncts().is_empty() {
            return Ok(Attempt::Done(table.read().rows.len() as u64));
        }
        if let Some(slots) = table.read().matches(filter) {
            return Ok(Attempt::Done(slots?.len() as u64));
        }
        let mut n = 0;
        table.scan(filter, |_| n += 1).await?;
        Ok(Attempt::Done(n))
    }

    async fn put(&self, collection: &str, documents: Vec<Document>) -> Result<Vec<Result<()>>> {
        let (shared, results) = (self.create(collection), vec![Ok(()); documents.len()]);
        let mut documents = documents.into_iter();
        while documents.len() > 0 {
            consume_budget().await;
            let mut table = shared.write();
            documents.by_ref().take(PAGE_ROWS).for_each(|document| table.put(document));
        }
        Ok(results)
    }

    async fn merge(
        &self,
        collection: &str,
        filter: &Filter,
        values: &Values,
    ) -> Result<Attempt<u64>> {
        consume_budget().await;
        let table = self.table(collection);
        table.change(filter, |table, slot| table.merge(slot, values)).await.map(Attempt::Done)
    }

    async fn delete(&self, collection: &str, filter: &Filter) -> Result<Attempt<u64>> {
        consume_budget().await;
        self.table(collection).change(filter, Table::remove).await.map(Attempt::Done)
    }

    async fn create_collection(&self, collection: &str, options: &Document) -> Result<()> {
        if !options.is_empty() {
            return Err(unsupported(self.name(), "create a collection with options"));
        }
        self.create(collection);
        Ok(())
    }

    async fn create_index(&self, collection: &str, index: &Index) -> Result<()> {
        self.create(collection).write().create_index(index);
        Ok(())
    }

    async fn list_indexes(&self, collection: &str) -> Result<Vec<Index>> {
        Ok(self
            .table(collection)
            .read()
            .indexes
            .iter()
            .map(|index| index.definition.clone())
            .collect())
    }

    async fn drop_index(&self, collection: &str, index: &Index) -> Result<()> {
        self.table(collection).write().indexes.retain(|kept| kept.definition != *index);
        Ok(())
    }
}

impl fmt::Debug for MemoryAdapter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryAdapter").finish_non_exhaustive()
    }
}

//! Transactions. One runs at a time and plain writes wait for it, so the tables stand still and are
//! its snapshot. Its writes are drafts, which reads of its own lay over the tables.

use std::{
    collections::BTreeMap,
    fmt, mem,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use dbspec_core::{
    CollectionInfo, Document, Error, Index, Plan, Result,
    adapter::{
        Adapter, Attempt, Batches, Begun, Capabilities, Ending, Filter, Find, Found, Listing,
        Progress, Sorter, Stored, Write, async_trait, batch, unsupported,
    },
};
use futures_util::TryStreamExt;
use tokio::task::coop::consume_budget;

use crate::{
    draft::Draft,
    table::{Table, in_order},
    tables::{Alone, Tables},
};

pub(crate) async fn begin(tables: Arc<Tables>, capabilities: Capabilities) -> Result<Begun> {
    let turn = tables.turn_alone().await?;
    let drafts = Drafts { tables, capabilities, by_name: Arc::default() };
    Ok(Begun::new(drafts.clone(), Commit { drafts, _turn: turn }))
}

#[derive(Clone)]
struct Drafts {
    tables: Arc<Tables>,
    capabilities: Capabilities,
    by_name: Arc<Mutex<BTreeMap<String, Draft>>>,
}

impl Drafts {
    fn lock(&self) -> MutexGuard<'_, BTreeMap<String, Draft>> {
        self.by_name.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `None` if the transaction has not written to the collection.
    fn hidden_len(&self, collection: &str) -> Option<usize> {
        self.lock().get(collection).map(Draft::hidden_len)
    }

    fn with<T>(&self, collection: &str, work: impl FnOnce(&mut Draft, &Table) -> T) -> T {
        let (mut drafts, base) = (self.lock(), self.tables.get(collection));
        let base = base.read();
        match drafts.get_mut(collection) {
            Some(draft) => work(draft, &base),
            None => work(drafts.entry(collection.into()).or_insert(Draft::over(&base)), &base),
        }
    }
}

#[async_trait]
impl Adapter for Drafts {
    fn name(&self) -> &'static str {
        "memory"
    }

    fn capabilities(&self) -> Capabilities {
        self.capabilities
    }

    async fn scan(&self, collection: &str, filter: &Filter) -> Result<Batches<Stored>> {
        let committed = self.tables.get(collection).stored(filter)?;
        if self.hidden_len(collection).is_none() {
            return Ok(committed);
        }
        let mut rows = committed.try_concat().await?;
        self.with(collection, |draft, _| {
            rows.retain(|row| !draft.hides(&row.document));
            let own = draft.written.all_matches(filter)?;
            rows.extend(own.into_iter().map(|slot| draft.written.stored(slot)));
            rows.sort_by(|a, b| a.document.id().cmp(&b.document.id()));
            Ok(batch(rows))
        })
    }

    async fn find(&self, collection: &str, find: &Find) -> Result<Found> {
        loop {
            let base = self.tables.get(collection);
            let Some(hidden) = self.hidden_len(collection) else { return base.find(find).await };
            let mut wider = find.clone();
            wider.limit = find.limit.map(|limit| limit.saturating_add(hidden as u64));
            let committed = base.find(&wider).await?.rows.try_concat().await?;
            let mut sorter = Sorter::new(&find.sort, find.wanted());
            let is_enough = self.with(collection, |draft, _| {
                sorter.extend(committed.into_iter().filter(|document| !draft.hides(document)));
                let own = draft.written.all_matches(&find.filter)?;
                own.into_iter().for_each(|slot| sorter.offer(draft.written.document(slot)));
                // Another task of the transaction may have written meanwhile.
                Ok::<_, Error>(draft.hidden_len() == hidden)
            });
            if is_enough? {
                let progress = Progress::unpaged(true, true);
                return Ok(Found { rows: batch(sorter.finish()), progress });
            }
        }
    }

    async fn count(&self, collection: &str, filter: &Filter) -> Result<Attempt<u64>> {
        let committed = self.tables.get(collection).count(filter).await?;
        self.with(collection, |draft, base| {
            let own = draft.written.all_matches(filter)?.len() as u64;
            Ok(Attempt::Done((committed + own).saturating_sub(draft.hidden_matches(base, filter)?)))
        })
    }

    async fn explain(&self, collection: &str, find: &Find) -> Result<Plan> {
        self.tables.get(collection).explain(find)
    }

    async fn list_indexes(&self, collection: &str) -> Result<Vec<Index>> {
        Ok(self.tables.get(collection).indexes())
    }

    async fn list_expiring(&self, collection: &str) -> Result<Vec<Index>> {
        Ok(self.tables.get(collection).read().expiring.clone())
    }

    async fn write(&self, collection: &str, writes: Vec<Write>) -> Result<Vec<Result<()>>> {
        consume_budget().await;
        Ok(self.with(collection, |draft, base| in_order(writes, |write| draft.write(base, write))))
    }

    async fn write_in_order(
        &self,
        collection: &str,
        writes: Vec<Write>,
    ) -> Result<Vec<Result<()>>> {
        self.write(collection, writes).await
    }

    async fn put(&self, collection: &str, documents: Vec<Document>) -> Result<Vec<Result<()>>> {
        consume_budget().await;
        Ok(self.with(collection, |draft, base| {
            documents.into_iter().map(|document| draft.put(base, document)).collect()
        }))
    }

    async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> {
        Err(unsupported(self.name(), "list collections in a transaction"))
    }

    async fn drop_collection(&self, _: &str) -> Result<()> {
        Err(unsupported(self.name(), "drop a collection in a transaction"))
    }
}

impl fmt::Debug for Drafts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryAdapter").finish_non_exhaustive()
    }
}

struct Commit {
    drafts: Drafts,
    _turn: Alone,
}

#[async_trait]
impl Ending for Commit {
    async fn commit(self: Box<Self>) -> Result<()> {
        let (drafts, tables) = (mem::take(&mut *self.drafts.lock()), &self.drafts.tables);
        let table_of = |(name, draft): (&String, &Draft)| match draft.has_stored {
            true => tables.create(name),
            false => tables.get(name),
        };
        let shared = Vec::from_iter(drafts.iter().map(table_of));
        // All at once, so that a reader who has seen one table's changes sees those of the rest.
        let mut locked = Vec::from_iter(shared.iter().map(|table| table.write()));
        drafts.into_values().zip(&mut locked).for_each(|(draft, table)| draft.apply_to(table));
        Ok(())
    }
}

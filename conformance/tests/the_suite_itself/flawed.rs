//! The minimal adapter, with one of the mistakes that a real one could make.

use std::{collections::HashMap, sync::Mutex};

use dbspec::{
    CollectionInfo, Document, Index, Result, Value,
    adapter::{
        Adapter, Attempt, Batches, Filter, Ids, Listing, Revision, Stored, Write, async_trait,
        batch,
    },
};
use futures_util::TryStreamExt;

use crate::adapter::MinimalAdapter;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flaw {
    None,
    DropsNulls,
    RoundsIntegers,
    StoresDatesAsText,
    SortsKeys,
    ShowsRevisions,
    OrdersIdsWithoutCase,
    FoldsCollectionNames,
    StopsAfterOnePage,
    CountsEverything,
    IgnoresRevisions,
    ServesStaleReads,
    IndexLosesMissingFields,
    Panics,
}

#[derive(Debug)]
pub struct Flawed {
    flaw: Flaw,
    inner: MinimalAdapter,
    indexed: Mutex<HashMap<String, String>>,
    last_read: Mutex<Vec<Stored>>,
    writing: tokio::sync::Mutex<()>,
}

impl Flawed {
    pub fn new(flaw: Flaw) -> Self {
        let (inner, indexed, last_read, writing) = Default::default();
        Self { flaw, inner, indexed, last_read, writing }
    }

    fn rename(&self, collection: &str) -> String {
        match self.flaw {
            Flaw::FoldsCollectionNames => collection.to_lowercase(),
            _ => collection.into(),
        }
    }

    fn damage(&self, document: &mut Document) {
        document.retain(|_, value| !(self.flaw == Flaw::DropsNulls && value.is_null()));
        for (_, value) in document.iter_mut() {
            *value = match (self.flaw, &*value) {
                (Flaw::RoundsIntegers, Value::Int(int)) => (*int as f64).into(),
                (Flaw::StoresDatesAsText, Value::Date(date)) => date.to_string().into(),
                (Flaw::SortsKeys, Value::Object(object)) => {
                    Document::from_iter(std::collections::BTreeMap::from_iter(object.iter())).into()
                }
                _ => continue,
            };
        }
    }

    async fn rows(&self, collection: &str, filter: &Filter) -> Result<Vec<Stored>> {
        self.inner.scan(&self.rename(collection), filter).await?.try_concat().await
    }

    async fn refresh(&self, collection: &str, id: &str, revision: &mut Revision) -> Result<()> {
        if self.flaw == Flaw::IgnoresRevisions
            && let Some(current) = self.rows(collection, &Filter::ids([id])).await?.pop()
        {
            *revision = current.revision;
        }
        Ok(())
    }
}

#[async_trait]
impl Adapter for Flawed {
    fn name(&self) -> &'static str {
        "flawed"
    }

    async fn scan(&self, collection: &str, filter: &Filter) -> Result<Batches<Stored>> {
        let mut rows = self.rows(collection, filter).await?;
        // As on a network, others get to write between a read and what follows from it.
        tokio::task::yield_now().await;
        match self.flaw {
            Flaw::ShowsRevisions => rows.iter_mut().for_each(|row| {
                row.document.insert("_rev", "1-a");
            }),
            Flaw::OrdersIdsWithoutCase => {
                rows.sort_by_key(|row| row.document.id().map(str::to_lowercase));
            }
            Flaw::StopsAfterOnePage => rows.truncate(2000),
            Flaw::ServesStaleReads => {
                let last = std::mem::replace(&mut *self.last_read.lock().unwrap(), rows.clone());
                rows = if last.is_empty() { rows } else { last };
            }
            Flaw::IndexLosesMissingFields if matches!(filter.id_bounds().0, Ids::Range(..)) => {
                if let Some(field) = self.indexed.lock().unwrap().get(collection)
                    && filter.conjuncts().iter().any(|part| matches!(part, Filter::Not(_)))
                {
                    rows.retain(|row| row.document.contains_key(field));
                }
            }
            Flaw::Panics if !rows.is_empty() => panic!("on purpose"),
            _ => {}
        }
        Ok(batch(rows))
    }

    async fn write(&self, collection: &str, mut writes: Vec<Write>) -> Result<Vec<Result<()>>> {
        let _alone = self.writing.lock().await;
        for write in &mut writes {
            let id = write.id().to_owned();
            if let Write::Insert(document) | Write::Replace(document, _) = write {
                self.damage(document);
            }
            if let Write::Replace(_, revision) | Write::Delete(_, revision) = write {
                self.refresh(collection, &id, revision).await?;
            }
        }
        self.inner.write(&self.rename(collection), writes).await
    }

    async fn list_collections(&self, listing: &Listing) -> Result<Vec<CollectionInfo>> {
        self.inner.list_collections(listing).await
    }

    async fn drop_collection(&self, collection: &str) -> Result<()> {
        self.indexed.lock().unwrap().remove(collection);
        self.inner.drop_collection(&self.rename(collection)).await
    }

    async fn count(&self, collection: &str, filter: &Filter) -> Result<Attempt<u64>> {
        Ok(match self.flaw {
            Flaw::CountsEverything => {
                Attempt::Done(self.rows(collection, filter).await?.len() as u64)
            }
            _ => Attempt::Declined,
        })
    }

    async fn create_index(&self, collection: &str, index: &Index) -> Result<()> {
        self.indexed.lock().unwrap().insert(collection.into(), index.fields[0].clone());
        Ok(())
    }
}

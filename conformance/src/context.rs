//! What a test works with: the database, and collections of its own in it.

use std::{
    collections::BTreeSet,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use dbspec::{Capability, Collection, CollectionExt, Database, ErrorKind, Index, Result};

use crate::{
    Settings,
    check::{Outcome, Stop, patiently},
    refusal,
};

/// Cheap to clone.
#[derive(Clone, Debug)]
pub(crate) struct Context {
    pub(crate) db: Database,
    pub(crate) settings: Settings,
    /// Whether this is the run with indexes.
    pub(crate) indexed: bool,
    /// Whether requests go inside transactions, as far as they can.
    pub(crate) transacted: bool,
    /// Random, and in every name that the test uses: 20 lower-case letters, digits and `_`.
    pub(crate) tag: String,
    claimed: Arc<Mutex<BTreeSet<String>>>,
}

impl Context {
    pub(crate) fn new(db: Database, settings: Settings, indexed: bool) -> Self {
        let tag = format!("conform_{:012x}", fastrand::u64(..1 << 48));
        Self { db, settings, indexed, transacted: false, tag, claimed: Arc::default() }
    }

    pub(crate) fn in_transactions(&self) -> Self {
        Self { transacted: true, ..self.clone() }
    }

    /// Where the backend lacks the capability, checks its refusal and ends the test.
    pub(crate) async fn need(&self, capability: Capability) -> Outcome {
        if self.db.offers(capability) {
            return Ok(());
        }
        refusal::check(capability, &self.absent()?)
            .await
            .and(Err(Stop::Refused(capability.to_string())))
    }

    /// An empty collection. In the run with indexes, it has one on each of these fields.
    pub(crate) async fn collection(&self, fields: &[&str]) -> Outcome<Collection> {
        let collection = self.absent()?;
        if self.indexed {
            for field in fields {
                self.create_index(&collection, &[field]).await?;
            }
        }
        Ok(collection)
    }

    /// A handle on a collection that does not exist.
    pub(crate) fn absent(&self) -> Outcome<Collection> {
        self.claim(&format!("{}_{:08x}", self.tag, fastrand::u32(..)))
    }

    /// A handle on the collection of this name, which holds the tag. It is dropped after the test.
    pub(crate) fn claim(&self, name: &str) -> Outcome<Collection> {
        ensure!(name.to_lowercase().contains(&self.tag), "{name:?} may be someone else's name");
        let collection = self.db.collection(name)?;
        self.claimed().insert(name.into());
        Ok(collection)
    }

    /// Creates an index, or skips the test if the adapter has none at all.
    pub(crate) async fn create_index(
        &self,
        collection: &Collection,
        fields: &[impl AsRef<str> + Sync],
    ) -> Outcome {
        let fields = Vec::from_iter(fields.iter().map(|field| field.as_ref().to_owned()));
        let unsupported = |result: &Result<()>| {
            result.as_ref().is_err_and(|error| error.kind() == ErrorKind::Unsupported)
        };
        let created = self.db.create_index(collection.name(), fields).await;
        if unsupported(&created)
            && unsupported(&self.db.create_index(collection.name(), ["a"]).await)
        {
            return Err(Stop::Skipped("the adapter has no indexes".into()));
        }
        Ok(created?)
    }

    /// As [`create_index`](Self::create_index), but an adapter may lack indexes on paths. Says
    /// whether it is there.
    pub(crate) async fn offer_index(
        &self,
        collection: &Collection,
        index: &Index,
    ) -> Outcome<bool> {
        if index.is_flat() {
            return self.create_index(collection, &index.fields).await.map(|()| true);
        }
        match self.db.create_index(collection.name(), index.clone()).await {
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                self.create_index(collection, &["v"]).await.map(|()| false)
            }
            created => Ok(created.map(|()| true)?),
        }
    }

    /// As [`offer_index`](Self::offer_index), from keys in MongoDB's language.
    pub(crate) async fn offer_mql_index(
        &self,
        collection: &Collection,
        keys: &str,
    ) -> Outcome<bool> {
        match collection.mql().create_index(keys).await {
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                self.create_index(collection, &["v"]).await.map(|()| false)
            }
            created => Ok(created.map(|()| true)?),
        }
    }

    /// Creates an index on a path, or skips the test if the adapter has none.
    pub(crate) async fn require_index(&self, collection: &Collection, index: &Index) -> Outcome {
        match self.offer_index(collection, index).await? {
            true => Ok(()),
            false => Err(Stop::Skipped("the adapter has no indexes on paths".into())),
        }
    }

    /// Drops a collection before the test ends.
    pub(crate) async fn release(&self, name: &str) -> Outcome {
        patiently(|| self.db.drop_collection(name)).await?;
        self.claimed().remove(name);
        Ok(())
    }

    pub(crate) async fn clean_up(&self) -> Outcome {
        let (names, mut outcome) = (self.claimed().clone(), Ok(()));
        for name in names {
            let dropped = self.release(&name).await;
            outcome =
                outcome.and(dropped.map_err(|stop| stop.context(format!("dropping {name:?}"))));
        }
        outcome
    }

    fn claimed(&self) -> MutexGuard<'_, BTreeSet<String>> {
        self.claimed.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

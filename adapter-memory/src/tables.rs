//! The collections of one database, and whose turn it is to change them.

use std::{
    collections::BTreeMap,
    panic::RefUnwindSafe,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError, RwLock,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use dbspec_core::{Error, ErrorKind, Result};
use tokio::{
    sync::{OwnedRwLockWriteGuard, RwLockReadGuard},
    task::coop::consume_budget,
    time::timeout,
};

use crate::{history::History, shared::SharedTable, table::Table};

/// How long a write or a transaction waits for its turn, as on the other backends.
const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Default)]
pub(crate) struct Tables {
    by_name: RwLock<BTreeMap<String, SharedTable>>,
    /// Of the collections that have been watched, also before they exist. It is locked before the rest.
    histories: Mutex<BTreeMap<String, Arc<History>>>,
    /// Plain writes share it, and a transaction has it alone. Reads do not need it.
    turn: Arc<tokio::sync::RwLock<()>>,
    /// Whether someone has the turn alone.
    is_taken: AtomicBool,
}

// Tokio's lock is not marked so, but this one guards no data that a panic could leave half changed.
impl RefUnwindSafe for Tables {}

/// While this is kept, nobody else changes a document.
pub(crate) struct Alone {
    tables: Arc<Tables>,
    _turn: OwnedRwLockWriteGuard<()>,
}

impl Drop for Alone {
    fn drop(&mut self) {
        self.tables.is_taken.store(false, Ordering::Release);
    }
}

impl Tables {
    pub(crate) fn names(&self) -> Vec<String> {
        self.by_name.read().unwrap_or_else(PoisonError::into_inner).keys().cloned().collect()
    }

    /// A collection that does not exist is an empty table that nobody keeps.
    pub(crate) fn get(&self, name: &str) -> SharedTable {
        self.existing(name).unwrap_or_default()
    }

    pub(crate) fn create(&self, name: &str) -> SharedTable {
        self.existing(name).unwrap_or_else(|| {
            let histories = self.histories();
            let mut tables = self.by_name.write().unwrap_or_else(PoisonError::into_inner);
            let new = || {
                let shared = SharedTable::default();
                shared.write().history = histories.get(name).cloned();
                shared
            };
            tables.entry(name.into()).or_insert_with(new).clone()
        })
    }

    /// Gives the table, so that its documents are freed after the lock is.
    pub(crate) fn remove(&self, name: &str) -> Option<SharedTable> {
        let mut histories = self.histories();
        let removed = self.by_name.write().unwrap_or_else(PoisonError::into_inner).remove(name)?;
        histories.remove(name).inspect(|history| history.end());
        Some(removed)
    }

    /// A collection's history, which is kept from now on.
    pub(crate) fn history(&self, name: &str) -> Arc<History> {
        let mut histories = self.histories();
        let new = || {
            let history = History::new();
            self.get(name).write().history = Some(history.clone());
            history
        };
        histories.entry(name.into()).or_insert_with(new).clone()
    }

    fn histories(&self) -> MutexGuard<'_, BTreeMap<String, Arc<History>>> {
        self.histories.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Changes a table under one hold of its lock. That needs no turn while nobody has it alone: one
    /// who takes it meanwhile can look at the table only after the change.
    pub(crate) async fn change<T>(
        &self,
        shared: &SharedTable,
        change: impl FnOnce(&mut Table) -> T,
    ) -> Result<T> {
        consume_budget().await;
        {
            let mut table = shared.write();
            if !self.is_taken.load(Ordering::Acquire) {
                return Ok(change(&mut table));
            }
        }
        let _turn = self.turn_to_write().await?;
        Ok(change(&mut shared.write()))
    }

    pub(crate) async fn turn_to_write(&self) -> Result<RwLockReadGuard<'_, ()>> {
        consume_budget().await;
        match self.turn.try_read() {
            Ok(turn) => Ok(turn),
            // Boxed, so that the rare wait makes no write's future larger.
            Err(_) => Box::pin(in_time(self.turn.read())).await,
        }
    }

    pub(crate) async fn turn_alone(self: &Arc<Self>) -> Result<Alone> {
        consume_budget().await;
        let turn = match self.turn.clone().try_write_owned() {
            Ok(turn) => turn,
            Err(_) => in_time(self.turn.clone().write_owned()).await?,
        };
        self.is_taken.store(true, Ordering::Release);
        Ok(Alone { tables: self.clone(), _turn: turn })
    }

    fn existing(&self, name: &str) -> Option<SharedTable> {
        self.by_name.read().unwrap_or_else(PoisonError::into_inner).get(name).cloned()
    }
}

async fn in_time<T>(turn: impl Future<Output = T>) -> Result<T> {
    timeout(PATIENCE, turn).await.map_err(|_| {
        let message = format!("transactions kept the database busy for {PATIENCE:?}");
        Error::new(ErrorKind::Unavailable, message)
    })
}

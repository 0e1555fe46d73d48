//! The collections of one database, and whose turn it is to change them.

use std::{
    collections::BTreeMap,
    sync::{Arc, PoisonError, RwLock},
    time::Duration,
};

use dbspec_core::{Error, ErrorKind, Result};
use tokio::{
    sync::{OwnedRwLockWriteGuard, RwLockReadGuard},
    task::coop::consume_budget,
    time::timeout,
};

use crate::shared::SharedTable;

/// How long a write or a transaction waits for its turn, as on the other backends.
const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Default)]
pub(crate) struct Tables {
    by_name: RwLock<BTreeMap<String, SharedTable>>,
    /// Plain writes share it, and a transaction has it alone. Reads do not need it.
    turn: Arc<tokio::sync::RwLock<()>>,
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
            let mut tables = self.by_name.write().unwrap_or_else(PoisonError::into_inner);
            tables.entry(name.into()).or_default().clone()
        })
    }

    /// Gives the table, so that its documents are freed after the lock is.
    pub(crate) fn remove(&self, name: &str) -> Option<SharedTable> {
        self.by_name.write().unwrap_or_else(PoisonError::into_inner).remove(name)
    }

    pub(crate) async fn turn_to_write(&self) -> Result<RwLockReadGuard<'_, ()>> {
        consume_budget().await;
        match self.turn.try_read() {
            Ok(turn) => Ok(turn),
            // Boxed, so that the rare wait makes no write's future larger.
            Err(_) => Box::pin(in_time(self.turn.read())).await,
        }
    }

    pub(crate) async fn turn_alone(&self) -> Result<OwnedRwLockWriteGuard<()>> {
        consume_budget().await;
        match self.turn.clone().try_write_owned() {
            Ok(turn) => Ok(turn),
            Err(_) => in_time(self.turn.clone().write_owned()).await,
        }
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

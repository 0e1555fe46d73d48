use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use dbspec_core::Index;
use tokio::time::Instant;

use crate::server::Db;

const MAX_DATABASES: usize = 4096;

/// The indexes of each database, as last seen. Only a hint: others create and drop them too.
#[derive(Default)]
pub(crate) struct Catalog(Mutex<HashMap<Arc<str>, Sighting>>);

struct Sighting {
    indexes: Arc<[Index]>,
    at: Instant,
}

impl Catalog {
    /// The indexes, and how long ago they were seen.
    pub(super) fn recall(&self, db: &Db) -> Option<(Arc<[Index]>, Duration)> {
        self.lock().get(&db.path).map(|seen| (seen.indexes.clone(), seen.at.elapsed()))
    }

    pub(super) fn remember(&self, db: &Db, indexes: Arc<[Index]>) {
        let mut databases = self.lock();
        if databases.len() >= MAX_DATABASES {
            databases.clear();
        }
        databases.insert(db.path.clone(), Sighting { indexes, at: Instant::now() });
    }

    pub(crate) fn forget(&self, db: &Db) {
        self.lock().remove(&db.path);
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<Arc<str>, Sighting>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

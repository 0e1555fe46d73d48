use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use tokio::time::Instant;

const MAX_DATABASES: usize = 4096;

/// What was last seen of each database, by its path. Only a hint: others change databases too.
pub(crate) struct Recent<T>(Mutex<Sightings<T>>);

type Sightings<T> = HashMap<Arc<str>, (T, Instant)>;

impl<T: Clone> Recent<T> {
    pub(super) fn new() -> Self {
        Self(Mutex::default())
    }

    /// What was seen, and how long ago.
    pub(crate) fn recall(&self, database: &str) -> Option<(T, Duration)> {
        self.lock().get(database).map(|(seen, at)| (seen.clone(), at.elapsed()))
    }

    pub(crate) fn remember(&self, database: &Arc<str>, seen: T) {
        let mut databases = self.lock();
        if databases.len() >= MAX_DATABASES {
            databases.clear();
        }
        databases.insert(database.clone(), (seen, Instant::now()));
    }

    pub(crate) fn forget(&self, database: &str) {
        self.lock().remove(database);
    }

    fn lock(&self) -> MutexGuard<'_, Sightings<T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

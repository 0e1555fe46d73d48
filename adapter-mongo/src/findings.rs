//! What was lately found out about each collection. Writers that come together ask once.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use dbspec_core::Result;
use tokio::{sync::OnceCell, time::Instant};

use crate::server::Server;

/// How long a finding is trusted. Others can shard a collection, or make it anew, at any time.
const TRUST: Duration = Duration::from_secs(1);
const MAX_COLLECTIONS: usize = 4096;

pub(crate) struct Findings<T>(Mutex<HashMap<String, Finding<T>>>);

struct Finding<T> {
    found: Arc<OnceCell<T>>,
    asked: Instant,
}

impl<T> Default for Findings<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Clone> Findings<T> {
    pub(crate) async fn get<F: Future<Output = Result<T>>>(
        &self,
        server: &Server,
        collection: &str,
        ask: impl FnOnce() -> F,
    ) -> Result<T> {
        let cell = self.cell(collection);
        server.in_time(cell.get_or_try_init(ask)).await.cloned()
    }

    pub(crate) fn forget(&self, collection: &str) {
        self.lock().remove(collection);
    }

    fn cell(&self, collection: &str) -> Arc<OnceCell<T>> {
        let mut findings = self.lock();
        if let Some(finding) = findings.get(collection).filter(|it| it.asked.elapsed() < TRUST) {
            return finding.found.clone();
        }
        if findings.len() >= MAX_COLLECTIONS {
            findings.clear();
        }
        let found = Arc::<OnceCell<_>>::default();
        findings.insert(collection.into(), Finding { found: found.clone(), asked: Instant::now() });
        found
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<String, Finding<T>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

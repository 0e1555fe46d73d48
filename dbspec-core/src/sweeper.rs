//! The task that deletes expired documents for as long as a database is open.

use std::{
    collections::BTreeSet,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use tokio::{
    runtime::Handle,
    task::JoinHandle,
    time::{Instant, sleep},
};

use crate::{
    ErrorKind,
    adapter::{Adapter, Listing, quote},
    limits::check_collection_name,
    operations::Target,
};

const PERIOD: Duration = Duration::from_secs(30);
/// Each round asks this many collections whether another handle has made them expire, and more for
/// as long as [`SEARCH_TIME`] lasts. So a database with thousands is not kept busy.
const FEWEST_SEARCHED: usize = 64;
const SEARCH_TIME: Duration = Duration::from_millis(100);

/// Its task ends when this is dropped.
#[derive(Default)]
pub(crate) struct Sweeper(Mutex<Option<(JoinHandle<()>, Known)>>);

/// The collections that were last seen to expire.
#[derive(Clone, Default)]
struct Known(Arc<Mutex<BTreeSet<String>>>);

impl Sweeper {
    /// Starts the task unless it runs, and tells it of a collection that expires. `reach` gives the
    /// database while there is one, so that the task keeps it only during a round.
    pub(crate) fn start<D: Send + Sync + 'static>(
        &self,
        collection: Option<&str>,
        reach: impl Fn() -> Option<D> + Send + 'static,
        adapter_of: fn(&D) -> &dyn Adapter,
    ) {
        let Ok(runtime) = Handle::try_current() else { return };
        let mut running = lock(&self.0);
        let known = running.as_ref().map(|(_, known)| known.clone()).unwrap_or_default();
        lock(&known.0).extend(collection.map(String::from));
        // It has ended if its runtime has.
        if running.as_ref().is_some_and(|(task, _)| !task.is_finished()) {
            return;
        }
        let mut rounds = Rounds { known: known.clone(), last_searched: String::new() };
        let task = runtime.spawn(async move {
            loop {
                sleep(PERIOD).await;
                let Some(database) = reach() else { return };
                rounds.run(adapter_of(&database)).await;
            }
        });
        *running = Some((task, known));
    }

    pub(crate) fn stop(&self) {
        lock(&self.0).take().inspect(|(task, _)| task.abort());
    }
}

impl Drop for Sweeper {
    fn drop(&mut self) {
        self.stop();
    }
}

struct Rounds {
    known: Known,
    last_searched: String,
}

impl Rounds {
    async fn run(&mut self, adapter: &dyn Adapter) {
        let known = std::mem::take(&mut *lock(&self.known.0));
        for name in &known {
            self.sweep(Target::new(adapter, name), true).await;
        }
        // A user who may not list the collections sweeps those that this handle was told of.
        let listing = Listing { names_only: true, authorized_only: true, ..Listing::default() };
        let listed = adapter.list_collections(&listing).await.unwrap_or_default();
        let mut others = Vec::from_iter(listed.into_iter().map(|info| info.name));
        others.retain(|name| !known.contains(name) && check_collection_name(name).is_ok());
        others.sort_by(|a, b| (*a <= self.last_searched, a).cmp(&(*b <= self.last_searched, b)));
        let start = Instant::now();
        for (searched, name) in others.into_iter().enumerate() {
            if searched >= FEWEST_SEARCHED && start.elapsed() > SEARCH_TIME {
                break;
            }
            self.sweep(Target::new(adapter, &name), false).await;
            self.last_searched = name;
        }
    }

    async fn sweep(&self, target: Target<'_>, was_known: bool) {
        let swept = match target.expiring().await {
            Ok(indexes) if !indexes.is_empty() => target.expire(&indexes).await.map(drop),
            Err(error) if was_known => Err(error),
            _ => return,
        };
        lock(&self.known.0).insert(target.name.into());
        match swept {
            // A handle that only reads leaves it to the others.
            Err(error) if error.kind() != ErrorKind::Denied => {
                let name = quote(target.name);
                tracing::warn!(target: "dbspec", "the expired documents of {name} stay for now: {error}");
            }
            _ => {}
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

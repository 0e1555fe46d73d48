//! Wakes the feeds of a collection: at once after a write of this handle, and after that of any
//! other when one task, which looks for them all, has seen it.

use std::{
    collections::HashMap,
    ops::Deref,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use dbspec_core::Result;
use tokio::{sync::watch, task::JoinHandle, time::sleep};

use crate::{history, names::table_name, pool::Pool, session::Session};

const LOOK_EVERY: Duration = Duration::from_millis(20);

#[derive(Clone, Default)]
pub(crate) struct Bells(Arc<Mutex<Listened>>);

#[derive(Default)]
struct Listened {
    by_collection: HashMap<String, watch::Sender<Option<Sighting>>>,
    /// Runs while there are any.
    lookout: Option<JoinHandle<()>>,
}

/// The version of the schema and the last row of a history.
type Sighting = (Option<i64>, Option<i64>);

impl Bells {
    /// `readers` are given if other connections can write the database.
    pub(crate) fn listen(&self, collection: &str, readers: Option<&Pool>) -> Listener {
        let mut listened = self.lock();
        let bell = listened.by_collection.entry(collection.into()).or_default().subscribe();
        if listened.lookout.as_ref().is_none_or(JoinHandle::is_finished) {
            listened.lookout = readers.map(|it| tokio::spawn(self.clone().look_out(it.clone())));
        }
        Listener { bells: self.clone(), collection: collection.into(), bell }
    }

    /// For a write to keep until it is committed.
    pub(crate) fn ring_after(&self, collection: &str) -> Written {
        Written { bells: self.clone(), collection: collection.into() }
    }

    /// After writes to any collections.
    pub(crate) fn ring_all(&self) {
        self.lock().by_collection.values().for_each(ring);
    }

    async fn look_out(self, readers: Pool) {
        loop {
            sleep(LOOK_EVERY).await;
            let bells = self.clone();
            if readers.run(move |session| session.read(|it| bells.look(it))).await.is_err() {
                if readers.is_closed() {
                    return;
                }
                // The feeds find out for themselves what is wrong.
                self.ring_all();
            }
        }
    }

    fn look(&self, session: &Session) -> Result<()> {
        let listened = self.lock().by_collection.clone();
        for (collection, bell) in listened {
            let last_row = history::last_row(&session.connection, &table_name(&collection))?;
            let now = Some((session.schema_version(), last_row));
            bell.send_if_modified(|before| std::mem::replace(before, now) != now);
        }
        Ok(())
    }

    fn lock(&self) -> MutexGuard<'_, Listened> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn ring(bell: &watch::Sender<Option<Sighting>>) {
    bell.send_modify(|_| {});
}

/// A collection's name, which rings its bell when it is dropped.
pub(crate) struct Written {
    bells: Bells,
    collection: String,
}

impl Deref for Written {
    type Target = str;

    fn deref(&self) -> &str {
        &self.collection
    }
}

impl Drop for Written {
    fn drop(&mut self) {
        self.bells.lock().by_collection.get(&self.collection).map(ring);
    }
}

pub(crate) struct Listener {
    bells: Bells,
    collection: String,
    bell: watch::Receiver<Option<Sighting>>,
}

impl Listener {
    /// Waits until the bell has rung since this last returned.
    pub(crate) async fn rung(&mut self) {
        // The bell stays for as long as anybody listens.
        let _ = self.bell.changed().await;
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        let mut listened = self.bells.lock();
        // Under the lock, so that of two that leave at once one knows that it is the last.
        self.bell = watch::Sender::default().subscribe();
        if listened.by_collection.get(&self.collection).is_some_and(watch::Sender::is_closed) {
            listened.by_collection.remove(&self.collection);
        }
        if listened.by_collection.is_empty() {
            listened.lookout.take().inspect(|task| task.abort());
        }
    }
}

//! Wakes the feeds of a backend that has no way to wait for a change.

use std::{
    collections::HashMap,
    fmt,
    ops::Deref,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use tokio::{sync::watch, task::JoinHandle, time::sleep};

use crate::Result;

const LOOK_EVERY: Duration = Duration::from_millis(20);
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(250);

/// Wakes the [feeds](super::Feed) of a backend that cannot wait for a change itself. There is a
/// bell for each collection that a feed waits on. After a write of this handle it rings at once.
/// After a write of any other, it rings once that has been seen by one task, which polls for all of
/// the collections.
///
/// ```
/// # use dbspec_core::adapter::Bells;
/// # use futures_util::FutureExt;
/// let bells = Bells::default();
/// let mut listener = bells.listen("users");
/// drop(bells.ring_after("users")); // a write keeps this until it is committed
/// assert!(listener.rung().now_or_never().is_some());
/// ```
#[derive(Clone, Default)]
pub struct Bells(Arc<Mutex<Listened>>);

#[derive(Default)]
struct Listened {
    /// Each has what the last look saw.
    by_collection: HashMap<String, watch::Sender<Option<String>>>,
    /// Runs while there are any.
    lookout: Option<JoinHandle<()>>,
}

impl Bells {
    /// Listens for the writes to a collection, in a database that only this handle writes.
    ///
    /// ```
    /// # use dbspec_core::adapter::Bells;
    /// # use futures_util::FutureExt;
    /// let bells = Bells::default();
    /// let mut listener = bells.listen("users");
    /// drop(bells.ring_after("orders"));
    /// assert!(listener.rung().now_or_never().is_none()); // that was another collection
    /// ```
    pub fn listen(&self, collection: &str) -> Listener {
        let bell = self.lock().by_collection.entry(collection.into()).or_default().subscribe();
        Listener { bells: self.clone(), collection: collection.into(), bell }
    }

    /// Listens for the writes to a collection, in a database that others write too.
    ///
    /// While anybody listens, the first listener's `look` is called every 20 ms with the names of
    /// the collections that are listened to. It gives a text for each, such as a version. Where
    /// that differs from the last one, the bell rings.
    ///
    /// ```
    /// # use dbspec_core::adapter::Bells;
    /// # use std::time::Duration;
    /// # #[tokio::main] async fn main() {
    /// let versions = async |collections: Vec<String>| Ok(vec!["7".to_owned(); collections.len()]);
    /// let mut listener = Bells::default().listen_and_look("orders", versions);
    /// let rung = tokio::time::timeout(Duration::from_secs(60), listener.rung());
    /// assert!(rung.await.is_ok()); // the first version that is seen is new
    /// # }
    /// ```
    pub fn listen_and_look<F: Future<Output = Result<Vec<String>>> + Send>(
        &self,
        collection: &str,
        look: impl Fn(Vec<String>) -> F + Send + 'static,
    ) -> Listener {
        let (listener, bells) = (self.listen(collection), self.clone());
        let look_out = async move {
            loop {
                sleep(LOOK_EVERY).await;
                let (collections, bells): (_, Vec<_>) =
                    bells.lock().by_collection.clone().into_iter().unzip();
                let Ok(sightings) = look(collections).await else {
                    // The feeds find out for themselves what is wrong.
                    bells.iter().for_each(ring);
                    sleep(PAUSE_AFTER_ERROR).await;
                    continue;
                };
                for (bell, now) in bells.iter().zip(sightings) {
                    bell.send_if_modified(|seen| seen.replace(now.clone()) != Some(now));
                }
            }
        };
        let lookout = &mut self.lock().lookout;
        if lookout.as_ref().is_none_or(JoinHandle::is_finished) {
            *lookout = Some(tokio::spawn(look_out));
        }
        listener
    }

    /// A guard that rings the collection's bell when it is dropped, for a write to keep until it is
    /// committed. It dereferences to the collection's name.
    ///
    /// ```
    /// # use dbspec_core::adapter::Bells;
    /// # use futures_util::FutureExt;
    /// let bells = Bells::default();
    /// let (mut listener, writing) = (bells.listen("users"), bells.ring_after("users"));
    /// assert!(listener.rung().now_or_never().is_none());
    /// drop(writing);
    /// assert!(listener.rung().now_or_never().is_some());
    /// ```
    pub fn ring_after(&self, collection: &str) -> impl Deref<Target = str> + Send + Sync + use<> {
        Written { bells: self.clone(), collection: collection.into() }
    }

    /// Rings every bell, as after writes that may have been to any collections.
    ///
    /// ```
    /// # use dbspec_core::adapter::Bells;
    /// # use futures_util::FutureExt;
    /// let bells = Bells::default();
    /// let mut listener = bells.listen("users");
    /// bells.ring_all();
    /// assert!(listener.rung().now_or_never().is_some());
    /// ```
    pub fn ring_all(&self) {
        self.lock().by_collection.values().for_each(ring);
    }

    fn lock(&self) -> MutexGuard<'_, Listened> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for Bells {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bells").finish_non_exhaustive()
    }
}

fn ring(bell: &watch::Sender<Option<String>>) {
    bell.send_modify(|_| {});
}

struct Written {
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

/// Waits for one of the [`Bells`]. It hears every ring from when it was made, so make it before
/// reading.
///
/// ```
/// # use dbspec_core::adapter::Bells;
/// # use futures_util::FutureExt;
/// let bells = Bells::default();
/// let mut early = bells.listen("users");
/// bells.ring_all();
/// assert!(early.rung().now_or_never().is_some());
/// assert!(bells.listen("users").rung().now_or_never().is_none());
/// ```
#[derive(Debug)]
pub struct Listener {
    bells: Bells,
    collection: String,
    bell: watch::Receiver<Option<String>>,
}

impl Listener {
    /// Waits until the bell has rung since this last returned.
    ///
    /// ```
    /// # use dbspec_core::adapter::Bells;
    /// # use futures_util::FutureExt;
    /// # #[tokio::main] async fn main() {
    /// let bells = Bells::default();
    /// let mut listener = bells.listen("users");
    /// bells.ring_all();
    /// bells.ring_all();
    /// listener.rung().await;
    /// assert!(listener.rung().now_or_never().is_none()); // both rings counted as one
    /// # }
    /// ```
    pub async fn rung(&mut self) {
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

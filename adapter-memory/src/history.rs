//! The ids of the last changes to a collection that has been watched.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use dbspec_core::{limits::MIN_HISTORY, new_id};
use tokio::sync::Notify;

/// Shared by the collection's table and its feeds.
#[derive(Debug)]
pub(crate) struct History {
    /// Tells its positions from those of any other.
    pub(crate) name: String,
    log: Mutex<Log>,
    grown: Notify,
}

#[derive(Debug)]
struct Log {
    /// The ids one after the other. An allocation for each would be much of the cost of a small write.
    text: VecDeque<u8>,
    /// Where each starts, as if none had been forgotten.
    starts: VecDeque<u64>,
    /// How many came before those.
    forgotten: u64,
    capacity: usize,
    is_ended: bool,
    /// Spares a writer the call to wake nobody.
    is_awaited: bool,
}

impl Log {
    fn end(&self) -> u64 {
        self.forgotten + self.starts.len() as u64
    }

    /// Where the `nth` id that is kept starts in `text`.
    fn offset(&self, nth: usize) -> usize {
        self.starts.get(nth).map_or(self.text.len(), |start| (start - self.starts[0]) as usize)
    }

    fn id(&self, nth: usize) -> String {
        let bytes = self.text.range(self.offset(nth)..self.offset(nth + 1));
        String::from_utf8(bytes.copied().collect()).unwrap_or_default()
    }

    fn push(&mut self, id: &str) {
        if self.starts.len() == self.capacity {
            self.text.drain(..self.offset(1));
            self.starts.pop_front();
            self.forgotten += 1;
        }
        self.starts.push_back(self.starts.front().unwrap_or(&0) + self.text.len() as u64);
        self.text.extend(id.as_bytes());
    }
}

impl History {
    pub(crate) fn new() -> Arc<Self> {
        let log = Log {
            text: VecDeque::new(),
            starts: VecDeque::new(),
            forgotten: 0,
            capacity: MIN_HISTORY,
            is_ended: false,
            is_awaited: false,
        };
        Arc::new(Self { name: new_id(), log: log.into(), grown: Notify::new() })
    }

    /// Notes a change to one of so many `documents`. A change to them all must fit.
    pub(crate) fn note(&self, id: &str, documents: usize) {
        let mut log = self.lock();
        log.capacity = log.capacity.max(2 * documents);
        log.push(id);
        if std::mem::take(&mut log.is_awaited) {
            drop(log);
            self.grown.notify_waiters();
        }
    }

    /// The collection is dropped.
    pub(crate) fn end(&self) {
        let mut log = self.lock();
        (log.is_ended, log.text, log.starts) = (true, VecDeque::new(), VecDeque::new());
        self.grown.notify_waiters();
    }

    /// How many changes there have been.
    pub(crate) fn count(&self) -> u64 {
        self.lock().end()
    }

    /// Up to `most` of the changes after the first `count`, each with the count that it makes, and
    /// whether more follow. `None` if they are not all kept.
    pub(crate) fn after(&self, count: u64, most: usize) -> Option<(Vec<(String, u64)>, bool)> {
        let log = self.lock();
        let start =
            count.checked_sub(log.forgotten).filter(|_| !log.is_ended && count <= log.end());
        let rest = start? as usize..log.starts.len();
        let has_more = rest.len() > most;
        Some((rest.take(most).map(|nth| log.id(nth)).zip(count + 1..).collect(), has_more))
    }

    /// Waits until there are more than `count` changes, or the collection is dropped.
    pub(crate) async fn grown_past(&self, count: u64) {
        let grown = self.grown.notified();
        {
            let mut log = self.lock();
            if log.is_ended || log.end() > count {
                return;
            }
            log.is_awaited = true;
        }
        grown.await;
    }

    fn lock(&self) -> MutexGuard<'_, Log> {
        self.log.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

//! Warnings of what is allowed, and yet is nearly always a mistake.

use std::{
    collections::BTreeSet,
    hash::{BuildHasher, Hash},
    io::{self, Write},
    sync::{Mutex, PoisonError},
};

use tracing::{dispatcher, subscriber::NoSubscriber};

/// A program that does the same thing in more places than this means it.
const MAX_PLACES: usize = 100;

/// One kind of warning, with the places that it has been given for.
pub(crate) struct Warning(Mutex<BTreeSet<u64>>);

impl Warning {
    pub(crate) const fn new() -> Self {
        Self(Mutex::new(BTreeSet::new()))
    }

    /// Warns once in a process for each place.
    pub(crate) fn once(&self, place: impl Hash, message: impl FnOnce() -> String) {
        let place = foldhash::quality::FixedState::default().hash_one(place);
        let is_new = {
            let mut warned = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            warned.len() < MAX_PLACES && warned.insert(place)
        };
        if is_new {
            give(&message());
        }
    }

    /// Warns each time, for what depends on the input. Standard error is told only once for a place.
    pub(crate) fn each_time(&self, place: impl Hash, message: String) {
        if has_logging() { give(&message) } else { self.once(place, || message) }
    }
}

fn has_logging() -> bool {
    dispatcher::get_default(|logging| !logging.is::<NoSubscriber>())
}

fn give(message: &str) {
    tracing::warn!(target: "dbspec", "{message}");
    // A program that has no logging yet is the one most likely to need this.
    if cfg!(debug_assertions) && !has_logging() {
        drop(writeln!(io::stderr(), "dbspec: warning: {message}"));
    }
}

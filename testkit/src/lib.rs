//! What dbspec's own tests share.
//!
//! - [`Proxy`] stands between a client and a test server, counts their traffic, and injects a [`Fault`].
//! - `Mongod` and `ReplicaSet` (feature `mongod`) are servers that one test has to itself.
//! - [`Logs`] captures tracing output.
//! - [`mongodb_url`], [`couchdb_url`], [`unique_name`] and [`scale`] are a test's settings.
//!
//! Everything here panics when it cannot do its job, which fails the test that asked.

#![expect(clippy::expect_used, reason = "a panic is how a test fails")]

mod logs;
#[cfg(feature = "mongod")]
mod mongod;
mod proxy;
mod settings;
mod url;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use logs::Logs;
#[cfg(feature = "mongod")]
pub use mongod::{Mongod, ReplicaSet};
pub use proxy::{Fault, Proxy, Request, Rule};
pub use settings::{couchdb_url, mongodb_url, mongos_url, scale, unique_name};
pub use url::{with_database, with_login, with_option};

/// Locks even after another test's panic.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

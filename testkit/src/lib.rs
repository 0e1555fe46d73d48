//! What dbspec's own tests share.
//!
//! - [`Proxy`] stands between a client and a test server, counts their traffic, and injects a [`Fault`].
//! - [`Postgres`] and [`PgBouncer`], `Mongod`, `ReplicaSet` and `ShardedCluster` (feature `mongod`), and
//!   `Couch` and `CouchCluster` (feature `couchdb`) are servers that one test has to itself.
//!   [`Certificates`] gives them TLS.
//! - [`Logs`] captures tracing output.
//! - [`postgres_url`], [`mongodb_url`], [`couchdb_url`], [`unique_name`] and [`scale`] are a test's
//!   settings.
//!
//! Everything here panics when it cannot do its job, which fails the test that asked.

#![expect(clippy::expect_used, reason = "a panic is how a test fails")]

mod certificates;
#[cfg(feature = "couchdb")]
mod couchdb;
mod logs;
#[cfg(feature = "mongod")]
mod mongod;
#[cfg(unix)]
mod postgres;
mod process;
mod proxy;
mod settings;
mod suite;
mod url;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use certificates::Certificates;
#[cfg(feature = "couchdb")]
pub use couchdb::{Couch, CouchCluster};
pub use logs::Logs;
#[cfg(feature = "mongod")]
pub use mongod::{Mongod, ReplicaSet, ShardedCluster};
#[cfg(unix)]
pub use postgres::{PgBouncer, Postgres};
pub use proxy::{Fault, Proxy, Request, Rule};
pub use settings::{couchdb_url, mongodb_url, postgres_url, scale, unique_name};
pub use suite::{assert_cluster_conforms, assert_conforms, assert_mirrors_during};
pub use url::{with_database, with_login, with_option};

/// Locks even after another test's panic.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

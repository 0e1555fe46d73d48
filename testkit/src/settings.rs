//! What the environment tells a test.

use std::env;
use std::hash::{BuildHasher, RandomState};

/// The URL in `DBSPEC_TEST_MONGODB_URL`.
pub fn mongodb_url() -> String {
    required("DBSPEC_TEST_MONGODB_URL")
}

/// The URL in `DBSPEC_TEST_POSTGRES_URL`.
pub fn postgres_url() -> String {
    required("DBSPEC_TEST_POSTGRES_URL")
}

/// The URL in `DBSPEC_TEST_COUCHDB_URL`.
pub fn couchdb_url() -> String {
    required("DBSPEC_TEST_COUCHDB_URL")
}

/// `long` under `DBSPEC_TEST_LONG=1`, and otherwise `quick`.
pub fn scale<T>(quick: T, long: T) -> T {
    if env::var("DBSPEC_TEST_LONG").is_ok_and(|setting| setting == "1") { long } else { quick }
}

/// `prefix` and a random ending: a name that no other test or run uses on a shared server.
pub fn unique_name(prefix: &str) -> String {
    let random = RandomState::new().hash_one(prefix);
    format!("{prefix}_{:012x}", random >> 16)
}

pub(crate) fn required(variable: &str) -> String {
    let setting = env::var(variable).unwrap_or_default();
    assert!(!setting.is_empty(), "this test needs {variable}; scripts/test provides it");
    setting
}

//! The PostgreSQL adapter, against the server in `DBSPEC_TEST_POSTGRES_URL`.

#![allow(clippy::unwrap_used, reason = "a panic is how a test fails")]

mod changes;
mod faults;
mod foreign;
mod format;
mod native;
mod opening;
mod rig;
mod servers;
mod transactions;

use dbspec_testkit::{postgres_url, with_database};

dbspec_conformance::suite! {
    #[ignore = "needs PostgreSQL"]
    mod conformance = crate::rig::open(&with_database(&postgres_url(), "dbspec_suite"));
}

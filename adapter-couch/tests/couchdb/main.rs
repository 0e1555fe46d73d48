//! The CouchDB adapter, against the server in `DBSPEC_TEST_COUCHDB_URL`.

#![allow(clippy::unwrap_used, reason = "a panic is how a test fails")]

mod access;
mod batching;
mod changes;
mod cluster;
mod faults;
mod foreign;
mod indexes;
mod refusals;
mod requests;
mod rig;
mod secrets;
mod stored_format;

use dbspec::{Database, Result};
use dbspec_adapter_couch::CouchAdapter;
use dbspec_testkit::{couchdb_url, unique_name, with_database};

async fn open(url: &str) -> Result<Database> {
    CouchAdapter::open(url).await.map(Database::new)
}

dbspec_conformance::suite! {
    #[ignore = "needs CouchDB"]
    mod conformance = open(&with_database(&couchdb_url(), &unique_name("suite")));
}

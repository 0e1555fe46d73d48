//! The MongoDB adapter: the conformance suite, and what is true of MongoDB alone.

#![allow(clippy::unwrap_used, reason = "a test's helpers fail the test")]

use dbspec_adapter_mongo::MongoAdapter;
use dbspec_core::{Database, Result};
use dbspec_testkit::mongodb_url;

dbspec_conformance::suite! {
    #[ignore = "needs MongoDB"]
    mod conformance = open(&mongodb_url());
}

async fn open(url: &str) -> Result<Database> {
    MongoAdapter::open(url).await.map(Database::new)
}

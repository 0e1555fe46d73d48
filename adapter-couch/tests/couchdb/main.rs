//! The CouchDB adapter, against the server in `DBSPEC_TEST_COUCHDB_URL`.
//!
//! A test with `apache_couchdb` in its name needs what the PouchDB stand-in cannot do.

#![allow(clippy::unwrap_used, reason = "a panic is how a test fails")]

mod batching;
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
use dbspec_testkit::{couchdb_url, unique_name, with_database, with_option};

async fn open(url: &str) -> Result<Database> {
    CouchAdapter::open(url).await.map(Database::new)
}

/// With a long time-out, because the stand-in builds views slowly on a busy machine.
fn suite_url() -> String {
    with_option(&with_database(&couchdb_url(), &unique_name("suite")), "timeoutMS", "300000")
}

dbspec_conformance::suite! {
    #[ignore = "needs CouchDB"]
    mod conformance = open(&suite_url());
    apache_couchdb: [
        // JavaScript rounds integers past 2^53.
        cases::queries::large_integers_stay_exact,
        cases::values::integers_and_floats_meet_at_their_edges,
        // It drops a nested `__proto__`, and puts keys that are numerals first.
        cases::predicates::proto_is_a_plain_field,
        plans::values::keys_that_are_numerals_keep_their_order,
        // PouchDB's scans end before the ids from U+FFFF up.
        cases::writes::any_id_works,
        // All of these.
        plans::random::awkward_values,
    ];
}

//! dbspec, and beside it what a competent user of each driver would write by hand.

pub mod btree;
pub mod couch;
pub mod dbspec;
pub mod mongo;
pub mod peer;
pub mod sqlite;

use serde_json::Value as Json;

use crate::contender::SUMMED;

fn sum(doc: &Json) -> i64 {
    SUMMED.iter().filter_map(|field| doc[field].as_i64()).sum()
}

/// The servers keep the identity in `_id`.
fn rename(json: Json, from: &str, to: &str) -> Json {
    let Json::Object(fields) = json else { return json };
    fields
        .into_iter()
        .map(|(name, value)| (if name == from { to.into() } else { name }, value))
        .collect()
}

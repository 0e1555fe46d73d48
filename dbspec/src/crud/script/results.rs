//! The results of writes as JSON, also of those that failed on the way.

use std::collections::BTreeMap;

use serde_json::{Value as Json, json};

use crate::{
    Error, Result,
    crud::{BulkWriteError, BulkWriteResult, DeleteResult, InsertManyResult, UpdateResult},
    script::reply::{Refusal, Reply, ok},
};

pub(super) fn inserted(outcome: Result<InsertManyResult, BulkWriteError>) -> Reply {
    let ids = BTreeMap::from_iter(outcome?.inserted_ids.into_iter().enumerate());
    ok(&json!({ "insertedIds": ids }))
}

pub(super) fn updated((result, outcome): (UpdateResult, Result<()>)) -> Reply {
    let mut json = json!({
        "matchedCount": result.matched_count,
        "modifiedCount": result.modified_count,
        "upsertedCount": u8::from(result.upserted_id.is_some()),
    });
    if let Some(id) = result.upserted_id {
        json["upsertedId"] = id.into();
    }
    match outcome {
        Ok(()) => ok(&json),
        Err(error) => Err(refusal(error, json)),
    }
}

pub(super) fn deleted(outcome: Result<DeleteResult>) -> Reply {
    let json = |n: u64| json!({ "deletedCount": n });
    match outcome {
        Ok(result) => ok(&json(result.deleted_count)),
        Err(error) => Err(Refusal { result: Some(json(error.n())), error }),
    }
}

pub(super) fn bulk(outcome: Result<BulkWriteResult, BulkWriteError>) -> Reply {
    ok(&batch(&outcome?))
}

pub(super) fn refusal(error: Error, result: Json) -> Refusal {
    Refusal { error, result: Some(result) }
}

impl From<BulkWriteError> for Refusal {
    fn from(failed: BulkWriteError) -> Self {
        refusal(failed.error, batch(&failed.result))
    }
}

fn batch(result: &BulkWriteResult) -> Json {
    json!({
        "deletedCount": result.deleted_count,
        "insertedCount": result.inserted_count,
        "insertedIds": result.inserted_ids,
        "matchedCount": result.matched_count,
        "modifiedCount": result.modified_count,
        "upsertedCount": result.upserted_count,
        "upsertedIds": result.upserted_ids,
    })
}

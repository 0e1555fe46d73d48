//! Stores documents whether or not their ids are taken.

use dbspec_core::{Document, ErrorKind, Result};

use super::{
    batch::{Batch, COMMAND_STATEMENTS, is_conflict},
    forms::Forms,
    statement::{self, Verb},
};
use crate::{error::recast, server::Server};

/// Up to this many documents, a second round trip would cost more than inserting saves.
const FEW: usize = 8;
/// The size of the first slice, which shows whether the ids are new.
const TRIAL: usize = 1000;
/// An upsert loses only to a rival that inserts its id at that moment, and then finds the document.
const UPSERT_ATTEMPTS: usize = 4;

/// An insert is several times as fast as an upsert, but slower if it fails. So each slice of a batch
/// is first inserted if the ids of the slice before were mostly new.
pub(crate) async fn put(
    server: &Server,
    collection: &str,
    documents: &[Document],
) -> Result<Vec<Result<()>>> {
    let forms = Forms::of(server, collection, documents).await?;
    let mut batch = Batch::new(server, collection);
    let mut results = Vec::with_capacity(documents.len());
    let mut expect_new = documents.len() > FEW;
    let (trial, rest) = documents.split_at(documents.len().min(TRIAL));
    for slice in [trial].into_iter().chain(rest.chunks(COMMAND_STATEMENTS)) {
        let upserted = batch.upserted;
        let (mut outcomes, mut inserted) = (Vec::new(), 0);
        if expect_new && !slice.iter().any(|document| forms.is_open(document)) {
            outcomes = batch.run(Verb::Insert, slice.len(), |i| forms.encode(&slice[i])).await;
            inserted = outcomes.iter().filter(|outcome| outcome.is_ok()).count();
        }
        upsert_rest(&mut batch, slice, &forms, &mut outcomes).await;
        expect_new = inserted + batch.upserted - upserted > slice.len() / 2;
        results.extend(outcomes);
    }
    Ok(results)
}

/// Upserts the documents that have no result yet, or a conflict.
async fn upsert_rest(
    batch: &mut Batch<'_>,
    documents: &[Document],
    forms: &Forms,
    results: &mut Vec<Result<()>>,
) {
    let is_pending = |position: &usize| results.get(*position).is_none_or(is_conflict);
    let mut pending = Vec::from_iter((0..documents.len()).filter(is_pending));
    results.resize(documents.len(), Ok(()));
    for _ in 0..UPSERT_ATTEMPTS {
        if pending.is_empty() {
            return;
        }
        let upsert = |i: usize| statement::put(&documents[pending[i]], forms);
        let outcomes = batch.run(Verb::Update, pending.len(), upsert).await;
        for (&position, outcome) in pending.iter().zip(outcomes) {
            results[position] = outcome;
        }
        pending.retain(|&position| is_conflict(&results[position]));
    }
    for position in pending {
        let lost = results[position].clone();
        results[position] = lost.map_err(|error| recast(error, ErrorKind::Unavailable));
    }
}

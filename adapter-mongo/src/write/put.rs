//! Stores documents whether or not their ids are taken.

use std::slice;

use dbspec_core::{
    Document, ErrorKind, Result,
    adapter::{Applied, Attempt},
};

use super::{
    batch::{Batch, COMMAND_STATEMENTS, is_conflict},
    conditional::Order,
    forms::Forms,
    statement::{self, Verb},
};
use crate::{error::recast, filter::has_id_among, read::present_ids, server::Server};

/// Up to this many documents, a second round trip would cost more than inserting saves.
pub(crate) const FEW: usize = 8;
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
    order: Order,
) -> Result<Vec<Result<()>>> {
    let forms = Forms::of(server, collection, documents).await?;
    let mut batch = Batch::new(server, collection);
    let mut results = Vec::with_capacity(documents.len());
    let mut expect_new = documents.len() > FEW;
    let (trial, rest) = documents.split_at(documents.len().min(TRIAL));
    for slice in [trial].into_iter().chain(rest.chunks(COMMAND_STATEMENTS)) {
        let upserted = batch.upserted;
        let (mut outcomes, mut inserted) = (Vec::new(), 0);
        if expect_new && may_insert(&batch, slice, &forms).await? {
            // No insert may overtake the upsert of a document before it.
            batch = if order == Order::Any { batch } else { batch.ordered() };
            outcomes = batch.run(Verb::Insert, slice.len(), |i| forms.encode(&slice[i])).await;
            batch = batch.unordered();
            inserted = outcomes.iter().filter(|outcome| outcome.is_ok()).count();
        }
        if !has_ended_transaction(server, &outcomes) {
            upsert_rest(&mut batch, slice, &forms, &mut outcomes).await;
        }
        expect_new = inserted + batch.upserted - upserted > slice.len() / 2;
        let has_ended = has_ended_transaction(server, &outcomes);
        results.extend(outcomes);
        if has_ended {
            break;
        }
    }
    Ok(results)
}

/// Stores one document, and says what that did. Declines if it loses to a rival.
pub(super) async fn counted(
    server: &Server,
    collection: &str,
    document: Document,
) -> Result<Attempt<Applied>> {
    let forms = Forms::of(server, collection, slice::from_ref(&document)).await?;
    let mut batch = Batch::new(server, collection);
    let results = batch.run(Verb::Update, 1, |_| statement::put(&document, &forms)).await;
    if results.iter().any(is_conflict) && !server.is_in_transaction() {
        return Ok(Attempt::Declined);
    }
    results.into_iter().collect::<Result<()>>()?;
    Ok(Attempt::Done(match batch.upserted {
        0 => Applied::counted(batch.n, batch.modified),
        _ => Applied::creating(document),
    }))
}

/// A transaction does not survive an insert that fails, so it looks first.
async fn may_insert(batch: &Batch<'_>, documents: &[Document], forms: &Forms) -> Result<bool> {
    if documents.iter().any(|document| forms.is_open(document)) {
        return Ok(false);
    }
    if !batch.server.is_in_transaction() {
        return Ok(true);
    }
    let ids = has_id_among(documents.iter().filter_map(Document::id));
    Ok(present_ids(batch.server, batch.collection, ids).await?.is_empty())
}

fn has_ended_transaction(server: &Server, outcomes: &[Result<()>]) -> bool {
    server.is_in_transaction() && outcomes.iter().any(Result::is_err)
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
        if has_ended_transaction(batch.server, results) {
            break;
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

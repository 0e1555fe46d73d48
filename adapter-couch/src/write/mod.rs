//! Writes. All go through `_bulk_docs`: small ones together, large ones in several requests.

mod queue;

use std::{collections::HashMap, sync::Arc};

use dbspec_core::{
    Document, Error, ErrorKind, Result,
    adapter::{Backoff, Filter, Revision, Write},
};
use futures_util::{StreamExt, stream::FuturesOrdered};

pub(crate) use self::queue::Queue;
use self::queue::{REQUEST_BYTES, REQUEST_ROWS};
use crate::{
    read::Listed,
    server::Db,
    wire::{Change, commit},
};

/// How many requests of one large write are under way at once. The server decodes one while it
/// stores another.
const REQUESTS_IN_FLIGHT: usize = 3;

/// Applies conditional writes, and gives a result for each.
pub(crate) async fn apply(db: &Db, queue: &Arc<Queue>, writes: &[Write]) -> Vec<Result<()>> {
    let mut results = Vec::with_capacity(writes.len());
    let mut unsent = writes;
    let mut in_flight = FuturesOrdered::new();
    // After an outage no more is sent, or each request would wait out a time-out of its own.
    let mut stopped = None;
    loop {
        while in_flight.len() < REQUESTS_IN_FLIGHT && !unsent.is_empty() && stopped.is_none() {
            match next_request(&mut unsent) {
                Ok(rows) if rows.len() == writes.len() && Queue::takes(&rows) => {
                    return queue.submit(db, rows).await;
                }
                Ok(rows) => {
                    in_flight.push_back(commit(db, rows, db.server.deadline()));
                }
                Err(error) => stopped = Some(error),
            }
        }
        let Some(answered) = in_flight.next().await else { break };
        stopped = stopped.or_else(|| answered.iter().find_map(outage));
        results.extend(answered);
    }
    if let Some(error) = stopped {
        results.resize(writes.len(), Err(error));
    }
    results
}

fn next_request(unsent: &mut &[Write]) -> Result<Vec<Change>> {
    let (mut rows, mut bytes) = (Vec::new(), 0);
    while rows.len() < REQUEST_ROWS
        && bytes < REQUEST_BYTES
        && let Some(write) = unsent.split_off_first()
    {
        let row = Change::of(write)?;
        bytes += row.json.len();
        rows.push(row);
    }
    Ok(rows)
}

/// The error for what is not sent after this result, if it shows the server to be failing.
fn outage(result: &Result<()>) -> Option<Error> {
    let cause = result.as_ref().err()?;
    matches!(cause.kind(), ErrorKind::Unavailable | ErrorKind::OutcomeUnknown).then(|| {
        let message = "not sent, because an earlier part of the batch failed";
        Error::new(ErrorKind::Unavailable, message).with_source(cause.clone())
    })
}

/// Stores documents whether or not their ids are taken. They are first sent as new, so a revision is
/// looked up only for one that is not.
pub(crate) async fn put(db: &Db, queue: &Arc<Queue>, documents: Vec<Document>) -> Vec<Result<()>> {
    let inserts = Vec::from_iter(documents.iter().cloned().map(Write::Insert));
    let mut results = apply(db, queue, &inserts).await;
    let mut backoff = Backoff::new();
    loop {
        let is_taken =
            |at: &usize| matches!(&results[*at], Err(e) if e.kind() == ErrorKind::Conflict);
        let taken = Vec::from_iter((0..results.len()).filter(is_taken));
        if taken.is_empty() {
            return results;
        }
        let again = Vec::from_iter(taken.iter().map(|&position| documents[position].clone()));
        let retried = match overwrites(db, again, &mut backoff).await {
            Ok(writes) => apply(db, queue, &writes).await,
            Err(error) => vec![Err(error); taken.len()],
        };
        for (position, result) in taken.into_iter().zip(retried) {
            results[position] = result;
        }
    }
}

/// The writes that put these documents over what is stored now.
async fn overwrites(
    db: &Db,
    documents: Vec<Document>,
    backoff: &mut Backoff,
) -> Result<Vec<Write>> {
    backoff.wait().await?;
    let ids = documents.iter().filter_map(Document::id).map(Into::into).collect();
    let stored = Listed::new(db, ids, &Filter::EVERYTHING, None).collect().await?;
    let revisions =
        stored.into_iter().filter_map(|it| Some((it.document.id()?.into(), it.revision)));
    let mut revisions = HashMap::<String, Revision>::from_iter(revisions);
    let write = |document: Document| match document.id().and_then(|id| revisions.remove(id)) {
        Some(revision) => Write::Replace(document, revision),
        None => Write::Insert(document),
    };
    Ok(documents.into_iter().map(write).collect())
}

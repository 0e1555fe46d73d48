//! Writes that hold only if an id is free, or a document is unchanged.

use std::collections::HashSet;

use dbspec_core::{
    Document, Error, ErrorKind, Result,
    adapter::{Revision, Write, conflict},
};
use mongodb::bson::RawDocumentBuf;

use super::{
    batch::{Batch, COMMAND_STATEMENTS, is_conflict},
    forms::Forms,
    statement::{self, Original, Verb},
};
use crate::{error::recast, filter::has_id_among, read::present_ids, server::Server};

pub(crate) async fn write(
    server: &Server,
    collection: &str,
    writes: &[Write],
) -> Result<Vec<Result<()>>> {
    let mut inserted = Vec::new();
    for write in writes {
        if let Write::Insert(document) = write {
            inserted.push(document);
        }
    }
    let forms = Forms::of(server, collection, inserted).await?;
    let mut batch = Batch::new(server, collection);
    let mut results = vec![Ok(()); writes.len()];
    for verb in [Verb::Insert, Verb::Update, Verb::Delete] {
        let chosen =
            Vec::from_iter((0..writes.len()).filter(|&at| verb_of(&writes[at], &forms) == verb));
        for positions in chosen.chunks(COMMAND_STATEMENTS) {
            let before = batch.n;
            let mut outcomes = batch
                .run(verb, positions.len(), |i| statement_of(&writes[positions[i]], &forms))
                .await;
            if verb == Verb::Delete {
                let ids = Vec::from_iter(positions.iter().map(|&at| writes[at].id()));
                attribute_deletes(&batch, &ids, batch.n - before, &mut outcomes).await;
            }
            for (&at, outcome) in positions.iter().zip(outcomes) {
                results[at] = naming(writes[at].id(), outcome);
            }
        }
    }
    Ok(results)
}

pub(crate) async fn insert_in_order(
    server: &Server,
    collection: &str,
    documents: &[Document],
) -> Result<Vec<Result<()>>> {
    let forms = Forms::of(server, collection, documents).await?;
    let mut batch = Batch::new(server, collection).ordered();
    let outcomes = if documents.iter().any(|document| forms.is_open(document)) {
        batch
            .run(Verb::Update, documents.len(), |i| {
                statement::insert_by_update(&documents[i], &forms)
            })
            .await
    } else {
        batch.run(Verb::Insert, documents.len(), |i| forms.encode(&documents[i])).await
    };
    let name = |(outcome, document): (_, &Document)| match outcome {
        Ok(()) => Ok(()),
        failed => naming(document.id().unwrap_or_default(), failed),
    };
    Ok(outcomes.into_iter().zip(documents).map(name).collect())
}

fn verb_of(write: &Write, forms: &Forms) -> Verb {
    match write {
        Write::Insert(document) if !forms.is_open(document) => Verb::Insert,
        Write::Insert(_) | Write::Replace(..) => Verb::Update,
        Write::Delete(..) => Verb::Delete,
    }
}

fn statement_of(write: &Write, forms: &Forms) -> Result<RawDocumentBuf> {
    match write {
        Write::Insert(document) if !forms.is_open(document) => forms.encode(document),
        Write::Insert(document) => statement::insert_by_update(document, forms),
        Write::Replace(document, revision) => statement::replace(document, original(revision)?),
        Write::Delete(_, revision) => statement::delete(original(revision)?),
    }
}

fn original(revision: &Revision) -> Result<&Original> {
    revision
        .get()
        .ok_or_else(|| Error::new(ErrorKind::Backend, "the revision is another backend's"))
}

/// A conflict in the same words as on every backend.
fn naming(id: &str, outcome: Result<()>) -> Result<()> {
    if is_conflict(&outcome) { Err(conflict(id)) } else { outcome }
}

/// Leaves as many successes as documents were `deleted`. The server does not say which, so those
/// that are still there lost first; among those that are gone, a rival's delete is as good as ours.
async fn attribute_deletes(
    batch: &Batch<'_>,
    ids: &[&str],
    deleted: u64,
    outcomes: &mut [Result<()>],
) {
    let mut claims =
        Vec::from_iter(ids.iter().zip(outcomes).filter(|(_, outcome)| outcome.is_ok()));
    let deleted = usize::try_from(deleted).unwrap_or(usize::MAX);
    if (1..claims.len()).contains(&deleted) {
        let selector = has_id_among(claims.iter().map(|(id, _)| **id));
        match present_ids(batch.server, batch.collection, selector).await {
            Ok(present) => {
                let present = HashSet::<_>::from_iter(present.iter().filter_map(Document::id));
                claims.sort_by_key(|(id, _)| present.contains(**id));
            }
            Err(error) => {
                let unknown = Err(recast(error, ErrorKind::OutcomeUnknown));
                return claims.into_iter().for_each(|(_, outcome)| *outcome = unknown.clone());
            }
        }
    }
    claims.into_iter().skip(deleted).for_each(|(id, outcome)| *outcome = Err(conflict(id)));
}

//! A run of inserts, in as few calls as the backend allows.

use std::collections::{HashMap, hash_map::Entry};

use dbspec_core::{engine, engine::Engine};

use super::{Report, id_of, is_conflict, write_one};
use crate::{
    Document, Error, ErrorKind, Result,
    adapter::{Write, conflict},
};

/// Checks a document to insert, and gives it its `id`.
pub(in crate::crud) fn new_document(document: Result<Document>) -> Result<Document> {
    document.and_then(engine::prepare_document)
}

/// Inserts what [`new_document`] gave, with the first at the position `start` of its batch.
pub(in crate::crud) async fn insert_all(
    engine: &Engine,
    start: usize,
    documents: Vec<Result<Document>>,
    ordered: bool,
    report: &mut Report,
) {
    let repeats = repeated_ids(&documents);
    let mut sent = Vec::with_capacity(documents.len());
    let mut batch = Vec::with_capacity(documents.len());
    let mut held_back = Vec::new();
    for (index, document) in documents.into_iter().enumerate() {
        match (document, repeats.get(&index)) {
            (Ok(document), None) => {
                sent.push((index, id_of(&document).to_owned()));
                batch.push(document);
                continue;
            }
            (document, first) => held_back.push((index, document, first)),
        }
        if ordered {
            break;
        }
    }

    let outcomes = send(engine, batch, ordered).await;
    // The inserts whose id may still be free, since they failed for another reason.
    let mut failed = HashMap::new();
    let all_went_in = outcomes.iter().all(Result::is_ok);
    for ((index, id), outcome) in sent.into_iter().zip(outcomes) {
        if let Err(error) = &outcome
            && !is_conflict(error)
        {
            failed.insert(index, error.clone());
        }
        report.insert(start + index, id, outcome);
    }
    if ordered && !all_went_in {
        return;
    }

    for (index, document, first) in held_back {
        let document = match document {
            Ok(document) => document,
            Err(error) => {
                report.fail(start + index, error);
                continue;
            }
        };
        let id = id_of(&document).to_owned();
        let outcome = match first.and_then(|first| failed.get(first)) {
            None => Err(conflict(&id)),
            // The backend refused that document, which says nothing of this one.
            Some(error) if is_about_the_document(error) => {
                write_one(engine, Write::Insert(document)).await
            }
            Some(error) => Err(error.clone()),
        };
        report.insert(start + index, id, outcome);
    }
}

fn is_about_the_document(error: &Error) -> bool {
    use ErrorKind::{Backend, Duplicate, InvalidDocument, TooLarge};
    matches!(error.kind(), TooLarge | InvalidDocument | Duplicate | Backend)
}

/// The outcomes of documents with distinct ids. In order, they end where the backend stopped.
async fn send(engine: &Engine, documents: Vec<Document>, ordered: bool) -> Vec<Result<()>> {
    let inserts = Vec::from_iter(documents.into_iter().map(Write::Insert));
    match (inserts.is_empty(), ordered) {
        (true, _) => Vec::new(),
        (_, true) => engine.write_in_order(inserts).await,
        (_, false) => engine.write(inserts).await,
    }
}

/// For each document whose id came before, the index of the first with that id.
fn repeated_ids(documents: &[Result<Document>]) -> HashMap<usize, usize> {
    let mut repeats = HashMap::new();
    // Generated ids rise, so the common batch needs no hashing.
    if documents.iter().flatten().map(id_of).is_sorted_by(|a, b| a < b) {
        return repeats;
    }
    let mut first_with = HashMap::with_capacity(documents.len());
    for (index, document) in documents.iter().enumerate() {
        let Ok(document) = document else { continue };
        match first_with.entry(id_of(document)) {
            Entry::Occupied(first) => _ = repeats.insert(index, *first.get()),
            Entry::Vacant(free) => _ = free.insert(index),
        }
    }
    repeats
}

//! The provided methods of [`Adapter`], in terms of its required ones.

use std::collections::HashMap;

use futures_util::TryStreamExt;

use super::{
    Adapter, Applied, Attempt, Backoff, Filter, Find, Found, Modify, Mutation, Progress, Stored,
    Write, conflict,
};
use crate::{Document, Error, ErrorKind, Result};

pub(crate) async fn find<A: Adapter + ?Sized>(
    adapter: &A,
    collection: &str,
    find: &Find,
) -> Result<Found> {
    let pages = adapter.scan(collection, &find.filter).await?;
    let rows = pages.map_ok(|page| page.into_iter().map(|stored| stored.document).collect());
    Ok(Found { rows: Box::pin(rows), progress: Progress::of_scan(find) })
}

/// The documents that have these ids, by id.
pub(crate) async fn fetch<A: Adapter + ?Sized>(
    adapter: &A,
    collection: &str,
    ids: &Filter,
) -> Result<HashMap<String, Stored>> {
    let mut pages = adapter.scan(collection, ids).await?;
    let mut found = HashMap::new();
    while let Some(page) = pages.try_next().await? {
        for stored in page {
            if ids.matches(&stored.document)? {
                found.insert(id_of(&stored.document).to_owned(), stored);
            }
        }
    }
    Ok(found)
}

pub(crate) async fn put<A: Adapter + ?Sized>(
    adapter: &A,
    collection: &str,
    documents: Vec<Document>,
) -> Result<Vec<Result<()>>> {
    let mut results = vec![Ok(()); documents.len()];
    let mut pending = Vec::from_iter(0..documents.len());
    let mut backoff = Backoff::new();
    let mut retrying = false;
    while !pending.is_empty() {
        let round = async {
            if std::mem::replace(&mut retrying, true) {
                backoff.wait().await?;
            }
            let ids = Filter::ids(pending.iter().map(|&index| id_of(&documents[index])));
            let mut current = fetch(adapter, collection, &ids).await?;
            let write = |document: &Document| match current.remove(id_of(document)) {
                Some(stored) => Write::Replace(document.clone(), stored.revision),
                None => Write::Insert(document.clone()),
            };
            let writes = pending.iter().map(|&index| &documents[index]).map(write).collect();
            adapter.write(collection, writes).await
        };
        let round = round.await;
        for (&index, result) in pending.iter().zip(each_result(round, pending.len())) {
            results[index] = result;
        }
        pending.retain(|&index| is_conflict(&results[index]));
    }
    Ok(results)
}

pub(crate) async fn write_in_order<A: Adapter + ?Sized>(
    adapter: &A,
    collection: &str,
    writes: Vec<Write>,
) -> Result<Vec<Result<()>>> {
    if !writes.iter().all(Write::is_insert) {
        return adapter.write(collection, writes).await;
    }
    let documents = writes.into_iter().filter_map(|write| match write {
        Write::Insert(document) => Some(document),
        _ => None,
    });
    adapter.insert_in_order(collection, documents.collect()).await
}

/// Looks first for a taken id, since `write` does not stop at one.
pub(crate) async fn insert_in_order<A: Adapter + ?Sized>(
    adapter: &A,
    collection: &str,
    documents: Vec<Document>,
) -> Result<Vec<Result<()>>> {
    let taken = fetch(adapter, collection, &Filter::ids(documents.iter().map(id_of))).await?;
    let stop = documents.iter().map(id_of).find(|id| taken.contains_key(*id)).map(conflict);
    let free = documents.into_iter().take_while(|document| !taken.contains_key(id_of(document)));
    let writes = Vec::from_iter(free.map(Write::Insert));
    let len = writes.len();
    let mut results = each_result(adapter.write(collection, writes).await, len);
    results.extend(stop.map(Err));
    Ok(results)
}

/// Lowers an update onto the two methods that each run one kind of it.
pub(crate) async fn modify<A: Adapter + ?Sized>(
    adapter: &A,
    collection: &str,
    modify: &Modify,
) -> Result<Attempt<Applied>> {
    if !modify.is_of_first() {
        return Ok(Attempt::Declined);
    }
    if !modify.needs_document()
        && let Some(id) = modify.find().filter.as_id()
        && let Some(amounts) = top_level_increments(modify.mutation())
        && adapter.increment(collection, id, &amounts).await? == Attempt::Done(())
    {
        return Ok(Attempt::Done(Applied::counted(1, 1)));
    }
    Ok(match adapter.modify_first(collection, modify).await? {
        Attempt::Done(modified) => Attempt::Done(modified.into()),
        Attempt::Declined => Attempt::Declined,
    })
}

fn top_level_increments(mutation: &Mutation) -> Option<Vec<(String, i64)>> {
    let amounts = mutation.increments()?.into_iter();
    amounts.map(|(path, amount)| Some((path.as_name()?.into(), amount))).collect()
}

pub(crate) fn id_of(document: &Document) -> &str {
    document.id().unwrap_or_default()
}

/// One result for each of `len` writes, whatever the adapter returned.
pub(crate) fn each_result(results: Result<Vec<Result<()>>>, len: usize) -> Vec<Result<()>> {
    match results {
        Ok(mut results) => {
            let unanswered = "the backend did not say what became of this write";
            results.resize_with(len, || Err(Error::new(ErrorKind::OutcomeUnknown, unanswered)));
            results
        }
        Err(error) => vec![Err(error); len],
    }
}

/// The results of `len` writes in order, which end early only after a failure.
pub(crate) fn results_in_order(results: Result<Vec<Result<()>>>, len: usize) -> Vec<Result<()>> {
    match results {
        Ok(results) if results.len() < len && results.iter().any(Result::is_err) => results,
        Err(error) if error.kind() != ErrorKind::OutcomeUnknown => vec![Err(error); len.min(1)],
        results => each_result(results, len),
    }
}

pub(crate) fn is_conflict(result: &Result<()>) -> bool {
    result.as_ref().is_err_and(|error| error.kind() == ErrorKind::Conflict)
}

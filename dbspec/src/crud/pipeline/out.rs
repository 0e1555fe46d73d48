//! The `$out` stage.

use std::collections::{BTreeMap, HashSet};

use dbspec_core::{
    adapter::{Claim, duplicate, quote},
    engine,
    engine::{Engine, Mutation, Request},
};

use crate::{
    Collection, Document, Error, ErrorKind, Index, Result, adapter::Filter, crud::write::id_of,
};

/// Makes `result` all that `target` holds, and keeps its indexes.
pub(crate) async fn replace(target: &Collection, result: Vec<Document>) -> Result<()> {
    let engine = Engine::of(target);
    let writing = engine.start_write().await?;
    let replaced = async {
        let documents = checked(result)?;
        let mut unique = target.database().list_indexes(target.name()).await?;
        unique.retain(Index::is_unique);
        if unique.is_empty() {
            // The new go in before the old go, so that a failure loses nothing that was to stay.
            let stale = all_but(&documents);
            let stored = engine.put(documents.into_iter().map(Ok).collect()).await?;
            return delete(&engine, stale).await.map(drop).map_err(|it| it.after_writing(stored));
        }
        // The old may hold values that the new need.
        unique.iter().try_for_each(|index| check_unique(index, &documents))?;
        let deleted = delete(&engine, Filter::EVERYTHING).await?;
        let stored = engine.put(documents.into_iter().map(Ok).collect()).await;
        stored.map(drop).map_err(|error| error.after_writing(deleted))
    };
    writing.finish(replaced.await)
}

fn checked(result: Vec<Document>) -> Result<Vec<Document>> {
    let mut ids = HashSet::with_capacity(result.len());
    let check = |(index, document)| {
        let checked = engine::prepare_document(document).and_then(|document| {
            if ids.insert(id_of(&document).to_owned()) {
                return Ok(document);
            }
            let message = format!("the id {} is in the result twice", quote(id_of(&document)));
            Err(Error::new(ErrorKind::Conflict, message))
        });
        checked.map_err(|error| error.context(format_args!("`$out`: document {index}")))
    };
    result.into_iter().enumerate().map(check).collect()
}

fn check_unique(index: &Index, documents: &[Document]) -> Result<()> {
    let (paths, mut holders) = (index.paths(), BTreeMap::new());
    for (position, document) in documents.iter().enumerate() {
        for claim in Claim::all_of(index, &paths, document) {
            if *holders.entry(claim).or_insert(position) != position {
                return Err(duplicate(index).context(format_args!("`$out`: document {position}")));
            }
        }
    }
    Ok(())
}

fn all_but(documents: &[Document]) -> Filter {
    if documents.is_empty() {
        Filter::EVERYTHING
    } else {
        !Filter::ids(documents.iter().map(id_of))
    }
}

async fn delete(engine: &Engine, filter: Filter) -> Result<u64> {
    let (counts, outcome) = engine.run(&Request::all(filter, Mutation::Delete)?).await;
    outcome.map(|()| counts.deleted)
}

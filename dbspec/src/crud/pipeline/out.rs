//! The `$out` stage.

use std::collections::HashSet;

use dbspec_core::{
    adapter::quote,
    engine,
    engine::{Engine, Mutation, Request},
};

use crate::{Collection, Document, Error, ErrorKind, Result, adapter::Filter, crud::write::id_of};

/// Makes `result` all that `target` holds, and keeps its indexes.
///
/// The new documents go in before the others go, so that a failure loses nothing that was to stay.
pub(super) async fn replace(target: &Collection, result: Vec<Document>) -> Result<()> {
    let mut ids = HashSet::with_capacity(result.len());
    let check = |(index, document)| {
        let checked = engine::prepare_document(document).and_then(|document| {
            if ids.insert(id_of(&document).to_owned()) {
                return Ok(document);
            }
            let message = format!("the id {} is in the result twice", quote(id_of(&document)));
            Err(Error::new(ErrorKind::Conflict, message))
        });
        checked.map(Ok).map_err(|error| error.context(format_args!("`$out`: document {index}")))
    };
    let documents = result.into_iter().enumerate().map(check).collect::<Result<_>>()?;

    let engine = Engine::of(target);
    let stored = engine.put(documents).await?;
    let kept = Filter::ids(ids.iter().map(String::as_str));
    let stale = if ids.is_empty() { Filter::EVERYTHING } else { !kept };
    let (_, cleared) = engine.run(&Request::all(stale, Mutation::Delete)?).await;
    cleared.map_err(|error| error.after_writing(stored))
}

//! Asks a backend what a transfer of documents does not carry.

use dbspec_core::engine::Engine;

use crate::{Collection, Document, Query};

/// The documents are moved by now, so a failure to ask is named and fails nothing.
pub(super) async fn beside_documents(collection: &Collection, query: Query) -> Vec<String> {
    Engine::of(collection).left_out(query).await.unwrap_or_else(|error| {
        vec![format!("whatever else the backend holds, which could not be listed: {error}")]
    })
}

pub(super) fn options(options: &Document) -> Option<String> {
    (!options.is_empty()).then(|| format!("the options {options}"))
}

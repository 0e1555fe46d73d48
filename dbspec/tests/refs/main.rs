//! References and listing, beyond what the conformance suite asks of every adapter.

#![cfg(feature = "memory")]
#![expect(clippy::unwrap_used, reason = "a panic is how a test fails")]

#[cfg(feature = "mongodb")]
mod mongo;
mod populate;
mod resolve;
mod scale;

use dbspec::{Collection, Document};

/// A collection with these documents, in a new database.
async fn collection(name: &str, documents: impl IntoIterator<Item = Document>) -> Collection {
    let collection = dbspec::open("memory://").await.unwrap().collection(name).unwrap();
    collection.set(Vec::from_iter(documents)).await.unwrap();
    collection
}

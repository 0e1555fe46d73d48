//! The `_id` of a document that is to be stored.

use std::{
    hash::{BuildHasher, RandomState},
    sync::{
        LazyLock,
        atomic::{AtomicU64, Ordering},
    },
};

use dbspec_core::engine::swap_id_names;

use super::{
    error::invalid_document,
    path::{ID, STORED_ID},
    value::{Kind, object_id},
};
use crate::{Date, Document, Result, Value};

/// With an ObjectId as its hex digits, and without an `_id` of null, which is Rust's `None`.
pub(super) fn as_text(mut document: Document) -> Document {
    match document.get(ID) {
        Some(Value::Null) => _ = document.remove(ID),
        Some(id) if let Some(digits) = object_id(id).map(Value::from) => {
            _ = document.insert(ID, digits)
        }
        _ => {}
    }
    document
}

/// The document under its stored names, with a new id if it has none.
pub(super) fn stored(document: Document) -> Result<Document> {
    let mut document = swap_id_names(as_text(document));
    match document.get(STORED_ID) {
        Some(Value::String(_)) => {}
        None => document.set_id(generate()),
        other => {
            let found = Kind::name_of(other);
            return Err(invalid_document(format!(
                "`_id` must be a string or an ObjectId, not {found}"
            )));
        }
    }
    Ok(document)
}

/// The digits of an ObjectId: the time in seconds, and a counter that starts at random. So ids rise
/// within a process.
fn generate() -> String {
    static NEXT: LazyLock<AtomicU64> =
        LazyLock::new(|| (RandomState::new().hash_one(()) >> 1).into());
    format!(
        "{:08x}{:016x}",
        (Date::now().millis() / 1000) as u32,
        NEXT.fetch_add(1, Ordering::Relaxed)
    )
}

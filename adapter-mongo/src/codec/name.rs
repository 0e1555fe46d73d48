//! Top-level field names. Nested ones are stored as they are.

use std::borrow::Cow;

pub(crate) const ID: &str = "id";

/// After a `$`, the server takes these for its own notes on a document, and drops them in an update.
const METADATA: [&str; 8] =
    ["dis", "indexKey", "pt", "randVal", "recordId", "sortKey", "stream", "textScore"];
const METADATA_PREFIXES: [&str; 3] = ["score", "search", "vectorSearch"];

/// `id` and `_id` swap, and the name of metadata, after any number of `$`, gets one more.
pub(crate) fn stored_name(name: &str) -> Cow<'_, str> {
    match name {
        ID => "_id".into(),
        "_id" => ID.into(),
        _ if is_metadata(name) => format!("${name}").into(),
        _ => name.into(),
    }
}

pub(super) fn user_name(stored: &str) -> &str {
    match stored {
        ID => "_id",
        "_id" => ID,
        _ => stored.strip_prefix('$').filter(|name| is_metadata(name)).unwrap_or(stored),
    }
}

fn is_metadata(name: &str) -> bool {
    name.starts_with('$') && {
        let word = name.trim_start_matches('$');
        METADATA.contains(&word) || METADATA_PREFIXES.iter().any(|start| word.starts_with(start))
    }
}

/// Whether the name means just that field where MongoDB expects a path.
pub(crate) fn is_path_safe(name: &str) -> bool {
    !name.is_empty() && !name.starts_with('$') && !name.contains('.')
}

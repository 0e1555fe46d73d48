//! Field names and paths. Only top-level names are stored otherwise than they are written.

use std::borrow::Cow;

use dbspec_core::{Path, adapter::Step};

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

pub(crate) fn user_name(stored: &str) -> &str {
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

/// The path as MongoDB writes one, if that means just the same fields. It still goes into any array
/// on its way, which a query must rule out.
pub(crate) fn stored_path(path: &Path) -> Option<String> {
    let first = stored_name(path.field().filter(|name| is_path_safe(name))?);
    going_on(first.into_owned(), path)
}

/// As [`stored_path`], from an array's element.
pub(crate) fn path_in_element(path: &Path) -> Option<String> {
    going_on(path.field().filter(|name| is_path_safe(name) && is_safe_inside(name))?.into(), path)
}

fn going_on(first: String, path: &Path) -> Option<String> {
    let mut names = path.steps().iter().skip(1).filter_map(Step::name);
    names.try_fold(first, |way, name| is_safe_inside(name).then(|| way + "." + name))
}

/// Past a path's first name, a numeral may be taken for a place in an array, and a DBRef's names
/// are allowed. Any other `$` name may be part of a value that is not stored as an object.
pub(crate) fn is_safe_inside(name: &str) -> bool {
    matches!(name, "$ref" | "$id" | "$db")
        || (is_path_safe(name) && !name.bytes().all(|byte| byte.is_ascii_digit()))
}

/// Whether the name means just that field where MongoDB expects a path.
pub(crate) fn is_path_safe(name: &str) -> bool {
    !name.is_empty() && !name.starts_with('$') && !name.contains('.')
}

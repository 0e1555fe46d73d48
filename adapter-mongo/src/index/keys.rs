//! The definitions of the indexes that serve reads.

use dbspec_core::{Index, Result};
use mongodb::bson::{RawDocumentBuf, rawdoc};

use crate::{
    codec::{ID, is_path_safe, key, stored_name, stored_path},
    index_name,
    read::simple_collation,
};

/// All of an index's keys must fit in 2,048 bytes.
const MAX_PATH_BYTES: usize = 1024;
/// How many of an index's first fields have their odd values indexed.
const WATCHED_FIELDS: usize = 3;

/// The first paths, as far as MongoDB can index them together. Its indexes go into arrays unasked,
/// so the steps that say so are left out.
pub(super) fn stored_paths(index: &Index) -> Vec<String> {
    let (mut paths, mut bytes) = (Vec::new(), 0);
    // The plain index looks into arrays too, and is read both ways, so a spread one adds only mixed directions.
    if index.spreading().is_some_and(|it| [0, index.paths().len()].contains(&it.descending.len())) {
        return paths;
    }
    for path in index.key_paths().iter().take_while(|path| path.field() != Some(ID)) {
        let Some(stored) = stored_path(path).filter(|it| !paths.contains(it)) else { break };
        bytes += stored.len();
        if bytes > MAX_PATH_BYTES {
            break;
        }
        paths.push(stored);
    }
    paths
}

/// With a marker, it can stand beside another index on the same paths.
pub(super) fn ordering(
    index: &Index,
    name: &str,
    paths: &[String],
    is_marked: bool,
) -> Result<RawDocumentBuf> {
    let id = (!paths.is_empty()).then(|| "_id".into());
    let mut keys = RawDocumentBuf::new();
    let all = paths.iter().cloned().chain(id).chain(is_marked.then(|| index_name::marker(name)));
    for (position, path) in all.enumerate() {
        let descends = index.spreading().is_some_and(|it| it.descending.contains(&position));
        keys.append(key(&path)?, if descends && position < paths.len() { -1 } else { 1 });
    }
    // `id` has its index, and some names can have none: without paths, this one stays empty.
    Ok(
        rawdoc! { "key": keys, "name": name, "sparse": paths.is_empty(), "collation": simple_collation() },
    )
}

/// The top-level fields whose odd values are indexed beside this index.
pub(super) fn watched_fields(index: &Index) -> Vec<String> {
    let paths = index.key_paths().into_iter().take(stored_paths(index).len().min(WATCHED_FIELDS));
    paths.filter_map(|path| path.as_name().filter(|it| is_path_safe(it)).map(Into::into)).collect()
}

/// An index of the documents in which MongoDB takes this field for what it is not: it looks inside
/// an array, and takes a decimal for a number, a symbol for a string and undefined for null. While
/// that index is empty, the server's own answers are exact, and need no look at the documents.
pub(super) fn odd(field: &str) -> Result<RawDocumentBuf> {
    let name = index_name::odd(field);
    Ok(rawdoc! {
        "key": { key(&index_name::marker(&name))?: 1 },
        "name": name,
        "partialFilterExpression": {
            key(&stored_name(field))?: { "$type": ["array", "decimal", "symbol", "undefined"] },
        },
        "collation": simple_collation(),
    })
}

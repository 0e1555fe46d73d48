//! The design document of an index. Each index has its own, so that making one rebuilds no other.

use dbspec_core::{Index, Path};
use serde_json::{Value as Json, json};
use sha2::{Digest, Sha256};

use crate::format::stored_field;

/// The number is the version of the keys: 1 for top-level fields, and 2 for paths. Keys of another
/// form need another number.
const FLAT_PREFIX: &str = "_design/dbspec-1-";
const PATHS_PREFIX: &str = "_design/dbspec-2-";

/// The same paths give the same id in every process, and the id fixes what the view holds. So a
/// stale list of indexes can cost a request, but not change an answer.
pub(super) fn id(index: &Index) -> String {
    let (prefix, name) = match index.is_flat() {
        true => (FLAT_PREFIX, index.fields.join("\0")),
        false => (PATHS_PREFIX, index.to_string()),
    };
    let digest = Sha256::digest(name);
    let hash = digest.iter().take(16).fold(0, |hash, byte| hash << 8 | u128::from(*byte));
    format!("{prefix}{hash:032x}")
}

/// Two ids between which those of all indexes lie.
pub(super) fn id_bounds() -> (&'static str, String) {
    (FLAT_PREFIX, format!("{PATHS_PREFIX}g"))
}

/// Whether a design document's id is that of one of our indexes.
pub(crate) fn is_index(id: &str) -> bool {
    id.starts_with(FLAT_PREFIX) || id.starts_with(PATHS_PREFIX)
}

/// The path of its view, within the database.
pub(crate) fn view(index: &Index) -> String {
    format!("{}/_view/index", id(index))
}

pub(super) fn document(index: &Index) -> Json {
    json!({
        "_id": id(index),
        "language": "javascript",
        "dbspec": { "fields": index },
        "options": { "partitioned": false },
        "views": {
            "index": { "map": map_function(index), "reduce": "_count", "options": { "collation": "raw" } },
        },
    })
}

/// The index that a design document stands for, if it is one of ours.
pub(super) fn index_of(document: &Json) -> Option<Index> {
    let index: Index = document["dbspec"]["fields"].to_string().parse().ok()?;
    (document["_id"] == id(&index)).then_some(index)
}

fn map_function(index: &Index) -> String {
    let steps = |path: &Path| {
        let first = path.field().map(|name| js_string(&stored_field(name)));
        let rest =
            path.steps().iter().skip(1).map(|step| step.name().map_or("null".into(), js_string));
        Vec::from_iter(first.into_iter().chain(rest)).join(", ")
    };
    let paths = index.key_paths();
    let (template, fields): (_, Vec<_>) = match index.is_flat() {
        true => (include_str!("map/fields.js"), paths.iter().map(steps).collect()),
        false => (
            include_str!("map/paths.js"),
            paths.iter().map(|it| format!("[{}]", steps(it))).collect(),
        ),
    };
    // Users' names go in last, so that none is taken for a placeholder.
    let function = template.trim_end().replace("KEYS", include_str!("map/keys.js"));
    function.replace("FIELDS", &format!("[{}]", fields.join(", ")))
}

/// A literal with nothing in it that any JavaScript engine could take for code.
fn js_string(text: &str) -> String {
    let unit = |unit: u16| match u8::try_from(unit) {
        Ok(byte) if byte.is_ascii_alphanumeric() || byte == b'_' => char::from(byte).to_string(),
        _ => format!("\\u{unit:04x}"),
    };
    format!("\"{}\"", String::from_iter(text.encode_utf16().map(unit)))
}

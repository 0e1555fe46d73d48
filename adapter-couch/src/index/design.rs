//! The design document of an index. Each index has its own, so that making one rebuilds no other.

use dbspec_core::Index;
use serde_json::{Value as Json, json};
use sha2::{Digest, Sha256};

use crate::format::stored_field;

/// The 1 is the version of the keys. Keys of another form need another number.
pub(super) const ID_PREFIX: &str = "_design/dbspec-1-";

/// The same fields give the same id in every process, and the id fixes what the view holds. So a
/// stale list of indexes can cost a request, but not change an answer.
pub(super) fn id(index: &Index) -> String {
    let digest = Sha256::digest(index.fields.join("\0"));
    let hash = digest.iter().take(16).fold(0, |hash, byte| hash << 8 | u128::from(*byte));
    format!("{ID_PREFIX}{hash:032x}")
}

/// Whether a design document's id is that of one of our indexes.
pub(crate) fn is_index(id: &str) -> bool {
    id.starts_with(ID_PREFIX)
}

/// The path of its view, within the database.
pub(crate) fn view(index: &Index) -> String {
    format!("{}/_view/index", id(index))
}

pub(super) fn document(index: &Index) -> Json {
    let names =
        Vec::from_iter(index.leading_fields().iter().map(|name| js_string(&stored_field(name))));
    let map = include_str!("map.js").replace("FIELDS", &format!("[{}]", names.join(", ")));
    json!({
        "_id": id(index),
        "language": "javascript",
        "dbspec": { "fields": index.fields },
        "options": { "partitioned": false },
        "views": {
            "index": { "map": map.trim_end(), "reduce": "_count", "options": { "collation": "raw" } },
        },
    })
}

/// The index that a design document stands for, if it is one of ours.
pub(super) fn index_of(document: &Json) -> Option<Index> {
    let names = document["dbspec"]["fields"].as_array()?.iter().map(Json::as_str);
    let index = Index::new(names.collect::<Option<Vec<_>>>()?);
    (document["_id"] == id(&index)).then_some(index)
}

/// A literal with nothing in it that any JavaScript engine could take for code.
fn js_string(text: &str) -> String {
    let unit = |unit: u16| match u8::try_from(unit) {
        Ok(byte) if byte.is_ascii_alphanumeric() || byte == b'_' => char::from(byte).to_string(),
        _ => format!("\\u{unit:04x}"),
    };
    format!("\"{}\"", String::from_iter(text.encode_utf16().map(unit)))
}

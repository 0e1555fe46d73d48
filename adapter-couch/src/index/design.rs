//! The design documents that hold indexes.
//!
//! The same indexes give the same id in every process, and the id fixes what the views hold. So a
//! stale list of them can cost a request, but not change an answer.

use std::slice;

use dbspec_core::{Index, Path};
use serde_json::{Map, Value as Json, json};

use super::stored;
use crate::format::stored_field;

/// The number is that of the format: 1 for an index on top-level fields, 2 for one on paths, and 3
/// for several indexes. Keys of another form need another number.
const PREFIXES: [&str; 3] = ["_design/dbspec-1-", "_design/dbspec-2-", "_design/dbspec-3-"];

/// One or more indexes, in order. The server passes each document to JavaScript once for them all.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Design(Vec<Index>);

impl Design {
    /// `None` for no index.
    pub(super) fn of(indexes: impl IntoIterator<Item = Index>) -> Option<Self> {
        let mut indexes = Vec::from_iter(indexes);
        indexes.sort();
        indexes.dedup();
        (!indexes.is_empty()).then_some(Self(indexes))
    }

    /// What a design document stands for, if it is one of ours.
    pub(super) fn read(document: &Json) -> Option<Self> {
        let ours = &document["dbspec"];
        let listed =
            ours["indexes"].as_array().map_or(slice::from_ref(&ours["fields"]), Vec::as_slice);
        let indexes = listed.iter().map(|index| index.to_string().parse().ok());
        Self::of(indexes.collect::<Option<Vec<_>>>()?).filter(|it| document["_id"] == it.id())
    }

    pub(super) fn indexes(&self) -> &[Index] {
        &self.0
    }

    pub(super) fn id(&self) -> String {
        let (prefix, name) = match &self.0[..] {
            [only] if only.is_flat() => (PREFIXES[0], only.fields.join("\0")),
            [only] => (PREFIXES[1], only.to_string()),
            several => (PREFIXES[2], json!(several).to_string()),
        };
        stored::id(prefix, &name)
    }

    /// The path of the view of the index in this place, within the database.
    pub(super) fn view(&self, place: usize) -> String {
        format!("{}/_view/{}", self.id(), self.view_name(place))
    }

    pub(super) fn document(&self) -> Json {
        let view = |(place, index)| {
            let view = json!({ "map": map_function(index), "reduce": "_count", "options": { "collation": "raw" } });
            (self.view_name(place), view)
        };
        json!({
            "_id": self.id(),
            "language": "javascript",
            "dbspec": if let [only] = &self.0[..] { json!({ "fields": only }) } else { json!({ "indexes": self.0 }) },
            "options": { "partitioned": false },
            "views": Map::from_iter(self.0.iter().enumerate().map(view)),
        })
    }

    fn view_name(&self, place: usize) -> String {
        if self.0.len() == 1 { "index".into() } else { format!("index{place}") }
    }
}

/// Two ids between which those of all of ours lie.
pub(super) fn id_bounds() -> (&'static str, String) {
    (PREFIXES[0], format!("{}g", PREFIXES[2]))
}

/// Whether a design document's id is that of one of ours.
pub(crate) fn is_index(id: &str) -> bool {
    PREFIXES.iter().any(|prefix| id.starts_with(prefix))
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
            match index.spreading() {
                Some(_) => include_str!("map/spread.js"),
                None => include_str!("map/paths.js"),
            },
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

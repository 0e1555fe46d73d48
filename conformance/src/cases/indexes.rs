//! Chooses the indexes that a case's steps could use.

use serde_json::{Value as Json, value::RawValue};

use super::Case;

/// An index is slow to make on some backends.
const MAX_INDEXES: usize = 6;

/// The fields of each sort and each query, or failing those of a given document.
pub(super) fn for_case(case: &Case) -> Vec<Vec<String>> {
    let mut wanted = Vec::new();
    for step in &case.steps {
        let part = |key: &str| step.get(key).map(|json| parse(json)).unwrap_or_default();
        let mut fields = Vec::new();
        queried_fields(&part("query"), &mut fields);
        queried_fields(&part("arguments")["filter"], &mut fields);
        fields.extend(keys(&part("options")["sort"]));
        wanted.extend(fields.first().map(|first| vec![first.clone()]));
        wanted.push(fields);
    }
    wanted.push(keys(&parse(&case.given)[0]).into_iter().take(3).collect());

    let mut indexes = Vec::new();
    for fields in wanted {
        let fields =
            distinct(fields.into_iter().filter(|name| name != "id" && !name.contains('\0')));
        indexes.extend((!fields.is_empty()).then_some(fields));
    }
    indexes = distinct(indexes);
    indexes.truncate(MAX_INDEXES);
    if indexes.is_empty() { vec![vec!["v".into()]] } else { indexes }
}

/// A part that is malformed on purpose names no fields.
fn parse(json: &RawValue) -> Json {
    serde_json::from_str(json.get()).unwrap_or_default()
}

fn keys(object: &Json) -> Vec<String> {
    object.as_object().into_iter().flat_map(|object| object.keys().cloned()).collect()
}

fn queried_fields(query: &Json, fields: &mut Vec<String>) {
    for branch in query.as_array().into_iter().flatten() {
        queried_fields(branch, fields);
    }
    for key in keys(query) {
        match key.strip_prefix('$') {
            None => fields.push(key),
            Some(name) if name.starts_with('$') => fields.push(name.into()),
            Some(_) => queried_fields(&query[&key], fields),
        }
    }
}

fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    for item in items {
        if !kept.contains(&item) {
            kept.push(item);
        }
    }
    kept
}

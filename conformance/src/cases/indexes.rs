//! Chooses the indexes that a case's steps could use.

use dbspec::{Index, Path};
use serde_json::{Value as Json, value::RawValue};

use super::Case;

/// An index is slow to make on some backends.
const MAX_INDEXES: usize = 6;

/// The paths of each sort and each query, or failing those the fields of a given document.
pub(super) fn for_case(case: &Case) -> Vec<Index> {
    let mut wanted = Vec::new();
    // A case in MongoDB's language names its own.
    for step in case.steps.iter().filter(|it| it.get("op").is_none_or(|op| op.get() != r#""mql""#))
    {
        let part = |key: &str| step.get(key).map(|json| parse(json)).unwrap_or_default();
        let mut paths = Vec::new();
        in_query(&part("query"), &Path::default(), &mut paths);
        in_query(&part("arguments")["filter"], &Path::default(), &mut paths);
        in_sort(&part("options")["sort"], &Path::default(), &mut paths);
        wanted.extend(paths.first().map(|first| vec![first.clone()]));
        wanted.push(paths);
    }
    wanted.push(entries(&parse(&case.given)[0]).take(3).map(|(name, _)| name.into()).collect());

    let mut indexes = Vec::new();
    for paths in wanted {
        let is_useful = |path: &Path| path.as_name() != Some("id") && path.check().is_ok();
        let paths = distinct(paths.into_iter().filter(is_useful));
        indexes.extend((!paths.is_empty()).then(|| Index::new(paths)));
    }
    indexes = distinct(indexes);
    indexes.truncate(MAX_INDEXES);
    if indexes.is_empty() { vec![Index::new(["v"])] } else { indexes }
}

/// A part that is malformed on purpose names no fields.
fn parse(json: &RawValue) -> Json {
    serde_json::from_str(json.get()).unwrap_or_default()
}

fn entries(object: &Json) -> impl Iterator<Item = (&String, &Json)> {
    object.as_object().into_iter().flatten()
}

fn in_query(query: &Json, way: &Path, paths: &mut Vec<Path>) {
    query.as_array().into_iter().flatten().for_each(|branch| in_query(branch, way, paths));
    for (key, operand) in entries(query) {
        match key.strip_prefix('$') {
            None => in_predicate(operand, way.clone().at(key), paths),
            Some(name) if name.starts_with('$') => {
                in_predicate(operand, way.clone().at(name), paths)
            }
            Some(_) => in_query(operand, way, paths),
        }
    }
}

fn in_predicate(predicate: &Json, path: Path, paths: &mut Vec<Path>) {
    match (predicate.get("$fields"), predicate.get("$any")) {
        (Some(query), _) => in_query(query, &path, paths),
        (_, Some(element)) => in_predicate(element, path.each(), paths),
        _ => paths.push(path),
    }
}

fn in_sort(sort: &Json, way: &Path, paths: &mut Vec<Path>) {
    sort.as_array().into_iter().flatten().for_each(|keys| in_sort(keys, way, paths));
    for (name, inner) in entries(sort) {
        match inner.is_object() {
            true => in_sort(inner, &way.clone().at(name), paths),
            false => paths.push(way.clone().at(name)),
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

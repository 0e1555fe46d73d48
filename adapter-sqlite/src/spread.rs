//! The entries of an index that is spread, in SQLite's own functions, so that any tool can write
//! the table. This text is part of the stored format.

use dbspec_core::{
    Path,
    adapter::{Branch, Step},
};

use crate::key::{self, DOCUMENT, Keys};

const NULL_KEY: &str = "-9e999";
const CONTAINER_KEY: &str = "x'ff'";
const EMPTY_ARRAY_KEY: &str = "x'02'";

/// The parts of a query of entries.
pub(crate) struct Source {
    pub(crate) keys: Vec<String>,
    pub(crate) joins: String,
    pub(crate) condition: Option<String>,
}

/// Whether a document has any entries in the index that serves reads.
pub(crate) fn has_entries(json: &str, paths: &[Path]) -> String {
    any(paths.iter().map(|path| is_stray(json, path)))
}

/// As `Index::spread_entries`.
pub(crate) fn ordering(paths: &[Path]) -> Source {
    let mut joins = String::from(" JOIN json_each('[0,1]') AS marker");
    let keys = paths.iter().enumerate().map(|(place, path)| {
        let is_later = has_entries(DOCUMENT, &paths[..place]);
        let (mut holder, mut row) = (format!("iif({is_later}, NULL, {DOCUMENT})"), String::new());
        for (depth, name) in names(path).enumerate() {
            row = format!("element{place}_{depth}");
            joins += &join(&holder, name, &is_array(&holder, name), &row);
            holder = object_in(&row);
        }
        let (oid, decimal) = (key::path(["$oid"]), key::path(["$numberDecimal"]));
        format!(
            "CASE WHEN NOT {} THEN {} WHEN {is_later} THEN {CONTAINER_KEY} WHEN marker.value THEN {NULL_KEY} \
             WHEN json_type({holder}, '{decimal}') = 'text' THEN {CONTAINER_KEY} \
             WHEN json_type({holder}, '{oid}') = 'text' THEN '$oid:' || ({holder} ->> '{oid}') \
             ELSE ifnull(nullif({}, {CONTAINER_KEY}), {NULL_KEY}) END",
            is_stray(DOCUMENT, path),
            Keys::Ordering.at(DOCUMENT, path.steps()),
            Keys::Ordering.of_element(&row),
        )
    });
    let keys = keys.collect();
    Source { keys, joins, condition: Some(has_entries(DOCUMENT, paths)) }
}

/// As `Claim::all_of`.
pub(crate) fn distinct(paths: &[Path], is_sparse: bool) -> Source {
    let (branches, ends) = Branch::all_of(paths);
    let row = |position: usize| format!("element{position}");
    let holder = |at: usize| branches[at].parent.map_or(DOCUMENT.into(), |it| object_in(&row(it)));
    let is_array = |at: usize| is_array(&holder(at), &branches[at].name);
    let joins = branches.iter().enumerate().map(|(at, branch)| {
        let spreads = format!(
            "{} AND NOT {}",
            is_array(at),
            any(branch.rivals.iter().copied().map(is_array))
        );
        join(&holder(at), &branch.name, &spreads, &row(at))
    });
    let keys = ends.iter().map(|&end| {
        let (row, key) = (row(end), Keys::Distinct.of_element(&row(end)));
        format!("iif({row}.type IS NULL, {EMPTY_ARRAY_KEY}, ifnull({key}, {NULL_KEY}))")
    });
    let are_there = ends.iter().map(|&end| {
        format!("json_type({}, '{}') NOT NULL", holder(end), key::path([&*branches[end].name]))
    });
    Source {
        keys: keys.collect(),
        joins: joins.collect(),
        condition: is_sparse.then(|| any(are_there)),
    }
}

fn names(path: &Path) -> impl Iterator<Item = &str> {
    path.steps().iter().filter_map(Step::name)
}

/// Whether the path has an array on its way, or an array or an object at its end.
fn is_stray(json: &str, path: &Path) -> String {
    let way = (1..path.steps().len())
        .map(|end| format!("json_type({json}, '{}') IS 'array'", key::path(names(path).take(end))));
    any(way.chain([format!("{} IS {CONTAINER_KEY}", Keys::Ordering.at(json, path.steps()))]))
}

/// A row for each element of a field if it `spreads`, and otherwise one for the field or for null.
fn join(holder: &str, name: &str, spreads: &str, row: &str) -> String {
    let field = format!("{holder} -> '{}'", key::path([name]));
    format!(
        " LEFT JOIN json_each(iif({spreads}, {field}, '[' || ifnull({field}, 'null') || ']')) AS {row}"
    )
}

fn is_array(holder: &str, name: &str) -> String {
    format!("json_type({holder}, '{}') IS 'array'", key::path([name]))
}

fn object_in(row: &str) -> String {
    format!("iif({row}.type = 'object', {row}.value, NULL)")
}

fn any(tests: impl Iterator<Item = String>) -> String {
    let tests = Vec::from_iter(tests);
    if tests.is_empty() { "0".into() } else { format!("({})", tests.join(" OR ")) }
}

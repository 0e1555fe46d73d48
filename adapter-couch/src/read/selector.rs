//! Mango selectors that take every match, and as little else as is sure.
//!
//! Mango compares strings by ICU, orders values across types (null, booleans, numbers, strings,
//! arrays, objects), and looks inside arrays. A date and a negative zero are objects to it.
//! Throughout, `None` is the selector that takes everything.

use dbspec_core::{
    Direction, Path, Result, Value,
    adapter::{Comparison, Dialect, Filter, Predicate, Step, Translation},
};
use serde_json::{Value as Json, json};

use crate::format::{ID, stored_field, stored_id};

/// Mango tries the items of a list one by one for each document, so a longer one is slower than
/// sending the documents.
const MAX_LIST: usize = 256;
/// Past this depth a selector is cut off, well within what the server parses.
const MAX_LEVELS: usize = 8;
const MAX_ARRAYS: usize = 3;

pub(super) fn superset(filter: &Filter) -> Option<Json> {
    Mango { arrays: 0 }.translate(filter, MAX_LEVELS).ok()?.into_test()
}

/// Selectors on a document or, inside this many arrays, on an element.
#[derive(Clone, Copy)]
struct Mango {
    arrays: usize,
}

impl Mango {
    /// `None` for a path that Mango cannot name. That of the element itself is empty.
    fn name(self, path: &Path) -> Option<String> {
        let mut names = path.steps().iter().filter_map(Step::name);
        let first = if self.arrays == 0 { Some(mango_name(names.next()?)?) } else { None };
        let rest = names.map(|name| (!is_special(name)).then(|| name.to_owned()));
        Some(first.map(Some).into_iter().chain(rest).collect::<Option<Vec<_>>>()?.join("."))
    }

    /// Tests of which a value that passes the predicate passes at least one.
    fn passing(self, test: &Predicate) -> Option<Vec<Json>> {
        let on_array = match test {
            Predicate::Any(filter) if self.arrays < MAX_ARRAYS => {
                let element =
                    Self { arrays: self.arrays + 1 }.translate(filter, MAX_LEVELS).ok()?;
                element.into_test().map(|element| json!({ "$elemMatch": element }))
            }
            Predicate::Size(filter) => match &**filter {
                Filter::Path(path, Predicate::Eq(Value::Int(n @ 0..)))
                    if path.steps().is_empty() =>
                {
                    Some(json!({ "$size": n }))
                }
                _ => None,
            },
            _ => return passing(test),
        };
        Some(vec![on_array.unwrap_or_else(|| of_type("array"))])
    }
}

impl Dialect for Mango {
    type Test = Json;

    const MAX_TESTS: usize = MAX_LIST;

    fn test(&self, path: &Path, test: &Predicate, negated: bool) -> Result<Translation<Json>> {
        let top_level = path.as_name().filter(|_| self.arrays == 0);
        let selector = match (top_level, negated) {
            (Some(ID), false) => id_is(test),
            // Behind what is no object, a field is not even missing to Mango.
            (Some(ID) | None, true) => None,
            (Some(name), true) => failing(test).and_then(|tests| field_is(name, tests)),
            (_, false) => self.name(path).and_then(|name| path_is(&name, self.passing(test)?)),
        };
        Ok(selector.map_or(Translation::Unknown, Translation::Superset))
    }

    fn and(tests: Vec<Json>) -> Json {
        json!({ "$and": tests })
    }

    fn or(tests: Vec<Json>) -> Json {
        json!({ "$or": tests })
    }
}

pub(super) fn all(mut parts: Vec<Json>) -> Option<Json> {
    if parts.len() <= 1 { parts.pop() } else { Some(Mango::and(parts)) }
}

/// Takes the documents whose field sorts no later than `edge`.
pub(super) fn no_later_than(name: &str, edge: &Value, direction: Direction) -> Option<Json> {
    let edge = match edge {
        Value::Int(_) | Value::Float(_) | Value::Date(_) => edge,
        _ => return None,
    };
    let mut tests = match direction {
        Direction::Asc => vec![json!({ "$lte": operand(edge) }), json!({ "$exists": false })],
        Direction::Desc => vec![json!({ "$gte": operand(edge) })],
    };
    if edge.as_f64().is_some() {
        tests.push(of_type(if direction == Direction::Asc { "object" } else { "boolean" }));
    }
    field_is(name, tests)
}

/// The stored names of `id` and the fields that a filter reads, if Mango can name them all.
pub(super) fn fields_of(filter: &Filter) -> Option<Vec<String>> {
    let mut names = filter.fields();
    names.insert(ID);
    (names.len() <= MAX_LIST && !filter.needs_whole_document())
        .then(|| names.into_iter().map(mango_name).collect())?
}

/// The stored name of a top-level field, if Mango can name it.
fn mango_name(name: &str) -> Option<String> {
    (!is_special(name)).then(|| stored_field(name).into())
}

/// Whether Mango would read the name as a path or an operator.
fn is_special(name: &str) -> bool {
    name.is_empty() || name.starts_with('$') || name.contains(['.', '\\'])
}

fn any(mut branches: Vec<Json>) -> Option<Json> {
    if branches.len() <= 1 { branches.pop() } else { Some(Mango::or(branches)) }
}

/// Takes the documents whose field passes any of the tests.
fn field_is(name: &str, tests: Vec<Json>) -> Option<Json> {
    path_is(&mango_name(name)?, tests)
}

fn path_is(path: &str, tests: Vec<Json>) -> Option<Json> {
    any(tests
        .into_iter()
        .map(|test| if path.is_empty() { test } else { json!({ path: test }) })
        .collect())
}

fn id_is(test: &Predicate) -> Option<Json> {
    let ids = match test {
        Predicate::Eq(id) => vec![id],
        Predicate::In(ids) if ids.iter().len() <= MAX_LIST => ids.iter().collect(),
        _ => return None,
    };
    let ids = Vec::from_iter(ids.into_iter().filter_map(Value::as_str).map(stored_id));
    Some(json!({ "_id": { "$in": ids } }))
}

/// [`Mango::passing`], for a test of the value as a whole.
fn passing(test: &Predicate) -> Option<Vec<Json>> {
    let mut tests = match test {
        Predicate::Eq(value) => vec![equal_to(value)],
        Predicate::In(values) if values.iter().len() <= MAX_LIST => {
            let (apart, listed): (Vec<_>, Vec<_>) =
                values.iter().partition(|value| value.is_container());
            let list = json!({ "$in": Vec::from_iter(listed.into_iter().map(operand)) });
            [list].into_iter().chain(apart.into_iter().map(equal_to)).collect()
        }
        Predicate::Compare(_, Value::String(_)) | Predicate::Regex(_) => vec![of_type("string")],
        Predicate::Compare(comparison, edge) => {
            let test = json!({ operator(*comparison): operand(edge) });
            if matches!(comparison, Comparison::Gt | Comparison::Gte) {
                // Every object is above every number already.
                return Some(vec![test]);
            }
            vec![test]
        }
        _ => return Some(vec![json!({ "$exists": true })]),
    };
    if test.matches(&Value::Int(0)).ok()? {
        tests.push(of_type("object"));
    }
    Some(tests)
}

/// Tests of which a field that is missing or fails the predicate passes at least one. Only for
/// operands on whose equals Mango agrees with us.
fn failing(test: &Predicate) -> Option<Vec<Json>> {
    let mut tests = match test {
        Predicate::Exists => Vec::new(),
        Predicate::Eq(value @ (Value::Null | Value::Bool(_) | Value::Int(_) | Value::Float(_))) => {
            vec![json!({ "$ne": operand(value) })]
        }
        // The other side of the edge, and the types that lie beyond the numbers on this side.
        Predicate::Compare(comparison, edge @ (Value::Int(_) | Value::Float(_))) => {
            match comparison {
                Comparison::Gt | Comparison::Gte => {
                    vec![json!({ "$lte": operand(edge) }), json!({ "$gte": "" })]
                }
                Comparison::Lt | Comparison::Lte => {
                    vec![json!({ "$gte": operand(edge) }), json!({ "$lte": true })]
                }
            }
        }
        _ => return None,
    };
    tests.push(json!({ "$exists": false }));
    Some(tests)
}

fn equal_to(value: &Value) -> Json {
    match value {
        // Mango minds the order of keys, at any depth.
        Value::Array(items) => json!({ "$size": items.len() }),
        Value::Object(_) => of_type("object"),
        _ => json!({ "$eq": operand(value) }),
    }
}

fn of_type(name: &str) -> Json {
    json!({ "$type": name })
}

/// A negative zero is sent as the number that it equals, and not as it is stored.
fn operand(value: &Value) -> Json {
    if value.as_i64() == Some(0) { json!(0) } else { json!(value) }
}

fn operator(comparison: Comparison) -> &'static str {
    match comparison {
        Comparison::Gt => "$gt",
        Comparison::Gte => "$gte",
        Comparison::Lt => "$lt",
        Comparison::Lte => "$lte",
    }
}

//! Mango selectors that take every match, and as little else as is sure.
//!
//! Mango compares strings by ICU, orders values across types (null, booleans, numbers, strings,
//! arrays, objects), and looks inside arrays. A date and a negative zero are objects to it.
//! Throughout, `None` is the selector that takes everything.

use dbspec_core::{
    Direction, Value,
    adapter::{Comparison, Filter, Predicate},
};
use serde_json::{Map, Value as Json, json};

use crate::{
    format::{ID, stored_field, stored_id},
    server::Db,
};

/// Mango tries the items of a list one by one for each document, so a longer one is slower than
/// sending the documents.
const MAX_LIST: usize = 256;
/// Past this depth a selector is cut off, well within what any server parses.
const MAX_DEPTH: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct Selectors {
    /// PouchDB loses documents when it merges the parts of an `$and`.
    has_and: bool,
    depth: usize,
}

impl Selectors {
    pub(super) fn of(db: &Db) -> Self {
        Self { has_and: db.server.is_apache, depth: 0 }
    }

    pub(super) fn superset(self, filter: &Filter) -> Option<Json> {
        self.translate(filter, false)
    }

    /// Negation is pushed down to the fields, since the negation of a superset is none.
    fn translate(self, filter: &Filter, negated: bool) -> Option<Json> {
        let inner = Self { depth: self.depth + 1, ..self };
        match (filter, negated) {
            _ if self.depth > MAX_DEPTH => None,
            (Filter::Not(part), _) => self.translate(part, !negated),
            (Filter::And(parts), false) | (Filter::Or(parts), true) => {
                self.all(parts.iter().filter_map(|it| inner.translate(it, negated)).take(MAX_LIST))
            }
            (Filter::Or(parts), false) | (Filter::And(parts), true) if parts.len() <= MAX_LIST => {
                any(parts.iter().map(|it| inner.translate(it, negated)).collect::<Option<_>>()?)
            }
            (Filter::Field(name, test), false) if name == ID => id_is(test),
            (Filter::Field(name, test), false) => field_is(name, passing(test)?),
            (Filter::Field(name, test), true) if name != ID => field_is(name, failing(test)?),
            _ => None,
        }
    }

    pub(super) fn all(self, parts: impl Iterator<Item = Json>) -> Option<Json> {
        let mut parts = Vec::from_iter(parts);
        if parts.len() <= 1 {
            return parts.pop();
        }
        if self.has_and {
            return Some(json!({ "$and": parts }));
        }
        // Of two parts with one key only one stays, which still takes every match.
        let entries = parts.iter().filter_map(Json::as_object).flatten();
        Some(Map::from_iter(entries.map(|(key, test)| (key.clone(), test.clone()))).into())
    }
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
    (names.len() <= MAX_LIST).then(|| names.into_iter().map(mango_name).collect())?
}

/// `None` for a name that Mango would read as a path or an operator, and for the names that every
/// JavaScript object inherits, which PouchDB finds in each document.
fn mango_name(name: &str) -> Option<String> {
    const INHERITED: [&str; 7] = [
        "constructor",
        "hasOwnProperty",
        "isPrototypeOf",
        "propertyIsEnumerable",
        "toLocaleString",
        "toString",
        "valueOf",
    ];
    let is_special = name.is_empty() || name.starts_with('$') || name.contains(['.', '\\']);
    (!is_special && !INHERITED.contains(&name)).then(|| stored_field(name).into())
}

fn any(mut branches: Vec<Json>) -> Option<Json> {
    if branches.len() <= 1 { branches.pop() } else { Some(json!({ "$or": branches })) }
}

/// Takes the documents whose field passes any of the tests.
fn field_is(name: &str, tests: Vec<Json>) -> Option<Json> {
    let name = mango_name(name)?;
    any(tests.into_iter().map(|test| json!({ &name: test })).collect())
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

/// Tests of which a value that passes the predicate passes at least one.
fn passing(test: &Predicate) -> Option<Vec<Json>> {
    let mut tests = match test {
        Predicate::Eq(value) => vec![equal_to(value)],
        Predicate::In(values) if values.iter().len() <= MAX_LIST => {
            // PouchDB's `$in` never finds null.
            let (apart, listed): (Vec<_>, Vec<_>) =
                values.iter().partition(|value| value.is_null() || value.is_container());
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
        // PouchDB fails on a `$ne` under `$or`.
        Predicate::Eq(value @ (Value::Null | Value::Bool(_) | Value::Int(_) | Value::Float(_))) => {
            vec![json!({ "$lt": operand(value) }), json!({ "$gt": operand(value) })]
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

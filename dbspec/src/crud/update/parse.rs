//! An update as MongoDB's JSON writes it.

use std::str::FromStr;

use dbspec_core::{adapter::quote, engine};

use super::Update;
use crate::{
    Document, Error, ErrorKind, Query, Result, Value,
    crud::input::{self, expected, invalid_query, unsupported},
    engine::Operator,
};

type Parser = fn(Update, &str, &Value) -> Result<Update>;

const OPERATORS: [(&str, Parser); 13] = [
    ("$set", |update, field, value| Ok(update.set(field, value))),
    ("$unset", |update, field, _| Ok(update.unset(field))),
    ("$inc", |update, field, amount| Ok(update.inc(field, amount))),
    ("$mul", |update, field, factor| Ok(update.mul(field, factor))),
    ("$min", |update, field, value| Ok(update.min(field, value))),
    ("$max", |update, field, value| Ok(update.max(field, value))),
    ("$rename", |update, field, to| Ok(update.rename(field, input::string(to)?))),
    ("$setOnInsert", |update, field, value| Ok(update.set_on_insert(field, value))),
    ("$currentDate", current_date),
    ("$push", |update, field, values| Ok(update.push_each(field, each(values)?))),
    ("$addToSet", |update, field, values| Ok(update.add_each_to_set(field, each(values)?))),
    ("$pull", pull),
    ("$pop", pop),
];

impl FromStr for Update {
    type Err = Error;

    fn from_str(json: &str) -> Result<Self> {
        match engine::parse_request(json).map_err(|error| error.context("update"))? {
            Value::Object(operators) => operators.try_into(),
            Value::Array(_) => Err(unsupported("a pipeline as an update")),
            other => Err(expected("an object", &other).context("update")),
        }
    }
}

/// Reads a document as the JSON of an update, so that `$each` in a value is syntax. For values from
/// outside use the builder, where they stay data.
impl TryFrom<Document> for Update {
    type Error = Error;

    fn try_from(operators: Document) -> Result<Self> {
        let update = operators.iter().try_fold(Self::new(), |update, (name, fields)| {
            parse(update, name, fields).map_err(|error| error.context("update"))
        })?;
        update.clone().into_mutation()?.check().map(|()| update)
    }
}

fn parse(update: Update, operator: &str, fields: &Value) -> Result<Update> {
    let Some((_, parser)) = OPERATORS.iter().find(|(name, _)| *name == operator) else {
        return Err(invalid_query(format!(
            "{} is not an update operator ({}); to store plain fields, use `$set` or a replacement",
            quote(operator),
            OPERATORS.map(|(name, _)| name).join(" ")
        )));
    };
    let fields = input::object(fields).map_err(|error| error.context(format!("`{operator}`")))?;
    // Before any operand is copied, which is safe only within the limit on depth.
    engine::check_fields(fields, ErrorKind::InvalidDocument)?;
    fields.iter().try_fold(Update { has_operator: true, ..update }, |update, (field, operand)| {
        parser(update, field, operand)
            .map_err(|error| error.context(format_args!("`{operator}` of {}", quote(field))))
    })
}

fn current_date(update: Update, field: &str, kind: &Value) -> Result<Update> {
    let named = kind.as_object().filter(|kind| kind.len() == 1).and_then(|k| k["$type"].as_str());
    match (kind, named) {
        (Value::Bool(_), _) | (_, Some("date")) => Ok(update.current_date(field)),
        (_, Some("timestamp")) => Err(unsupported("the type \"timestamp\"")),
        _ => Err(invalid_query(r#"expected true or {"$type": "date"}"#)),
    }
}

/// The values of a `$push` or an `$addToSet`.
fn each(operand: &Value) -> Result<&[Value]> {
    let is_modifier = |key: &&str| ["$each", "$position", "$slice", "$sort"].contains(key);
    let Some(modifiers) = operand.as_object().filter(|o| o.keys().any(|key| is_modifier(&key)))
    else {
        return Ok(std::slice::from_ref(operand));
    };
    match modifiers.keys().find(|key| *key != "$each") {
        Some(other) if is_modifier(&other) => Err(unsupported(format_args!("`{other}`"))),
        Some(other) => Err(invalid_query(format!("{} cannot stand beside `$each`", quote(other)))),
        None => {
            let values = &modifiers["$each"];
            values.as_array().ok_or_else(|| expected("an array for `$each`", values))
        }
    }
}

fn pull(update: Update, field: &str, operand: &Value) -> Result<Update> {
    let Value::Object(fields) = operand else { return Ok(update.pull(field, operand)) };
    let nested = fields.iter().filter_map(|(_, value)| value.as_object());
    match nested.chain([fields]).find_map(query_operator) {
        Some(operator) => Err(unsupported(format_args!("the condition {}", quote(operator)))),
        None => {
            let has = fields.iter().map(|(name, value)| crate::field(name).eq(value));
            Ok(update.with_condition(field, Query::all_of(has), Operator::PullObjects))
        }
    }
}

/// The key that makes an object a condition, by the rule of queries.
fn query_operator(object: &Document) -> Option<&str> {
    let is_data = object.contains_key("$ref") || (object.len() == 1 && object.contains_key("$oid"));
    object.keys().find(|key| !is_data && key.starts_with('$'))
}

fn pop(update: Update, field: &str, end: &Value) -> Result<Update> {
    match end.as_i64() {
        Some(1) => Ok(update.pop_last(field)),
        Some(-1) => Ok(update.pop_first(field)),
        _ => Err(invalid_query("expected 1 or -1")),
    }
}

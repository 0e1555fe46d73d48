//! An update as MongoDB's JSON writes it, with `$fields` and `$elements` to reach inside.

use std::str::FromStr;

use dbspec_core::{adapter::quote, engine};

use super::{Update, arrays};
use crate::{
    Document, Error, ErrorKind, Path, Query, Result, Value,
    crud::input::{self, expected, invalid_query, unsupported},
};

type Parser = fn(Update, Path, &Value) -> Result<Update>;

const OPERATORS: [(&str, Parser); 15] = [
    ("$set", |update, path, value| Ok(update.set(path, value))),
    ("$unset", |update, path, _| Ok(update.unset(path))),
    ("$inc", |update, path, amount| Ok(update.inc(path, amount))),
    ("$mul", |update, path, factor| Ok(update.mul(path, factor))),
    ("$min", |update, path, value| Ok(update.min(path, value))),
    ("$max", |update, path, value| Ok(update.max(path, value))),
    ("$rename", rename),
    ("$setOnInsert", |update, path, value| Ok(update.set_on_insert(path, value))),
    ("$currentDate", current_date),
    ("$push", arrays::push),
    ("$addToSet", arrays::add_to_set),
    ("$pull", arrays::pull),
    ("$pop", pop),
    ("$fields", |update, path, inner| parse(update, &path, input::object(inner)?)),
    ("$elements", elements),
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
        let update = parse(Self::new(), &Path::default(), &operators);
        let update = update.map_err(|error| error.context("update"))?;
        update.clone().into_mutation()?.check().map(|()| update)
    }
}

/// Adds the operators on the fields of what `way` leads to.
fn parse(update: Update, way: &Path, operators: &Document) -> Result<Update> {
    operators.iter().try_fold(update, |update, (operator, fields)| {
        let parser = parser_of(operator)?;
        let fields =
            input::object(fields).map_err(|error| error.context(format!("`{operator}`")))?;
        // Before any operand is copied or walked, which is safe only within the limit on depth.
        if way.steps().is_empty() {
            engine::check_fields(fields, ErrorKind::InvalidDocument)?;
        }
        fields.iter().try_fold(
            Update { has_operator: true, ..update },
            |update, (name, operand)| {
                parser(update, way.clone().at(name), operand)
                    .map_err(|error| error.context(format_args!("`{operator}` of {}", quote(name))))
            },
        )
    })
}

fn parser_of(operator: &str) -> Result<Parser> {
    let found = OPERATORS.iter().find(|(name, _)| *name == operator);
    found.map(|(_, parser)| *parser).ok_or_else(|| {
        invalid_query(format!(
            "{} is not an update operator ({}); to store plain fields, use `$set` or a replacement",
            quote(operator),
            OPERATORS.map(|(name, _)| name).join(" ")
        ))
    })
}

/// Reads `{"$match": PREDICATE, OPERATOR: OPERAND, …}`, all of which is about the element itself.
fn elements(update: Update, path: Path, written: &Value) -> Result<Update> {
    let written = input::object(written)?;
    let matching = written.get("$match").map_or(Ok(Query::all()), Query::of_element)?;
    let mut operators = written.iter().filter(|(operator, _)| *operator != "$match");
    let of_element = operators.try_fold(Update::new(), |of_element, (operator, operand)| {
        parser_of(operator)?(of_element, Path::default(), operand)
    })?;
    Ok(update.elements(path, matching, of_element))
}

/// A name is that of a sibling. A `$path` starts where the update does.
fn rename(update: Update, path: Path, to: &Value) -> Result<Update> {
    let way = path.steps().split_last().map_or(&[][..], |(_, way)| way);
    let sibling = || Ok(Path::from_iter(way.iter().cloned()).at(input::string(to)?));
    let target = input::tagged_path(to).unwrap_or_else(sibling)?;
    Ok(update.rename(path, target))
}

fn current_date(update: Update, path: Path, kind: &Value) -> Result<Update> {
    let named = kind.as_object().filter(|kind| kind.len() == 1).and_then(|k| k["$type"].as_str());
    match (kind, named) {
        (Value::Bool(_), _) | (_, Some("date")) => Ok(update.current_date(path)),
        (_, Some("timestamp")) => Err(unsupported("the type \"timestamp\"")),
        _ => Err(invalid_query(r#"expected true or {"$type": "date"}"#)),
    }
}

fn pop(update: Update, path: Path, end: &Value) -> Result<Update> {
    match end.as_i64() {
        Some(1) => Ok(update.pop_last(path)),
        Some(-1) => Ok(update.pop_first(path)),
        _ => Err(invalid_query("expected 1 or -1")),
    }
}

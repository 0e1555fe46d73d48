//! The query language, as JSON and `query!` write it.

use std::str::FromStr;

use super::{Field, Query, field};
use crate::{
    Document, Error, ErrorKind, Result, Value,
    error::quote,
    macros::Syntax,
    value::{check::Measure, notation, reader},
};

type Entries = Vec<(String, Syntax)>;

impl FromStr for Query {
    type Err = Error;

    fn from_str(json: &str) -> Result<Self> {
        match reader::parse(json, ErrorKind::InvalidQuery).map_err(|e| e.context("query"))? {
            Value::Object(object) => object.try_into(),
            other => Err(expected("a query", "an object", &Syntax::Data(other))),
        }
    }
}

/// Reads a document as the JSON of a query, so that its `$` keys are operators. Do not put text from
/// outside into one: use [`field`] or [`query!`](crate::query!), where values stay data.
impl TryFrom<Document> for Query {
    type Error = Error;

    fn try_from(object: Document) -> Result<Self> {
        let mut measure = Measure::new(ErrorKind::InvalidQuery);
        measure.object(&object, 1).map_err(|error| error.context("query"))?;
        let query = parse(Syntax::from(Value::Object(object)), None)?;
        query.0.map(|checked| Self(Ok(checked)))
    }
}

impl Query {
    #[doc(hidden)]
    pub fn from_syntax(syntax: Syntax) -> Self {
        parse(syntax, None).unwrap_or_else(|error| Self(Err(error)))
    }
}

/// Parses a query or, under a field, a predicate. The logical operators work in both.
fn parse(syntax: Syntax, under: Option<&str>) -> Result<Query> {
    let entries = match (syntax, under) {
        (Syntax::Object(entries), None) => entries,
        (Syntax::Object(entries), Some(_)) if is_predicate(&entries) => entries,
        (value, Some(name)) => return Ok(field(name).eq(value.into_value())),
        (other, None) => return Err(expected("a query", "an object", &other)),
    };
    let (options, entries) = take_options(entries, under)?;
    let parts = entries.into_iter().map(|(key, operand)| match (key.as_str(), under) {
        ("$and", _) => branches(&key, operand, under).map(Query::all_of),
        ("$or", _) => branches(&key, operand, under).map(Query::any_of),
        ("$not", _) => parse(operand, under).map(|query| !query),
        (_, None) => parse(operand, Some(field_name(&key)?)),
        (_, Some(name)) => operator(field(name), &key, operand, &options)
            .map_err(|error| error.context(format_args!("field {}", quote(name)))),
    });
    parts.collect::<Result<Vec<_>>>().map(Query::all_of)
}

fn is_predicate(entries: &Entries) -> bool {
    match &entries[..] {
        [(only, _)] if only == "$oid" || notation::is_key(only) => false,
        _ if entries.iter().any(|(key, _)| key == "$ref") => false,
        _ => entries.iter().any(|(key, _)| key.starts_with('$')),
    }
}

fn field_name(key: &str) -> Result<&str> {
    match key.strip_prefix('$') {
        None => Ok(key),
        Some(name) if name.starts_with('$') => Ok(name),
        Some(_) => Err(Error::invalid_query(format!(
            "{} is not `$and`, `$or` or `$not`; for a field of that name, double the `$`",
            quote(key)
        ))),
    }
}

fn branches(key: &str, operand: Syntax, under: Option<&str>) -> Result<Vec<Query>> {
    match operand {
        Syntax::Array(branches) => {
            branches.into_iter().map(|branch| parse(branch, under)).collect()
        }
        other => Err(expected(&format!("the operand of `{key}`"), "an array", &other)),
    }
}

/// Takes out the `$options` that belong to a `$regex` beside them.
fn take_options(mut entries: Entries, under: Option<&str>) -> Result<(String, Entries)> {
    let position = |name| entries.iter().position(|(key, _)| key == name);
    let (Some(_), Some(_), Some(at)) = (under, position("$regex"), position("$options")) else {
        return Ok((String::new(), entries));
    };
    match entries.remove(at).1 {
        Syntax::Data(Value::String(options)) => Ok((options, entries)),
        other => Err(expected("`$options`", "a string", &other)),
    }
}

fn operator(field: Field, key: &str, operand: Syntax, options: &str) -> Result<Query> {
    let wrong =
        |shape, found| expected(&format!("the operand of `{key}`"), shape, &Syntax::Data(found));
    Ok(match (key, operand.into_value()) {
        ("$eq", value) => field.eq(value),
        ("$ne", value) => field.ne(value),
        ("$gt", value) => field.gt(value),
        ("$gte", value) => field.gte(value),
        ("$lt", value) => field.lt(value),
        ("$lte", value) => field.lte(value),
        ("$in", Value::Array(values)) => field.is_in(values),
        ("$nin", Value::Array(values)) => field.not_in(values),
        ("$in" | "$nin", other) => return Err(wrong("an array", other)),
        ("$exists", Value::Bool(present)) => field.exists(present),
        ("$exists", other) => return Err(wrong("true or false", other)),
        ("$regex", Value::String(pattern)) => field.regex_with(&pattern, options),
        ("$regex", other) => return Err(wrong("a string", other)),
        ("$options", _) => {
            return Err(Error::invalid_query("`$options` needs a `$regex` beside it"));
        }
        _ => {
            return Err(Error::invalid_query(format!(
                "{} is not an operator ($eq $ne $gt $gte $lt $lte $in $nin $regex $exists $and $or \
                 $not); to match an object with `$` keys, put it under `$eq`",
                quote(key)
            )));
        }
    })
}

fn expected(place: &str, shape: &str, found: &Syntax) -> Error {
    let found = match found {
        Syntax::Data(value) => value.type_name(),
        Syntax::Array(_) => "an array",
        Syntax::Object(_) => "an object",
    };
    Error::invalid_query(format!("{place} must be {shape}, not {found}"))
}

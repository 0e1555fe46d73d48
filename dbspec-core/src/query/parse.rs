//! The query language, as JSON and `query!` write it.

use std::str::FromStr;

use super::{Field, Predicate, Query, field};
use crate::{
    Document, Error, ErrorKind, Path, Result, Value,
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
        let query = parse_query(Syntax::from(Value::Object(object)))?;
        query.0.map(|checked| Self(Ok(checked)))
    }
}

impl Query {
    #[doc(hidden)]
    pub fn from_syntax(syntax: Syntax) -> Self {
        parse_query(syntax).unwrap_or_else(|error| Self(Err(error)))
    }

    /// For layers: reads JSON as a condition on an [`element`](crate::element). It is a value or a
    /// predicate, as under `$any`.
    ///
    /// ```
    /// # use dbspec_core::{Query, doc, field};
    /// let over_two = Query::of_element(&doc! { "$gt": 2 }.into())?;
    /// assert!(field("sizes").any(over_two).matches(&doc! { "sizes": [1, 3] })?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if it is malformed, and `TooLarge` if it is past a [limit](crate::limits).
    pub fn of_element(written: &Value) -> Result<Self> {
        Measure::new(ErrorKind::InvalidQuery).operand_of(&Path::default(), written)?;
        parse_predicate(written.clone().into())?.0.map(|checked| Self(Ok(checked)))
    }
}

/// What a part of the text is about.
#[derive(Clone, Copy)]
enum About<'a> {
    /// A query, whose names are fields of what this path leads to.
    FieldsOf(&'a Path),
    /// A value or a predicate, for what this path leads to.
    ValueAt(&'a Path),
}

fn parse_query(syntax: Syntax) -> Result<Query> {
    parse(syntax, About::FieldsOf(&Path::default()))
}

fn parse_predicate(syntax: Syntax) -> Result<Query> {
    parse(syntax, About::ValueAt(&Path::default()))
}

/// The logical operators work in a query and in a predicate alike.
fn parse(syntax: Syntax, about: About<'_>) -> Result<Query> {
    let (options, entries) = match (syntax, about) {
        (Syntax::Object(entries), About::FieldsOf(_)) => (String::new(), entries),
        (Syntax::Object(entries), _) if is_predicate(&entries) => take_options(entries)?,
        (value, About::ValueAt(path)) => return Ok(field(path).eq(value.into_value())),
        (other, About::FieldsOf(_)) => return Err(expected("a query", "an object", &other)),
    };
    let parts = entries.into_iter().map(|(key, operand)| match (key.as_str(), about) {
        ("$and", _) => branches(&key, operand, about).map(Query::all_of),
        ("$or", _) => branches(&key, operand, about).map(Query::any_of),
        ("$not", _) => parse(operand, about).map(|query| !query),
        (_, About::FieldsOf(path)) => {
            parse(operand, About::ValueAt(&path.clone().at(field_name(&key)?)))
        }
        ("$fields", About::ValueAt(path)) if matches!(operand, Syntax::Object(_)) => {
            parse(operand, About::FieldsOf(path))
        }
        (_, About::ValueAt(path)) => {
            operator(field(path), &key, operand, &options).map_err(|error| {
                if path.steps().is_empty() {
                    error
                } else {
                    error.context(format_args!("field {path}"))
                }
            })
        }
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

fn branches(key: &str, operand: Syntax, about: About<'_>) -> Result<Vec<Query>> {
    match operand {
        Syntax::Array(branches) => {
            branches.into_iter().map(|branch| parse(branch, about)).collect()
        }
        other => Err(expected(&format!("the operand of `{key}`"), "an array", &other)),
    }
}

/// Takes out the `$options` that belong to a `$regex` beside them.
fn take_options(mut entries: Entries) -> Result<(String, Entries)> {
    let position = |name| entries.iter().position(|(key, _)| key == name);
    let (Some(_), Some(at)) = (position("$regex"), position("$options")) else {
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
    match key {
        "$any" => return Ok(field.any(parse_predicate(operand)?)),
        "$size" => return Ok(field.within(parse_predicate(operand)?, Predicate::Size)),
        _ => {}
    }
    Ok(match (key, operand.into_value()) {
        ("$fields", other) => return Err(wrong("a query that is written out", other)),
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
        ("$elemMatch" | "$all", _) => {
            let message = format!("`{key}` is not an operator; `$any` looks into an array");
            return Err(Error::invalid_query(message));
        }
        _ => {
            return Err(Error::invalid_query(format!(
                "{} is not an operator ($eq $ne $gt $gte $lt $lte $in $nin $regex $exists $fields \
                 $any $size $and $or $not); to match an object with `$` keys, put it under `$eq`",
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

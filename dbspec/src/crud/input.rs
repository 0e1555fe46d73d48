//! MongoDB's habits in input, and the errors of input that is malformed.

use std::{fmt::Display, slice};

use dbspec_core::engine::{self, paths_in};

use crate::{Direction, Document, Error, ErrorKind, Path, Query, Result, ToPath, Value};

pub(crate) const ID: &str = "id";
pub(crate) const MONGODB_ID: &str = "_id";

/// The field that a name in the input stands for.
pub(crate) fn field_name(name: &str) -> &str {
    if name == MONGODB_ID { ID } else { name }
}

/// The path that one in the input stands for.
pub(crate) fn path(written: impl ToPath) -> Path {
    written.to_path().rename_field(MONGODB_ID, ID)
}

pub(crate) fn filter(query: impl Into<Query>) -> Query {
    query.into().rename_field(MONGODB_ID, ID)
}

/// Makes a document's `_id` its `id`.
pub(crate) fn document(mut document: Document) -> Result<Document> {
    // Looking first spares a shared document the copy that `remove` makes.
    if !document.contains_key(MONGODB_ID) {
        return Ok(document);
    }
    engine::check_fields(&document, ErrorKind::InvalidDocument)?;
    let id = document.remove(MONGODB_ID).unwrap_or_default();
    if document.get(ID).is_some_and(|other| *other != id) {
        return Err(invalid_document("`_id` stands for `id` here, and the two differ; give one"));
    }
    document.insert(ID, id);
    Ok(document)
}

/// Reads `{"field": 1, "other": {"inner": -1}}`, or an array of such objects.
pub(crate) fn sort_keys(sort: &Value) -> Result<Vec<(Path, Direction)>> {
    let mut keys = Vec::new();
    for written in sort.as_array().unwrap_or(slice::from_ref(sort)) {
        for (path, direction) in paths_in(object(written)?, is_operator)? {
            let direction = self::direction(direction)
                .ok_or_else(|| invalid_query(format!("the direction of {path} must be 1 or -1")))?;
            keys.push((path, direction));
        }
    }
    Ok(keys)
}

pub(crate) fn direction(written: &Value) -> Option<Direction> {
    match written.as_i64()? {
        1 => Some(Direction::Asc),
        -1 => Some(Direction::Desc),
        _ => None,
    }
}

/// Whether an object in a sort or a projection is an operator to MongoDB, and no step of a path.
pub(crate) fn is_operator(object: &Document) -> bool {
    object.keys().any(|key| key.starts_with('$') && !matches!(key, "$ref" | "$id" | "$db"))
}

/// Reads `{"$path": ["outer", "inner"]}`, if the value has that key.
pub(crate) fn tagged_path(written: &Value) -> Option<Result<Path>> {
    let tagged = written.as_object().filter(|object| object.len() == 1)?;
    tagged.get("$path").map(Path::try_from)
}

/// Whether a projection includes a field: `true` and `false`, or 1 and 0.
pub(crate) fn projection_flag(flag: &Value) -> Option<bool> {
    flag.as_bool().or(flag.as_f64().map(|number| number != 0.0))
}

pub(crate) fn object(value: &Value) -> Result<&Document> {
    value.as_object().ok_or_else(|| expected("an object", value))
}

pub(crate) fn string(value: &Value) -> Result<&str> {
    value.as_str().ok_or_else(|| expected("a string", value))
}

pub(crate) fn boolean(value: &Value) -> Result<bool> {
    value.as_bool().ok_or_else(|| expected("true or false", value))
}

pub(crate) fn count(value: &Value) -> Result<u64> {
    let count = value.as_i64().and_then(|count| count.try_into().ok());
    count.ok_or_else(|| invalid_query("expected a whole number, 0 or more"))
}

pub(crate) fn expected(shape: &str, found: &Value) -> Error {
    invalid_query(format!("expected {shape}, found {}", found.type_name()))
}

pub(crate) fn invalid_query(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::InvalidQuery, message)
}

pub(crate) fn invalid_document(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::InvalidDocument, message)
}

pub(crate) fn unsupported(what: impl Display) -> Error {
    Error::new(ErrorKind::Unsupported, format!("the CRUD layer does not support {what}"))
}

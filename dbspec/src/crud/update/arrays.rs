//! The operands of `$push`, `$addToSet` and `$pull`, as MongoDB's JSON writes them.

use dbspec_core::{
    adapter::quote,
    engine::{Operator, Push},
};

use super::Update;
use crate::{
    Document, Path, Query, Result, Value,
    crud::input::{self, expected, invalid_query},
    element, field,
};

const MODIFIERS: [&str; 4] = ["$each", "$position", "$slice", "$sort"];
const LOGIC: [&str; 3] = ["$and", "$or", "$not"];

pub(super) fn push(update: Update, path: Path, operand: &Value) -> Result<Update> {
    let Some(modifiers) = modifiers(operand) else { return Ok(update.push(path, operand)) };
    let whole = |value: &Value| value.as_i64().ok_or_else(|| expected("a whole number", value));
    let mut push = Push::each(each(modifiers, &MODIFIERS)?);
    for (name, value) in modifiers.iter() {
        let modified = match name {
            "$position" => whole(value).map(|index| push.position(index)),
            "$slice" => whole(value).map(|n| push.slice(n)),
            "$sort" => sorted(push, value),
            _ => Ok(push),
        };
        push = modified.map_err(|error| error.context(format_args!("`{name}`")))?;
    }
    Ok(update.push_with(path, push))
}

pub(super) fn add_to_set(update: Update, path: Path, operand: &Value) -> Result<Update> {
    Ok(match modifiers(operand) {
        Some(modifiers) => update.add_each_to_set(path, each(modifiers, &["$each"])?),
        None => update.add_to_set(path, operand),
    })
}

fn modifiers(operand: &Value) -> Option<&Document> {
    operand.as_object().filter(|object| object.keys().any(|key| MODIFIERS.contains(&key)))
}

fn each<'a>(modifiers: &'a Document, allowed: &[&str]) -> Result<&'a [Value]> {
    if let Some(other) = modifiers.keys().find(|key| !allowed.contains(key)) {
        return Err(invalid_query(format!("{} cannot stand beside `$each` here", quote(other))));
    }
    let values = modifiers.get("$each").ok_or_else(|| invalid_query("a modifier needs `$each`"))?;
    values.as_array().ok_or_else(|| expected("an array for `$each`", values))
}

fn sorted(push: Push, keys: &Value) -> Result<Push> {
    if let Some(direction) = input::direction(keys) {
        return Ok(push.sort(element(), direction));
    }
    match input::sort_keys(keys) {
        Ok(keys) if !keys.is_empty() => {
            Ok(keys.into_iter().fold(push, |push, (path, to)| push.sort(path, to)))
        }
        Err(error) if keys.is_container() => Err(error),
        _ => Err(invalid_query("expected 1, -1, or the fields to sort by")),
    }
}

/// As in MongoDB, an object that names fields is a query on the elements that are objects.
pub(super) fn pull(update: Update, path: Path, operand: &Value) -> Result<Update> {
    let Value::Object(object) = operand else { return Ok(update.pull(path, operand)) };
    let query = if object.contains_key("$ref") || (object.len() == 1 && object.contains_key("$oid"))
    {
        Query::all_of(object.iter().map(|(name, value)| field(name).eq(value)))
    } else if object.is_empty() || names_fields(operand) {
        object.clone().try_into()?
    } else {
        return Ok(update.pull_where(path, Query::of_element(operand)?));
    };
    Ok(update.with_condition(path, query, Operator::PullObjects))
}

fn names_fields(condition: &Value) -> bool {
    match condition {
        Value::Array(branches) => branches.iter().any(names_fields),
        Value::Object(object) => object.iter().any(|(key, operand)| {
            !key.starts_with('$')
                || key.starts_with("$$")
                || (LOGIC.contains(&key) && names_fields(operand))
        }),
        _ => false,
    }
}

//! Reaching into a document to change it. A numeral is a position where it meets an array.

use dbspec_core::adapter::quote;

use crate::{
    Document, Error, Result, Value,
    mql::{
        error::{invalid_document, too_large},
        path::position,
        value::{Kind, as_object, as_object_mut},
    },
};

/// How many nulls one update may put before new elements, as in MongoDB.
pub(super) const MAX_PADDING: usize = 1_500_000;

pub(super) enum Place<'a> {
    Found(&'a mut Value),
    /// It can be created.
    Missing,
    /// This is in the way.
    Blocked(Error),
}

pub(super) fn get<'a>(root: &'a Value, names: &[impl AsRef<str>]) -> Option<&'a Value> {
    names.iter().try_fold(root, |value, name| match value {
        Value::Array(items) => items.get(position(name.as_ref())?),
        _ => as_object(value)?.get(name.as_ref()),
    })
}

pub(super) fn find<'a>(mut value: &'a mut Value, names: &[impl AsRef<str>]) -> Place<'a> {
    for name in names.iter().map(AsRef::as_ref) {
        let next = match (position(name), Kind::of(value), value) {
            (Some(index), _, Value::Array(items)) => items.get_mut(index),
            (_, Kind::Object, Value::Object(object)) => object.get_mut(name),
            (.., other) => return Place::Blocked(blocked(name, other)),
        };
        let Some(next) = next else { return Place::Missing };
        value = next;
    }
    Place::Found(value)
}

/// Makes the objects on the way. `padding` counts down.
pub(super) fn set(
    mut target: &mut Value,
    names: &[impl AsRef<str>],
    value: Value,
    padding: &mut usize,
) -> Result<()> {
    for (depth, name) in names.iter().map(AsRef::as_ref).enumerate() {
        let new = || if depth + 1 < names.len() { Document::new().into() } else { Value::Null };
        target = match (position(name), Kind::of(target), target) {
            (Some(index), _, Value::Array(items)) => {
                if index >= items.len() {
                    let limit = || {
                        too_large(
                            "the gap before a new element",
                            format_args!("{MAX_PADDING} nulls"),
                        )
                    };
                    *padding = padding.checked_sub(index - items.len()).ok_or_else(limit)?;
                    items.resize(index, Value::Null);
                    items.push(new());
                }
                &mut items[index]
            }
            (_, Kind::Object, Value::Object(object)) => {
                if !object.contains_key(name) {
                    object.insert(name, new());
                }
                object.get_mut(name).ok_or_else(|| blocked(name, &Value::Null))?
            }
            (.., other) => return Err(blocked(name, other)),
        };
    }
    *target = value;
    Ok(())
}

/// An element leaves null behind. Gives what was there, if that is a change.
pub(super) fn remove(root: &mut Value, names: &[impl AsRef<str>]) -> Option<Value> {
    let (last, way) = names.split_last()?;
    match find(root, way) {
        Place::Found(Value::Array(items)) => {
            Some(std::mem::take(items.get_mut(position(last.as_ref())?)?))
                .filter(|it| !it.is_null())
        }
        Place::Found(other) => as_object_mut(other)?.remove(last.as_ref()),
        _ => None,
    }
}

fn blocked(name: &str, found: &Value) -> Error {
    invalid_document(format!("{} has no field {}", Kind::name_of(Some(found)), quote(name)))
}

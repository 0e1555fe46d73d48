//! dbspec's values as MongoDB sees them.

mod fields;
mod kind;
mod order;
mod weight;

pub(super) use fields::{Fields, Partial};
pub(super) use kind::{Kind, TYPES, object_id, regex, type_number, with_hex_id};
pub(super) use order::{Key, compare, compare_found, is_identical};
pub(super) use weight::weigh;

use crate::{Document, Value};

/// The fields of an object that does not stand for another type.
pub(super) fn as_object(value: &Value) -> Option<&Document> {
    value.as_object().filter(|_| Kind::of(value) == Kind::Object)
}

pub(super) fn as_object_mut(value: &mut Value) -> Option<&mut Document> {
    match (Kind::of(value), value) {
        (Kind::Object, Value::Object(object)) => Some(object),
        _ => None,
    }
}

/// Anything but missing, null, `false` and zero.
pub(super) fn is_truthy(value: Option<&Value>) -> bool {
    value.is_some_and(|it| match it {
        Value::Object(_) => compare(it, &Value::Int(0), None).is_ne(),
        _ => !it.is_null() && it.as_bool() != Some(false) && it.as_f64() != Some(0.0),
    })
}

/// A number, without its fraction and within 64 bits.
pub(super) fn truncated(value: &Value) -> Option<i64> {
    if let Value::Int(int) = value { Some(*int) } else { value.as_f64().map(|float| float as i64) }
}

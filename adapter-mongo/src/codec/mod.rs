//! The stored form: plain BSON, in which only a few names and ids differ from what the user wrote.

mod decode;
mod encode;
mod longs;
mod name;
mod tokens;

use dbspec_core::{__private::is_hex_id, Value};
use mongodb::bson::{RawBsonRef, oid::ObjectId};

pub(crate) use decode::{decode_document, decode_object, decode_or_describe, decode_value};
pub(crate) use encode::{
    append_value, encode_document, encode_object, encode_value, encode_with_id, key,
};
pub(crate) use longs::{encode_like, has_small_long};
pub(crate) use name::{
    ID, is_path_safe, is_safe_inside, path_in_element, stored_name, stored_path, user_name,
};
pub(crate) use tokens::decode_row;

/// The ObjectId that reads as this text.
pub(crate) fn object_id(text: &str) -> Option<ObjectId> {
    is_hex_id(text).then(|| ObjectId::parse_str(text).ok()).flatten()
}

/// The `_id` that a new document gets.
pub(crate) fn stored_id(id: &str) -> RawBsonRef<'_> {
    object_id(id).map_or(RawBsonRef::String(id), RawBsonRef::ObjectId)
}

/// Whether two values are stored alike. Equality is looser: it ignores key order and takes 1 for 1.0.
pub(crate) fn identical(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Float(a), Value::Float(b)) => a.to_bits() == b.to_bits(),
        (Value::Float(_), _) | (_, Value::Float(_)) => false,
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| identical(a, b))
        }
        (Value::Object(a), Value::Object(b)) => {
            a.keys().eq(b.keys()) && a.iter().zip(b.iter()).all(|(a, b)| identical(a.1, b.1))
        }
        _ => a == b,
    }
}

//! A `long` that would fit an `int`. Reading does not tell the two apart, but a validator and other
//! programs do, so an update keeps it a `long`.

use std::collections::{HashMap, VecDeque};

use dbspec_core::{Result, Value, adapter::STORED_DEPTH};
use mongodb::bson::{RawArray, RawArrayBuf, RawBson, RawBsonRef, RawDocumentBuf};

use super::{decode::decode_value, encode_value, key};
use crate::error::malformed;

pub(crate) fn has_small_long(bson: RawBsonRef<'_>) -> bool {
    fn within(bson: RawBsonRef<'_>, levels: usize) -> bool {
        match bson {
            RawBsonRef::Int64(long) => i32::try_from(long).is_ok(),
            _ if levels == 0 => false,
            RawBsonRef::Array(items) => {
                items.into_iter().flatten().any(|it| within(it, levels - 1))
            }
            RawBsonRef::Document(fields) => {
                fields.iter().flatten().any(|it| within(it.1, levels - 1))
            }
            _ => false,
        }
    }
    within(bson, STORED_DEPTH + 1)
}

/// The stored form of a value that takes the place of `old`.
pub(crate) fn encode_like(value: &Value, old: Option<RawBsonRef<'_>>) -> Result<RawBson> {
    match (value, old.filter(|old| has_small_long(*old))) {
        (Value::Int(int), Some(RawBsonRef::Int64(_))) => Ok(RawBson::Int64(*int)),
        (Value::Array(items), Some(RawBsonRef::Array(old))) => array_like(items, old),
        (Value::Object(fields), Some(RawBsonRef::Document(old))) => {
            let plain = encode_value(value)?;
            if !matches!(plain, RawBson::Document(_)) {
                return Ok(plain);
            }
            let old =
                HashMap::<_, _>::from_iter(old.iter().flatten().map(|(k, v)| (k.as_str(), v)));
            let mut object = RawDocumentBuf::new();
            for (name, value) in fields.iter() {
                object.append(key(name)?, encode_like(value, old.get(name).copied())?);
            }
            Ok(object.into())
        }
        _ => encode_value(value),
    }
}

/// An element that was there keeps its types wherever it has moved, and a new one follows the last.
fn array_like(items: &[Value], old: &RawArray) -> Result<RawBson> {
    let (mut by_value, mut last) = (HashMap::<Value, VecDeque<_>>::new(), None);
    for element in old {
        let element = element.map_err(malformed)?;
        by_value.entry(decode_value(element, 0)?).or_default().push_back(element);
        last = Some(element);
    }
    let mut array = RawArrayBuf::new();
    for item in items {
        let was = by_value.get_mut(item).and_then(VecDeque::pop_front);
        array.push(encode_like(item, was.or(last))?);
    }
    Ok(array.into())
}

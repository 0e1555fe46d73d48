use dbspec_core::{Document, Result, Value};
use mongodb::bson::{DateTime, RawArrayBuf, RawBson, RawBsonRef, RawDocumentBuf, raw::CStr};

use super::{ID, extended, stored_id, stored_name};
use crate::error::malformed;

/// Room for a typical document, so that it is not moved as it grows.
const INITIAL_BYTES: usize = 512;

pub(crate) fn key(name: &str) -> Result<&CStr> {
    name.try_into().map_err(malformed)
}

/// A whole document, which has its `id` first.
pub(crate) fn encode_document(document: &Document) -> Result<RawDocumentBuf> {
    encode_with_id(document, stored_id(document.id().unwrap_or_default()))
}

/// A whole document, with its `id` in the given form.
pub(crate) fn encode_with_id(document: &Document, id: RawBsonRef<'_>) -> Result<RawDocumentBuf> {
    let mut empty = Vec::with_capacity(INITIAL_BYTES);
    empty.extend([5, 0, 0, 0, 0]);
    let mut bson = RawDocumentBuf::from_bytes(empty).map_err(malformed)?;
    for (name, value) in document.iter() {
        match value {
            Value::String(_) if name == ID => bson.append(key("_id")?, id),
            _ => append_value(&mut bson, &stored_name(name), value)?,
        }
    }
    Ok(bson)
}

/// An object inside a document, with its names as they are.
pub(crate) fn encode_object(object: &Document) -> Result<RawDocumentBuf> {
    let mut bson = RawDocumentBuf::new();
    object.iter().try_for_each(|(name, value)| append_value(&mut bson, name, value))?;
    Ok(bson)
}

pub(crate) fn append_value(bson: &mut RawDocumentBuf, name: &str, value: &Value) -> Result<()> {
    match value {
        Value::String(text) => bson.append(key(name)?, text.as_str()),
        _ => bson.append(key(name)?, encode_value(value)?),
    }
    Ok(())
}

pub(crate) fn encode_value(value: &Value) -> Result<RawBson> {
    Ok(match value {
        Value::Null => RawBson::Null,
        Value::Bool(flag) => RawBson::Boolean(*flag),
        Value::Int(int) => i32::try_from(*int).map_or(RawBson::Int64(*int), RawBson::Int32),
        Value::Float(float) => RawBson::Double(*float),
        Value::String(text) => RawBson::String(text.clone()),
        Value::Date(date) => RawBson::DateTime(DateTime::from_millis(date.millis())),
        Value::Array(items) => {
            let mut array = RawArrayBuf::new();
            for item in items {
                match item {
                    Value::String(text) => array.push(text.as_str()),
                    _ => array.push(encode_value(item)?),
                }
            }
            RawBson::Array(array)
        }
        Value::Object(object) => match extended::encode(object, value) {
            Some(native) => native,
            None => RawBson::Document(encode_object(object)?),
        },
    })
}

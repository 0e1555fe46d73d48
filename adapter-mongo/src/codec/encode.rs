use dbspec_core::{Document, Result, Value};
use mongodb::bson::{
    Bson, DateTime, RawArrayBuf, RawBson, RawBsonRef, RawDocumentBuf, RawJavaScriptCodeWithScope,
    raw::CStr,
};

use super::{ID, decode::decode_value, identical, object_id, stored_id, stored_name};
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
        Value::Object(object) => match encode_extended(object, value) {
            Some(native) => native,
            None => RawBson::Document(encode_object(object)?),
        },
    })
}

/// The BSON value that reads back as exactly `value`, which is this object in Extended JSON. Any
/// other spelling stays an object, so that nothing comes back changed.
fn encode_extended(object: &Document, value: &Value) -> Option<RawBson> {
    let (tag, operand) = object.iter().next().filter(|(name, _)| name.starts_with('$'))?;
    let bson = match (tag, object.len()) {
        ("$oid", 1) => return object_id(operand.as_str()?).map(RawBson::ObjectId),
        ("$code", 2) => {
            let (code, scope) = (operand.as_str()?.into(), object["$scope"].as_object()?);
            let script = RawJavaScriptCodeWithScope { code, scope: encode_object(scope).ok()? };
            return Some(RawBson::JavaScriptCodeWithScope(script));
        }
        (
            "$binary" | "$code" | "$dbPointer" | "$maxKey" | "$minKey" | "$numberDecimal"
            | "$regularExpression" | "$symbol" | "$timestamp",
            1,
        ) => {
            let bson: Bson = serde_json::to_value(object).and_then(serde_json::from_value).ok()?;
            bson.try_into().ok().filter(is_storable)?
        }
        _ => return None,
    };
    let read_back = decode_value(bson.as_raw_bson_ref(), 0).ok()?;
    identical(&read_back, value).then_some(bson)
}

fn is_storable(bson: &RawBson) -> bool {
    match bson {
        RawBson::Document(_) => false,
        // The server would put the present time in its place.
        RawBson::Timestamp(stamp) => (stamp.time, stamp.increment) != (0, 0),
        _ => true,
    }
}

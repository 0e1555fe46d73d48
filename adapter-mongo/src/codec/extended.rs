//! The BSON types that dbspec lacks, as objects in Extended JSON.

use base64::{Engine, prelude::BASE64_STANDARD};
use dbspec_core::{Document, Result, Value, doc};
use mongodb::bson::{Bson, RawBson, RawBsonRef, RawJavaScriptCodeWithScope};

use super::{
    decode::{decode_object, decode_value, unreadable},
    encode_object, identical, object_id,
};

pub(super) fn decode(bson: RawBsonRef<'_>, depth: usize) -> Result<Value> {
    Ok(Value::Object(match bson {
        RawBsonRef::ObjectId(id) => doc! { "$oid": id.to_hex() },
        RawBsonRef::Binary(binary) => {
            let base64 = BASE64_STANDARD.encode(binary.bytes);
            let subtype = format!("{:02x}", u8::from(binary.subtype));
            doc! { "$binary": { "base64": base64, "subType": subtype } }
        }
        RawBsonRef::JavaScriptCodeWithScope(script) => {
            let scope = decode_object(script.scope, depth + 1)?;
            doc! { "$code": script.code, "$scope": scope }
        }
        // The driver writes the others as the format has them.
        other => serde_json::to_value(other)
            .and_then(serde_json::from_value)
            .map_err(|error| unreadable(error.to_string()))?,
    }))
}

/// The BSON value that reads back as exactly `value`, which is this object. Any other spelling stays
/// an object, so that nothing comes back changed.
pub(super) fn encode(object: &Document, value: &Value) -> Option<RawBson> {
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

//! Canonical Extended JSON, in the form in which the MongoDB adapter stores a document.

use std::io;

use dbspec_core::__private::is_hex_id;

use super::encoder::Encoder;
use crate::{
    Document, Value,
    adapter::quote,
    doc,
    transfer::names::{ID, NATIVE_ID, object_id},
};

/// The BSON types that dbspec holds as their Extended JSON, by their keys and what those hold.
const TYPES: [&[(&str, &str)]; 10] = [
    &[("$binary", "an object")],
    &[("$code", "a string")],
    &[("$code", "a string"), ("$scope", "an object")],
    &[("$dbPointer", "an object")],
    &[("$maxKey", "a number")],
    &[("$minKey", "a number")],
    &[("$numberDecimal", "a string")],
    &[("$regularExpression", "an object")],
    &[("$symbol", "a string")],
    &[("$timestamp", "an object")],
];

/// The other keys by which `mongoimport` takes an object for a value, or refuses it.
const TAGS: [&str; 7] =
    ["$date", "$numberDouble", "$numberInt", "$numberLong", "$oid", "$undefined", "$uuid"];

#[derive(Default)]
pub(super) struct ExtendedJson {
    /// The documents with a name that MongoDB's tools give a meaning, and the id of the first.
    at_risk: u64,
    first_at_risk: Option<String>,
}

impl Encoder for ExtendedJson {
    fn encode(&mut self, document: &Document, output: &mut Vec<u8>) -> io::Result<()> {
        let mut is_at_risk = document.keys().any(|name| name.starts_with('$'));
        let fields = document.iter().map(|(name, value)| match (name, value.as_str()) {
            (ID, Some(id)) if is_hex_id(id) => (NATIVE_ID, doc! { "$oid": id }.into()),
            (ID, _) => (NATIVE_ID, value.clone()),
            (NATIVE_ID, _) => (ID, canonical(value, &mut is_at_risk)),
            _ => (name, canonical(value, &mut is_at_risk)),
        });
        serde_json::to_writer(&mut *output, &Document::from_iter(fields))?;
        output.push(b'\n');
        if is_at_risk {
            self.at_risk += 1;
            self.first_at_risk.get_or_insert_with(|| quote(document.id().unwrap_or_default()));
        }
        Ok(())
    }

    fn left_out(&self) -> Option<String> {
        let (n, first) = (self.at_risk, self.first_at_risk.as_ref()?);
        Some(format!(
            "a way to mark `$` names as data, so `mongoimport` may change or refuse {n} of the \
             documents, such as {first}; `copy` keeps them as they are"
        ))
    }
}

/// Each number has its type written out, since `mongoimport` would otherwise choose one.
fn canonical(value: &Value, is_at_risk: &mut bool) -> Value {
    let tagged = |tag: &str, text: String| Value::Object(Document::from_iter([(tag, text)]));
    match value {
        Value::Int(int) if i32::try_from(*int).is_ok() => tagged("$numberInt", int.to_string()),
        Value::Int(int) => tagged("$numberLong", int.to_string()),
        Value::Float(float) => tagged("$numberDouble", format!("{float:?}")),
        Value::Date(date) => {
            Document::from_iter([("$date", tagged("$numberLong", date.millis().to_string()))])
                .into()
        }
        Value::Array(items) => {
            Value::Array(items.iter().map(|item| canonical(item, is_at_risk)).collect())
        }
        Value::Object(object)
            if object_id(value).is_some_and(is_hex_id) || is_of_a_type(object) =>
        {
            value.clone()
        }
        Value::Object(object) => {
            let is_tag = |name| TAGS.contains(&name) || TYPES.iter().any(|keys| keys[0].0 == name);
            *is_at_risk |= object.keys().any(is_tag)
                || object.contains_key("$regex") && object.contains_key("$options");
            Value::Object(
                object.iter().map(|(name, value)| (name, canonical(value, is_at_risk))).collect(),
            )
        }
        _ => value.clone(),
    }
}

fn is_of_a_type(object: &Document) -> bool {
    let shape = object.iter().map(|(name, value)| (name, value.type_name()));
    TYPES.iter().any(|keys| keys.iter().copied().eq(shape.clone()))
}

//! The one-key objects that are notation in JSON, and not data.

use super::{Date, Document, Value};
use crate::{Error, Result};

pub(crate) const DATE: &str = "$date";
pub(crate) const UNDEFINED: &str = "$undefined";
const NUMBERS: [&str; 3] = ["$numberInt", "$numberLong", "$numberDouble"];

/// Stands for a value that could not be made, where there is no `Result` to say so. As notation it
/// is refused by every operation, which then gives the reason.
pub(super) fn refused(reason: Error) -> Value {
    Document::from_iter([(UNDEFINED, reason.to_string())]).into()
}

/// The key of an object that has the shape of notation.
pub(super) fn key_of(object: &Document) -> Option<&str> {
    object.keys().next().filter(|key| object.len() == 1 && is_key(key))
}

/// Whether an object with only this key is notation.
pub fn is_key(key: &str) -> bool {
    key == DATE || key == UNDEFINED || NUMBERS.contains(&key)
}

/// What `{key: operand}` stands for in input, if it is a date or a number. `$undefined` stays an
/// object: `Values` takes it out, and the check of anything else refuses it.
pub(super) fn decode(key: &str, operand: &Value) -> Result<Option<Value>> {
    if key == DATE {
        return date(operand).map(|date| Some(date.into()));
    }
    if !NUMBERS.contains(&key) {
        return Ok(None);
    }
    let number = operand.as_str().and_then(|text| match key {
        "$numberDouble" => text.parse().ok().filter(|n: &f64| n.is_finite()).map(Value::Float),
        _ => text.parse().ok().map(Value::Int),
    });
    number.map(Some).ok_or_else(|| {
        Error::invalid_document(format!(
            "`{key}` takes a finite 64-bit number, written as a string"
        ))
    })
}

/// In stored JSON only a date as we write it is notation, so that a backend that compares the text
/// agrees with the core.
pub(super) fn decode_stored(key: &str, operand: &Value) -> Option<Value> {
    operand.as_str().filter(|_| key == DATE).and_then(stored_date).map(Value::Date)
}

/// The date that `{"$date": text}` stands for in stored JSON. There is one only if the text is in
/// the form in which dbspec writes dates: in UTC, with milliseconds.
///
/// ```
/// # use dbspec_core::{Date, adapter::stored_date};
/// assert_eq!(stored_date("1970-01-01T00:00:00.000Z").map(Date::millis), Some(0));
/// assert_eq!(stored_date("1970-01-01"), None);
/// ```
pub fn stored_date(text: &str) -> Option<Date> {
    let written =
        matches!(text.as_bytes(), [.., b'T', _, _, _, _, _, _, ..b'6', _, b'.', _, _, _, b'Z']);
    if written { text.parse().ok() } else { None }
}

fn date(operand: &Value) -> Result<Date> {
    match (operand.as_str(), operand.as_i64()) {
        (Some(text), _) => text.parse(),
        (_, Some(millis)) => Date::from_millis(millis),
        _ => Err(Error::invalid_document("`$date` takes RFC 3339 text or whole milliseconds")),
    }
}

//! BSON's types. Those that dbspec lacks are objects in Extended JSON, as the MongoDB adapter reads them.

use dbspec_core::__private::is_hex_id;

use crate::{Document, Value};

/// The name and the number of each.
pub(in crate::mql) const TYPES: [(&str, i64); 21] = [
    ("double", 1),
    ("string", 2),
    ("object", 3),
    ("array", 4),
    ("binData", 5),
    ("undefined", 6),
    ("objectId", 7),
    ("bool", 8),
    ("date", 9),
    ("null", 10),
    ("regex", 11),
    ("dbPointer", 12),
    ("javascript", 13),
    ("symbol", 14),
    ("javascriptWithScope", 15),
    ("int", 16),
    ("timestamp", 17),
    ("long", 18),
    ("decimal", 19),
    ("minKey", -1),
    ("maxKey", 127),
];

/// In MongoDB's order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::mql) enum Kind {
    MinKey,
    Missing,
    Null,
    Number,
    /// A number for which there is no arithmetic.
    Decimal,
    String,
    Object,
    Array,
    Binary,
    ObjectId,
    Bool,
    Date,
    Timestamp,
    Regex,
    MaxKey,
}

impl Kind {
    pub(in crate::mql) fn of(value: &Value) -> Self {
        match value {
            Value::Null => Self::Null,
            Value::Bool(_) => Self::Bool,
            Value::Int(_) | Value::Float(_) => Self::Number,
            Value::String(_) => Self::String,
            Value::Date(_) => Self::Date,
            Value::Array(_) => Self::Array,
            Value::Object(object) => Self::of_object(object),
        }
    }

    /// With a decimal as a number.
    pub(in crate::mql) fn in_order(value: &Value) -> Self {
        Some(Self::of(value)).filter(|it| *it != Self::Decimal).unwrap_or(Self::Number)
    }

    fn of_object(object: &Document) -> Self {
        match object.iter().next().filter(|_| object.len() == 1) {
            Some(("$oid", Value::String(hex))) if is_hex_id(hex) => Self::ObjectId,
            Some(("$binary", Value::Object(_))) => Self::Binary,
            Some(("$timestamp", Value::Object(_))) => Self::Timestamp,
            Some(("$regularExpression", Value::Object(_))) => Self::Regex,
            Some(("$numberDecimal", Value::String(_))) => Self::Decimal,
            Some(("$minKey", Value::Int(1))) => Self::MinKey,
            Some(("$maxKey", Value::Int(1))) => Self::MaxKey,
            _ => Self::Object,
        }
    }

    /// For messages.
    pub(in crate::mql) fn name_of(value: Option<&Value>) -> &'static str {
        let Some(value) = value else { return "a missing value" };
        match Self::of(value) {
            Self::Decimal => "a decimal, for which there is no arithmetic",
            Self::ObjectId => "an ObjectId",
            Self::Binary => "binary data",
            Self::Timestamp => "a timestamp",
            Self::Regex => "a pattern",
            _ => value.type_name(),
        }
    }
}

/// The hex digits of an ObjectId.
pub(in crate::mql) fn object_id(value: &Value) -> Option<&str> {
    value.as_object().filter(|_| Kind::of(value) == Kind::ObjectId)?["$oid"].as_str()
}

/// The ObjectId that an `_id` of these digits stands for.
pub(in crate::mql) fn with_hex_id(id: &Value) -> Option<Value> {
    id.as_str().filter(|it| is_hex_id(it)).map(|hex| Document::from_iter([("$oid", hex)]).into())
}

/// The pattern and the options of a regular expression.
pub(in crate::mql) fn regex(value: &Value) -> Option<(&str, &str)> {
    let object = value.as_object().filter(|object| object.len() == 1)?;
    let parts = object.get("$regularExpression")?.as_object()?;
    Some((parts["pattern"].as_str()?, parts["options"].as_str().unwrap_or_default()))
}

/// An integer is an `int` if it fits one, which is how the MongoDB adapter stores it.
pub(in crate::mql) fn type_number(value: &Value) -> i64 {
    match (Kind::of(value), value) {
        (Kind::Number, Value::Int(int)) => {
            if i32::try_from(*int).is_ok() {
                16
            } else {
                18
            }
        }
        (Kind::Number, _) => 1,
        (Kind::String, _) => 2,
        (Kind::Object, _) => 3,
        (Kind::Array, _) => 4,
        (Kind::Binary, _) => 5,
        (Kind::ObjectId, _) => 7,
        (Kind::Bool, _) => 8,
        (Kind::Date, _) => 9,
        (Kind::Null | Kind::Missing, _) => 10,
        (Kind::Regex, _) => 11,
        (Kind::Timestamp, _) => 17,
        (Kind::Decimal, _) => 19,
        (Kind::MinKey, _) => -1,
        (Kind::MaxKey, _) => 127,
    }
}

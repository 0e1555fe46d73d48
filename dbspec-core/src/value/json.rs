//! The JSON form of values: `Display`, `FromStr` and the serde traits.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser::SerializeMap};

use super::{Date, Document, Value, notation, reader::parse};
use crate::{Error, ErrorKind, Result};

/// The newtype name by which our own serializer knows a date from an object of its shape.
pub(crate) const DATE_NEWTYPE: &str = "$dbspec::Date";

impl<'de> Deserialize<'de> for Document {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Value::deserialize(deserializer)?.try_into().map_err(de::Error::custom)
    }
}

impl<'de> Deserialize<'de> for Date {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = Value::deserialize(deserializer)?;
        let unexpected = de::Unexpected::Other(value.type_name());
        value.as_date().ok_or_else(|| de::Error::invalid_type(unexpected, &"a date"))
    }
}

impl TryFrom<Value> for Document {
    type Error = Error;

    fn try_from(value: Value) -> Result<Self> {
        match value {
            Value::Object(document) => Ok(document),
            other => {
                let message = format!("expected an object, found {}", other.type_name());
                other.dismantle();
                Err(Error::invalid_document(message))
            }
        }
    }
}

impl FromStr for Value {
    type Err = Error;

    fn from_str(json: &str) -> Result<Self> {
        parse(json, ErrorKind::InvalidDocument)
    }
}

impl FromStr for Document {
    type Err = Error;

    fn from_str(json: &str) -> Result<Self> {
        json.parse::<Value>()?.try_into()
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Null => serializer.serialize_unit(),
            Self::Bool(flag) => serializer.serialize_bool(*flag),
            Self::Int(int) => serializer.serialize_i64(*int),
            Self::Float(float) => serializer.serialize_f64(*float),
            Self::String(text) => serializer.serialize_str(text),
            Self::Date(date) => date.serialize(serializer),
            Self::Array(items) => serializer.collect_seq(items),
            Self::Object(fields) => fields.serialize(serializer),
        }
    }
}

impl Serialize for Document {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}

impl Serialize for Date {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        struct Notation(Date);

        impl Serialize for Notation {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let mut map = serializer.serialize_map(Some(1))?;
                map.serialize_entry(notation::DATE, self.0.to_text().as_str())?;
                map.end()
            }
        }

        serializer.serialize_newtype_struct(DATE_NEWTYPE, &Notation(*self))
    }
}

fn display(value: &impl Serialize, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let json = match f.alternate() {
        true => serde_json::to_string_pretty(value),
        false => serde_json::to_string(value),
    };
    f.write_str(&json.map_err(|_| fmt::Error)?)
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        display(self, f)
    }
}

impl fmt::Display for Document {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        display(self, f)
    }
}

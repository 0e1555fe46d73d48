//! A request, split into parts that are still JSON text. Each goes to the parser of its own type,
//! which knows its limits and its error kind.

use std::{fmt, str::FromStr};

use dbspec_core::adapter::quote;
use serde::{
    Deserialize, Deserializer,
    de::{self, DeserializeOwned, MapAccess, Visitor},
};
use serde_json::value::RawValue;

use super::lines::{MAX_LINE_BYTES, too_long};
use crate::{Collection, Database, Error, ErrorKind, Result};

const OP: &str = "op";

/// More than any operation takes. It bounds the work on a line of nothing but keys.
const MAX_KEYS: usize = 16;

pub(crate) struct Request<'a>(Vec<(String, &'a RawValue)>);

pub(crate) fn invalid(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::InvalidQuery, message)
}

impl<'a> Request<'a> {
    pub(super) fn split(line: &'a str) -> Result<Self> {
        if line.len() > MAX_LINE_BYTES {
            return Err(too_long());
        }
        // serde would repeat a string in its message, however long.
        if !line.trim_start().starts_with('{') {
            return Err(invalid(r#"a request must be a JSON object, such as {"op": "all", …}"#));
        }
        serde_json::from_str(line).map_err(|error| invalid(format!("not a request: {error}")))
    }

    pub(super) fn op(&self) -> Result<String> {
        self.decode(OP, "a string")
    }

    /// Refuses any key but `op` and these. An operation calls this before it does anything.
    pub(crate) fn allow(&self, keys: &[&str]) -> Result<()> {
        match self.0.iter().find(|(key, _)| key != OP && !keys.contains(&key.as_str())) {
            None => Ok(()),
            Some((key, _)) => Err(invalid(format!(
                "{} does not belong in this request, which takes `{}`",
                quote(key),
                if keys.is_empty() { OP.into() } else { keys.join("`, `") }
            ))),
        }
    }

    /// The JSON text of a key that may be left out.
    pub(crate) fn optional(&self, key: &str) -> Option<&'a str> {
        self.0.iter().find(|(name, _)| name == key).map(|(_, json)| json.get())
    }

    /// The JSON text of a key that must be there.
    pub(crate) fn required(&self, key: &str) -> Result<&'a str> {
        self.optional(key).ok_or_else(|| invalid(format!("the request needs `{key}`")))
    }

    /// A required key, through one of the core's parsers.
    pub(crate) fn parse<T: FromStr<Err = Error>>(&self, key: &str) -> Result<T> {
        self.required(key)?.parse()
    }

    /// A required key of a plain type, which `shape` describes.
    pub(crate) fn decode<T: DeserializeOwned>(&self, key: &str, shape: &str) -> Result<T> {
        serde_json::from_str(self.required(key)?)
            .map_err(|_| invalid(format!("`{key}` must be {shape}")))
    }

    /// A required key that is a whole number, also if it is written as `5.0`.
    pub(super) fn count(&self, key: &str) -> Result<u64> {
        const SHAPE: &str = "a whole number, 0 or more";
        let number =
            Some(self.decode::<f64>(key, SHAPE)?).filter(|it| *it >= 0.0 && it.fract() == 0.0);
        number.map(|it| it as u64).ok_or_else(|| invalid(format!("`{key}` must be {SHAPE}")))
    }

    /// The collection that the request names.
    pub(crate) fn collection(&self, database: &Database) -> Result<Collection> {
        database.collection(&self.decode::<String>("collection", "a string")?)
    }
}

impl<'de> Deserialize<'de> for Request<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Request(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Request<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut access: A) -> Result<Self, A::Error> {
        while let Some(key) = access.next_key::<String>()? {
            if self.optional(&key).is_some() {
                return Err(de::Error::custom(format!("{} is given twice", quote(&key))));
            }
            if self.0.len() == MAX_KEYS {
                return Err(de::Error::custom("too many keys"));
            }
            self.0.push((key, access.next_value()?));
        }
        Ok(self)
    }
}

use std::{
    fmt,
    ops::{Deref, DerefMut},
};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::{Document, Value};
use crate::{Error, Result};

/// The newtype name by which our own serializer knows bytes from text.
pub(super) const BYTES_NEWTYPE: &str = "$dbspec::Bytes";
/// The newtype name of the `bson` crate's `Uuid`.
pub(super) const BSON_UUID_NEWTYPE: &str = "$__bson_private_uuid";
const BINARY: &str = "$binary";
const BASE64: &str = "base64";

/// Binary data, as a field of your own struct or as a value.
///
/// It is stored as `{"$binary": {"base64": "…", "subType": "00"}}`, which is real binary data on
/// MongoDB, and is Base64 text in any other format. It also reads an array of numbers, which is how a
/// `Vec<u8>` is stored. Queries can test it for equality; it has no order.
///
/// ```
/// # use dbspec_core::{Bytes, doc, field};
/// let hash = Bytes::from([0xde, 0xad]);
/// assert!(field("hash").eq(&hash).matches(&doc! { "hash": &hash })?);
/// assert_eq!(serde_json::to_string(&hash)?, r#""3q0=""#);
/// assert_eq!(hash[..], [0xde, 0xad]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Bytes(Vec<u8>);

/// The stored form of the bytes that this text stands for.
pub(super) fn stored(base64: String) -> Value {
    binary(base64, "00")
}

pub(super) fn of_uuid(text: &str) -> Result<Value, uuid::Error> {
    Ok(binary(BASE64_STANDARD.encode(uuid::Uuid::try_parse(text)?), "04"))
}

fn binary(base64: String, subtype: &str) -> Value {
    let binary = Document::from_iter([(BASE64, base64), ("subType", subtype.into())]);
    Document::from_iter([(BINARY, binary)]).into()
}

impl Bytes {
    pub(super) fn read(value: &Value) -> Result<Self> {
        let base64 = match value {
            Value::Array(_) => return value.to_typed().map(Self),
            Value::Object(object) => object[BINARY].as_object().and_then(|it| it[BASE64].as_str()),
            other => other.as_str(),
        };
        let base64 = base64.ok_or_else(|| {
            Error::invalid_document(format!("expected bytes, found {}", value.type_name()))
        })?;
        let bytes = BASE64_STANDARD.decode(base64);
        bytes.map(Self).map_err(|error| Error::invalid_document(format!("not Base64: {error}")))
    }
}

impl Serialize for Bytes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_newtype_struct(BYTES_NEWTYPE, &BASE64_STANDARD.encode(self))
    }
}

impl<'de> Deserialize<'de> for Bytes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // A binary format may not say what comes next.
        let value = match deserializer.is_human_readable() {
            true => Value::deserialize(deserializer)?,
            false => String::deserialize(deserializer)?.into(),
        };
        Self::read(&value).map_err(de::Error::custom)
    }
}

impl From<Bytes> for Value {
    fn from(bytes: Bytes) -> Self {
        stored(BASE64_STANDARD.encode(bytes))
    }
}

impl From<Vec<u8>> for Bytes {
    fn from(bytes: Vec<u8>) -> Self {
        Self(bytes)
    }
}

impl From<&[u8]> for Bytes {
    fn from(bytes: &[u8]) -> Self {
        Self(bytes.into())
    }
}

impl<const N: usize> From<[u8; N]> for Bytes {
    fn from(bytes: [u8; N]) -> Self {
        Self(bytes.into())
    }
}

impl From<Bytes> for Vec<u8> {
    fn from(bytes: Bytes) -> Self {
        bytes.0
    }
}

impl Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl DerefMut for Bytes {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.0
    }
}

impl AsRef<[u8]> for Bytes {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

/// Only the length, since bytes are often long or secret.
impl fmt::Debug for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Bytes({} long)", self.len())
    }
}

//! Builds values from JSON, or any other serde format, within a depth and a size.

use std::{cell::Cell, fmt};

use compact_str::CompactString;
use serde::{
    Deserialize, Deserializer,
    de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor},
};

use super::{Document, Value, document::Map, notation};
use crate::{
    Error, ErrorKind, Result,
    error::quote,
    limits::{MAX_BYTES, MAX_DEPTH, too_big, too_deep},
};

/// `{"$date": {"$numberLong": …}}` is two levels of JSON and none of data. The exact depth is
/// checked once the value is built.
const INPUT_DEPTH: usize = MAX_DEPTH + 2;

/// How deep a stored document is read. Other programs may store deeper ones than we take, so this
/// only guards the stack.
pub const STORED_DEPTH: usize = 256;

/// Builds a [`Value`], within a depth and a budget.
#[derive(Clone, Copy)]
struct Reader<'a> {
    stored: bool,
    repeats: Repeats,
    levels_left: usize,
    budget: &'a Budget,
}

/// What becomes of a name that an object has twice.
#[derive(Clone, Copy)]
enum Repeats {
    /// As in a document.
    LaterStays,
    /// In a query, that would lose a condition.
    Refused,
    /// In a sort or a projection, it would lose the paths in an object.
    RefusedOfObjects,
}

impl Repeats {
    /// How to mend a repeat that is refused.
    fn refusal(self, earlier: &Map, name: &str, later: &Value) -> Option<&'static str> {
        match self {
            Self::LaterStays => None,
            Self::Refused => earlier.get(name).map(|_| "put both under one, or use `$and`"),
            Self::RefusedOfObjects => (earlier.get(name)?.is_container() || later.is_container())
                .then_some("put both under one, or make the sort an array of objects"),
        }
    }
}

/// Stops huge input before it is built, and keeps the reason, for which serde has no room.
struct Budget {
    bytes_left: Cell<usize>,
    exceeded: Cell<Option<Error>>,
}

impl Budget {
    fn new(bytes: usize) -> Self {
        Self { bytes_left: Cell::new(bytes), exceeded: Cell::new(None) }
    }

    fn exceed<E: de::Error>(&self, error: Error) -> E {
        let message = E::custom(&error);
        self.exceeded.set(Some(error));
        message
    }
}

impl<'a> Reader<'a> {
    fn input(budget: &'a Budget) -> Self {
        Self { stored: false, repeats: Repeats::LaterStays, levels_left: INPUT_DEPTH, budget }
    }

    fn read(self, text: &str, invalid: ErrorKind) -> Result<Value> {
        let mut deserializer = serde_json::Deserializer::from_str(text);
        let value = self.deserialize(&mut deserializer);
        value.and_then(|value| deserializer.end().map(|()| value)).map_err(|error| {
            self.budget.exceeded.take().unwrap_or_else(|| Error::new(invalid, describe(&error)))
        })
    }

    fn descend<E: de::Error>(self) -> Result<Self, E> {
        match self.levels_left.checked_sub(1) {
            Some(levels_left) => Ok(Self { levels_left, ..self }),
            None if self.stored => {
                self.budget.exceeded.set(Some(too_deep()));
                Err(E::custom(format!("nested past {STORED_DEPTH} levels")))
            }
            None => Err(self.budget.exceed(too_deep())),
        }
    }

    fn spend<E: de::Error>(self, bytes: usize) -> Result<(), E> {
        let left = self.budget.bytes_left.get().checked_sub(bytes);
        self.budget.bytes_left.set(left.ok_or_else(|| self.budget.exceed(too_big()))?);
        Ok(())
    }

    fn fields<'de, A: MapAccess<'de>>(self, mut access: A) -> Result<Map, A::Error> {
        let inner = self.descend()?;
        let mut map = Map::default();
        while let Some(Name(name)) = access.next_key()? {
            let value = access.next_value_seed(inner)?;
            // Notation may shrink to one byte, so `$` names are free.
            self.spend(if name.starts_with('$') { 0 } else { name.len() + 1 })?;
            if let Some(mend) = self.repeats.refusal(&map, &name, &value) {
                return Err(de::Error::custom(format!("{} is repeated ({mend})", quote(&name))));
            }
            map.insert(name, value);
        }
        Ok(map)
    }
}

impl<'de> DeserializeSeed<'de> for Reader<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        self.spend(1)?;
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Reader<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a JSON value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_some<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        self.deserialize(deserializer)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Value, E> {
        Ok(Value::Bool(flag))
    }

    fn visit_i64<E>(self, int: i64) -> Result<Value, E> {
        Ok(Value::Int(int))
    }

    fn visit_u64<E: de::Error>(self, int: u64) -> Result<Value, E> {
        match i64::try_from(int) {
            Ok(int) => Ok(Value::Int(int)),
            // JavaScript writes floats below 1e21 without an exponent.
            Err(_) if self.stored => Ok(Value::Float(int as f64)),
            Err(_) => Err(E::custom(format!("{int} is above i64::MAX; use a string or a float"))),
        }
    }

    fn visit_f64<E>(self, float: f64) -> Result<Value, E> {
        Ok(Value::Float(float))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Value, E> {
        self.spend(text.len())?;
        Ok(text.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Result<Value, A::Error> {
        let inner = self.descend()?;
        let mut items = Vec::new();
        while let Some(item) = access.next_element_seed(inner)? {
            items.push(item);
        }
        Ok(Value::Array(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, access: A) -> Result<Value, A::Error> {
        let map = self.fields(access)?;
        let decoded = match map.first().filter(|_| map.len() == 1) {
            Some((key, operand)) if self.stored => notation::decode_stored(key, operand),
            Some((key, operand)) => notation::decode(key, operand).map_err(de::Error::custom)?,
            None => None,
        };
        Ok(decoded.unwrap_or_else(|| Document::from_map(map).into()))
    }
}

/// A field name, read without an allocation if it is short.
struct Name(CompactString);

impl<'de> Deserialize<'de> for Name {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct NameVisitor;

        impl Visitor<'_> for NameVisitor {
            type Value = Name;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a field name")
            }

            fn visit_str<E>(self, name: &str) -> Result<Name, E> {
                Ok(Name(name.into()))
            }
        }

        deserializer.deserialize_str(NameVisitor)
    }
}

/// Parses one JSON value of input. What is not too large is refused with the kind `invalid`.
pub(crate) fn parse(text: &str, invalid: ErrorKind) -> Result<Value> {
    let is_query = invalid == ErrorKind::InvalidQuery;
    let repeats = if is_query { Repeats::Refused } else { Repeats::LaterStays };
    // Twice the limit, since notation is longer than the value that it stands for.
    let budget = Budget::new(2 * MAX_BYTES);
    Reader { repeats, ..Reader::input(&budget) }.read(text, invalid)
}

/// Parses the options of a read. Their keys are names, so nothing in them is notation.
pub(crate) fn parse_options(text: &str) -> Result<Value> {
    let budget = Budget::new(MAX_BYTES);
    let reader =
        Reader { stored: true, repeats: Repeats::RefusedOfObjects, ..Reader::input(&budget) };
    reader.read(text, ErrorKind::InvalidQuery)
}

/// Parses the JSON of an update, a pipeline or an option, in which no object may repeat a name.
///
/// ```
/// # use dbspec_core::engine::parse_request;
/// assert!(parse_request(r#"{"$set": {"a": 1}}"#).is_ok());
/// assert!(parse_request(r#"{"$set": {"a": 1}, "$set": {}}"#).is_err());
/// ```
///
/// # Errors
/// `InvalidQuery` if it is not JSON or repeats a name, and `TooLarge` past the
/// [limits](crate::limits) on size and depth.
pub fn parse_request(json: &str) -> Result<Value> {
    parse(json, ErrorKind::InvalidQuery)
}

fn describe(error: &serde_json::Error) -> String {
    let message = error.to_string();
    match error.is_syntax() && message.contains("hex escape") {
        true => format!("half of a UTF-16 surrogate pair is not text: {message}"),
        false => message,
    }
}

/// Reads a document that a backend keeps as JSON text, as [`Document`]'s `Display` wrote it or as
/// another program did. No limit on size applies, and only a date in the written form is notation.
///
/// ```
/// # use dbspec_core::{Date, ErrorKind, adapter::parse_stored};
/// let stored = parse_stored(r#"{"at": {"$date": "1970-01-01T00:00:00.000Z"}}"#)?;
/// assert_eq!(stored["at"].as_date().map(Date::millis), Some(0));
/// assert_eq!(parse_stored("[]").unwrap_err().kind(), ErrorKind::Backend);
/// # Ok::<(), dbspec_core::Error>(())
/// ```
///
/// # Errors
/// `Backend` if the text is not a JSON object; the caller adds which document it was.
pub fn parse_stored(json: &str) -> Result<Document> {
    let mut deserializer = serde_json::Deserializer::from_str(json);
    deserializer.disable_recursion_limit();
    let document = deserialize_stored(&mut deserializer);
    document.and_then(|document| deserializer.end().map(|()| document)).map_err(|error| {
        Error::new(ErrorKind::Backend, format!("what is stored is not a document: {error}"))
    })
}

/// [`parse_stored`] for a document inside a larger reply: `#[serde(deserialize_with = "…")]`.
///
/// ```
/// # use dbspec_core::{Document, doc};
/// # use dbspec_core as dbspec;
/// #[derive(serde::Deserialize)]
/// struct Reply {
///     #[serde(deserialize_with = "dbspec::adapter::deserialize_stored")]
///     doc: Document,
/// }
///
/// assert_eq!(serde_json::from_str::<Reply>(r#"{"doc": {"age": 36}}"#)?.doc, doc! { "age": 36 });
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// The deserializer's own error if the value is not an object, or nests deeper than
/// [`STORED_DEPTH`]. An adapter reports that as `Backend`.
pub fn deserialize_stored<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Document, D::Error> {
    let budget = Budget::new(usize::MAX);
    let reader = Reader { stored: true, levels_left: STORED_DEPTH, ..Reader::input(&budget) };
    reader.deserialize(deserializer)?.try_into().map_err(de::Error::custom)
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let budget = Budget::new(usize::MAX);
        Reader { levels_left: STORED_DEPTH, ..Reader::input(&budget) }.deserialize(deserializer)
    }
}

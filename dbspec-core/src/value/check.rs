//! The one walk that checks input against the data model and the limits.

use std::io;

use super::{Document, Value, notation};
use crate::{
    Error, ErrorKind, Result,
    error::quote,
    id::{ID, check_id, new_id},
    limits::{MAX_BYTES, MAX_DEPTH, check_field_name, too_big, too_deep},
    path::{Path, Step},
    warning::Warning,
};

const DATE_BYTES: usize = r#"{"$date":"2024-01-02T03:04:05.678Z"}"#.len();

/// Checks a document that a caller passed in, and gives it an `id` as its first field.
///
/// ```
/// # use dbspec_core::{doc, engine::prepare_document};
/// assert!(prepare_document(doc! { "age": 36 })?.id().is_some());
/// assert!(prepare_document(doc! { "id": 7 }).is_err());
/// # Ok::<(), dbspec_core::Error>(())
/// ```
///
/// # Errors
/// `InvalidDocument` for an `id` that is not a string of 1 to 512 bytes, and for what
/// [`check_field`] refuses. `TooLarge` past the [limits](crate::limits) on size and depth.
pub fn prepare_document(mut document: Document) -> Result<Document> {
    Measure::new(ErrorKind::InvalidDocument).object(&document, 1)?;
    match document.get(ID) {
        Some(id) => {
            check_id(id)?;
            document.move_id_first();
        }
        None => {
            warn_of_mongodbs_id(&document);
            document.set_id(new_id());
        }
    }
    Ok(document)
}

fn warn_of_mongodbs_id(document: &Document) {
    static MONGODBS_ID: Warning = Warning::new();

    if document.contains_key("_id") {
        MONGODBS_ID.once((), || {
            "a document has `_id` and no `id`, so each save stores it anew under a generated id. \
             `_id` is an ordinary field here; name it `id`"
                .into()
        });
    }
}

/// Checks that a value can be the top-level field `name` of a document.
///
/// ```
/// # use dbspec_core::engine::check_field;
/// assert!(check_field("ratio", &f64::NAN.into()).is_err());
/// ```
///
/// # Errors
/// `InvalidDocument` for a name with NUL, a number that is not finite, or an object that would be
/// read as notation, such as `{"$date": …}`. `TooLarge` past the [limits](crate::limits) on size
/// and depth.
pub fn check_field(name: &str, value: &Value) -> Result<()> {
    Measure::new(ErrorKind::InvalidDocument).field(name, value, 1)
}

/// Checks fields against the data model and the limits, whatever their `id`.
///
/// ```
/// # use dbspec_core::{ErrorKind, doc, engine::check_fields};
/// assert!(check_fields(&doc! { "id": 7 }, ErrorKind::InvalidQuery).is_ok());
/// ```
///
/// # Errors
/// `TooLarge` past the [limits](crate::limits) on size and depth. For anything else that
/// [`check_field`] refuses, the kind given as `invalid`.
pub fn check_fields(fields: &Document, invalid: ErrorKind) -> Result<()> {
    Measure::new(invalid).object(fields, 1)
}

/// The size as compact JSON and the depth of all that was checked so far.
pub(crate) struct Measure {
    invalid: ErrorKind,
    pub(crate) bytes: usize,
    pub(crate) depth: usize,
}

impl Measure {
    pub(crate) fn new(invalid: ErrorKind) -> Self {
        Self { invalid, bytes: 0, depth: 0 }
    }

    pub(crate) fn object(&mut self, object: &Document, level: usize) -> Result<()> {
        self.open(object.len(), level)?;
        object.iter().try_for_each(|(name, value)| self.field(name, value, level))
    }

    /// Checks a field of an object that is at `level`.
    pub(crate) fn field(&mut self, name: &str, value: &Value, level: usize) -> Result<()> {
        let name_bytes = string_bytes(name);
        if name_bytes > name.len() + 2 {
            check_field_name(name, self.invalid)?;
        }
        self.add(name_bytes + 1)?;
        self.value(value, level + 1).map_err(|error| match error.kind() {
            ErrorKind::TooLarge if level > 1 => error,
            _ => error.context(format_args!("field {}", quote(name))),
        })
    }

    /// Checks a value that stands at the end of a path.
    pub(crate) fn value_at(&mut self, path: &Path, value: &Value) -> Result<()> {
        self.at(path, |measure| measure.value(value, path.steps().len() + 1))
    }

    /// Checks what a query compares a path's value with. The path has its own limit, and adds no depth.
    pub(crate) fn operand_of(&mut self, path: &Path, value: &Value) -> Result<()> {
        self.at(path, |measure| measure.value(value, 2))
    }

    /// Checks the elements of an array that stands at the end of a path.
    pub(crate) fn elements_at(&mut self, path: &Path, items: &[Value]) -> Result<()> {
        self.at(path, |measure| measure.array(items, path.steps().len() + 1))
    }

    fn at(&mut self, path: &Path, check: impl Fn(&mut Self) -> Result<()>) -> Result<()> {
        let names = path.steps().iter().filter_map(Step::name);
        self.add(names.map(|name| string_bytes(name) + 1).sum())?;
        check(self).map_err(|error| error.context(format_args!("field {path}")))
    }

    fn array(&mut self, items: &[Value], level: usize) -> Result<()> {
        self.open(items.len(), level)?;
        items.iter().try_for_each(|item| self.value(item, level + 1))
    }

    fn value(&mut self, value: &Value, level: usize) -> Result<()> {
        match value {
            Value::Null | Value::Bool(true) => self.add(4),
            Value::Bool(false) => self.add(5),
            Value::Int(int) => {
                let digits = int.unsigned_abs().checked_ilog10().unwrap_or(0) + 1;
                self.add(digits as usize + usize::from(*int < 0))
            }
            Value::Float(float) if float.is_finite() => self.add(float_bytes(*float)),
            Value::Float(_) => Err(Error::new(
                self.invalid,
                "NaN, infinities and integers above i64::MAX are not numbers here; use a string",
            )),
            Value::String(text) => self.add(string_bytes(text)),
            Value::Date(_) => self.add(DATE_BYTES),
            Value::Array(items) => self.array(items, level),
            Value::Object(object) => match notation::key_of(object) {
                None => self.object(object, level),
                Some(key) => Err(self.misplaced_notation(key, &object[key])),
            },
        }
    }

    fn misplaced_notation(&self, key: &str, operand: &Value) -> Error {
        let mend = match key {
            notation::UNDEFINED if let Some(reason) = operand.as_str() => {
                return Error::new(self.invalid, format!("not a value: {reason:.300}"));
            }
            notation::UNDEFINED => "it can only remove a top-level field, in an update's values",
            notation::DATE => "use a `Date`, or parse the JSON",
            _ => "use a number, or parse the JSON",
        };
        Error::new(self.invalid, format!("an object whose only key is `{key}` is notation: {mend}"))
    }

    /// Counts the brackets and commas of a container.
    fn open(&mut self, len: usize, level: usize) -> Result<()> {
        if level > MAX_DEPTH {
            return Err(too_deep());
        }
        self.depth = self.depth.max(level);
        self.add(2 + len.saturating_sub(1))
    }

    fn add(&mut self, bytes: usize) -> Result<()> {
        self.bytes += bytes;
        if self.bytes > MAX_BYTES { Err(too_big()) } else { Ok(()) }
    }
}

fn string_bytes(text: &str) -> usize {
    let escaped = |byte: u8| (byte < 0x20) | (byte == b'"') | (byte == b'\\');
    // Without an early exit the loop is vectorized, and most strings have no escape.
    if text.len() > MAX_BYTES || !text.bytes().fold(false, |any, byte| any | escaped(byte)) {
        return text.len() + 2;
    }
    let width = |byte| match byte {
        b'"' | b'\\' | 0x08 | b'\t' | b'\n' | 0x0c | b'\r' => 2,
        ..0x20 => 6,
        _ => 1,
    };
    text.bytes().map(width).sum::<usize>() + 2
}

fn float_bytes(float: f64) -> usize {
    let mut text = io::Cursor::new([0; 32]);
    serde_json::to_writer(&mut text, &float).map_or(32, |()| text.position() as usize)
}

//! Parses one document. If it has a value that dbspec cannot hold, a second, slower pass names the
//! field or repairs it.

use std::fmt;

use dbspec_core::__private::is_notation_key;
use serde::{Deserializer, de::Visitor};

use super::{
    scan::{Scanner, fields, members},
    syntax,
};
use crate::{
    Document, Error, ErrorKind, Result, Value,
    adapter::quote,
    limits::MAX_DEPTH,
    transfer::{
        import::{input::Position, summary::Imported},
        invalid,
    },
};

/// From here on, an integer that is written out is read as a float.
const PAST_I64: f64 = 9_223_372_036_854_775_808.0;

#[derive(Clone, Copy)]
pub(in crate::transfer::import) struct Parser {
    pub repairs: bool,
}

impl Parser {
    /// Parses the text that starts `at`. The outer error is text that is not JSON, after which
    /// nothing can be trusted. The inner one is JSON that is no document.
    pub fn parse(
        self,
        text: &[u8],
        at: Position,
        tally: &mut Imported,
    ) -> Result<Result<Document>> {
        let mut notice = Notice::default();
        match parse(text) {
            Ok(value) if notice.is_plain(&value) && !(notice.has_dates && has_fine_time(text)) => {
                return Ok(notice.count(value, tally));
            }
            Ok(_) => {}
            Err(_)
                if self.repairs
                    && let (quoted, words @ 1..) = quote_non_numbers(text) =>
            {
                // Once it is whole JSON it has no bare words, so this goes one level deep.
                if !syntax::is_complete(&quoted, at)? {
                    return Err(syntax::cut_off(at));
                }
                let parsed = self.parse(&quoted, at, tally)?;
                return Ok(parsed.inspect(|_| tally.repaired_values += words));
            }
            Err(_) if !syntax::is_complete(text, at)? => return Err(syntax::cut_off(at)),
            Err(error) if error.kind() == ErrorKind::TooLarge => return Ok(Err(error)),
            Err(_) => {}
        }
        let mut notice = Notice { repairs: self.repairs, ..Notice::default() };
        Ok(notice.read(text, 0).and_then(|value| {
            notice.is_plain(&value);
            notice.count(value, tally)
        }))
    }
}

pub(in crate::transfer::import) fn too_deep() -> Error {
    Error::new(ErrorKind::TooLarge, format!("nested past {MAX_DEPTH} levels"))
}

fn parse(text: &[u8]) -> Result<Value> {
    let text = str::from_utf8(text).map_err(|_| invalid("the text is not UTF-8"))?;
    let plain = |error: Error| Error::new(error.kind(), syntax::without_place(&error.to_string()));
    text.parse().map_err(plain)
}

/// What there is to say about the values of one document.
#[derive(Default)]
struct Notice {
    repairs: bool,
    repaired: u64,
    rounded: u64,
    decimals: u64,
    has_dates: bool,
    has_cut_dates: bool,
}

impl Notice {
    fn count(self, value: Value, tally: &mut Imported) -> Result<Document> {
        let document = value.try_into()?;
        tally.repaired_values += self.repaired;
        tally.rounded_values += self.rounded;
        tally.decimal_values += self.decimals;
        if self.has_cut_dates {
            tally.note_once("times were cut to the millisecond".into());
        }
        Ok(document)
    }

    /// Counts the decimals. False if only the text can tell whether a value is as it was written.
    fn is_plain(&mut self, value: &Value) -> bool {
        match value {
            Value::Float(float) => float.abs() < PAST_I64,
            Value::Date(_) => {
                self.has_dates = true;
                true
            }
            Value::Array(items) => items.iter().fold(true, |all, item| all & self.is_plain(item)),
            Value::Object(object) => match object.keys().next().filter(|_| object.len() == 1) {
                Some("$undefined") => false,
                Some("$numberDecimal") => {
                    self.decimals += 1;
                    true
                }
                _ => object.iter().fold(true, |all, (_, value)| all & self.is_plain(value)),
            },
            _ => true,
        }
    }

    /// Reads well-formed JSON a value at a time.
    fn read(&mut self, text: &[u8], depth: usize) -> Result<Value> {
        match text.first() {
            _ if depth > MAX_DEPTH => Err(too_deep()),
            Some(b'[') => {
                let read = |(index, item)| {
                    self.read(item, depth + 1)
                        .map_err(|error| inside(error, format_args!("element {index}")))
                };
                members(text).enumerate().map(read).collect::<Result<_>>().map(Value::Array)
            }
            Some(b'{') => match notation(text) {
                Some((br#""$undefined""#, _)) => {
                    self.repair(Value::Null, "`undefined` is not a value")
                }
                Some((_, operand)) => match parse(text) {
                    Ok(value) => {
                        self.has_cut_dates |= has_fine_time(operand);
                        Ok(value)
                    }
                    Err(error) => {
                        let operand = notation(operand).map_or(operand, |(_, inner)| inner);
                        self.repair(as_text(operand).into(), error)
                    }
                },
                None => self.read_object(text, depth).map(Value::Object),
            },
            _ => match parse(text) {
                Ok(Value::Float(float)) if is_rounded(text, float) => match self.repairs {
                    true => self.repair(as_text(text).into(), ""),
                    false => {
                        self.rounded += 1;
                        Ok(Value::Float(float))
                    }
                },
                Err(error) if error.kind() != ErrorKind::TooLarge => {
                    self.repair(as_text(text).into(), error)
                }
                read => read,
            },
        }
    }

    fn read_object(&mut self, text: &[u8], depth: usize) -> Result<Document> {
        let mut object = Document::new();
        for (quoted, value) in fields(text) {
            let name = as_text(quoted);
            let value = self.read(quoted, depth).and_then(|_| self.read(value, depth + 1));
            let value =
                value.map_err(|error| inside(error, format_args!("field {}", quote(&name))))?;
            object.insert(name, value);
        }
        Ok(object)
    }

    fn repair(&mut self, substitute: Value, cause: impl fmt::Display) -> Result<Value> {
        if !self.repairs {
            let substitute = substitute.to_string();
            return Err(invalid(format!(
                "{cause}; `--repair` stores {substitute:.60} in its place"
            )));
        }
        self.repaired += 1;
        Ok(substitute)
    }
}

/// Puts quotes around each bare `NaN` and `Infinity`, which Python writes, and counts them.
fn quote_non_numbers(mut text: &[u8]) -> (Vec<u8>, u64) {
    let (mut quoted, mut words) = (Vec::with_capacity(text.len()), 0);
    while let [first, ..] = text {
        let word = ["NaN", "Infinity", "-Infinity"]
            .into_iter()
            .find(|word| text.starts_with(word.as_bytes()));
        let len = match (word, first) {
            (Some(word), _) => word.len(),
            (None, b'"') => Scanner::first_value(text).unwrap_or(text).len(),
            (None, _) => 1,
        };
        let quote = word.map(|_| b'"');
        quoted.extend(quote.iter().chain(&text[..len]).chain(&quote));
        (text, words) = (&text[len..], words + u64::from(word.is_some()));
    }
    (quoted, words)
}

/// A limit is the whole document's.
fn inside(error: Error, place: impl fmt::Display) -> Error {
    if error.kind() == ErrorKind::TooLarge { error } else { error.context(place) }
}

/// The key and the operand of an object such as `{"$date": 0}`.
fn notation(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let mut fields = fields(text.starts_with(b"{").then_some(text)?);
    fields.next().filter(|(key, _)| is_notation_key(&as_text(key)) && fields.next().is_none())
}

/// Whether an integer lost digits. JavaScript writes a large float as its digits and then zeros.
fn is_rounded(text: &[u8], float: f64) -> bool {
    let is_integer = text.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'-'));
    is_integer && [format!("{float}"), format!("{float:.0}")].iter().all(|it| it.as_bytes() != text)
}

/// Whether the text has a time of day that is finer than a millisecond.
fn has_fine_time(text: &[u8]) -> bool {
    (0..text.len()).any(|start| match &text[start..] {
        [b':', _, _, b':', _, _, b'.', fraction @ ..] => {
            fraction.iter().take_while(|it| it.is_ascii_digit()).skip(3).any(|it| *it != b'0')
        }
        _ => false,
    })
}

/// The content of a JSON string, with U+FFFD for half of a surrogate pair, or else the text itself.
fn as_text(text: &[u8]) -> String {
    struct Lossy;

    impl Visitor<'_> for Lossy {
        type Value = String;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a string")
        }

        /// A half comes as three bytes that are not UTF-8, of which the first is 0xED.
        fn visit_bytes<E>(self, bytes: &[u8]) -> Result<String, E> {
            let mark = |invalid: &[u8]| if invalid == [0xED] { "\u{FFFD}" } else { "" };
            Ok(bytes
                .utf8_chunks()
                .flat_map(|chunk| [chunk.valid(), mark(chunk.invalid())])
                .collect())
        }
    }

    let content = serde_json::Deserializer::from_slice(text).deserialize_bytes(Lossy);
    content.unwrap_or_else(|_| String::from_utf8_lossy(text).into_owned())
}

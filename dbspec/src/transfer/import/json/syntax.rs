//! Names the cause and the place when text is not JSON.

use serde::de::IgnoredAny;

use crate::{
    Error, Result,
    transfer::{
        import::input::{Position, not_utf8},
        invalid,
    },
};

/// Whether `text` is a whole JSON value, and not just the start of one. An error if it is neither.
pub(super) fn is_complete(text: &[u8], at: Position) -> Result<bool> {
    if let Err(fault) = str::from_utf8(text)
        && fault.error_len().is_some()
    {
        let (valid, rest) = text.split_at(fault.valid_up_to());
        return Err(not_utf8(rest[0]).context(at.after(valid)));
    }
    let error = match serde_json::from_slice::<IgnoredAny>(text) {
        Ok(_) => return Ok(true),
        Err(error) if error.is_eof() => return Ok(false),
        Err(error) => error,
    };
    let lines_before = text.split_inclusive(|byte| *byte == b'\n').take(error.line() - 1);
    let offset = lines_before.map(<[u8]>::len).sum::<usize>() + error.column();
    let (before, rest) = text.split_at(offset.saturating_sub(1).min(text.len()));
    let error = match rest {
        [closer @ (b']' | b'}'), ..] if before.trim_ascii_end().ends_with(b",") => {
            trailing_comma(*closer)
        }
        _ => {
            let error = error.to_string();
            invalid(format!("broken JSON: {}", habit(rest).unwrap_or(without_place(&error))))
        }
    };
    let error = match at {
        Position::Text { line, .. } if before.contains(&b'\n') => {
            invalid(format!("{error}, in the document that starts on line {line}"))
        }
        _ => error,
    };
    Err(error.context(at.after(before)))
}

pub(super) fn cut_off(at: Position) -> Error {
    invalid("broken JSON: the line or the input ends inside the value that starts here").context(at)
}

pub(super) fn trailing_comma(closer: u8) -> Error {
    invalid(format!(
        "broken JSON: found `{}` after a trailing comma; remove the comma",
        char::from(closer)
    ))
}

/// `found` stands `at` a place where only `expected` may.
pub(super) fn unexpected(found: Option<u8>, expected: &str, at: Position) -> Error {
    let found = match found {
        None => "the end of the input".to_owned(),
        Some(b'/' | b'#') => "a comment".to_owned(),
        Some(byte) if byte.is_ascii_graphic() => format!("`{}`", char::from(byte)),
        Some(byte) => format!("the byte {byte:#04X}"),
    };
    invalid(format!("broken JSON: expected {expected}, found {found}")).context(at)
}

/// Names what other languages and tools write, and JSON does not have.
fn habit(text: &[u8]) -> Option<&'static str> {
    let starts = |words: &[&str]| words.iter().any(|word| text.starts_with(word.as_bytes()));
    if starts(&["NaN", "Infinity"]) {
        Some("NaN and Infinity are not numbers; `--repair` stores them as text")
    } else if starts(&["ObjectId(", "ISODate(", "NumberLong(", "NumberInt("]) {
        Some("this is the MongoDB shell's syntax; export with mongoexport")
    } else if starts(&["// ", "/*", "# "]) {
        Some("comments are not allowed")
    } else {
        starts(&["'"]).then_some("strings take double quotes")
    }
}

/// The parser counts lines from the start of the document, not of the input.
pub(super) fn without_place(message: &str) -> &str {
    message.rsplit_once(" at line ").map_or(message, |(cause, _)| cause)
}

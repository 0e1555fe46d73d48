//! Parses one document, and names the cause and the place when text is not JSON.

use serde::de::IgnoredAny;

use super::{invalid, source::Position};
use crate::{Document, Error, Result};

/// How much of its start tells what a file is.
pub(super) const SNIFF_BYTES: usize = 4096;

/// Parses the text that starts `at`. The outer error is text that is not JSON, after which nothing
/// can be trusted. The inner one is JSON that is no document.
pub(super) fn parse(text: &[u8], at: Position) -> Result<Result<Document>> {
    let error = match str::from_utf8(text).map(str::parse) {
        Ok(Ok(document)) => return Ok(Ok(document)),
        Ok(Err(error)) => error,
        Err(_) => invalid("the text is not UTF-8"),
    };
    match is_complete(text, at)? {
        true => Ok(Err(Error::new(error.kind(), without_place(&error.to_string())))),
        false => Err(cut_off(at)),
    }
}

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
    let (place, error) = (at.after(before), error.to_string());
    let mut message = format!("broken JSON: {}", habit(rest).unwrap_or(without_place(&error)));
    if place.line != at.line {
        message += &format!(", in the document that starts on line {}", at.line);
    }
    Err(invalid(message).context(place))
}

pub(super) fn cut_off(at: Position) -> Error {
    invalid("broken JSON: the input ends inside the value that starts here").context(at)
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

/// Says what an input is that starts with neither `{` nor `[`.
pub(super) fn other_format(start: &[u8]) -> Error {
    let start = &start[..start.len().min(SNIFF_BYTES)];
    invalid(match start {
        [0x1F, 0x8B, ..] => "this is compressed with gzip; unpack it first",
        [b'P', b'K', 3, 4, ..] => "this is a ZIP archive or a spreadsheet, not JSON",
        [b'`', b'`', b'`', ..] => "this is Markdown; remove the ``` lines around the JSON",
        [b'<', ..] => "this looks like XML or HTML, not JSON",
        [b'/', b'/' | b'*', ..] | [b'#', ..] => "JSON has no comments; remove this one",
        _ if start.starts_with(b"SQLite format 3") => "this is an SQLite database; copy it instead",
        _ if start.contains(&0) => "this is a binary file, not JSON",
        _ if looks_like_a_table(start) => "this looks like CSV, not JSON; convert it first",
        _ => "this is not JSON documents, which start with `{` or `[`",
    })
}

/// Names what other languages and tools write, and JSON does not have.
fn habit(text: &[u8]) -> Option<&'static str> {
    let starts = |words: &[&str]| words.iter().any(|word| text.starts_with(word.as_bytes()));
    if starts(&["NaN", "Infinity"]) {
        Some("NaN and Infinity are not numbers; write null or a string")
    } else if starts(&["ObjectId(", "ISODate(", "NumberLong(", "NumberInt("]) {
        Some("this is the MongoDB shell's syntax; export with mongoexport")
    } else if starts(&["// ", "/*", "# "]) {
        Some("comments are not allowed")
    } else {
        starts(&["'"]).then_some("strings take double quotes")
    }
}

fn looks_like_a_table(start: &[u8]) -> bool {
    !start.contains(&b'{') && start.iter().any(|byte| b",;\t|".contains(byte))
}

fn not_utf8(byte: u8) -> Error {
    invalid(format!(
        "the byte {byte:#04X} is not UTF-8, so the encoding is probably a legacy code page; \
         convert it, as with `iconv -f WINDOWS-1252 -t UTF-8`"
    ))
}

/// The parser counts lines from the start of the document, not of the input.
fn without_place(message: &str) -> &str {
    message.rsplit_once(" at line ").map_or(message, |(cause, _)| cause)
}

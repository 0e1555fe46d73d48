use std::io::Write;

use dbspec_core::{Document, Value};

use super::{ARRAY, FALSE, FLOAT, INLINE_SIZE, INT, NULL, OBJECT, TEXT, TEXT_RAW, TRUE};

/// Appends a document without its `id`, which has a column of its own.
pub(crate) fn write_document(document: &Document, out: &mut Vec<u8>) {
    write_object(document.iter().filter(|(name, _)| *name != "id"), out);
}

pub(crate) fn write_value(value: &Value, out: &mut Vec<u8>) {
    // Writing to a `Vec` cannot fail.
    match value {
        Value::Null => out.push(NULL),
        Value::Bool(flag) => out.push(if *flag { TRUE } else { FALSE }),
        Value::Int(int) => element(INT, out, |out| drop(serde_json::to_writer(out, int))),
        Value::Float(float) => element(FLOAT, out, |out| drop(serde_json::to_writer(out, float))),
        Value::String(text) => write_text(text, out),
        Value::Date(date) => element(OBJECT, out, |out| {
            write_text("$date", out);
            element(TEXT, out, |out| drop(write!(out, "{date}")));
        }),
        Value::Array(items) => {
            element(ARRAY, out, |out| items.iter().for_each(|v| write_value(v, out)))
        }
        Value::Object(fields) => write_object(fields.iter(), out),
    }
}

fn write_object<'a>(fields: impl Iterator<Item = (&'a str, &'a Value)>, out: &mut Vec<u8>) {
    element(OBJECT, out, |out| {
        for (name, value) in fields {
            write_text(name, out);
            write_value(value, out);
        }
    });
}

fn write_text(text: &str, out: &mut Vec<u8>) {
    let needs_escapes =
        text.bytes().fold(false, |any, b| any | (b < 0x20) | (b == b'"') | (b == b'\\'));
    write_header(if needs_escapes { TEXT_RAW } else { TEXT }, text.len(), out);
    out.extend_from_slice(text.as_bytes());
}

/// Writes an element whose size is known only afterwards, and moves its header in front of it.
fn element(kind: u8, out: &mut Vec<u8>, payload: impl FnOnce(&mut Vec<u8>)) {
    let start = out.len();
    payload(out);
    let size = out.len() - start;
    write_header(kind, size, out);
    let header = out.len() - start - size;
    out[start..].rotate_right(header);
}

fn write_header(kind: u8, size: usize, out: &mut Vec<u8>) {
    let (code, width) = match size {
        ..=11 => (size as u8, 0),
        12..=0xff => (INLINE_SIZE + 1, 1),
        0x100..=0xffff => (INLINE_SIZE + 2, 2),
        // SQLite refuses a value long before its size needs more.
        _ => (INLINE_SIZE + 3, 4),
    };
    out.push(code << 4 | kind);
    out.extend_from_slice(&(size as u32).to_be_bytes()[4 - width..]);
}

//! How much memory a value takes, roughly.

use crate::{Result, Value, mql::error::too_large};

/// How deep a value that is computed may nest, as in MongoDB.
const MAX_DEPTH: usize = 100;

const VALUE_BYTES: usize = size_of::<Value>();
const FIELD_BYTES: usize = 48;
const OBJECT_BYTES: usize = 96;

/// The bytes, or some number above `most`. A part that is shared counts each time, and stopping
/// early is what keeps a value that doubles at each stage from taking long.
///
/// Fails for a value that nests too deep.
pub(in crate::mql) fn weigh(value: &Value, most: usize) -> Result<usize> {
    let mut bytes = 0;
    add(value, 1, most, &mut bytes).map(|()| bytes)
}

fn add(value: &Value, level: usize, most: usize, bytes: &mut usize) -> Result<()> {
    *bytes += VALUE_BYTES;
    match value {
        _ if *bytes > most => {}
        Value::String(text) => *bytes += text.len(),
        Value::Array(_) | Value::Object(_) if level > MAX_DEPTH => {
            return Err(too_large(
                "the nesting of a computed value",
                format_args!("{MAX_DEPTH} levels"),
            ));
        }
        Value::Array(items) => {
            items.iter().try_for_each(|item| add(item, level + 1, most, bytes))?
        }
        Value::Object(fields) => {
            *bytes += OBJECT_BYTES;
            for (name, value) in fields.iter() {
                *bytes += FIELD_BYTES + name.len();
                add(value, level + 1, most, bytes)?;
            }
        }
        _ => {}
    }
    Ok(())
}

//! JSON in which every float survives CouchDB bit for bit.

use std::io;

use dbspec_core::{Error, ErrorKind, Result, Value};
use serde::Serialize;
use serde_json::ser::{CompactFormatter, Formatter};

/// CouchDB drops the sign of a zero. The core refuses this object as data, so it is free to use.
pub(super) const NEGATIVE_ZERO: &str = r#"{"$numberDouble":"-0.0"}"#;

struct ExactFloats;

impl Formatter for ExactFloats {
    fn write_f64<W: io::Write + ?Sized>(&mut self, out: &mut W, float: f64) -> io::Result<()> {
        if float == 0.0 && float.is_sign_negative() {
            out.write_all(NEGATIVE_ZERO.as_bytes())
        } else if float.is_subnormal() {
            // Without a decimal point, CouchDB multiplies by a power of ten that has underflowed.
            write!(out, "{float:.16e}")
        } else {
            CompactFormatter.write_f64(out, float)
        }
    }
}

pub(crate) fn to_json(value: &impl Serialize) -> Result<Vec<u8>> {
    let mut json = Vec::with_capacity(512);
    let mut serializer = serde_json::Serializer::with_formatter(&mut json, ExactFloats);
    value.serialize(&mut serializer).map_err(|error| {
        Error::new(ErrorKind::InvalidDocument, "it has no JSON form").with_source(error)
    })?;
    Ok(json)
}

pub(super) fn restore_negative_zeros(value: &mut Value) {
    match value {
        Value::Object(fields)
            if fields.len() == 1 && fields["$numberDouble"].as_str() == Some("-0.0") =>
        {
            *value = Value::Float(-0.0);
        }
        Value::Object(fields) => fields.iter_mut().for_each(|(_, it)| restore_negative_zeros(it)),
        Value::Array(items) => items.iter_mut().for_each(restore_negative_zeros),
        _ => {}
    }
}

//! Sort keys: SQL values whose order in SQLite is dbspec's order.
//!
//! SQLite puts numbers before text, and text before blobs. So missing and null are minus infinity,
//! and booleans, dates and containers are blobs that rise in that order.

use dbspec_core::{Direction, Value};
use rusqlite::types::Value as Sql;

/// The key of a value. Descending, containers must still come last, which is where NULL goes.
pub(crate) fn of_value(value: Value, direction: Direction) -> Sql {
    match value {
        Value::Null => Sql::Real(f64::NEG_INFINITY),
        Value::Int(int) => Sql::Integer(int),
        Value::Float(float) => Sql::Real(float),
        Value::String(text) => Sql::Text(text),
        Value::Bool(flag) => Sql::Blob(vec![flag.into()]),
        Value::Date(date) => Sql::Blob(date.to_string().into_bytes()),
        Value::Array(_) | Value::Object(_) if direction == Direction::Desc => Sql::Null,
        Value::Array(_) | Value::Object(_) => Sql::Blob(vec![0xff]),
    }
}

/// The ascending key of a field, for an index. It calls only SQLite's own functions, so that any
/// tool can write the table.
///
/// This text is part of the stored format: SQLite uses an index only where a query spells its
/// expression alike.
pub(crate) fn of_field(field: &str) -> String {
    let path = path(field);
    let date = format!("doc ->> '{path}.\"$date\"'");
    format!(
        "CASE ifnull(json_type(doc, '{path}'), 'null') WHEN 'null' THEN -9e999 \
         WHEN 'false' THEN x'00' WHEN 'true' THEN x'01' WHEN 'array' THEN x'ff' \
         WHEN 'object' THEN CASE WHEN {date} GLOB '????-??-??T??:??:??.???Z' \
         AND length(doc -> '{path}') = 36 THEN CAST({date} AS BLOB) ELSE x'ff' END \
         ELSE doc ->> '{path}' END"
    )
}

/// The JSON path of a top-level field. It holds no `'`, so it can stand in a SQL literal.
pub(crate) fn path(field: &str) -> String {
    let mut path = String::from("$.\"");
    for character in field.chars() {
        match character {
            '"' | '\'' | '\\' | ..' ' => path += &format!("\\u{:04x}", u32::from(character)),
            plain => path.push(plain),
        }
    }
    path + "\""
}

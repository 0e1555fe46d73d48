//! Sort keys: text whose order under `COLLATE "C"` is dbspec's order of the values.
//!
//! `dbspec$key` in `functions.sql` makes them on the server, and this makes the same for operands.
//! Both are part of the stored format.

use dbspec_core::{
    Path, Value,
    adapter::{Step, stored_date},
};

use super::Schema;
use crate::format::{
    DATE, Digits,
    text::{escape, unescape},
};

/// Also that of a missing value.
pub(crate) const NULL: &str = "0";
/// That of every array and object.
pub(crate) const CONTAINER: &str = "8";

/// Added to a number that is less than [`HUGE`] in size, it gives 20 digits before the point, of
/// which the first is 2 or 3. Such decimals sort as text.
const SHIFT: i128 = 3 * HUGE;
const HUGE: i128 = 10_i128.pow(19);

/// The key of a `jsonb` expression.
pub(crate) fn of(schema: &Schema, value: &str) -> String {
    format!("{} COLLATE \"C\"", schema.call("key", value))
}

/// The same, [cut](cut). It is a call that is not inlined, which costs a short statement less.
pub(crate) fn in_index(schema: &Schema, value: &str, width: usize) -> String {
    format!("{} COLLATE \"C\"", schema.call("entry", &format!("{value}, {width}")))
}

/// A key as an index holds it.
pub(crate) fn cut(key: &str, width: usize) -> String {
    format!("left({key}, {width})")
}

/// The column of a key in a table of entries.
pub(crate) fn column(place: usize) -> String {
    format!("key{place}")
}

/// What some names lead to from a `jsonb` expression, or NULL. `spell` gives the SQL of a name.
pub(crate) fn at(
    schema: &Schema,
    from: &str,
    steps: &[Step],
    spell: impl Fn(&str) -> String,
) -> String {
    steps.iter().filter_map(Step::name).fold(from.into(), |holder, name| match name {
        // A date is stored as an object, and has no fields all the same.
        DATE if holder != "doc" => schema.call("date_field", &holder),
        _ => format!("({holder} -> {})", spell(name)),
    })
}

/// What a path leads to in a row, where the id has a column of its own.
pub(crate) fn in_row(schema: &Schema, path: &Path, spell: impl Fn(&str) -> String) -> String {
    match path.steps() {
        [_] if path.field() == Some("id") => "to_jsonb(id)".into(),
        _ if path.field() == Some("id") => "NULL::jsonb".into(),
        steps => at(schema, "doc", steps, spell),
    }
}

/// Whether a path has an array on its way, or an array or an object at its end.
pub(crate) fn is_stray(
    schema: &Schema,
    from: &str,
    path: &Path,
    spell: impl Fn(&str) -> String,
) -> String {
    let value = |end| at(schema, from, &path.steps()[..end], &spell);
    let way = (1..path.steps().len()).map(|end| format!("jsonb_typeof({}) = 'array'", value(end)));
    let end = schema.call("is_container", &value(path.steps().len()));
    format!("({} IS TRUE)", super::any(way.chain([end])))
}

/// A path as a `jsonpath`, with each name as a string.
pub(super) fn json_path(path: &Path) -> String {
    let names = path.steps().iter().filter_map(Step::name).map(serde_json::Value::from);
    format!("${}", String::from_iter(names.map(|name| format!(".{name}"))))
}

/// That of a spread path: a lax one goes into one level of arrays at each step too.
pub(crate) fn spread_path(path: &Path) -> String {
    format!("lax {}[*]", json_path(path))
}

pub(crate) fn of_value(value: &Value) -> String {
    match value {
        Value::Null => NULL.into(),
        Value::Int(int) => (SHIFT + i128::from(*int)).to_string(),
        Value::Float(float) if *float >= HUGE as f64 => format!("4{:016x}", float.to_bits()),
        Value::Float(float) if *float <= -HUGE as f64 => format!("1{:016x}", !float.to_bits()),
        Value::Float(float) => shifted(&Digits(*float).to_string()),
        Value::String(text) => format!("5{}", escape(text)),
        Value::Bool(flag) => format!("6{flag}"),
        Value::Date(date) => format!("7{date}"),
        Value::Array(_) | Value::Object(_) => CONTAINER.into(),
    }
}

/// The value that has a key, with an empty array for any array or object.
pub(crate) fn value_of(key: &str) -> Option<Value> {
    let (tag, rest) = key.split_at_checked(1)?;
    let bits = || u64::from_str_radix(rest, 16).ok();
    Some(match tag {
        NULL => Value::Null,
        "1" => f64::from_bits(!bits()?).into(),
        "2" | "3" => unshifted(key)?,
        "4" => f64::from_bits(bits()?).into(),
        "5" => unescape(rest)?.as_ref().into(),
        "6" => (rest == "true").into(),
        "7" => stored_date(rest)?.into(),
        _ => Value::Array(Vec::new()),
    })
}

fn shifted(decimal: &str) -> String {
    let (whole, fraction) = decimal.split_once('.').unwrap_or((decimal, ""));
    let whole = SHIFT + whole.parse::<i128>().unwrap_or_default();
    match fraction.trim_end_matches('0') {
        "" => whole.to_string(),
        fraction if decimal.starts_with('-') => format!("{}.{}", whole - 1, from_one(fraction)),
        fraction => format!("{whole}.{fraction}"),
    }
}

fn unshifted(key: &str) -> Option<Value> {
    let (whole, fraction) = key.split_once('.').unwrap_or((key, ""));
    let whole = whole.parse::<i128>().ok()? - SHIFT;
    let decimal = match (fraction, i64::try_from(whole)) {
        ("", Ok(int)) => return Some(int.into()),
        ("", Err(_)) => whole.to_string(),
        _ if whole < 0 => format!("-{}.{}", -whole - 1, from_one(fraction)),
        _ => format!("{whole}.{fraction}"),
    };
    decimal.parse::<f64>().ok().map(Value::from)
}

/// The digits of 1 less a fraction that does not end in 0.
fn from_one(fraction: &str) -> String {
    let digits = fraction.bytes().enumerate().map(|(place, digit)| {
        let carry = u8::from(place + 1 == fraction.len());
        char::from((b'0' + b'9' + carry).wrapping_sub(digit))
    });
    digits.collect()
}

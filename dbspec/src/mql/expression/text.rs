//! Strings.

use std::borrow::Cow;

use super::tree::{ANY, Arguments, Found, Operator, Syntax, give, int32, needs, null, operators};
use crate::{
    Result, Value,
    mql::{
        error::invalid_document,
        value::{object_id, with_hex_id},
    },
};

operators! {
    "$concat" List(0, ANY) => concat,
    "$toLower" List(1, 1) => |it| give(coerced(it.get(0)?.as_deref())?.to_ascii_lowercase()),
    "$toUpper" List(1, 1) => |it| give(coerced(it.get(0)?.as_deref())?.to_ascii_uppercase()),
    "$split" List(2, 2) => split,
    "$strLenCP" List(1, 1) => |it| give(text(it.get(0)?.as_deref())?.chars().count()),
    "$substrCP" List(3, 3) => substring,
    "$toString" List(1, 1) => to_string,
}

/// Gives 24 hex digits, also in an array, as their ObjectId. No input can name it.
pub(super) static AS_ID: Operator =
    Operator { name: "_id", syntax: Syntax::List(1, 1), run: as_id };

fn as_id(arguments: Arguments<'_>) -> Result<Found<'_>> {
    let found = arguments.get(0)?;
    match found.as_deref() {
        Some(Value::Array(items)) if items.iter().any(|it| with_hex_id(it).is_some()) => give(
            Value::from_iter(items.iter().map(|it| with_hex_id(it).unwrap_or_else(|| it.clone()))),
        ),
        Some(value) if let Some(id) = with_hex_id(value) => give(id),
        _ => Ok(found),
    }
}

fn text(value: Option<&Value>) -> Result<&str> {
    value.and_then(Value::as_str).ok_or_else(|| needs("a string", value))
}

fn concat(arguments: Arguments<'_>) -> Result<Found<'_>> {
    let mut whole = String::new();
    for position in 0..arguments.len() {
        let Some(part) = arguments.present(position)? else { return null() };
        let part = text(Some(&part))?;
        arguments.evaluator.budget.spend(part.len())?;
        whole += part;
    }
    give(whole)
}

fn split(arguments: Arguments<'_>) -> Result<Found<'_>> {
    let (Some(whole), Some(separator)) = (arguments.present(0)?, arguments.present(1)?) else {
        return null();
    };
    let (whole, separator) = (text(Some(&whole))?, text(Some(&separator))?);
    if separator.is_empty() {
        return Err(invalid_document("its separator must not be empty"));
    }
    let parts = whole.split(separator).map(|part| arguments.keep(Cow::Owned(part.into())));
    give(parts.collect::<Result<Value>>()?)
}

fn substring(arguments: Arguments<'_>) -> Result<Found<'_>> {
    let count = |position| {
        let count = int32(arguments.get(position)?.as_deref())?;
        usize::try_from(count)
            .map_err(|_| invalid_document("its start and its length must not be negative"))
    };
    let whole = arguments.get(0)?;
    give(String::from_iter(coerced(whole.as_deref())?.chars().skip(count(1)?).take(count(2)?)))
}

fn to_string(arguments: Arguments<'_>) -> Result<Found<'_>> {
    let Some(value) = arguments.present(0)? else { return null() };
    give(match *value {
        Value::Bool(flag) => flag.to_string(),
        Value::Float(float) => spelled(&format!("{float:e}"), 16),
        _ if let Some(digits) = object_id(&value) => digits.into(),
        _ => coerced(Some(&value))?.into_owned(),
    })
}

/// What the operators that take text make of another value. A float keeps six digits.
fn coerced(value: Option<&Value>) -> Result<Cow<'_, str>> {
    Ok(match value {
        None | Some(Value::Null) => "".into(),
        Some(Value::String(text)) => text.into(),
        Some(Value::Int(int)) => int.to_string().into(),
        Some(Value::Float(float)) => spelled(&format!("{float:.5e}"), 6).into(),
        Some(Value::Date(date)) => date.to_string().into(),
        other => return Err(needs("a string, a number or a date", other)),
    })
}

/// A float in Rust's exponent form, as C's `%g` writes it: with an exponent only below 0.0001 and from
/// ten to the power of `plain_below`.
fn spelled(scientific: &str, plain_below: i32) -> String {
    let (digits, exponent) = scientific.split_once('e').unwrap_or((scientific, "0"));
    let exponent: i32 = exponent.parse().unwrap_or_default();
    if (-4..plain_below).contains(&exponent) {
        return scientific.parse::<f64>().unwrap_or_default().to_string();
    }
    let digits = if digits.contains('.') {
        digits.trim_end_matches('0').trim_end_matches('.')
    } else {
        digits
    };
    format!("{digits}e{exponent:+03}")
}

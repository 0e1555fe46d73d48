//! Arrays, and the operators that make one value of several.

use std::{borrow::Cow, cmp::Ordering};

use super::{
    sum::Sum,
    tree::{ANY, Arguments, Found, give, int32, needs, null, operators},
};
use crate::{
    Document, Result, Value,
    mql::{
        error::invalid_document,
        value::{as_object, compare, compare_found},
    },
};

operators! {
    "$arrayElemAt" List(2, 2) => element_at,
    "$first" List(1, 1) => |it| element(it.present(0)?, 0),
    "$last" List(1, 1) => |it| element(it.present(0)?, -1),
    "$concatArrays" List(0, ANY) => concat,
    "$filter" Named(&["input", "cond", "limit", "as"], 2) => filter,
    "$map" Named(&["input", "in", "as"], 2) => map,
    "$in" List(2, 2) => is_in,
    "$size" List(1, 1) => |it| give(array(it.get(0)?.as_deref())?.len()),
    "$slice" List(2, 3) => slice,
    "$isArray" List(1, 1) => |it| give(matches!(it.get(0)?.as_deref(), Some(Value::Array(_)))),
    "$mergeObjects" List(0, ANY) => merge_objects,
    "$sum" List(0, ANY) => |it| give(sum(it)?.total()?),
    "$avg" List(0, ANY) => |it| give(sum(it)?.average()?),
    "$min" List(0, ANY) => |it| extreme(it, Ordering::Less),
    "$max" List(0, ANY) => |it| extreme(it, Ordering::Greater),
}

fn array(value: Option<&Value>) -> Result<&[Value]> {
    value.and_then(Value::as_array).ok_or_else(|| needs("an array", value))
}

fn element_at(arguments: Arguments<'_>) -> Result<Found<'_>> {
    let (Some(items), Some(index)) = (arguments.present(0)?, arguments.present(1)?) else {
        return null();
    };
    element(Some(items), int32(Some(&index))?)
}

/// A negative index counts from the end.
fn element(items: Found<'_>, index: i64) -> Result<Found<'_>> {
    let Some(items) = items else { return null() };
    let len = array(Some(&items))?.len() as i64;
    let position =
        usize::try_from(if index < 0 { len + index } else { index }).unwrap_or(usize::MAX);
    Ok(match items {
        Cow::Borrowed(items) => array(Some(items))?.get(position).map(Cow::Borrowed),
        Cow::Owned(items) => array(Some(&items))?.get(position).cloned().map(Cow::Owned),
    })
}

fn concat(arguments: Arguments<'_>) -> Result<Found<'_>> {
    let mut whole = Vec::new();
    for position in 0..arguments.len() {
        let Some(part) = arguments.present(position)? else { return null() };
        match arguments.keep(part)? {
            Value::Array(items) => whole.extend(items),
            other => return Err(needs("arrays", Some(&other))),
        }
    }
    give(whole)
}

fn filter(arguments: Arguments<'_>) -> Result<Found<'_>> {
    let Some(input) = arguments.present(0)? else { return null() };
    let (items, mut kept) = (array(Some(&input))?, Vec::new());
    let limit = if items.is_empty() { None } else { arguments.present(2)? };
    let limit = limit.map(|limit| positive(&limit, "`limit`")).transpose()?;
    for item in items {
        if Some(kept.len()) == limit {
            break;
        }
        if arguments.binding(item, |it| it.is_true(1))? {
            kept.push(arguments.keep(Cow::Borrowed(item))?);
        }
    }
    give(kept)
}

fn positive(count: &Value, what: &str) -> Result<usize> {
    let count = usize::try_from(int32(Some(count))?).ok().filter(|count| *count > 0);
    count.ok_or_else(|| invalid_document(format!("its {what} must be 1 or more")))
}

fn map(arguments: Arguments<'_>) -> Result<Found<'_>> {
    let Some(input) = arguments.present(0)? else { return null() };
    let mapped = |item| arguments.binding(item, |it| it.keep(it.get(1)?.unwrap_or_default()));
    give(array(Some(&input))?.iter().map(mapped).collect::<Result<Value>>()?)
}

fn is_in(arguments: Arguments<'_>) -> Result<Found<'_>> {
    let (wanted, items) = (arguments.get(0)?, arguments.get(1)?);
    let equals =
        |item| compare_found(wanted.as_deref(), Some(item), arguments.evaluator.collation).is_eq();
    give(array(items.as_deref())?.iter().any(equals))
}

fn slice(arguments: Arguments<'_>) -> Result<Found<'_>> {
    let (Some(input), Some(second)) = (arguments.present(0)?, arguments.present(1)?) else {
        return null();
    };
    let (items, second) = (array(Some(&input))?, int32(Some(&second))?);
    let distance = (second.unsigned_abs() as usize).min(items.len());
    let part = match (arguments.has(2), second < 0) {
        (false, false) => &items[..distance],
        (false, true) => &items[items.len() - distance..],
        (true, from_the_end) => {
            let Some(count) = arguments.present(2)? else { return null() };
            let rest = &items[if from_the_end { items.len() - distance } else { distance }..];
            &rest[..positive(&count, "count")?.min(rest.len())]
        }
    };
    give(part.iter().map(|item| arguments.keep(Cow::Borrowed(item))).collect::<Result<Value>>()?)
}

/// Visits each argument, or each element of an array that is the only one.
fn each_operand(
    arguments: Arguments<'_>,
    mut visit: impl FnMut(&Value) -> Result<()>,
) -> Result<()> {
    (0..arguments.len()).try_for_each(|position| match arguments.get(position)?.as_deref() {
        Some(Value::Array(items)) if arguments.len() == 1 => items.iter().try_for_each(&mut visit),
        other => other.map_or(Ok(()), &mut visit),
    })
}

fn merge_objects(arguments: Arguments<'_>) -> Result<Found<'_>> {
    let mut merged = Document::new();
    each_operand(arguments, |operand| match as_object(operand) {
        Some(object) => {
            arguments.keep(Cow::Borrowed(operand)).map(|_| merged.extend(object.iter()))
        }
        None if operand.is_null() => Ok(()),
        None => Err(needs("objects", Some(operand))),
    })?;
    give(merged)
}

fn sum(arguments: Arguments<'_>) -> Result<Sum> {
    let mut sum = Sum::default();
    each_operand(arguments, |operand| sum.add(operand)).map(|()| sum)
}

fn extreme(arguments: Arguments<'_>, wanted: Ordering) -> Result<Found<'_>> {
    let (mut best, collation) = (Value::Null, arguments.evaluator.collation);
    each_operand(arguments, |operand| {
        if !operand.is_null() && (best.is_null() || compare(operand, &best, collation) == wanted) {
            best = arguments.keep(Cow::Borrowed(operand))?;
        }
        Ok(())
    })?;
    give(best)
}

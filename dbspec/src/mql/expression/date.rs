//! The operators on dates.

use chrono::{Datelike, NaiveDateTime, Timelike};

use super::{
    calendar::{self, Unit},
    tree::{Arguments, Expression, Found, give, needs, null, operators},
    zone::Zone,
};
use crate::{
    Result, Value,
    mql::{error::invalid_query, value::object_id},
};

/// The arguments of the operators that give a part of a date. They also take the date alone.
pub(super) const DATE_AND_ZONE: &[&str] = &["date", "timezone"];

operators! {
    "$year" Named(DATE_AND_ZONE, 1) => |it| part(it, |time| time.year().unsigned_abs()),
    "$month" Named(DATE_AND_ZONE, 1) => |it| part(it, |time| time.month()),
    "$dayOfMonth" Named(DATE_AND_ZONE, 1) => |it| part(it, |time| time.day()),
    "$dayOfWeek" Named(DATE_AND_ZONE, 1) => |it| part(it, |time| time.weekday().number_from_sunday()),
    "$hour" Named(DATE_AND_ZONE, 1) => |it| part(it, |time| time.hour()),
    "$minute" Named(DATE_AND_ZONE, 1) => |it| part(it, |time| time.minute()),
    "$dateToString" Named(&["date", "format", "timezone", "onNull"], 1) => to_string,
    "$dateTrunc" Named(&["date", "unit", "binSize", "timezone", "startOfWeek"], 2) => truncate,
}

/// Refuses a time zone that is wrong whatever the date is.
pub(super) fn check_constant(name: &str, argument: &Expression) -> Result<()> {
    let checked = match argument {
        Expression::Constant(Some(zone)) if name == "timezone" && !zone.is_null() => {
            Zone::of(zone).map(drop)
        }
        _ => Ok(()),
    };
    checked.map_err(|error| invalid_query(error.to_string()))
}

/// An ObjectId and a timestamp start with their time in seconds.
fn millis(value: &Value) -> Result<i64> {
    let seconds = || match object_id(value) {
        Some(digits) => i64::from_str_radix(digits.get(..8)?, 16).ok(),
        None => value.as_object()?.get("$timestamp")?.as_object()?["t"]
            .as_i64()
            .filter(|it| (0..1 << 32).contains(it)),
    };
    let millis = value.as_date().map(|date| date.millis()).or_else(|| Some(seconds()? * 1000));
    millis.ok_or_else(|| needs("a date", Some(value)))
}

/// What `read` makes of an argument, or `default` without it. `None` if it is null or missing.
fn setting<T>(
    arguments: Arguments<'_>,
    position: usize,
    default: T,
    read: fn(&Value) -> Result<T>,
) -> Result<Option<T>> {
    match arguments.has(position) {
        true => arguments.present(position)?.map(|value| read(&value)).transpose(),
        false => Ok(Some(default)),
    }
}

fn part(arguments: Arguments<'_>, take: fn(NaiveDateTime) -> u32) -> Result<Found<'_>> {
    let Some(date) = arguments.present(0)? else { return null() };
    let date = millis(&date)?;
    give(setting(arguments, 1, Zone::UTC, Zone::of)?.map(|zone| take(zone.local(date))))
}

fn to_string(arguments: Arguments<'_>) -> Result<Found<'_>> {
    let (date, format) = (arguments.present(0)?, arguments.present(1)?);
    let format = format
        .as_deref()
        .map(|it| it.as_str().ok_or_else(|| needs("a string as its `format`", Some(it))));
    let format = format.transpose()?;
    if let Some(format) = format.filter(|_| date.is_none()) {
        calendar::format(format, 0, &Zone::UTC)?;
    }
    let zone = setting(arguments, 2, Zone::UTC, Zone::of)?;
    let Some(date) = date else { return if arguments.has(3) { arguments.get(3) } else { null() } };
    let Some(zone) = zone.filter(|_| format.is_some() || !arguments.has(1)) else { return null() };
    let default = if zone.is_utc() { "%Y-%m-%dT%H:%M:%S.%LZ" } else { "%Y-%m-%dT%H:%M:%S.%L" };
    let text = calendar::format(format.unwrap_or(default), millis(&date)?, &zone)?;
    arguments.evaluator.budget.spend(text.len())?;
    give(text)
}

fn truncate(arguments: Arguments<'_>) -> Result<Found<'_>> {
    let Some(date) = arguments.present(0)? else { return null() };
    let unit = setting(arguments, 1, Unit::Day, Unit::of)?;
    let Some((unit, size)) = unit.zip(setting(arguments, 2, 1, calendar::bin_size)?) else {
        return null();
    };
    let first_weekday =
        if unit == Unit::Week { setting(arguments, 4, 0, calendar::weekday)? } else { Some(0) };
    let Some((first_weekday, zone)) =
        first_weekday.zip(setting(arguments, 3, Zone::UTC, Zone::of)?)
    else {
        return null();
    };
    give(calendar::truncate(millis(&date)?, unit, size, &zone, first_weekday)?)
}

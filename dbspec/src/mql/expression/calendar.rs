//! Dates as text, and cut to the start of a span of time.

use std::fmt::Write;

use chrono::{Datelike, NaiveDate, NaiveTime, TimeDelta, Timelike};
use dbspec_core::adapter::quote;

use super::{tree::needs, zone::Zone};
use crate::{Date, Result, Value, mql::error::invalid_document};

const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];
const DAYS: [&str; 7] =
    ["sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"];

/// The most days or months in a span, as in MongoDB.
const MAX_BIN: i64 = 100_000_000_000;

pub(super) fn format(pattern: &str, millis: i64, zone: &Zone) -> Result<String> {
    let (time, minutes) = (zone.local(millis), zone.offset_at(millis) / 60_000);
    let (mut text, mut characters) = (String::new(), pattern.chars());
    let (month, weekday) = (MONTHS[time.month0() as usize], time.weekday().num_days_from_sunday());
    let year = |year: i32| u32::try_from(year).ok().filter(|it| *it <= 9999);
    let year = |it| year(it).ok_or_else(|| invalid_document("the year must be from 0 to 9999"));
    while let Some(character) = characters.next() {
        // Writing to a string cannot fail.
        let _ = match (character == '%').then(|| characters.next()) {
            None | Some(Some('%')) => text.write_char(character),
            Some(Some('Y')) => write!(text, "{:04}", year(time.year())?),
            Some(Some('G')) => write!(text, "{:04}", year(time.iso_week().year())?),
            Some(Some('m')) => write!(text, "{:02}", time.month()),
            Some(Some('b')) => text.write_str(&month[..3]),
            Some(Some('B')) => text.write_str(month),
            Some(Some('d')) => write!(text, "{:02}", time.day()),
            Some(Some('j')) => write!(text, "{:03}", time.ordinal()),
            Some(Some('w')) => write!(text, "{}", weekday + 1),
            Some(Some('u')) => write!(text, "{}", time.weekday().number_from_monday()),
            Some(Some('U')) => write!(text, "{:02}", (time.ordinal0() + 7 - weekday) / 7),
            Some(Some('V')) => write!(text, "{:02}", time.iso_week().week()),
            Some(Some('H')) => write!(text, "{:02}", time.hour()),
            Some(Some('M')) => write!(text, "{:02}", time.minute()),
            Some(Some('S')) => write!(text, "{:02}", time.second()),
            Some(Some('L')) => write!(text, "{:03}", time.nanosecond() / 1_000_000),
            Some(Some('z')) => write!(text, "{:+05}", minutes / 60 * 100 + minutes % 60),
            Some(Some('Z')) => write!(text, "{minutes}"),
            Some(other) => {
                let specifier = String::from_iter(['%'].into_iter().chain(other));
                return Err(invalid_document(format!(
                    "{} cannot stand in its format",
                    quote(&specifier)
                )));
            }
        };
    }
    Ok(text)
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unit {
    Millis(i64),
    Day,
    Week,
    Months(i64),
}

impl Unit {
    pub(super) fn of(written: &Value) -> Result<Self> {
        Ok(
            match written.as_str().ok_or_else(|| needs("a string as its `unit`", Some(written)))? {
                "millisecond" => Self::Millis(1),
                "second" => Self::Millis(1000),
                "minute" => Self::Millis(60_000),
                "hour" => Self::Millis(3_600_000),
                "day" => Self::Day,
                "week" => Self::Week,
                "month" => Self::Months(1),
                "quarter" => Self::Months(3),
                "year" => Self::Months(12),
                other => {
                    return Err(invalid_document(format!(
                        "{} is not a unit of time",
                        quote(other)
                    )));
                }
            },
        )
    }
}

pub(super) fn bin_size(written: &Value) -> Result<i64> {
    let size = written.as_i64().filter(|size| *size > 0);
    size.ok_or_else(|| invalid_document("its `binSize` must be a whole number, 1 or more"))
}

/// Counted from Sunday.
pub(super) fn weekday(written: &Value) -> Result<i64> {
    let name = written.as_str().unwrap_or_default().to_ascii_lowercase();
    let position = DAYS.iter().position(|day| name == *day || name == day[..3]);
    position
        .map(|it| it as i64)
        .ok_or_else(|| invalid_document("its `startOfWeek` must be a day of the week"))
}

/// The start of the span of `size` units that an instant is in. The spans count from the start of the
/// year 2000 in the zone, or from its first day that is `first_weekday`.
pub(super) fn truncate(
    millis: i64,
    unit: Unit,
    size: i64,
    zone: &Zone,
    first_weekday: i64,
) -> Result<Date> {
    let floor = |distance: i64, span: i64| distance - distance.rem_euclid(span);
    let midnight = |day: NaiveDate| zone.instant(day.and_time(NaiveTime::MIN));
    let today = zone.local(millis).date();
    let start = NaiveDate::from_ymd_opt(2000, 1, 1).and_then(|origin| match unit {
        Unit::Millis(each) => {
            let origin = midnight(origin);
            origin.checked_add(floor(millis - origin, each.checked_mul(size)?))
        }
        _ if size > MAX_BIN => None,
        Unit::Day | Unit::Week => {
            // The year 2000 began on a Saturday.
            let (days, wait) =
                if unit == Unit::Week { (7, (first_weekday + 1) % 7) } else { (1, 0) };
            let passed = floor((today - origin).num_days() - wait, days * size) + wait;
            origin.checked_add_signed(TimeDelta::try_days(passed)?).map(midnight)
        }
        Unit::Months(each) => {
            let months =
                floor(i64::from(today.year() - 2000) * 12 + i64::from(today.month0()), each * size);
            let year = i32::try_from(2000 + months.div_euclid(12)).ok()?;
            NaiveDate::from_ymd_opt(year, months.rem_euclid(12) as u32 + 1, 1).map(midnight)
        }
    });
    Date::from_millis(start.ok_or_else(|| invalid_document("its `binSize` is too large"))?)
}

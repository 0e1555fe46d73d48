//! Dates as spreadsheets write them: a day in one of several formats, and perhaps a time.

use chrono::{
    DateTime, NaiveTime,
    format::{Item, Parsed, StrftimeItems, parse, parse_and_remainder},
};

use crate::{Date, Result, adapter::quote, transfer::bad_option};

const ISO: &str = "%Y-%m-%d";

/// The name that stands for a spreadsheet's count of days.
const SERIAL: &str = "serial";

/// None has a year of two digits, whose century would be a guess.
const USUAL: [&str; 9] = [
    "%Y/%m/%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d-%m-%Y",
    "%m-%d-%Y",
    "%d %B %Y",
    "%d-%B-%Y",
    "%B %d, %Y",
];

const TIMES: [&str; 4] = ["%I:%M:%S%.f %p", "%I:%M %p", "%H:%M:%S%.f", "%H:%M"];

/// A date, and what reading it took for granted.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    pub(super) date: Date,
    /// It has a time of day and no zone, and is taken as UTC.
    pub(super) lacks_zone: bool,
    /// It had digits past the millisecond.
    pub(super) is_cut: bool,
}

/// The formats that a column may have. The first is ISO.
pub(super) struct DateFormats {
    days: Vec<(String, Vec<Item<'static>>)>,
    times: Vec<Vec<Item<'static>>>,
}

impl DateFormats {
    pub(super) fn new(given: Option<&str>) -> Result<Self> {
        let others = given.as_ref().map_or(&USUAL[..], std::slice::from_ref);
        let day = |format: &&str| Ok((format.to_string(), items(format)?));
        let days = [ISO].iter().chain(others).map(day).collect::<Result<_>>()?;
        Ok(Self { days, times: TIMES.into_iter().map(items).collect::<Result<_>>()? })
    }

    pub(super) fn len(&self) -> usize {
        self.days.len()
    }

    pub(super) fn name(&self, format: usize) -> &str {
        &self.days[format].0
    }

    pub(super) fn reads(&self, cell: &str) -> bool {
        (0..self.len()).any(|format| self.read(cell, format).is_some())
    }

    pub(super) fn read(&self, cell: &str, format: usize) -> Option<Moment> {
        let is_iso = matches!(cell.as_bytes(), [b'0'..=b'9', _, _, _, b'-', _, _, b'-', _, _, ..]);
        if format == 0 && !is_iso {
            return None;
        }
        if self.name(format) == SERIAL {
            return serial(cell);
        }
        // The commonest form, by a faster way.
        if format == 0
            && let Ok(time) = DateTime::parse_from_rfc3339(cell)
        {
            return moment(time.to_utc(), false);
        }
        let mut parsed = Parsed::new();
        let rest = parse_and_remainder(&mut parsed, cell, self.days[format].1.iter()).ok()?;
        if format > 0 && parsed.year().is_some_and(|year| year < 1000) {
            return None;
        }
        if let (Some(seconds), "") = (parsed.timestamp(), rest) {
            return moment(
                DateTime::from_timestamp(seconds, parsed.nanosecond().unwrap_or(0))?,
                false,
            );
        }
        if !rest.is_empty() {
            parsed = self.with_time(&parsed, rest)?;
        }
        let has_time = parsed.hour_mod_12().is_some();
        let time = if has_time { parsed.to_naive_time().ok()? } else { NaiveTime::MIN };
        let local = parsed.to_naive_date().ok()?.and_time(time);
        match parsed.to_fixed_offset() {
            Ok(offset) => moment(local.checked_sub_offset(offset)?.and_utc(), false),
            Err(_) if parsed.offset().is_none() => moment(local.and_utc(), has_time),
            Err(_) => None,
        }
    }

    fn with_time(&self, day: &Parsed, rest: &str) -> Option<Parsed> {
        let time = rest.strip_prefix(", ").or_else(|| rest.strip_prefix(['T', ' ']))?;
        self.times.iter().find_map(|format| {
            let mut parsed = day.clone();
            match parse_and_remainder(&mut parsed, time, format.iter()).ok()?.trim_start() {
                "" => {}
                "UTC" | "GMT" => parsed.set_offset(0).ok()?,
                // As in `2024-01-31 10:00-12:00`, which is a range of hours.
                zone if zone.starts_with('-')
                    && zone.contains(':')
                    && parsed.second().is_none()
                    && !rest.starts_with('T') =>
                {
                    return None;
                }
                zone => parse(&mut parsed, zone, StrftimeItems::new("%#z")).ok()?,
            }
            Some(parsed)
        })
    }
}

/// Spreadsheets disagree about the days before March 1900, for which 1900 is a leap year in some.
fn serial(cell: &str) -> Option<Moment> {
    const OF_1970: f64 = 25_569.0;
    let days = cell.replace(',', ".").parse::<f64>().ok().filter(|days| *days > 60.0)?;
    let time = DateTime::from_timestamp_millis(((days - OF_1970) * 86_400_000.0).round() as i64)?;
    moment(time, days.fract() != 0.0)
}

fn moment(time: DateTime<chrono::Utc>, lacks_zone: bool) -> Option<Moment> {
    let date = Date::from_millis(time.timestamp_millis()).ok()?;
    Some(Moment {
        date,
        lacks_zone,
        is_cut: !time.timestamp_subsec_nanos().is_multiple_of(1_000_000),
    })
}

fn items(format: &str) -> Result<Vec<Item<'static>>> {
    // The parser would pass over a zone's name, and so shift the time.
    if format.contains("%Z") {
        return Err(bad_option(
            "`--date-format` cannot read the name of a zone (%Z), only an offset (%z)",
        ));
    }
    let items = StrftimeItems::new(format)
        .parse_to_owned()
        .ok()
        .filter(|_| format.contains('%') || format == SERIAL);
    items.ok_or_else(|| {
        bad_option(format!(
            "`--date-format` takes a format such as %d/%m/%Y, not {}",
            quote(format)
        ))
    })
}

//! Time zones, from a copy of the IANA database that is compiled in, so that every machine agrees.

use std::sync::LazyLock;

use chrono::{DateTime, NaiveDateTime};
use dbspec_core::adapter::quote;
use jiff::{
    Timestamp,
    tz::{TimeZone, TimeZoneDatabase},
};

use super::tree::needs;
use crate::{Result, Value, mql::error::invalid_document};

const DAY_MILLIS: i64 = 86_400_000;

pub(super) enum Zone {
    /// In milliseconds. MongoDB takes offsets of more than a day.
    Fixed(i64),
    Named(TimeZone),
}

impl Zone {
    pub(super) const UTC: Self = Self::Fixed(0);

    pub(super) fn of(written: &Value) -> Result<Self> {
        static ZONES: LazyLock<TimeZoneDatabase> = LazyLock::new(TimeZoneDatabase::bundled);
        let name =
            written.as_str().ok_or_else(|| needs("a string as its time zone", Some(written)))?;
        if let Some(offset) = if name == "UTC" { Some(0) } else { offset(name) } {
            return Ok(Self::Fixed(offset));
        }
        // The database ignores case, and MongoDB does not.
        let zone = ZONES.get(name).ok().filter(|zone| zone.iana_name() == Some(name));
        zone.map(Self::Named)
            .ok_or_else(|| invalid_document(format!("{} is not a time zone", quote(name))))
    }

    pub(super) fn is_utc(&self) -> bool {
        matches!(self, Self::Fixed(0))
    }

    /// In milliseconds.
    pub(super) fn offset_at(&self, millis: i64) -> i64 {
        match self {
            Self::Fixed(offset) => *offset,
            Self::Named(zone) => {
                let outside = if millis < 0 { Timestamp::MIN } else { Timestamp::MAX };
                i64::from(
                    zone.to_offset(Timestamp::from_millisecond(millis).unwrap_or(outside))
                        .seconds(),
                ) * 1000
            }
        }
    }

    pub(super) fn local(&self, millis: i64) -> NaiveDateTime {
        DateTime::from_timestamp_millis(millis + self.offset_at(millis))
            .unwrap_or_default()
            .naive_utc()
    }

    /// When the clocks show a time: the later of two, and just after a gap for one within it.
    pub(super) fn instant(&self, local: NaiveDateTime) -> i64 {
        let shown = local.and_utc().timestamp_millis();
        let [before, after] = [-DAY_MILLIS, DAY_MILLIS].map(|it| self.offset_at(shown + it));
        shown - if self.offset_at(shown - after) == after { after } else { before }
    }
}

/// Reads `+05`, `+0530` and `+05:30`.
fn offset(text: &str) -> Option<i64> {
    let (sign, digits) = match *text.as_bytes() {
        [sign, a, b] => (sign, [a, b, b'0', b'0']),
        [sign, a, b, c, d] | [sign, a, b, b':', c, d] => (sign, [a, b, c, d]),
        _ => return None,
    };
    let [a, b, c, d] = digits.map(|digit| char::from(digit).to_digit(10).map(i64::from));
    let millis = ((a? * 10 + b?) * 60 + c? * 10 + d?) * 60_000;
    match sign {
        b'+' => Some(millis),
        b'-' => Some(-millis),
        _ => None,
    }
}

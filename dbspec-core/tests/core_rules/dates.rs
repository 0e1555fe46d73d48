//! `Date`, and `as_date` with each crate's time type.

use std::{
    fmt::{Debug, Display},
    time::{Duration, UNIX_EPOCH},
};

use dbspec_core::{Date, Document, as_date, doc};
use serde::{Deserialize, Serialize};

trait Time:
    Clone + Debug + PartialEq + TryInto<Date, Error: Display> + TryFrom<Date, Error: Display> + 'static
{
}

impl<T> Time for T where
    T: Clone
        + Debug
        + PartialEq
        + TryInto<Date, Error: Display>
        + TryFrom<Date, Error: Display>
        + 'static
{
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(bound = "T: Time")]
struct Visit<T> {
    #[serde(with = "as_date")]
    arrived: T,
    #[serde(default, with = "as_date::option")]
    left: Option<T>,
}

/// `at` makes a time from nanoseconds since 1970.
fn is_stored_as_a_date<T: Time>(at: fn(i64) -> T) {
    let date = |text: &str| text.parse::<Date>().unwrap();
    let (before, after) = (date("1969-12-31T23:59:59.999Z"), date("1970-01-01T00:00:01.999Z"));
    let stored =
        Document::from_typed(&Visit { arrived: at(-100), left: Some(at(1_999_999_900)) }).unwrap();
    assert_eq!(stored, doc! { "arrived": before, "left": after }, "cut toward the past");
    let cut = Visit { arrived: at(-1_000_000), left: Some(at(1_999_000_000)) };
    assert_eq!(stored.into_typed::<Visit<T>>().unwrap(), cut);

    for still_here in [doc! { "arrived": before }, doc! { "arrived": before, "left": null }] {
        assert_eq!(still_here.into_typed::<Visit<T>>().unwrap().left, None);
    }
    assert!(doc! { "arrived": before.to_string() }.into_typed::<Visit<T>>().is_err());
}

#[test]
fn system_time() {
    is_stored_as_a_date(|nanos| {
        let distance = Duration::from_nanos(nanos.unsigned_abs());
        if nanos < 0 { UNIX_EPOCH - distance } else { UNIX_EPOCH + distance }
    });
}

#[cfg(feature = "chrono")]
#[test]
fn chrono() {
    is_stored_as_a_date(chrono::DateTime::from_timestamp_nanos);
    assert!(Date::try_from(chrono::DateTime::<chrono::Utc>::MAX_UTC).is_err());
}

#[cfg(feature = "jiff")]
#[test]
fn jiff() {
    is_stored_as_a_date(|nanos| jiff::Timestamp::from_nanosecond(nanos.into()).unwrap());
    assert!(Date::try_from(jiff::Timestamp::MIN).is_err());
    assert!(jiff::Timestamp::try_from(Date::MAX).is_err());
}

#[cfg(feature = "time")]
#[test]
fn time() {
    is_stored_as_a_date(|nanos| {
        time::OffsetDateTime::from_unix_timestamp_nanos(nanos.into()).unwrap()
    });
    for end in [Date::MIN, Date::MAX] {
        assert_eq!(Date::try_from(time::OffsetDateTime::from(end)).unwrap(), end);
    }
}

#[test]
fn text_is_read_in_any_offset_and_written_in_utc() {
    for (text, written) in [
        ("0001-01-01", Some("0001-01-01T00:00:00.000Z")),
        ("2024-02-29T23:30:00-01:00", Some("2024-03-01T00:30:00.000Z")),
        ("9999-12-31T23:59:59.999999Z", Some("9999-12-31T23:59:59.999Z")),
        ("0001-01-01T00:00:00+00:01", None),
        ("9999-12-31T23:59:59-00:01", None),
        ("2023-02-29", None),
        ("2024-01-02T03:04:05", None),
    ] {
        let date = text.parse::<Date>().ok();
        assert_eq!(date.map(|date| date.to_string()).as_deref(), written, "{text}");
    }
}

//! `Date`, and `as_date` and `timestamp` with each crate's time type.

use std::{
    fmt::{Debug, Display},
    time::{Duration, UNIX_EPOCH},
};

use dbspec_core::{Date, Document, as_date, doc, timestamp};
use serde::{Deserialize, Serialize};
use serde_json::json;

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
    let sent =
        json!({ "arrived": "1969-12-31T23:59:59.999Z", "left": "1970-01-01T01:00:01.999+01:00" });
    assert_eq!(Visit::deserialize(sent).unwrap(), cut);
    assert_eq!(json!(cut)["arrived"], json!({ "$date": before.to_string() }), "as it was released");
}

/// Checks `timestamp`, and that the type is known for one that needs it.
macro_rules! takes_timestamp {
    ($time:ty, $epoch:expr) => {{
        #[derive(Debug, PartialEq, Serialize, Deserialize)]
        struct Stamped {
            #[serde(with = "timestamp")]
            one: $time,
            #[serde(default, with = "timestamp")]
            many: Option<Vec<$time>>,
        }
        #[derive(Serialize, Deserialize)]
        struct Bare {
            one: $time,
        }

        let (stamped, date) = (Stamped { one: $epoch, many: Some(vec![$epoch]) }, Date::from_millis(0).unwrap());
        let stored = doc! { "one": date, "many": [date] };
        assert_eq!(Document::from_typed(&stamped).unwrap(), stored);
        assert_eq!(doc! { "one": $epoch, "many": [$epoch] }, stored);
        assert_eq!(Stamped::deserialize(json!(stored)).unwrap(), stamped);
        assert_eq!(stored.into_typed::<Stamped>().unwrap(), stamped);

        let sent = json!({ "one": "1970-01-01T00:00:00.000Z", "many": ["1970-01-01T00:00:00.000Z"] });
        assert_eq!((json!(stamped), Stamped::deserialize(&sent).unwrap()), (sent, stamped));
        assert!(Stamped::deserialize(json!({ "one": "yesterday" })).is_err());

        let bare = crate::collection("any").database().collection_of::<Bare>("bare");
        assert!(bare.unwrap_err().to_string().contains("dbspec::timestamp"));
    }};
}

#[test]
fn system_time() {
    takes_timestamp!(std::time::SystemTime, UNIX_EPOCH);
    is_stored_as_a_date(|nanos| {
        let distance = Duration::from_nanos(nanos.unsigned_abs());
        if nanos < 0 { UNIX_EPOCH - distance } else { UNIX_EPOCH + distance }
    });
}

#[cfg(feature = "chrono")]
#[test]
fn chrono() {
    takes_timestamp!(chrono::DateTime<chrono::Utc>, chrono::DateTime::UNIX_EPOCH);
    is_stored_as_a_date(chrono::DateTime::from_timestamp_nanos);
    assert!(Date::try_from(chrono::DateTime::<chrono::Utc>::MAX_UTC).is_err());
}

#[cfg(feature = "jiff")]
#[test]
fn jiff() {
    takes_timestamp!(jiff::Timestamp, jiff::Timestamp::UNIX_EPOCH);
    is_stored_as_a_date(|nanos| jiff::Timestamp::from_nanosecond(nanos.into()).unwrap());
    assert!(Date::try_from(jiff::Timestamp::MIN).is_err());
    assert!(jiff::Timestamp::try_from(Date::MAX).is_err());
}

#[cfg(feature = "time")]
#[test]
fn time() {
    takes_timestamp!(time::OffsetDateTime, time::OffsetDateTime::UNIX_EPOCH);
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

//! Stores a field of another crate's time type as a real date: `#[serde(with = "dbspec::as_date")]`.
//!
//! **Without it, such a field is stored as a string**, because that is how those crates serialize
//! themselves, and no query for a date will match it.
//!
//! It works for `std::time::SystemTime` and, with the feature of the crate's name, for
//! `chrono::DateTime<Utc>`, `jiff::Timestamp` and `time::OffsetDateTime`. Each also converts to and
//! from [`Date`]. What is finer than a millisecond is cut.
//!
//! ```
//! # use dbspec_core as dbspec;
//! use std::time::SystemTime;
//!
//! #[derive(serde::Serialize, serde::Deserialize)]
//! struct Visit {
//!     #[serde(with = "dbspec::as_date")]
//!     arrived: SystemTime,
//!     #[serde(default, with = "dbspec::as_date::option")]
//!     left: Option<SystemTime>,
//! }
//! ```

use std::fmt::Display;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use crate::Date;

/// Writes a time as a date.
///
/// # Errors
/// If it is outside the years 1 to 9999.
pub fn serialize<T, S>(time: &T, serializer: S) -> Result<S::Ok, S::Error>
where
    T: Clone + TryInto<Date, Error: Display>,
    S: Serializer,
{
    time.clone().try_into().map_err(ser::Error::custom)?.serialize(serializer)
}

/// Reads a date as a time.
///
/// # Errors
/// If the value is not a date, or the type cannot hold it.
pub fn deserialize<'de, T, D>(deserializer: D) -> Result<T, D::Error>
where
    T: TryFrom<Date, Error: Display>,
    D: Deserializer<'de>,
{
    T::try_from(Date::deserialize(deserializer)?).map_err(de::Error::custom)
}

/// The same for an `Option`: `#[serde(default, with = "dbspec::as_date::option")]`.
pub mod option {
    use super::*;

    /// Writes a time as a date, and `None` as null.
    ///
    /// # Errors
    /// If it is outside the years 1 to 9999.
    pub fn serialize<T, S>(time: &Option<T>, serializer: S) -> Result<S::Ok, S::Error>
    where
        T: Clone + TryInto<Date, Error: Display>,
        S: Serializer,
    {
        let date: Option<Date> =
            time.clone().map(T::try_into).transpose().map_err(ser::Error::custom)?;
        date.serialize(serializer)
    }

    /// Reads a date as a time, and null as `None`.
    ///
    /// # Errors
    /// If the value is neither, or the type cannot hold it.
    pub fn deserialize<'de, T, D>(deserializer: D) -> Result<Option<T>, D::Error>
    where
        T: TryFrom<Date, Error: Display>,
        D: Deserializer<'de>,
    {
        let date = Option::<Date>::deserialize(deserializer)?;
        date.map(T::try_from).transpose().map_err(de::Error::custom)
    }
}

#[cfg(feature = "chrono")]
mod with_chrono {
    use chrono::{DateTime, TimeZone, Utc};

    use crate::{Date, Error, Result};

    impl<Zone: TimeZone> TryFrom<DateTime<Zone>> for Date {
        type Error = Error;

        fn try_from(time: DateTime<Zone>) -> Result<Self> {
            Self::from_millis(time.timestamp_millis())
        }
    }

    impl From<Date> for DateTime<Utc> {
        fn from(date: Date) -> Self {
            // chrono reaches far past both ends of `Date`.
            Self::from_timestamp_millis(date.millis()).unwrap_or_default()
        }
    }
}

#[cfg(feature = "jiff")]
mod with_jiff {
    use jiff::Timestamp;

    use crate::{Date, Error, Result};

    impl TryFrom<Timestamp> for Date {
        type Error = Error;

        fn try_from(time: Timestamp) -> Result<Self> {
            Self::from_nanos(time.as_nanosecond())
        }
    }

    /// Fails for the last day of 9999, which jiff does not reach.
    impl TryFrom<Date> for Timestamp {
        type Error = Error;

        fn try_from(date: Date) -> Result<Self> {
            Self::from_millisecond(date.millis())
                .map_err(|_| Error::invalid_document(format!("`Timestamp` cannot hold {date}")))
        }
    }
}

#[cfg(feature = "time")]
mod with_time {
    use time::{Duration, OffsetDateTime};

    use crate::{Date, Error, Result};

    impl TryFrom<OffsetDateTime> for Date {
        type Error = Error;

        fn try_from(time: OffsetDateTime) -> Result<Self> {
            Self::from_nanos(time.unix_timestamp_nanos())
        }
    }

    impl From<Date> for OffsetDateTime {
        fn from(date: Date) -> Self {
            Self::UNIX_EPOCH.saturating_add(Duration::milliseconds(date.millis()))
        }
    }
}

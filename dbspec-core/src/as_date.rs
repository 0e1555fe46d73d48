//! Stores a field of another crate's time type as a date, and writes it as `{"$date": "…"}` in any
//! other format: `#[serde(with = "dbspec::as_date")]`.
//!
//! Prefer [`timestamp`](crate::timestamp), which stores the same and writes plain RFC 3339 text
//! elsewhere. Each reads what the other wrote.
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

use crate::{Date, value::times::Stamp};

/// Writes a time as a date.
///
/// ```
/// # use dbspec_core as dbspec;
/// let json = dbspec::as_date::serialize(&std::time::UNIX_EPOCH, serde_json::value::Serializer)?;
/// assert_eq!(json.to_string(), r#"{"$date":"1970-01-01T00:00:00.000Z"}"#);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// The serializer's own error if the time is outside the years 1 to 9999. In a write, that is
/// `InvalidDocument`.
pub fn serialize<T, S>(time: &T, serializer: S) -> Result<S::Ok, S::Error>
where
    T: Clone + TryInto<Date, Error: Display>,
    S: Serializer,
{
    time.clone().try_into().map_err(ser::Error::custom)?.serialize(serializer)
}

/// Reads a date, or RFC 3339 text, as a time.
///
/// ```
/// # use dbspec_core as dbspec;
/// let json = serde_json::json!({ "$date": "1970-01-01T00:00:00Z" });
/// let time: std::time::SystemTime = dbspec::as_date::deserialize(json)?;
/// assert_eq!(time, std::time::UNIX_EPOCH);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// The deserializer's own error if the value is neither, or if the type cannot hold it. In a read,
/// that is `InvalidDocument`.
pub fn deserialize<'de, T, D>(deserializer: D) -> Result<T, D::Error>
where
    T: TryFrom<Date, Error: Display>,
    D: Deserializer<'de>,
{
    T::try_from(Stamp::deserialize(deserializer)?.0).map_err(de::Error::custom)
}

/// The same for an `Option`: `#[serde(default, with = "dbspec::as_date::option")]`.
pub mod option {
    use super::*;

    /// Writes a time as a date, and `None` as null.
    ///
    /// ```
    /// # use dbspec_core as dbspec;
    /// let never: Option<std::time::SystemTime> = None;
    /// assert!(dbspec::as_date::option::serialize(&never, serde_json::value::Serializer)?.is_null());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// The serializer's own error if the time is outside the years 1 to 9999. In a write, that is
    /// `InvalidDocument`.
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
    /// ```
    /// # use dbspec_core as dbspec;
    /// let null = serde_json::Value::Null;
    /// assert_eq!(dbspec::as_date::option::deserialize(null)?, None::<std::time::SystemTime>);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// The deserializer's own error if the value is neither, or if the type cannot hold it. In a
    /// read, that is `InvalidDocument`.
    pub fn deserialize<'de, T, D>(deserializer: D) -> Result<Option<T>, D::Error>
    where
        T: TryFrom<Date, Error: Display>,
        D: Deserializer<'de>,
    {
        let date = Option::<Stamp>::deserialize(deserializer)?;
        date.map(|Stamp(date)| T::try_from(date)).transpose().map_err(de::Error::custom)
    }
}

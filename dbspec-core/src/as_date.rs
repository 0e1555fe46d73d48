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
/// # Errors
/// If it is outside the years 1 to 9999.
pub fn serialize<T, S>(time: &T, serializer: S) -> Result<S::Ok, S::Error>
where
    T: Clone + TryInto<Date, Error: Display>,
    S: Serializer,
{
    time.clone().try_into().map_err(ser::Error::custom)?.serialize(serializer)
}

/// Reads a date, or RFC 3339 text, as a time.
///
/// # Errors
/// If the value is neither, or the type cannot hold it.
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
        let date = Option::<Stamp>::deserialize(deserializer)?;
        date.map(|Stamp(date)| T::try_from(date)).transpose().map_err(de::Error::custom)
    }
}

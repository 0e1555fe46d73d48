//! Stores a time as a date, and writes it as RFC 3339 text in any other format:
//! `#[serde(with = "dbspec::timestamp")]`.
//!
//! **Without it, another crate's time is not stored as a date**, and no date in a query matches it.
//!
//! It takes [`Date`](crate::Date), `std::time::SystemTime` and, with the feature of the crate's
//! name, `chrono::DateTime<Utc>`, `jiff::Timestamp` and `time::OffsetDateTime`, also in an `Option`,
//! a `Vec` or a map. What is finer than a millisecond is cut.
//!
//! ```
//! # use dbspec_core as dbspec;
//! use std::time::{SystemTime, UNIX_EPOCH};
//!
//! #[derive(serde::Serialize, serde::Deserialize)]
//! struct Visit {
//!     #[serde(with = "dbspec::timestamp")]
//!     arrived: SystemTime,
//!     #[serde(default, with = "dbspec::timestamp")]
//!     left: Option<SystemTime>,
//! }
//!
//! let visit = Visit { arrived: UNIX_EPOCH, left: None };
//! assert!(dbspec::Document::from_typed(&visit)?["arrived"].as_date().is_some());
//! assert_eq!(serde_json::to_string(&visit)?, r#"{"arrived":"1970-01-01T00:00:00.000Z","left":null}"#);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use crate::value::times::Times;

/// Writes a time: as a date in a document, and as RFC 3339 text in any other format.
///
/// ```
/// # use dbspec_core as dbspec;
/// let json = dbspec::timestamp::serialize(&std::time::UNIX_EPOCH, serde_json::value::Serializer)?;
/// assert_eq!(json, "1970-01-01T00:00:00.000Z");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// The serializer's own error if the time is outside the years 1 to 9999. In a write, that is
/// `InvalidDocument`.
pub fn serialize<T: Times, S: Serializer>(time: &T, serializer: S) -> Result<S::Ok, S::Error> {
    time.to_stamps().map_err(ser::Error::custom)?.serialize(serializer)
}

/// Reads a date, or RFC 3339 text, as a time.
///
/// ```
/// # use dbspec_core as dbspec;
/// let json = serde_json::json!("1970-01-01T01:00:00+01:00");
/// let time: std::time::SystemTime = dbspec::timestamp::deserialize(json)?;
/// assert_eq!(time, std::time::UNIX_EPOCH);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// The deserializer's own error if the value is neither, or if the type cannot hold it. In a read,
/// that is `InvalidDocument`.
pub fn deserialize<'de, T: Times, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
    T::from_stamps(T::Stamps::deserialize(deserializer)?).map_err(de::Error::custom)
}

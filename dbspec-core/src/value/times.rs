//! The time types of other crates: their conversions, and the one form that all of them take in serde.

use std::{
    collections::{BTreeMap, HashMap},
    fmt,
    hash::Hash,
    time::SystemTime,
};

use serde::{
    Deserialize, Deserializer, Serialize, Serializer,
    de::{self, DeserializeOwned, value::MapAccessDeserializer},
};

use super::{Date, json::DATE_NEWTYPE};
use crate::{Error, Result};

/// A date that is one to dbspec, and RFC 3339 text to any other format.
pub struct Stamp(pub(crate) Date);

impl Serialize for Stamp {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_newtype_struct(DATE_NEWTYPE, self.0.to_text().as_str())
    }
}

impl<'de> Deserialize<'de> for Stamp {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_newtype_struct(DATE_NEWTYPE, StampVisitor)
    }
}

struct StampVisitor;

impl<'de> de::Visitor<'de> for StampVisitor {
    type Value = Stamp;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a date, or RFC 3339 text")
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, inner: D) -> Result<Stamp, D::Error> {
        // A binary format may not say what comes next.
        if inner.is_human_readable() {
            inner.deserialize_any(self)
        } else {
            inner.deserialize_str(self)
        }
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Stamp, E> {
        text.parse().map(Stamp).map_err(E::custom)
    }

    fn visit_map<A: de::MapAccess<'de>>(self, notation: A) -> Result<Stamp, A::Error> {
        Date::deserialize(MapAccessDeserializer::new(notation)).map(Stamp)
    }
}

/// A time, or an `Option`, a `Vec` or a map of them.
#[diagnostic::on_unimplemented(
    message = "`dbspec::timestamp` cannot store `{Self}`",
    note = "it takes `Date`, `SystemTime`, `chrono::DateTime<Utc>`, `jiff::Timestamp` and \
            `time::OffsetDateTime`, also in an `Option`, a `Vec` or a map",
    note = "a time of `chrono`, `jiff` or `time` needs dbspec's feature of that name"
)]
pub trait Times: Sized {
    /// The same shape, of stamps.
    type Stamps: Serialize + DeserializeOwned;

    /// Fails outside the years 1 to 9999.
    fn to_stamps(&self) -> Result<Self::Stamps>;

    /// Fails for a date that the type cannot hold.
    fn from_stamps(stamps: Self::Stamps) -> Result<Self>;
}

impl<T: Times> Times for Option<T> {
    type Stamps = Option<T::Stamps>;

    fn to_stamps(&self) -> Result<Self::Stamps> {
        self.as_ref().map(T::to_stamps).transpose()
    }

    fn from_stamps(stamps: Self::Stamps) -> Result<Self> {
        stamps.map(T::from_stamps).transpose()
    }
}

impl<T: Times> Times for Vec<T> {
    type Stamps = Vec<T::Stamps>;

    fn to_stamps(&self) -> Result<Self::Stamps> {
        self.iter().map(T::to_stamps).collect()
    }

    fn from_stamps(stamps: Self::Stamps) -> Result<Self> {
        stamps.into_iter().map(T::from_stamps).collect()
    }
}

macro_rules! maps {
    ($($map:ident: [$($key:tt)+],)+) => {$(
        impl<K: $($key)+ + Clone + Serialize + DeserializeOwned, T: Times> Times for $map<K, T> {
            type Stamps = $map<K, T::Stamps>;

            fn to_stamps(&self) -> Result<Self::Stamps> {
                self.iter().map(|(key, time)| Ok((key.clone(), time.to_stamps()?))).collect()
            }

            fn from_stamps(stamps: Self::Stamps) -> Result<Self> {
                stamps.into_iter().map(|(key, stamp)| Ok((key, T::from_stamps(stamp)?))).collect()
            }
        }
    )+};
}

maps! {
    BTreeMap: [Ord],
    HashMap: [Eq + Hash],
}

fn convert<A, B: TryFrom<A, Error: fmt::Display>>(time: A) -> Result<B> {
    B::try_from(time).map_err(|error| Error::invalid_document(error.to_string()))
}

macro_rules! times {
    ($($(#[$only:meta])? $time:ty,)+) => {$(
        $(#[$only])?
        impl Times for $time {
            type Stamps = Stamp;

            fn to_stamps(&self) -> Result<Stamp> {
                convert(*self).map(Stamp)
            }

            fn from_stamps(Stamp(date): Stamp) -> Result<Self> {
                convert(date)
            }
        }
    )+};
}

times! {
    Date,
    SystemTime,
    #[cfg(feature = "chrono")] chrono::DateTime<chrono::Utc>,
    #[cfg(feature = "jiff")] jiff::Timestamp,
    #[cfg(feature = "time")] time::OffsetDateTime,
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

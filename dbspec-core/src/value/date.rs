use std::{
    borrow::Cow,
    fmt,
    str::FromStr,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use chrono::{DateTime, Datelike, Timelike};

use crate::{Error, Result, error::quote};

/// An instant, to the millisecond, in the years 1 to 9999.
///
/// It parses from RFC 3339 with any offset (`+01:00` or `+0100`) or from a bare day (midnight UTC),
/// and displays in UTC.
///
/// As a field of your own struct it is stored as a date, and is `{"$date": "…"}` in other formats. For
/// plain text there, and for other crates' types, see [`timestamp`](crate::timestamp).
///
/// ```
/// # use dbspec_core::Date;
/// let date: Date = "2024-01-02T04:04:05.678+01:00".parse()?;
/// assert_eq!(date.to_string(), "2024-01-02T03:04:05.678Z");
/// # Ok::<(), dbspec_core::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Date(i64);

impl Date {
    /// `0001-01-01T00:00:00.000Z`.
    pub const MIN: Self = Self(-62_135_596_800_000);
    /// `9999-12-31T23:59:59.999Z`.
    pub const MAX: Self = Self(253_402_300_799_999);

    /// The present instant, by this machine's clock.
    ///
    /// ```
    /// # use dbspec_core::Date;
    /// assert!(Date::now() > "2024-01-01".parse()?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn now() -> Self {
        Self::try_from(SystemTime::now()).unwrap_or(Self::MAX)
    }

    /// The instant that many milliseconds after 1970 began.
    ///
    /// ```
    /// # use dbspec_core::Date;
    /// assert_eq!(Date::from_millis(1500)?.to_string(), "1970-01-01T00:00:01.500Z");
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument` outside [`MIN`](Self::MIN) to [`MAX`](Self::MAX).
    pub fn from_millis(millis: i64) -> Result<Self> {
        Self::from_nanos(i128::from(millis) * 1_000_000)
    }

    /// Milliseconds since 1970 began.
    ///
    /// ```
    /// # use dbspec_core::Date;
    /// assert_eq!("1970-01-02".parse::<Date>()?.millis(), 86_400_000);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn millis(self) -> i64 {
        self.0
    }

    /// Cuts toward the past, as dropping digits from the text does.
    pub(crate) fn from_nanos(nanos: i128) -> Result<Self> {
        i64::try_from(nanos.div_euclid(1_000_000))
            .ok()
            .map(Self)
            .filter(|date| (Self::MIN..=Self::MAX).contains(date))
            .ok_or_else(|| Error::invalid_document("a date must be in the years 1 to 9999"))
    }

    /// The one form in which dates are written. Its byte order is the order of time.
    pub(crate) fn to_text(self) -> DateText {
        let time = DateTime::from_timestamp_millis(self.0).unwrap_or_default();
        let mut text = *b"0000-00-00T00:00:00.000Z";
        let parts = [
            (0..4, time.year().unsigned_abs()),
            (5..7, time.month()),
            (8..10, time.day()),
            (11..13, time.hour()),
            (14..16, time.minute()),
            (17..19, time.second()),
            (20..23, time.timestamp_subsec_millis()),
        ];
        for (place, mut number) in parts {
            for digit in text[place].iter_mut().rev() {
                *digit += (number % 10) as u8;
                number /= 10;
            }
        }
        DateText(text)
    }
}

pub(crate) struct DateText([u8; 24]);

impl DateText {
    pub(crate) fn as_str(&self) -> &str {
        str::from_utf8(&self.0).unwrap_or_default()
    }
}

impl FromStr for Date {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let time = DateTime::parse_from_rfc3339(&as_rfc_3339(text)).map_err(|_| {
            Error::invalid_document(format!(
                "{} is not a date; write it as 2024-01-02T03:04:05.678Z or 2024-01-02",
                quote(text)
            ))
        })?;
        Self::from_millis(time.timestamp_millis())
    }
}

/// Respells a bare day, and an offset without its colon, which older MongoDB tools write.
fn as_rfc_3339(text: &str) -> Cow<'_, str> {
    match text.as_bytes() {
        day if day.len() == "2024-01-02".len() => format!("{text}T00:00:00Z").into(),
        [.., b'+' | b'-', _, _, b'0'..=b'5', b'0'..=b'9'] => {
            let (hours, minutes) = text.split_at(text.len() - 2);
            format!("{hours}:{minutes}").into()
        }
        _ => text.into(),
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.to_text().as_str())
    }
}

impl fmt::Debug for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl TryFrom<SystemTime> for Date {
    type Error = Error;

    fn try_from(time: SystemTime) -> Result<Self> {
        Self::from_nanos(match time.duration_since(UNIX_EPOCH) {
            Ok(after) => after.as_nanos() as i128,
            Err(before) => -(before.duration().as_nanos() as i128),
        })
    }
}

/// Fails where the platform's clock does not reach: before 1601 on Windows.
impl TryFrom<Date> for SystemTime {
    type Error = Error;

    fn try_from(date: Date) -> Result<Self> {
        let distance = Duration::from_millis(date.0.unsigned_abs());
        let time = match date.0 {
            0.. => UNIX_EPOCH.checked_add(distance),
            _ => UNIX_EPOCH.checked_sub(distance),
        };
        time.ok_or_else(|| Error::invalid_document(format!("`SystemTime` cannot hold {date}")))
    }
}

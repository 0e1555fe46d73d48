use std::time::SystemTime;

use super::{Date, Document, Value, notation};

/// What the builders of queries and updates take as a value: anything that converts into a [`Value`].
/// It is that bound with a better message, and there is nothing to implement.
///
/// ```
/// # use dbspec_core::{IntoValue, Query, doc, field};
/// fn owned_by(owner: impl IntoValue) -> Query {
///     field("owner").eq(owner)
/// }
/// assert!(owned_by("ada").matches(&doc! { "owner": "ada" })?);
/// # Ok::<(), dbspec_core::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not convert into a `dbspec::Value` by itself",
    label = "give this as `Value::of(…)`, which takes any `Serialize` value",
    note = "`query!`, `doc!` and the typed paths of `#[derive(Fields)]` take it as it is",
    note = "a time of `chrono`, `jiff` or `time` needs dbspec's feature of that name instead"
)]
pub trait IntoValue: Into<Value> {}

#[diagnostic::do_not_recommend]
impl<T: Into<Value>> IntoValue for T {}

macro_rules! wrap {
    ($($variant:ident: $($source:ty),+;)+) => {$($(
        impl From<$source> for Value {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )+)+};
}

wrap! {
    Bool: bool;
    Int: i8, i16, i32, i64, u8, u16, u32;
    Float: f32, f64;
    String: String, &str, char;
    Date: Date;
    Object: Document;
}

macro_rules! wrap_wide {
    ($($source:ty),+) => {$(
        /// One above `i64::MAX` is never rounded: it becomes NaN, which every operation refuses.
        impl From<$source> for Value {
            fn from(value: $source) -> Self {
                i64::try_from(value).map_or(Self::Float(f64::NAN), Self::Int)
            }
        }
    )+};
}

wrap_wide!(u64, usize);

macro_rules! wrap_times {
    ($($(#[$only:meta])? $source:ty,)+) => {$(
        /// A date. One outside the years 1 to 9999 becomes a value that every operation refuses.
        $(#[$only])?
        impl From<$source> for Value {
            fn from(time: $source) -> Self {
                Date::try_from(time).map_or_else(notation::refused, Self::Date)
            }
        }
    )+};
}

wrap_times! {
    SystemTime,
    #[cfg(feature = "chrono")] chrono::DateTime<chrono::Utc>,
    #[cfg(feature = "jiff")] jiff::Timestamp,
    #[cfg(feature = "time")] time::OffsetDateTime,
}

/// The text that a `Uuid` field is stored as.
impl From<uuid::Uuid> for Value {
    fn from(uuid: uuid::Uuid) -> Self {
        Self::String(uuid.to_string())
    }
}

impl<T: Clone + Into<Value>> From<&T> for Value {
    fn from(value: &T) -> Self {
        value.clone().into()
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Self {
        items.into_iter().collect()
    }
}

impl<T: Into<Value>, const N: usize> From<[T; N]> for Value {
    fn from(items: [T; N]) -> Self {
        items.into_iter().collect()
    }
}

impl<T: Clone + Into<Value>> From<&[T]> for Value {
    fn from(items: &[T]) -> Self {
        items.iter().collect()
    }
}

impl<T: Into<Value>> FromIterator<T> for Value {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self::Array(items.into_iter().map(Into::into).collect())
    }
}

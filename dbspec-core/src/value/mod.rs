//! The data model: JSON with real dates.

pub(crate) mod advice;
mod bytes;
pub(crate) mod check;
mod compare;
mod convert;
mod date;
pub(crate) mod de;
pub(crate) mod decimal;
pub(crate) mod digits;
mod document;
pub(crate) mod encoded;
pub(crate) mod json;
pub(crate) mod node;
pub(crate) mod notation;
pub(crate) mod order;
pub(crate) mod reader;
pub(crate) mod ser;
pub(crate) mod times;

pub use bytes::Bytes;
pub use compare::Collation;
pub use convert::IntoValue;
pub use date::Date;
pub use document::Document;

/// What a field holds.
///
/// Equality is dbspec's: numbers by exact value (`1 == 1.0`), objects whatever their key order, and
/// no coercion. `Display` and `FromStr` use JSON, with a date as `{"$date": "…"}`.
///
/// ```
/// # use dbspec_core::Value;
/// let value: Value = r#"[1.0, {"$date": "2024-01-02"}]"#.parse()?;
/// assert_eq!(value.to_string(), r#"[1.0,{"$date":"2024-01-02T00:00:00.000Z"}]"#);
/// assert_eq!(Value::from(1), Value::from(1.0));
/// # Ok::<(), dbspec_core::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub enum Value {
    /// `null`, which is not the same as a missing field.
    #[default]
    Null,
    /// `true` or `false`.
    Bool(bool),
    /// A number without a fraction.
    Int(i64),
    /// A number. One that is not finite is refused by every operation.
    Float(f64),
    /// Text.
    String(String),
    /// An instant.
    Date(Date),
    /// Values in order.
    Array(Vec<Value>),
    /// Named values, in the order written.
    Object(Document),
}

impl Value {
    /// Whether this is `null`.
    ///
    /// ```
    /// # use dbspec_core::Value;
    /// assert!(Value::from(None::<i32>).is_null());
    /// ```
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    /// The boolean, if this is one.
    ///
    /// ```
    /// # use dbspec_core::Value;
    /// assert_eq!(Value::from(true).as_bool(), Some(true));
    /// assert_eq!(Value::from(1).as_bool(), None);
    /// ```
    pub fn as_bool(&self) -> Option<bool> {
        if let Self::Bool(flag) = self { Some(*flag) } else { None }
    }

    /// The number, if it equals an `i64`; `1.0` does.
    ///
    /// ```
    /// # use dbspec_core::Value;
    /// assert_eq!(Value::from(1.0).as_i64(), Some(1));
    /// assert_eq!(Value::from(1.5).as_i64(), None);
    /// ```
    pub fn as_i64(&self) -> Option<i64> {
        match *self {
            Self::Int(int) => Some(int),
            Self::Float(float) => compare::exact_int(float),
            _ => None,
        }
    }

    /// The number, rounded if it is an integer past 2^53.
    ///
    /// ```
    /// # use dbspec_core::Value;
    /// assert_eq!(Value::from(2).as_f64(), Some(2.0));
    /// ```
    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Int(int) => Some(int as f64),
            Self::Float(float) => Some(float),
            _ => None,
        }
    }

    /// The string, if this is one.
    ///
    /// ```
    /// # use dbspec_core::doc;
    /// assert_eq!(doc! { "name": "Ada" }["name"].as_str(), Some("Ada"));
    /// ```
    pub fn as_str(&self) -> Option<&str> {
        if let Self::String(text) = self { Some(text) } else { None }
    }

    /// The date, if this is one.
    ///
    /// ```
    /// # use dbspec_core::{Date, Value};
    /// assert_eq!(Value::from(Date::MIN).as_date(), Some(Date::MIN));
    /// assert_eq!(Value::from("2024-01-02").as_date(), None); // text is no date
    /// ```
    pub fn as_date(&self) -> Option<Date> {
        if let Self::Date(date) = self { Some(*date) } else { None }
    }

    /// The elements, if this is an array.
    ///
    /// ```
    /// # use dbspec_core::Value;
    /// assert_eq!(Value::from(["db", "rust"]).as_array().unwrap()[1], "rust".into());
    /// ```
    pub fn as_array(&self) -> Option<&[Value]> {
        if let Self::Array(items) = self { Some(items) } else { None }
    }

    /// The fields, if this is an object.
    ///
    /// ```
    /// # use dbspec_core::doc;
    /// let ada = doc! { "address": { "city": "London" } };
    /// assert_eq!(ada["address"].as_object(), Some(&doc! { "city": "London" }));
    /// ```
    pub fn as_object(&self) -> Option<&Document> {
        if let Self::Object(fields) = self { Some(fields) } else { None }
    }

    /// The type as a message would name it: `"null"`, `"a number"`, `"an array"`.
    ///
    /// ```
    /// # use dbspec_core::Value;
    /// assert_eq!(Value::from(1.5).type_name(), "a number");
    /// ```
    pub fn type_name(&self) -> &'static str {
        match self {
            Self::Null => "null",
            Self::Bool(_) => "a boolean",
            Self::Int(_) | Self::Float(_) => "a number",
            Self::String(_) => "a string",
            Self::Date(_) => "a date",
            Self::Array(_) => "an array",
            Self::Object(_) => "an object",
        }
    }

    /// Whether this is an array or an object, which have no natural order.
    ///
    /// ```
    /// # use dbspec_core::Value;
    /// assert!(Value::from([1]).is_container() && !Value::from("text").is_container());
    /// ```
    pub fn is_container(&self) -> bool {
        matches!(self, Self::Array(_) | Self::Object(_))
    }

    /// Drops a value of any depth. The drop that the compiler writes would overflow the stack.
    pub(crate) fn dismantle(self) {
        let mut pending = vec![self];
        while let Some(value) = pending.pop() {
            match value {
                Self::Array(items) => pending.extend(items.into_iter().filter(Self::is_container)),
                Self::Object(fields) => fields.release_containers(&mut pending),
                _ => {}
            }
        }
    }
}

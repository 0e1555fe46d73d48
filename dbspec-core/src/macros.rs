//! `doc!` and `query!`, and what they expand to.

use std::ops::Deref;

use serde::Serialize;

use crate::{Document, Value};

/// Builds a [`Document`] from JSON-like text. A value is `null`, `[…]`, `{…}` or any expression that
/// converts into a [`Value`] or is `Serialize`; a name is a string literal, a variable or an expression in parentheses.
///
/// ```
/// # use dbspec_core::{doc, Date};
/// let age = 36;
/// let ada = doc! { "id": "ada", "age": age + 1, "joined": Date::now(), "tags": ["a", null] };
/// assert_eq!(ada["age"].as_i64(), Some(37));
/// ```
#[macro_export]
macro_rules! doc {
    ($($fields:tt)*) => {
        $crate::__private::object($crate::__entries!($crate::Value; [] $($fields)*))
    };
}

/// Builds a [`Query`](crate::Query) from the text of the JSON query language.
///
/// Only what is written in the macro can be an operator. A value that the program puts in is always
/// data, whatever its keys; for a field name from the program, use [`field`](crate::field).
///
/// ```
/// # use dbspec_core::{doc, query};
/// let from_outside = doc! { "$ne": "" };
/// let query = query! { "age": { "$gte": 18 }, "password": from_outside };
/// assert!(!query.matches(&doc! { "age": 36, "password": "secret" })?);
/// # Ok::<(), dbspec_core::Error>(())
/// ```
#[macro_export]
macro_rules! query {
    ($($fields:tt)*) => {
        $crate::Query::from_syntax($crate::__literal!($crate::__private::Syntax; { $($fields)* }))
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __literal {
    ($to:ty; null) => { <$to as $crate::__private::Literal>::data($crate::Value::Null) };
    ($to:ty; [$($items:tt)*]) => {
        <$to as $crate::__private::Literal>::array($crate::__items!($to; [] $($items)*))
    };
    ($to:ty; {$($fields:tt)*}) => {
        <$to as $crate::__private::Literal>::object($crate::__entries!($to; [] $($fields)*))
    };
    ($to:ty; $data:expr) => {
        <$to as $crate::__private::Literal>::data($crate::__private::given($data).into_value())
    };
}

/// The first rule takes a whole list of one-token values at once, which keeps the recursion shallow.
#[doc(hidden)]
#[macro_export]
macro_rules! __items {
    ($to:ty; [$($done:expr,)*] $($item:tt),* $(,)?) => {
        ::std::vec![$($done,)* $($crate::__literal!($to; $item)),*]
    };
    ($to:ty; [$($done:expr,)*] $item:tt, $($rest:tt)*) => {
        $crate::__items!($to; [$($done,)* $crate::__literal!($to; $item),] $($rest)*)
    };
    ($to:ty; [$($done:expr,)*] $item:expr $(, $($rest:tt)*)?) => {
        $crate::__items!($to; [$($done,)* $crate::__literal!($to; $item),] $($($rest)*)?)
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __entries {
    ($to:ty; [$($done:expr,)*] $($key:tt : $value:tt),* $(,)?) => {
        [$($done,)* $($crate::__entry!($to; $key $value)),*]
    };
    ($to:ty; [$($done:expr,)*] $key:tt : $value:tt, $($rest:tt)*) => {
        $crate::__entries!($to; [$($done,)* $crate::__entry!($to; $key $value),] $($rest)*)
    };
    ($to:ty; [$($done:expr,)*] $key:tt : $value:expr $(, $($rest:tt)*)?) => {
        $crate::__entries!($to; [$($done,)* $crate::__entry!($to; $key $value),] $($($rest)*)?)
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __entry {
    ($to:ty; $key:literal $value:tt) => { ($key, $crate::__literal!($to; $value)) };
    // `Syntax` is not `Data`, so in `query!` a name from the program does not compile.
    ($to:ty; $key:tt $value:tt) => {
        (<$to as $crate::__private::Data>::name(&$key), $crate::__literal!($to; $value))
    };
}

/// A value from the program. Looking up `into_value` finds the conversion of its own, if it has one,
/// and otherwise goes on through `Deref` to its serializer. No bound on a function can say that.
pub struct Given<T>(Serializable<T>);

/// See [`Given`].
pub struct Serializable<T>(T);

/// Wraps a value from the program.
pub fn given<T>(value: T) -> Given<T> {
    Given(Serializable(value))
}

impl<T: Into<Value>> Given<T> {
    /// Converts it.
    pub fn into_value(self) -> Value {
        self.0.0.into()
    }
}

impl<T> Deref for Given<T> {
    type Target = Serializable<T>;

    fn deref(&self) -> &Serializable<T> {
        &self.0
    }
}

impl<T> Serializable<T> {
    /// Serializes it.
    #[expect(clippy::wrong_self_convention, reason = "it stands in for the method of that name")]
    pub fn into_value(&self) -> Value
    where
        T: Serialize,
    {
        Value::of(&self.0)
    }
}

/// What the macros can build.
pub trait Literal: Sized {
    /// A value from the program.
    fn data(value: Value) -> Self;
    /// A written array.
    fn array(items: Vec<Self>) -> Self;
    /// A written object.
    fn object<const N: usize>(fields: [(&str, Self); N]) -> Self;
}

/// What the macros can build with names from the program.
#[diagnostic::on_unimplemented(
    message = "a name in `query!` must be a string literal",
    note = "use `field(name)`, where a name can never be taken for an operator"
)]
pub trait Data {
    /// Borrows a name.
    fn name(name: &(impl AsRef<str> + ?Sized)) -> &str {
        name.as_ref()
    }
}

impl Data for Value {}

/// The document that `doc!` wrote.
pub fn object<const N: usize>(fields: [(&str, Value); N]) -> Document {
    Document::from_iter(fields)
}

impl Literal for Value {
    fn data(value: Value) -> Self {
        value
    }

    fn array(items: Vec<Self>) -> Self {
        Self::Array(items)
    }

    fn object<const N: usize>(fields: [(&str, Self); N]) -> Self {
        Self::Object(object(fields))
    }
}

/// A query as it was written, in which a value from the program is told apart from the text.
#[derive(Debug)]
pub enum Syntax {
    /// Never an operator.
    Data(Value),
    /// A written array.
    Array(Vec<Syntax>),
    /// A written object, whose keys may be operators.
    Object(Vec<(String, Syntax)>),
}

impl Syntax {
    pub(crate) fn into_value(self) -> Value {
        match self {
            Self::Data(value) => value,
            Self::Array(items) => items.into_iter().map(Self::into_value).collect(),
            Self::Object(fields) => {
                Value::Object(fields.into_iter().map(|(key, v)| (key, v.into_value())).collect())
            }
        }
    }
}

/// In JSON, everything is written.
impl From<Value> for Syntax {
    fn from(value: Value) -> Self {
        match value {
            Value::Array(items) => Self::Array(items.into_iter().map(Self::from).collect()),
            Value::Object(fields) => {
                Self::Object(fields.into_fields().map(|(key, v)| (key, v.into())).collect())
            }
            scalar => Self::Data(scalar),
        }
    }
}

impl Literal for Syntax {
    fn data(value: Value) -> Self {
        Self::Data(value)
    }

    fn array(items: Vec<Self>) -> Self {
        Self::Array(items)
    }

    fn object<const N: usize>(fields: [(&str, Self); N]) -> Self {
        Self::Object(fields.into_iter().map(|(key, value)| (key.to_owned(), value)).collect())
    }
}

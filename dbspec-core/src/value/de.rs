//! Values into the user's own types.

use std::{any::Any, fmt::Display, iter};

use serde::{
    de::{
        self, DeserializeOwned, DeserializeSeed, Deserializer, IntoDeserializer, Unexpected,
        Visitor,
        value::{MapAccessDeserializer, MapDeserializer},
    },
    forward_to_deserialize_any,
};

use super::{
    Bytes, Document, Value,
    compare::exact_int,
    json::DATE_NEWTYPE,
    node::{Fields, Items, Node, Unusual},
    notation,
};
use crate::{Error, Result, error::quote, id::ID, warning::Warning};

impl Value {
    /// Reads this value as any deserializable type.
    ///
    /// ```
    /// # use dbspec_core::{ErrorKind, Value};
    /// assert_eq!(Value::from([1, 2]).to_typed::<Vec<u8>>()?, [1, 2]);
    /// assert_eq!(Value::from(300).to_typed::<u8>().unwrap_err().kind(), ErrorKind::InvalidDocument);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument`, naming the field that does not fit.
    pub fn to_typed<T: DeserializeOwned>(&self) -> Result<T> {
        T::deserialize(Node::from(self)).map_err(Error::from)
    }
}

impl Document {
    /// Reads this document as a struct of your own.
    ///
    /// ```
    /// # use dbspec_core::doc;
    /// #[derive(serde::Deserialize)]
    /// struct User { age: u32 }
    ///
    /// assert_eq!(doc! { "id": "ada", "age": 36 }.into_typed::<User>()?.age, 36);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument`, naming the document and the field that does not fit.
    pub fn into_typed<T: DeserializeOwned + 'static>(self) -> Result<T> {
        // When `T` is `Document`, it is handed over as it is.
        let mut slot = Some(self);
        if let Some(same) = (&mut slot as &mut dyn Any).downcast_mut().and_then(Option::take) {
            return Ok(same);
        }
        slot.unwrap_or_default().to_typed()
    }

    pub(crate) fn to_typed<T: DeserializeOwned>(&self) -> Result<T> {
        T::deserialize(Node::Object(self.into())).map_err(|misfit| match self.id() {
            Some(id) => Error::from(misfit).context(format_args!("document {}", quote(id))),
            None => misfit.into(),
        })
    }

    /// Whether a struct reads these fields, though it may need more.
    pub(crate) fn is_part_of<T: DeserializeOwned>(&self) -> bool {
        let read = T::deserialize(Node::Object(self.into()));
        read.err().is_none_or(|misfit| misfit.0.lacks_field && misfit.0.path.is_empty())
    }
}

/// Boxed, so that each value that is read comes back in a small result.
#[derive(Debug, thiserror::Error)]
#[error("{}", .0.reason)]
pub(crate) struct Misfit(Box<Details>);

#[derive(Debug)]
struct Details {
    /// Gathered as the error travels out, so a read that fits pays nothing for it.
    path: String,
    reason: String,
    lacks_field: bool,
}

impl Misfit {
    fn under(mut self, step: impl Display) -> Self {
        self.0.path = format!("{step}{}", self.0.path);
        self
    }
}

impl de::Error for Misfit {
    fn custom<T: Display>(reason: T) -> Self {
        Self(Details { path: String::new(), reason: reason.to_string(), lacks_field: false }.into())
    }

    fn missing_field(name: &'static str) -> Self {
        let mut misfit = Self::custom(format_args!("missing field `{name}`"));
        misfit.0.lacks_field = true;
        misfit
    }
}

impl From<Unusual> for Misfit {
    #[cold]
    fn from(_: Unusual) -> Self {
        de::Error::custom("it has to be decoded first")
    }
}

impl From<Misfit> for Error {
    fn from(Misfit(misfit): Misfit) -> Self {
        let error = Self::invalid_document(misfit.reason);
        match misfit.path.trim_start_matches('.') {
            "" => error,
            path => error.context(format_args!("field {}", quote(path))),
        }
    }
}

/// A backend may give `1.0` for `1`.
macro_rules! integers {
    ($($method:ident)+) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
            match self {
                Self::Int(int) => visitor.visit_i64(int),
                Self::Float(float) if let Some(int) = exact_int(float) => visitor.visit_i64(int),
                _ => self.deserialize_any(visitor),
            }
        }
    )+};
}

impl<'de> Deserializer<'de> for Node<'de> {
    type Error = Misfit;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        match self {
            Self::Null => visitor.visit_unit(),
            Self::Bool(flag) => visitor.visit_bool(flag),
            Self::Int(int) => visitor.visit_i64(int),
            Self::Float(float) => visitor.visit_f64(float),
            Self::Text(text) => visitor.visit_borrowed_str(text),
            Self::Date(date) => {
                let text = date.to_text();
                visitor.visit_map(MapDeserializer::new(iter::once((notation::DATE, text.as_str()))))
            }
            Self::Array(rest) => {
                let mut access = Elements { rest, taken: 0 };
                let read = visitor.visit_seq(&mut access)?;
                match access.rest.try_fold(0, |more, item| item.map(|_| more + 1))? {
                    0 => Ok(read),
                    more => Err(de::Error::invalid_length(access.taken + more, &"fewer elements")),
                }
            }
            Self::Object(fields) => visitor.visit_map(Entries::of(fields)),
        }
    }

    integers! {
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        if let Self::Date(_) = self {
            let date = Unexpected::Other("a date (read it as `Date`, or with `dbspec::timestamp`)");
            return Err(de::Error::invalid_type(date, &visitor));
        }
        self.deserialize_any(visitor)
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        self.deserialize_str(visitor)
    }

    fn deserialize_bytes<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        match self {
            Self::Object(_) if let Ok(bytes) = Bytes::read(&self.clone().into_value()?) => {
                visitor.visit_byte_buf(bytes.into())
            }
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_byte_buf<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        self.deserialize_bytes(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        if let Self::Null = self { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        static TEXT_AS_DATE: Warning = Warning::new();

        let is_text = matches!(self, Self::Text(_));
        let read = visitor.visit_newtype_struct(self)?;
        if is_text && name == DATE_NEWTYPE {
            TEXT_AS_DATE.once((), || {
                "a time that is stored as text was read, and no date in a query matches it. \
                 Store such documents again, which makes it a date"
                    .into()
            });
        }
        Ok(read)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        let kind = match self {
            Self::Text(variant) => return visitor.visit_enum(variant.into_deserializer()),
            Self::Object(fields) => match variant(fields)? {
                Some(tagged) => {
                    let access = Entries::of(iter::once(Ok(tagged)));
                    return visitor.visit_enum(MapAccessDeserializer::new(access));
                }
                None => "an object",
            },
            other => other.into_value()?.type_name(),
        };
        Err(de::Error::invalid_type(Unexpected::Other(kind), &visitor))
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        visitor.visit_unit()
    }

    forward_to_deserialize_any! {
        bool f32 f64 char unit unit_struct seq tuple tuple_struct map struct identifier
    }
}

/// An object whose fields go by other names. It reads only as a struct or a map.
pub(crate) struct Renamed<'a>(pub(crate) Fields<'a>, pub(crate) fn(&str) -> &str);

impl<'de> Deserializer<'de> for Renamed<'de> {
    type Error = Misfit;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        let Self(fields, rename) = self;
        visitor.visit_map(Entries::of(fields.map(|it| it.map(|(name, node)| (rename(name), node)))))
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option unit
        unit_struct newtype_struct seq tuple tuple_struct map struct enum identifier ignored_any
    }
}

/// The one field of an enum's object. As a whole document, that has been given an `id` beside it.
fn variant(fields: Fields<'_>) -> Result<Option<(&str, Node<'_>)>, Unusual> {
    let mut fields = fields.take(3).collect::<Result<Vec<_>, _>>()?;
    if fields.len() == 2 {
        fields.retain(|field| !matches!(field, (ID, Node::Text(_))));
    }
    Ok(fields.pop().filter(|_| fields.is_empty()))
}

struct Elements<'a> {
    rest: Items<'a>,
    taken: usize,
}

impl<'de> de::SeqAccess<'de> for Elements<'de> {
    type Error = Misfit;

    fn next_element_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, Misfit> {
        let (Some(item), index) = (self.rest.next(), self.taken) else { return Ok(None) };
        self.taken += 1;
        seed.deserialize(item?).map(Some).map_err(|misfit| misfit.under(format_args!("[{index}]")))
    }

    fn size_hint(&self) -> Option<usize> {
        self.rest.size_hint().1
    }
}

struct Entries<'a, I> {
    rest: I,
    current: (&'a str, Node<'a>),
}

impl<I> Entries<'_, I> {
    fn of(rest: I) -> Self {
        Self { rest, current: ("", Node::Null) }
    }
}

impl<'de, I> de::MapAccess<'de> for Entries<'de, I>
where
    I: Iterator<Item = Result<(&'de str, Node<'de>), Unusual>>,
{
    type Error = Misfit;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, Misfit> {
        let Some(entry) = self.rest.next() else { return Ok(None) };
        self.current = entry?;
        seed.deserialize(Key(self.current.0)).map(Some)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Misfit> {
        let (name, value) = self.current.clone();
        seed.deserialize(value).map_err(|misfit| misfit.under(format_args!(".{name}")))
    }
}

/// A field name, which a map with integer or boolean keys reads as one of those.
struct Key<'a>(&'a str);

macro_rules! integer_keys {
    ($($method:ident)+) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
            match self.0.parse() {
                Ok(int) => visitor.visit_i64(int),
                Err(_) => self.deserialize_any(visitor),
            }
        }
    )+};
}

impl<'de> Deserializer<'de> for Key<'de> {
    type Error = Misfit;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        visitor.visit_borrowed_str(self.0)
    }

    integer_keys! {
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        match self.0.parse() {
            Ok(flag) => visitor.visit_bool(flag),
            Err(_) => self.deserialize_any(visitor),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        visitor.visit_enum(self.0.into_deserializer())
    }

    forward_to_deserialize_any! {
        f32 f64 char str string bytes byte_buf option unit unit_struct seq tuple tuple_struct
        map struct identifier ignored_any
    }
}

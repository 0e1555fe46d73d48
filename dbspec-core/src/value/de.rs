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

use super::{Document, Value, json::DATE_NEWTYPE, notation};
use crate::{Error, Result, error::quote, id::ID, warning::Warning};

impl Value {
    /// Reads this value as any deserializable type.
    ///
    /// # Errors
    /// `InvalidDocument`, naming the field that does not fit.
    pub fn to_typed<T: DeserializeOwned>(&self) -> Result<T> {
        T::deserialize(Source(self)).map_err(|Misfit { path, reason }| {
            let error = Error::invalid_document(reason);
            match path.trim_start_matches('.') {
                "" => error,
                path => error.context(format_args!("field {}", quote(path))),
            }
        })
    }
}

impl Document {
    /// Reads this document as a struct of your own.
    ///
    /// # Errors
    /// `InvalidDocument`, naming the document and the field that does not fit.
    pub fn into_typed<T: DeserializeOwned + 'static>(self) -> Result<T> {
        // When `T` is `Document`, it is handed over as it is.
        let mut slot = Some(self);
        if let Some(same) = (&mut slot as &mut dyn Any).downcast_mut().and_then(Option::take) {
            return Ok(same);
        }
        let value = Value::from(slot);
        value.to_typed().map_err(|error| match value.as_object().and_then(Self::id) {
            Some(id) => error.context(format_args!("document {}", quote(id))),
            None => error,
        })
    }
}

/// The path is gathered as the error travels out, so a read that fits pays nothing for it.
#[derive(Debug, thiserror::Error)]
#[error("{reason}")]
struct Misfit {
    path: String,
    reason: String,
}

impl Misfit {
    fn under(mut self, step: impl Display) -> Self {
        self.path = format!("{step}{}", self.path);
        self
    }
}

impl de::Error for Misfit {
    fn custom<T: Display>(reason: T) -> Self {
        Self { path: String::new(), reason: reason.to_string() }
    }
}

#[derive(Clone, Copy)]
struct Source<'a>(&'a Value);

/// A backend may give `1.0` for `1`.
macro_rules! integers {
    ($($method:ident)+) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
            match self.0.as_i64() {
                Some(int) => visitor.visit_i64(int),
                None => self.deserialize_any(visitor),
            }
        }
    )+};
}

impl<'de> Deserializer<'de> for Source<'de> {
    type Error = Misfit;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        match self.0 {
            Value::Null => visitor.visit_unit(),
            Value::Bool(flag) => visitor.visit_bool(*flag),
            Value::Int(int) => visitor.visit_i64(*int),
            Value::Float(float) => visitor.visit_f64(*float),
            Value::String(text) => visitor.visit_borrowed_str(text),
            Value::Date(date) => {
                let text = date.to_text();
                visitor.visit_map(MapDeserializer::new(iter::once((notation::DATE, text.as_str()))))
            }
            Value::Array(items) => {
                let mut access = Items(items.iter().enumerate());
                let read = visitor.visit_seq(&mut access)?;
                match access.0.len() {
                    0 => Ok(read),
                    _ => Err(de::Error::invalid_length(items.len(), &"fewer elements")),
                }
            }
            Value::Object(fields) => visitor.visit_map(Entries::of(fields.iter())),
        }
    }

    integers! {
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        if let Value::Date(_) = self.0 {
            let date = Unexpected::Other("a date (read it as `Date`, or with `dbspec::timestamp`)");
            return Err(de::Error::invalid_type(date, &visitor));
        }
        self.deserialize_any(visitor)
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        self.deserialize_str(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        if self.0.is_null() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        static TEXT_AS_DATE: Warning = Warning::new();

        let read = visitor.visit_newtype_struct(self)?;
        if name == DATE_NEWTYPE && self.0.as_str().is_some() {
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
        match self.0 {
            Value::String(variant) => visitor.visit_enum(variant.as_str().into_deserializer()),
            Value::Object(tagged) if tagged.len() == 1 => {
                visitor.visit_enum(MapAccessDeserializer::new(Entries::of(tagged.iter())))
            }
            // As a whole document, it has been given an `id` beside its variant.
            Value::Object(document) if document.len() == 2 && document.id().is_some() => {
                let tagged = document.iter().filter(|(name, _)| *name != ID);
                visitor.visit_enum(MapAccessDeserializer::new(Entries::of(tagged)))
            }
            other => Err(de::Error::invalid_type(Unexpected::Other(other.type_name()), &visitor)),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        visitor.visit_unit()
    }

    forward_to_deserialize_any! {
        bool f32 f64 char bytes byte_buf unit unit_struct seq tuple tuple_struct map struct identifier
    }
}

struct Items<'a>(iter::Enumerate<std::slice::Iter<'a, Value>>);

impl<'de> de::SeqAccess<'de> for Items<'de> {
    type Error = Misfit;

    fn next_element_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, Misfit> {
        let Some((index, item)) = self.0.next() else { return Ok(None) };
        let read = seed.deserialize(Source(item));
        read.map(Some).map_err(|misfit| misfit.under(format_args!("[{index}]")))
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.0.len())
    }
}

struct Entries<'a, I> {
    rest: I,
    current: (&'a str, &'a Value),
}

impl<I> Entries<'_, I> {
    fn of(rest: I) -> Self {
        Self { rest, current: ("", &Value::Null) }
    }
}

impl<'de, I: Iterator<Item = (&'de str, &'de Value)>> de::MapAccess<'de> for Entries<'de, I> {
    type Error = Misfit;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, Misfit> {
        let Some(entry) = self.rest.next() else { return Ok(None) };
        self.current = entry;
        seed.deserialize(Key(entry.0)).map(Some)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Misfit> {
        let (name, value) = self.current;
        seed.deserialize(Source(value)).map_err(|misfit| misfit.under(format_args!(".{name}")))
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

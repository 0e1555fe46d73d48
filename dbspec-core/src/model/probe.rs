//! Finds out what a type reads at a path, by offering its `Deserialize` that path and nothing else.
//! No value is ever made: the answer travels out as the error.

use std::{any::type_name, fmt::Display};

use serde::{
    de::{self, DeserializeOwned, DeserializeSeed, Deserializer, IntoDeserializer, Visitor},
    forward_to_deserialize_any,
};

use crate::{
    Date,
    limits::MAX_DEPTH,
    value::{advice::is_foreign_time, json::DATE_NEWTYPE},
};

type Names = &'static [&'static str];

/// A step of a path, borrowed.
#[derive(Clone, Copy)]
pub(super) enum Hop<'a> {
    Name(&'a str),
    Each,
    /// To the field or the variant that is declared in this place.
    Nth(u32),
}

/// The kind of value that a type reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Bool,
    Number,
    Text,
    Date,
    /// A time that is not stored as a date.
    ForeignTime,
    Array,
    Map,
    Struct(Names),
    /// Externally tagged.
    Enum(Names),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    pub(super) kind: Kind,
    pub(super) type_name: &'static str,
    pub(super) takes_null: bool,
}

#[derive(Debug, thiserror::Error)]
#[error("the result of a probe")]
pub(super) enum Finding {
    /// What the path leads to.
    Place(Place),
    /// The path cannot go on from here, which is this many hops before its end.
    DeadEnd(Place, usize),
    /// A struct or an enum has no such name. Its own probe makes a dead end of that.
    Ignored,
    /// The type does not say: it reads any value, or is flattened or untagged.
    Opaque,
}

impl de::Error for Finding {
    fn custom<T: Display>(_: T) -> Self {
        Self::Opaque
    }

    fn invalid_value(_: de::Unexpected<'_>, _: &dyn de::Expected) -> Self {
        Self::Ignored
    }

    fn unknown_field(_: &str, _: Names) -> Self {
        Self::Ignored
    }
}

pub(super) fn probe<T: DeserializeOwned>(path: &[Hop<'_>]) -> Finding {
    T::deserialize(Probe::of::<T>(path)).err().unwrap_or(Finding::Opaque)
}

#[derive(Clone, Copy)]
struct Probe<'a> {
    path: &'a [Hop<'a>],
    type_name: &'static str,
    takes_null: bool,
    /// The options and newtypes around the value, of which a recursive type has no end.
    wrappers: usize,
}

impl<'a> Probe<'a> {
    fn of<T>(path: &'a [Hop<'a>]) -> Self {
        Self { path, type_name: type_name::<T>(), takes_null: false, wrappers: 0 }
    }

    /// The answer for a value that the path does not go into.
    fn meets<T>(self, kind: Kind) -> Result<T, Finding> {
        let place = Place { kind, type_name: self.type_name, takes_null: self.takes_null };
        Err(match self.path.len() {
            0 => Finding::Place(place),
            left => Finding::DeadEnd(place, left),
        })
    }

    /// As [`meets`](Self::meets), unless what the visitor makes is known by its name.
    fn meets_for<T>(self, kind: Option<Kind>) -> Result<T, Finding> {
        match type_name::<T>() {
            // As a number, it has been given a serializer that keeps its order.
            name if is_foreign_time(name) && kind != Some(Kind::Number) => {
                self.meets(Kind::ForeignTime)
            }
            _ if is_date(self.type_name) => self.meets(Kind::Date),
            _ => kind.map_or(Err(Finding::Opaque), |kind| self.meets(kind)),
        }
    }

    fn unwrapped(self) -> Result<Self, Finding> {
        let inner = Self { wrappers: self.wrappers + 1, ..self };
        if inner.wrappers < MAX_DEPTH { Ok(inner) } else { Err(Finding::Opaque) }
    }

    fn object<'de, V: Visitor<'de>>(self, kind: Kind, visitor: V) -> Result<V::Value, Finding> {
        let [key @ (Hop::Name(_) | Hop::Nth(_)), path @ ..] = self.path else {
            return self.meets_for(Some(kind));
        };
        self.unless_ignored(kind, visitor.visit_map(Inside { key: Some(*key), path }))
    }

    fn unless_ignored<T>(self, kind: Kind, found: Result<T, Finding>) -> Result<T, Finding> {
        if matches!(found, Err(Finding::Ignored)) { self.meets(kind) } else { found }
    }
}

/// `Date` reads any value, and then looks at it.
fn is_date(name: &str) -> bool {
    name == type_name::<Date>() || name == type_name::<Option<Date>>()
}

macro_rules! kinds {
    ($($kind:ident: $($method:ident)+;)+) => {$($(
        fn $method<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Finding> {
            self.meets_for(Some(Kind::$kind))
        }
    )+)+};
}

impl<'de> Deserializer<'de> for Probe<'_> {
    type Error = Finding;

    kinds! {
        Bool: deserialize_bool;
        Text: deserialize_char deserialize_str deserialize_string;
        Number: deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128
            deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128
            deserialize_f32 deserialize_f64;
    }

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Finding> {
        self.meets_for(None)
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Finding> {
        Err(Finding::Ignored)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Finding> {
        visitor.visit_some(Self { takes_null: true, ..self.unwrapped()? })
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Finding> {
        if name == DATE_NEWTYPE {
            return self.meets(Kind::Date);
        }
        visitor.visit_newtype_struct(self.unwrapped()?)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Finding> {
        match self.path {
            [Hop::Each, path @ ..] => visitor.visit_seq(Inside { key: None, path }),
            _ => self.meets(Kind::Array),
        }
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Finding> {
        self.object(Kind::Map, visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: Names,
        visitor: V,
    ) -> Result<V::Value, Finding> {
        // Its visitor makes a `Duration`, so it is not known by that.
        if name == "SystemTime" {
            return self.meets(Kind::ForeignTime);
        }
        self.object(Kind::Struct(fields), visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: Names,
        visitor: V,
    ) -> Result<V::Value, Finding> {
        match self.path {
            [Hop::Name(name), ..] if variants.contains(name) => Err(Finding::Opaque),
            [Hop::Nth(n)] => {
                self.unless_ignored(Kind::Enum(variants), visitor.visit_enum(n.into_deserializer()))
            }
            _ => self.meets(Kind::Enum(variants)),
        }
    }

    forward_to_deserialize_any! { bytes byte_buf unit unit_struct tuple tuple_struct identifier }
}

/// An object with one field, or an array, whose value is the rest of the probe.
struct Inside<'a> {
    key: Option<Hop<'a>>,
    path: &'a [Hop<'a>],
}

impl<'de> de::MapAccess<'de> for Inside<'_> {
    type Error = Finding;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, Finding> {
        match self.key.take() {
            Some(Hop::Name(name)) => seed.deserialize(name.into_deserializer()).map(Some),
            Some(Hop::Nth(n)) => seed.deserialize(n.into_deserializer()).map(Some),
            _ => Ok(None),
        }
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Finding> {
        seed.deserialize(Probe::of::<V::Value>(self.path)).and(Err(Finding::Opaque))
    }
}

impl<'de> de::SeqAccess<'de> for Inside<'_> {
    type Error = Finding;

    fn next_element_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, Finding> {
        de::MapAccess::next_value_seed(self, seed).map(Some)
    }
}

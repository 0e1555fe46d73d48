//! The user's own types into values.

use std::{
    any::{Any, type_name},
    fmt::Display,
};

use compact_str::CompactString;
use serde::{Serialize, ser};

use super::{
    Date, Document, Value, advice,
    bytes::{self, BSON_UUID_NEWTYPE, BYTES_NEWTYPE, Bytes},
    document::Map,
    json::DATE_NEWTYPE,
    notation,
};
use crate::{
    Error, Result,
    error::quote,
    id::ID,
    limits::{MAX_DEPTH, too_deep},
};

impl Value {
    /// Any serializable value, such as an enum or a newtype, as a field of that type is stored. If it
    /// cannot be stored, the operation that it is given to fails and says why.
    ///
    /// [`doc!`](crate::doc!) and [`query!`](crate::query!) do this by themselves.
    ///
    /// ```
    /// # use dbspec_core::{Value, doc, field};
    /// #[derive(serde::Serialize)]
    /// #[serde(rename_all = "lowercase")]
    /// enum State { Draft }
    ///
    /// assert!(field("state").eq(Value::of(State::Draft)).matches(&doc! { "state": "draft" })?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn of(value: impl Serialize) -> Self {
        Self::from_typed(&value).unwrap_or_else(notation::refused)
    }

    /// Converts any serializable value, with its dates. Enums take serde_json's shapes.
    ///
    /// ```
    /// # use dbspec_core::{ErrorKind, Value};
    /// assert_eq!(Value::from_typed(&("ada", 36))?.to_string(), r#"["ada",36]"#);
    /// assert_eq!(Value::from_typed(&u64::MAX).unwrap_err().kind(), ErrorKind::InvalidDocument);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument` for an integer outside `i64` or a map key that is not text, an integer or a boolean;
    /// `TooLarge` past the nesting limit.
    pub fn from_typed<T: Serialize + ?Sized>(value: &T) -> Result<Self> {
        Builder::at(2).value(value).map_err(|Refusal(error)| error)
    }
}

impl Document {
    /// Converts a struct or a map. An `id` of `None` is left out, so that a write generates one.
    ///
    /// ```
    /// # use dbspec_core::{Document, doc};
    /// #[derive(serde::Serialize)]
    /// struct User { id: Option<String>, age: u32 }
    ///
    /// assert_eq!(Document::from_typed(&User { id: None, age: 36 })?, doc! { "age": 36 });
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument` if the result is not an object. `InvalidDocument` or `TooLarge` as for
    /// [`Value::from_typed`].
    pub fn from_typed<T: Serialize + ?Sized>(value: &T) -> Result<Self> {
        Builder::at(1).value(value).map_err(|Refusal(error)| error)?.try_into()
    }

    /// [`from_typed`](Self::from_typed), at no cost when `T` is `Document`.
    ///
    /// ```
    /// # use dbspec_core::{Document, doc};
    /// assert_eq!(Document::encode(&doc! { "age": 36 })?, doc! { "age": 36 });
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument` or `TooLarge`, as for [`from_typed`](Self::from_typed).
    pub fn encode<T: Serialize + 'static>(value: &T) -> Result<Self> {
        Builder::at(1).document(value)
    }
}

/// [`Document::encode`], but bytes and the `bson` crate's `Uuid` are binary data, as they are to
/// MongoDB's driver.
///
/// ```
/// # use dbspec_core::{Bytes, doc, engine::encode_as_bson};
/// let name = std::collections::BTreeMap::from([("name", c"Ada")]);
/// assert_eq!(encode_as_bson(&name)?, doc! { "name": Bytes::from(*b"Ada") });
/// # Ok::<(), dbspec_core::Error>(())
/// ```
///
/// # Errors
/// `InvalidDocument` or `TooLarge`, as for [`Document::from_typed`].
pub fn encode_as_bson<T: Serialize + 'static>(value: &T) -> Result<Document> {
    Builder { is_for_bson: true, ..Builder::at(1) }.document(value)
}

/// [`Value::of`] what a function for serde's `serialize_with` writes.
pub fn serialized(write: impl FnOnce(Builder) -> Built) -> Value {
    let built = write(Builder::at(2));
    built.map_or_else(|Refusal(error)| notation::refused(error), Option::unwrap_or_default)
}

#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct Refusal(Error);

impl ser::Error for Refusal {
    fn custom<T: Display>(message: T) -> Self {
        Self(Error::invalid_document(message.to_string()))
    }
}

/// `None` is Rust's `None`, which for an `id` is not the same as null.
type Built = Result<Option<Value>, Refusal>;

#[derive(Clone, Copy)]
pub struct Builder {
    level: usize,
    /// The nearest field of a struct around the value, for warnings.
    field: &'static str,
    is_for_bson: bool,
}

impl Builder {
    fn at(level: usize) -> Self {
        Self { level, field: "", is_for_bson: false }
    }

    fn document<T: Serialize + 'static>(self, value: &T) -> Result<Document> {
        match (value as &dyn Any).downcast_ref::<Document>() {
            Some(document) => Ok(document.clone()),
            None => self.value(value).map_err(|Refusal(error)| error)?.try_into(),
        }
    }

    fn value<T: Serialize + ?Sized>(self, value: &T) -> Result<Value, Refusal> {
        self.build(value).map(Option::unwrap_or_default)
    }

    fn build<T: Serialize + ?Sized>(self, value: &T) -> Built {
        let built = value.serialize(self);
        let is_text = matches!(built, Ok(Some(Value::String(_))));
        advice::on_value(type_name::<T>(), self.field, is_text);
        built
    }

    fn warn_if_document(self, name_of_enum: &str) {
        if self.level == 1 {
            advice::on_enum_as_document(name_of_enum);
        }
    }

    fn descend(self) -> Result<Self, Refusal> {
        // One more, for the notation of a date. The exact depth is checked on the way in.
        if self.level > MAX_DEPTH + 1 {
            return Err(Refusal(too_deep()));
        }
        Ok(Self { level: self.level + 1, ..self })
    }

    fn open<C>(self, variant: Option<&'static str>, content: C) -> Result<Open<C>, Refusal> {
        let outer = if variant.is_some() { self.descend()? } else { self };
        Ok(Open { inner: outer.descend()?, variant, content, name: CompactString::default() })
    }
}

fn tagged(variant: Option<&str>, value: Value) -> Built {
    Ok(Some(match variant {
        Some(variant) => Document::from_iter([(variant, value)]).into(),
        None => value,
    }))
}

fn map_for(len: usize) -> Map {
    Map::with_capacity_and_hasher(len, Default::default())
}

macro_rules! scalars {
    ($($method:ident($type:ty)),+) => {$(
        fn $method(self, value: $type) -> Built {
            Ok(Some(value.into()))
        }
    )+};
}

macro_rules! wide_integers {
    ($($method:ident($type:ty)),+) => {$(
        fn $method(self, value: $type) -> Built {
            let outside = |_| ser::Error::custom(format!("{value} is outside i64; use a string"));
            self.serialize_i64(value.try_into().map_err(outside)?)
        }
    )+};
}

impl ser::Serializer for Builder {
    type Ok = Option<Value>;
    type Error = Refusal;
    type SerializeSeq = Open<Vec<Value>>;
    type SerializeTuple = Open<Vec<Value>>;
    type SerializeTupleStruct = Open<Vec<Value>>;
    type SerializeTupleVariant = Open<Vec<Value>>;
    type SerializeMap = Open<Map>;
    type SerializeStruct = Open<Map>;
    type SerializeStructVariant = Open<Map>;

    scalars! {
        serialize_bool(bool), serialize_char(char), serialize_str(&str),
        serialize_i8(i8), serialize_i16(i16), serialize_i32(i32), serialize_i64(i64),
        serialize_u8(u8), serialize_u16(u16), serialize_u32(u32),
        serialize_f32(f32), serialize_f64(f64)
    }

    wide_integers!(serialize_u64(u64), serialize_i128(i128), serialize_u128(u128));

    fn serialize_bytes(self, bytes: &[u8]) -> Built {
        Ok(Some(if self.is_for_bson { Bytes::from(bytes).into() } else { bytes.into() }))
    }

    fn serialize_none(self) -> Built {
        Ok(None)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Built {
        self.build(value)
    }

    fn serialize_unit(self) -> Built {
        Ok(Some(Value::Null))
    }

    fn serialize_unit_struct(self, _: &'static str) -> Built {
        self.serialize_unit()
    }

    fn serialize_unit_variant(self, _: &'static str, _: u32, variant: &'static str) -> Built {
        self.serialize_str(variant)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        name: &'static str,
        value: &T,
    ) -> Built {
        match self.build(value)? {
            Some(Value::String(base64)) if name == BYTES_NEWTYPE => Ok(Some(bytes::stored(base64))),
            Some(Value::String(text)) if self.is_for_bson && name == BSON_UUID_NEWTYPE => {
                bytes::of_uuid(&text).map(Some).map_err(ser::Error::custom)
            }
            Some(text @ Value::String(_)) if name == DATE_NEWTYPE => {
                notation::decode(notation::DATE, &text).map_err(Refusal)
            }
            Some(Value::Object(date)) if name == DATE_NEWTYPE => {
                notation::decode(notation::DATE, &date[notation::DATE]).map_err(Refusal)
            }
            built => Ok(built),
        }
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        name: &'static str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Built {
        self.warn_if_document(name);
        tagged(Some(variant), self.descend()?.value(value)?)
    }

    fn serialize_seq(self, len: Option<usize>) -> Result<Self::SerializeSeq, Refusal> {
        self.open(None, Vec::with_capacity(len.unwrap_or(0)))
    }

    fn serialize_tuple(self, len: usize) -> Result<Self::SerializeSeq, Refusal> {
        self.serialize_seq(Some(len))
    }

    fn serialize_tuple_struct(
        self,
        _: &'static str,
        len: usize,
    ) -> Result<Self::SerializeSeq, Refusal> {
        self.serialize_seq(Some(len))
    }

    fn serialize_tuple_variant(
        self,
        name: &'static str,
        _: u32,
        variant: &'static str,
        len: usize,
    ) -> Result<Self::SerializeSeq, Refusal> {
        self.warn_if_document(name);
        self.open(Some(variant), Vec::with_capacity(len))
    }

    fn serialize_map(self, len: Option<usize>) -> Result<Self::SerializeMap, Refusal> {
        self.open(None, map_for(len.unwrap_or(0)))
    }

    fn serialize_struct(self, _: &'static str, len: usize) -> Result<Self::SerializeMap, Refusal> {
        self.serialize_map(Some(len))
    }

    fn serialize_struct_variant(
        self,
        name: &'static str,
        _: u32,
        variant: &'static str,
        len: usize,
    ) -> Result<Self::SerializeMap, Refusal> {
        self.warn_if_document(name);
        self.open(Some(variant), map_for(len))
    }
}

/// An array or an object under construction.
pub struct Open<C> {
    inner: Builder,
    variant: Option<&'static str>,
    content: C,
    /// The key of a map's entry, until its value comes.
    name: CompactString,
}

impl Open<Map> {
    /// The milliseconds, if this is the struct that the `bson` crate writes for its `DateTime`.
    fn as_bson_date(&self) -> Option<i64> {
        let is_date = self.inner.field == notation::DATE && self.content.len() == 1;
        let (_, body) = self.content.first().filter(|_| is_date)?;
        body.as_object()?.get("$numberLong")?.as_str()?.parse().ok()
    }

    fn insert<T: Serialize + ?Sized>(
        &mut self,
        name: CompactString,
        value: &T,
    ) -> Result<(), Refusal> {
        let at_top = self.inner.level == 2;
        let built = self.inner.build(value).map_err(|Refusal(error)| {
            Refusal(error.context(format_args!("field {}", quote(&name))))
        })?;
        if built.is_some() || !(at_top && name == ID) {
            self.content.insert(name, built.unwrap_or_default());
        }
        Ok(())
    }
}

macro_rules! arrays {
    ($($trait:ident::$method:ident),+) => {$(
        impl ser::$trait for Open<Vec<Value>> {
            type Ok = Option<Value>;
            type Error = Refusal;

            fn $method<T: Serialize + ?Sized>(&mut self, item: &T) -> Result<(), Refusal> {
                self.inner.value(item).map(|item| self.content.push(item))
            }

            fn end(self) -> Built {
                tagged(self.variant, Value::Array(self.content))
            }
        }
    )+};
}

arrays! {
    SerializeSeq::serialize_element, SerializeTuple::serialize_element,
    SerializeTupleStruct::serialize_field, SerializeTupleVariant::serialize_field
}

macro_rules! structs {
    ($($trait:ident),+) => {$(
        impl ser::$trait for Open<Map> {
            type Ok = Option<Value>;
            type Error = Refusal;

            fn serialize_field<T: Serialize + ?Sized>(
                &mut self,
                name: &'static str,
                value: &T,
            ) -> Result<(), Refusal> {
                self.inner.field = name;
                self.insert(CompactString::const_new(name), value)
            }

            fn end(self) -> Built {
                match self.as_bson_date() {
                    Some(millis) => Date::from_millis(millis).map(|it| Some(it.into())).map_err(Refusal),
                    None => ser::SerializeMap::end(self),
                }
            }
        }
    )+};
}

structs!(SerializeStruct, SerializeStructVariant);

impl ser::SerializeMap for Open<Map> {
    type Ok = Option<Value>;
    type Error = Refusal;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Refusal> {
        self.name = match self.inner.value(key)? {
            Value::String(name) => name.into(),
            Value::Int(int) => int.to_string().into(),
            Value::Bool(flag) => flag.to_string().into(),
            other => {
                let message = format!("a map's key cannot be {}", other.type_name());
                return Err(ser::Error::custom(message));
            }
        };
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Refusal> {
        let name = std::mem::take(&mut self.name);
        self.insert(name, value)
    }

    fn end(self) -> Built {
        tagged(self.variant, Document::from_map(self.content).into())
    }
}

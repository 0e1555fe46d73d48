//! A backend's stored form, as the core reads it without first making a [`Document`].

use super::{Date, Document};
use crate::Result;

/// A stored form that can be read one value at a time.
///
/// Only [`document`](Self::document) has to read everything. The others may give `None` for whatever
/// is unusual or malformed, and the core then starts over with that one.
///
/// ```
/// # use dbspec_core::{Document, Result, doc, adapter::{Format, Row, Token}};
/// /// One byte, which is the field `age`.
/// struct Age;
///
/// impl Format for Age {
///     fn document(&self, id: &str, bytes: &[u8]) -> Result<Document> {
///         Ok(doc! { "id": id, "age": bytes.first().copied() })
///     }
///
///     fn fields<'a>(&self, bytes: &'a [u8]) -> Option<&'a [u8]> {
///         Some(bytes)
///     }
///
///     fn field<'a>(&self, rest: &mut &'a [u8]) -> Option<(&'a str, Token<'a>)> {
///         Some(("age", self.element(rest)?))
///     }
///
///     fn element<'a>(&self, rest: &mut &'a [u8]) -> Option<Token<'a>> {
///         rest.split_off_first().map(|&age| Token::Int(age.into()))
///     }
/// }
///
/// #[derive(serde::Deserialize)]
/// struct User { id: String, age: u8 }
///
/// let ada: User = Row::encoded(&Age, "ada", &[36]).into_typed()?;
/// assert_eq!((&*ada.id, ada.age), ("ada", 36));
/// # Ok::<(), dbspec_core::Error>(())
/// ```
pub trait Format: Sync {
    /// The whole document, with its `id` first.
    ///
    /// ```
    /// # use dbspec_core::{Document, Result, adapter::{Format, Token, parse_stored}, doc};
    /// # struct Json;
    /// impl Format for Json {
    ///     fn document(&self, id: &str, bytes: &[u8]) -> Result<Document> {
    ///         let mut document = parse_stored(&String::from_utf8_lossy(bytes))?;
    ///         document.set_id(id);
    ///         Ok(document)
    ///     }
    /// #     fn fields<'a>(&self, _: &'a [u8]) -> Option<&'a [u8]> { None }
    /// #     fn field<'a>(&self, _: &mut &'a [u8]) -> Option<(&'a str, Token<'a>)> { None }
    /// #     fn element<'a>(&self, _: &mut &'a [u8]) -> Option<Token<'a>> { None }
    /// }
    ///
    /// assert_eq!(Json.document("ada", br#"{"age":36}"#)?, doc! { "id": "ada", "age": 36 });
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `Backend` if the bytes hold no document.
    fn document(&self, id: &str, bytes: &[u8]) -> Result<Document>;

    /// The part of a document's bytes that holds its fields other than `id`.
    ///
    /// ```
    /// # use dbspec_core::{Document, Result, adapter::{Format, Token}, doc};
    /// # struct Versioned;
    /// impl Format for Versioned {
    ///     fn fields<'a>(&self, bytes: &'a [u8]) -> Option<&'a [u8]> { bytes.strip_prefix(b"v1") }
    /// #     fn document(&self, id: &str, bytes: &[u8]) -> Result<Document> { Ok(doc! { "id": id, "age": bytes[0] }) }
    /// #     fn field<'a>(&self, _: &mut &'a [u8]) -> Option<(&'a str, Token<'a>)> { None }
    /// #     fn element<'a>(&self, _: &mut &'a [u8]) -> Option<Token<'a>> { None }
    /// }
    ///
    /// assert_eq!(Versioned.fields(b"v1age"), Some(&b"age"[..]));
    /// assert_eq!(Versioned.fields(b"v0age"), None); // the core then calls `document`
    /// ```
    fn fields<'a>(&self, bytes: &'a [u8]) -> Option<&'a [u8]>;

    /// Takes the next field off the front of `rest`, which holds the remaining fields of an object.
    /// It is called only while at least one is left.
    ///
    /// ```
    /// # use dbspec_core::{Document, Result, adapter::{Format, Token}, doc};
    /// # struct LetterAndByte;
    /// impl Format for LetterAndByte {
    ///     fn field<'a>(&self, rest: &mut &'a [u8]) -> Option<(&'a str, Token<'a>)> {
    ///         let name = str::from_utf8(rest.split_off(..1)?).ok()?;
    ///         Some((name, Token::Int((*rest.split_off_first()?).into())))
    ///     }
    /// #     fn document(&self, id: &str, bytes: &[u8]) -> Result<Document> { Ok(doc! { "id": id, "age": bytes[0] }) }
    /// #     fn fields<'a>(&self, _: &'a [u8]) -> Option<&'a [u8]> { None }
    /// #     fn element<'a>(&self, _: &mut &'a [u8]) -> Option<Token<'a>> { None }
    /// }
    ///
    /// assert!(matches!(LetterAndByte.field(&mut &b"x\x07y\x09"[..]), Some(("x", Token::Int(7)))));
    /// ```
    fn field<'a>(&self, rest: &mut &'a [u8]) -> Option<(&'a str, Token<'a>)>;

    /// Takes the next element off the front of `rest`, which holds the remaining elements of an
    /// array. It is called only while at least one is left.
    ///
    /// ```
    /// # use dbspec_core::{Document, Result, adapter::{Format, Token}, doc};
    /// # struct OneByteEach;
    /// impl Format for OneByteEach {
    ///     fn element<'a>(&self, rest: &mut &'a [u8]) -> Option<Token<'a>> {
    ///         rest.split_off_first().map(|&byte| Token::Int(byte.into()))
    ///     }
    /// #     fn document(&self, id: &str, bytes: &[u8]) -> Result<Document> { Ok(doc! { "id": id, "age": bytes[0] }) }
    /// #     fn fields<'a>(&self, _: &'a [u8]) -> Option<&'a [u8]> { None }
    /// #     fn field<'a>(&self, _: &mut &'a [u8]) -> Option<(&'a str, Token<'a>)> { None }
    /// }
    ///
    /// let mut rest = &[7, 9][..];
    /// assert!(matches!(OneByteEach.element(&mut rest), Some(Token::Int(7))) && rest == [9]);
    /// ```
    fn element<'a>(&self, rest: &mut &'a [u8]) -> Option<Token<'a>>;
}

/// One [`Value`](super::Value) as a [`Format`] reads it. Text, arrays and objects borrow from the
/// stored bytes, so nothing is copied.
///
/// ```
/// # use dbspec_core::adapter::Token;
/// fn token(stored: &[u8]) -> Option<Token<'_>> {
///     match stored.split_first()? {
///         (b't', text) => str::from_utf8(text).ok().map(Token::Text),
///         (b'a', elements) => Some(Token::Array(elements)),
///         _ => None,
///     }
/// }
///
/// assert!(matches!(token(b"tAda"), Some(Token::Text("Ada"))));
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Token<'a> {
    /// `null`.
    Null,
    /// `true` or `false`.
    Bool(bool),
    /// A number without a fraction.
    Int(i64),
    /// A finite number.
    Float(f64),
    /// A string.
    Text(&'a str),
    /// An instant.
    Date(Date),
    /// The bytes of its elements.
    Array(&'a [u8]),
    /// The bytes of its fields.
    Object(&'a [u8]),
}

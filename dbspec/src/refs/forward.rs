//! The reference of CouchDB's proposal for forward references.

use serde::{Deserialize, Serialize};

use crate::{Document, Error, ErrorKind, Result, Value};

pub(super) const KEY: &str = "_document";

/// A reference to a document of the same collection: `{"_document": "ada"}`, with no other key.
///
/// It can be a field of your struct, or a value in `doc!` or a query.
///
/// ```
/// # use dbspec::{doc, refs::ForwardRef};
/// let fred = doc! { "friends": [ForwardRef::new("hugh")] };
/// assert_eq!(fred.to_string(), r#"{"friends":[{"_document":"hugh"}]}"#);
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "Value", into = "Value")]
pub struct ForwardRef(String);

impl ForwardRef {
    /// Makes a reference to the document with this `id`.
    ///
    /// ```
    /// # use dbspec::{Value, doc, refs::ForwardRef};
    /// assert_eq!(Value::from(ForwardRef::new("ada")), doc! { "_document": "ada" }.into());
    /// ```
    pub fn new(id: impl Into<String>) -> Self {
        Self(id.into())
    }

    /// The `id` of the document that it refers to.
    ///
    /// ```
    /// # use dbspec::{doc, refs::ForwardRef};
    /// let bob = doc! { "mentor": { "_document": "ada" } };
    /// assert_eq!(ForwardRef::try_from(bob["mentor"].clone())?.id(), "ada");
    /// # Ok::<(), dbspec::Error>(())
    /// ```
    pub fn id(&self) -> &str {
        &self.0
    }
}

/// The id in an object that is a forward reference.
pub(super) fn id_of(object: &Document) -> Option<&str> {
    if object.len() == 1 { object[KEY].as_str() } else { None }
}

/// Fails with `InvalidDocument` for a value of any other shape.
impl TryFrom<Value> for ForwardRef {
    type Error = Error;

    fn try_from(value: Value) -> Result<Self> {
        id_of(&value.try_into()?).map(Self::new).ok_or_else(|| {
            let message =
                format!("not a forward reference: its only key must be `{KEY}`, a string");
            Error::new(ErrorKind::InvalidDocument, message)
        })
    }
}

impl From<ForwardRef> for Value {
    fn from(reference: ForwardRef) -> Self {
        Document::from_iter([(KEY, reference.0)]).into()
    }
}

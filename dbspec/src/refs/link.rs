//! A field that populating may or may not have filled.

use serde::{
    Deserialize, Deserializer,
    de::{DeserializeOwned, Error},
};

use super::{DbRef, ForwardRef, reference::Reference};
use crate::Value;

/// A struct's field that holds a document after [`populate`](super::Resolver::populate), unless its
/// reference dangles or is past the depth.
///
/// It cannot be serialized, so a populated struct is never written back by mistake.
///
/// ```
/// # use dbspec::refs::Link;
/// #[derive(serde::Deserialize)]
/// struct Person {
///     name: String,
///     friends: Vec<Link<Person>>,
/// }
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Link<T> {
    /// The document.
    Populated(Box<T>),
    /// A DBRef that was left in place.
    DbRef(DbRef),
    /// A forward reference that was left in place.
    ForwardRef(ForwardRef),
}

impl<T> Link<T> {
    /// The document, if it was put in place.
    pub fn get(&self) -> Option<&T> {
        if let Self::Populated(document) = self { Some(document) } else { None }
    }
}

impl<'de, T: DeserializeOwned> Deserialize<'de> for Link<T> {
    // An untagged enum would not say which field of `T` does not fit.
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = Value::deserialize(deserializer)?;
        let link = match Reference::of(&value) {
            None => value.to_typed().map(Self::Populated),
            Some(Reference::Db(_)) => value.try_into().map(Self::DbRef),
            Some(Reference::Forward(id)) => Ok(Self::ForwardRef(ForwardRef::new(id))),
        };
        link.map_err(D::Error::custom)
    }
}

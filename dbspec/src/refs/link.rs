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
/// # use dbspec::{doc, refs::{ForwardRef, Link, Resolver}};
/// #[derive(serde::Deserialize)]
/// struct User { friends: Vec<Link<User>> }
///
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?;
/// users.set(doc! { "id": "ada", "friends": [] }).await?;
/// let bob = doc! { "friends": [ForwardRef::new("ada"), ForwardRef::new("gone")] };
/// let page = Resolver::new().populate(&users.typed::<User>(), [bob]).await?;
/// assert!(matches!(page[0].friends[..], [Link::Populated(_), Link::ForwardRef(_)]));
/// # Ok(()) }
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
    /// Gives the document if it was put in place, and `None` if the reference stayed.
    ///
    /// ```
    /// # use dbspec::refs::{ForwardRef, Link};
    /// assert_eq!(Link::Populated(Box::new("Ada")).get(), Some(&"Ada"));
    /// assert_eq!(Link::<&str>::ForwardRef(ForwardRef::new("gone")).get(), None);
    /// ```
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

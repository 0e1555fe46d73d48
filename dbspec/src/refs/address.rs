//! Where a reference points.

use dbspec_core::engine::check_field;
use serde::{Serialize, Serializer, ser::SerializeMap};

use crate::{Value, limits::MAX_ID_BYTES};

/// Where a document is, or where a reference looked for one.
///
/// It serializes as `{"collection": …, "id": …}`, with `"database"` if that is another one.
///
/// ```
/// # use dbspec::{doc, refs::{DbRef, Resolver}};
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?;
/// users.set(doc! { "id": "ada", "team": DbRef::new("teams", "gone") }).await?;
/// let resolved = Resolver::new().resolve_id(&users, "ada").await?;
/// let address = resolved.missing().next().unwrap();
/// assert_eq!((address.database(), address.collection(), address.id()), (None, "teams", "gone"));
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address {
    pub(super) home: Home,
    pub(super) id: Id,
}

impl Address {
    /// The database's name, or `None` for the one in which resolving started.
    ///
    /// ```
    /// # use dbspec::{doc, refs::{DbRef, Resolver}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// let ada = doc! { "team": DbRef::new("teams", "core").with_database("hr") };
    /// let resolved = Resolver::new().resolve(&users, [ada]).await?;
    /// assert_eq!(resolved.skipped().next().unwrap().database(), Some("hr"));
    /// # Ok(()) }
    /// ```
    pub fn database(&self) -> Option<&str> {
        self.home.database.as_deref()
    }

    /// The collection's name.
    ///
    /// ```
    /// # use dbspec::{doc, refs::{ForwardRef, Resolver}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// let resolved = Resolver::new().resolve(&users, [doc! { "boss": ForwardRef::new("x") }]).await?;
    /// assert_eq!(resolved.missing().next().unwrap().collection(), "users");
    /// # Ok(()) }
    /// ```
    pub fn collection(&self) -> &str {
        &self.home.collection
    }

    /// The document's `id`. If the reference's `$id` stands for no string, as `null` does not, this
    /// is its JSON text.
    ///
    /// ```
    /// # use dbspec::{doc, refs::{DbRef, Resolver}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// let resolved = Resolver::new().resolve(&users, [doc! { "team": DbRef::new("teams", 7) }]).await?;
    /// assert_eq!(resolved.missing().next().unwrap().id(), "7");
    /// # Ok(()) }
    /// ```
    pub fn id(&self) -> &str {
        let (Id::Text(text) | Id::Json(text)) = &self.id;
        text
    }
}

impl Serialize for Address {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        if let Some(database) = self.database() {
            map.serialize_entry("database", database)?;
        }
        map.serialize_entry("collection", self.collection())?;
        match &self.id {
            Id::Text(id) => map.serialize_entry("id", id)?,
            Id::Json(json) => map.serialize_entry("id", &json.parse::<Value>().ok())?,
        }
        map.end()
    }
}

/// A collection, in the starting database or a named one.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Home {
    pub database: Option<String>,
    pub collection: String,
}

impl Home {
    pub fn local(collection: &str) -> Self {
        Self { database: None, collection: collection.to_owned() }
    }

    pub fn address(&self, id: &str) -> Address {
        Address { home: self.clone(), id: Id::Text(id.to_owned()) }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Id {
    Text(String),
    /// An `$id` that stands for no string.
    Json(String),
}

impl Id {
    pub fn of(id: &Value) -> Self {
        let text = id.as_str().map(str::to_owned);
        // Also `7.0`, which a backend may return for `7`.
        let text = text.or_else(|| id.as_i64().map(|int| int.to_string())).or_else(|| hex(id));
        text.map(Self::Text).unwrap_or_else(|| {
            // Printing recurses, so a value past the limits is not printed.
            let printable = if check_field("$id", id).is_ok() { id } else { &Value::Null };
            Self::Json(printable.to_string())
        })
    }

    /// The id, if a document could have it.
    pub fn possible(&self) -> Option<&str> {
        match self {
            Self::Text(id) if (1..=MAX_ID_BYTES).contains(&id.len()) => Some(id),
            _ => None,
        }
    }
}

/// The digits of an `{"$oid": …}`, in the lower case in which an ObjectId reads.
fn hex(id: &Value) -> Option<String> {
    let digits = id.as_object().filter(|object| object.len() == 1)?["$oid"].as_str()?;
    is_hex(digits).then(|| digits.to_ascii_lowercase())
}

/// Whether the text has the form of an ObjectId.
pub(super) fn is_hex(text: &str) -> bool {
    text.len() == 24 && text.bytes().all(|digit| digit.is_ascii_hexdigit())
}

//! MongoDB's convention for a reference.

use serde::{Deserialize, Serialize};

use crate::{Document, Error, ErrorKind, Result, Value};

const REF: &str = "$ref";
pub(super) const ID: &str = "$id";
const DB: &str = "$db";

/// A reference to a document of any collection: `{"$ref": …, "$id": …, "$db": …}`, then any extra
/// fields.
///
/// It decodes from those fields in any order, and always encodes in that one. It can be a field of
/// your struct, or a value in `doc!` or a query.
///
/// ```
/// # use dbspec::{refs::DbRef, Document};
/// let stored: Document = r#"{"role": "editor", "$id": 7, "$ref": "users"}"#.parse()?;
/// let author = DbRef::try_from(stored)?;
/// assert_eq!(author, DbRef::new("users", 7).with_extra("role", "editor")?);
/// assert_eq!(Document::from(author).to_string(), r#"{"$ref":"users","$id":7,"role":"editor"}"#);
/// # Ok::<(), dbspec::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Document", into = "Document")]
pub struct DbRef {
    collection: String,
    id: Value,
    database: Option<String>,
    extra: Document,
}

impl DbRef {
    /// Makes a reference within the same database. Any name and any id are accepted.
    ///
    /// ```
    /// # use dbspec::{Document, doc, refs::DbRef};
    /// assert_eq!(Document::from(DbRef::new("users", "ada")), doc! { "$ref": "users", "$id": "ada" });
    /// ```
    pub fn new(collection: impl Into<String>, id: impl Into<Value>) -> Self {
        Self {
            collection: collection.into(),
            id: id.into(),
            database: None,
            extra: Document::new(),
        }
    }

    /// Sets `$db`, the name of the database that it points into. A resolver follows it only if it
    /// was [given](super::Resolver::database) a database of that name.
    ///
    /// ```
    /// # use dbspec::{Document, doc, refs::DbRef};
    /// let author = DbRef::new("users", "ada").with_database("hr");
    /// assert_eq!(Document::from(author), doc! { "$ref": "users", "$id": "ada", "$db": "hr" });
    /// ```
    #[must_use]
    pub fn with_database(self, database: impl Into<String>) -> Self {
        Self { database: Some(database.into()), ..self }
    }

    /// Sets an extra field, which is stored in the reference and says nothing about where it
    /// points.
    ///
    /// ```
    /// # use dbspec::{ErrorKind, refs::DbRef};
    /// let author = DbRef::new("users", "ada").with_extra("role", "editor")?;
    /// assert_eq!(author.extra()["role"], "editor".into());
    /// assert_eq!(author.with_extra("$id", "bob").unwrap_err().kind(), ErrorKind::InvalidDocument);
    /// # Ok::<(), dbspec::Error>(())
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument` if `name` is `$ref`, `$id` or `$db`.
    pub fn with_extra(mut self, name: &str, value: impl Into<Value>) -> Result<Self> {
        if is_reserved(name) {
            return Err(invalid(&format!("`{name}` cannot be an extra field")));
        }
        self.extra.insert(name, value);
        Ok(self)
    }

    /// The name of the collection that it points into, which is `$ref`.
    ///
    /// ```
    /// # use dbspec::refs::DbRef;
    /// assert_eq!(DbRef::new("users", "ada").collection(), "users");
    /// ```
    pub fn collection(&self) -> &str {
        &self.collection
    }

    /// The id that it points to, which is `$id` and can be of any type.
    ///
    /// ```
    /// # use dbspec::refs::DbRef;
    /// assert_eq!(DbRef::new("users", 7).id().as_i64(), Some(7));
    /// ```
    pub fn id(&self) -> &Value {
        &self.id
    }

    /// The name of the database that it points into, which is `$db`, if it has one.
    ///
    /// ```
    /// # use dbspec::refs::DbRef;
    /// assert_eq!(DbRef::new("users", "ada").database(), None);
    /// assert_eq!(DbRef::new("users", "ada").with_database("hr").database(), Some("hr"));
    /// ```
    pub fn database(&self) -> Option<&str> {
        self.database.as_deref()
    }

    /// The fields other than `$ref`, `$id` and `$db`, in their order.
    ///
    /// ```
    /// # use dbspec::{doc, refs::DbRef};
    /// let author = DbRef::try_from(doc! { "$ref": "users", "$id": "ada", "role": "editor" })?;
    /// assert_eq!(author.extra(), &doc! { "role": "editor" });
    /// # Ok::<(), dbspec::Error>(())
    /// ```
    pub fn extra(&self) -> &Document {
        &self.extra
    }
}

/// The fields that make an object a DBRef, borrowed from it.
#[derive(Clone, Copy)]
pub(super) struct Parts<'a> {
    pub collection: &'a str,
    pub id: &'a Value,
    pub database: Option<&'a str>,
}

impl<'a> Parts<'a> {
    /// The error is the rule that `object` breaks.
    pub fn of(object: &'a Document) -> Result<Self, &'static str> {
        let collection = object.get(REF).ok_or("`$ref` is missing")?;
        let database = object.get(DB).map(|name| name.as_str().ok_or("`$db` must be a string"));
        Ok(Self {
            collection: collection.as_str().ok_or("`$ref` must be a string")?,
            id: object.get(ID).ok_or("`$id` is missing")?,
            database: database.transpose()?,
        })
    }
}

/// Fails with `InvalidDocument` unless there is an `$id`, and `$ref` and any `$db` are strings.
impl TryFrom<Document> for DbRef {
    type Error = Error;

    fn try_from(mut object: Document) -> Result<Self> {
        let Parts { collection, database, .. } = Parts::of(&object).map_err(invalid)?;
        let (collection, database) = (collection.to_owned(), database.map(str::to_owned));
        let id = object.remove(ID).unwrap_or_default();
        object.retain(|name, _| !is_reserved(name));
        Ok(Self { collection, id, database, extra: object })
    }
}

/// As from a [`Document`], which the value must be.
impl TryFrom<Value> for DbRef {
    type Error = Error;

    fn try_from(value: Value) -> Result<Self> {
        Document::try_from(value)?.try_into()
    }
}

impl From<DbRef> for Document {
    fn from(DbRef { collection, id, database, extra }: DbRef) -> Self {
        let mut object = Self::from_iter([(REF, collection.into()), (ID, id)]);
        object.extend(database.map(|name| (DB, name)));
        object.extend(extra.into_fields());
        object
    }
}

impl From<DbRef> for Value {
    fn from(reference: DbRef) -> Self {
        Self::Object(reference.into())
    }
}

fn is_reserved(name: &str) -> bool {
    matches!(name, REF | ID | DB)
}

fn invalid(rule: &str) -> Error {
    Error::new(ErrorKind::InvalidDocument, format!("not a DBRef: {rule}"))
}

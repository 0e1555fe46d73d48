//! The result of resolving.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
    ops::Deref,
};

use serde::{Serialize, Serializer, ser::SerializeMap};

use super::{Address, address::Home, reference::Reference, scope::Scope};
use crate::{Document, Value};

/// Each document that a [`Resolver`](super::Resolver) reached, once, with its references untouched.
///
/// It serializes as `{"documents": {COLLECTION: {ID: DOCUMENT}}, "missing": [ADDRESS]}`. Three more
/// keys appear when they have something to say: `"truncated": true`, `"skipped": [ADDRESS]`, and
/// `"databases": {NAME: {COLLECTION: {ID: DOCUMENT}}}`.
///
/// ```
/// # use dbspec::{doc, refs::{ForwardRef, Resolver}};
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?;
/// users.set([doc! { "id": "ada" }, doc! { "id": "bob", "boss": ForwardRef::new("ada") }]).await?;
/// let resolved = Resolver::new().resolve_id(&users, "bob").await?;
/// assert_eq!((resolved.documents().len(), resolved.missing().len()), (2, 0));
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
pub struct Resolved {
    pub(super) scope: Scope,
    pub(super) documents: BTreeMap<Address, Document>,
    pub(super) missing: BTreeSet<Address>,
    pub(super) skipped: BTreeSet<Address>,
    pub(super) truncated: bool,
}

impl Resolved {
    pub(super) fn new(scope: Scope) -> Self {
        let (documents, missing, skipped) = Default::default();
        Self { scope, documents, missing, skipped, truncated: false }
    }

    /// Gives a document of the starting database, or `None` if it was not reached.
    ///
    /// ```
    /// # use dbspec::{doc, refs::{ForwardRef, Resolver}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// users.set([doc! { "id": "ada" }, doc! { "id": "bob", "boss": ForwardRef::new("ada") }]).await?;
    /// let resolved = Resolver::new().resolve_id(&users, "ada").await?;
    /// assert!(resolved.get("users", "ada").is_some());
    /// assert!(resolved.get("users", "bob").is_none()); // Nothing leads from Ada to Bob.
    /// # Ok(()) }
    /// ```
    pub fn get(&self, collection: &str, id: &str) -> Option<Reached<'_>> {
        self.at(&Home::local(collection).address(id))
    }

    /// Gives all documents that were reached, ordered by database, collection and id.
    ///
    /// ```
    /// # use dbspec::{doc, refs::{ForwardRef, Resolver}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// users.set([doc! { "id": "ada" }, doc! { "id": "bob", "boss": ForwardRef::new("ada") }]).await?;
    /// let resolved = Resolver::new().resolve_id(&users, "bob").await?;
    /// assert!(resolved.documents().map(|user| user.address().id()).eq(["ada", "bob"]));
    /// # Ok(()) }
    /// ```
    pub fn documents(&self) -> impl ExactSizeIterator<Item = Reached<'_>> {
        self.documents.iter().map(|(address, document)| Reached { among: self, address, document })
    }

    /// Gives the addresses at which a reference found no document.
    ///
    /// ```
    /// # use dbspec::{doc, refs::{ForwardRef, Resolver}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// users.set(doc! { "id": "bob", "boss": ForwardRef::new("gone") }).await?;
    /// let resolved = Resolver::new().resolve_id(&users, "bob").await?;
    /// assert!(resolved.missing().map(|address| address.id()).eq(["gone"]));
    /// # Ok(()) }
    /// ```
    pub fn missing(&self) -> impl ExactSizeIterator<Item = &Address> {
        self.missing.iter()
    }

    /// Gives the addresses of the references that were not followed, because their `$db` was not
    /// [handed in](super::Resolver::database).
    ///
    /// ```
    /// # use dbspec::{doc, refs::{DbRef, Resolver}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// users.set(doc! { "id": "ada", "team": DbRef::new("teams", "core").with_database("hr") }).await?;
    /// let resolved = Resolver::new().resolve_id(&users, "ada").await?;
    /// assert_eq!((resolved.skipped().len(), resolved.missing().len()), (1, 0));
    /// # Ok(()) }
    /// ```
    pub fn skipped(&self) -> impl ExactSizeIterator<Item = &Address> {
        self.skipped.iter()
    }

    /// Whether the depth or the limit left a reference unfollowed.
    ///
    /// ```
    /// # use dbspec::{doc, refs::{ForwardRef, Resolver}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// users.set([doc! { "id": "ada" }, doc! { "id": "bob", "boss": ForwardRef::new("ada") }]).await?;
    /// assert!(Resolver::new().depth(0).resolve_id(&users, "bob").await?.is_truncated());
    /// assert!(!Resolver::new().depth(1).resolve_id(&users, "bob").await?.is_truncated());
    /// # Ok(()) }
    /// ```
    pub fn is_truncated(&self) -> bool {
        self.truncated
    }

    /// What `value` refers to, when it is in a document of `from`.
    pub(super) fn follow(&self, from: &Home, value: &Value) -> Option<Reached<'_>> {
        self.at(&self.scope.locate(from, Reference::of(value)?))
    }

    fn at(&self, address: &Address) -> Option<Reached<'_>> {
        let (address, document) = self.documents.get_key_value(address)?;
        Some(Reached { among: self, address, document })
    }
}

impl Serialize for Resolved {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        type Collections<'a> = BTreeMap<&'a str, BTreeMap<&'a str, &'a Document>>;
        let (mut local, mut named) = (Collections::new(), BTreeMap::new());
        for (address, document) in &self.documents {
            let database = address.database().map_or(&mut local, |db| named.entry(db).or_default());
            database.entry(address.collection()).or_default().insert(address.id(), document);
        }
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("documents", &local)?;
        map.serialize_entry("missing", &self.missing)?;
        if self.truncated {
            map.serialize_entry("truncated", &true)?;
        }
        if !self.skipped.is_empty() {
            map.serialize_entry("skipped", &self.skipped)?;
        }
        if !named.is_empty() {
            map.serialize_entry("databases", &named)?;
        }
        map.end()
    }
}

/// One document of a [`Resolved`]. It dereferences to the [`Document`].
///
/// ```
/// # use dbspec::{doc, refs::Resolver};
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?;
/// users.set(doc! { "id": "ada", "age": 36 }).await?;
/// let resolved = Resolver::new().resolve_id(&users, "ada").await?;
/// assert_eq!(resolved.get("users", "ada").unwrap()["age"], 36.into());
/// # Ok(()) }
/// ```
#[derive(Clone, Copy)]
pub struct Reached<'a> {
    among: &'a Resolved,
    address: &'a Address,
    document: &'a Document,
}

impl<'a> Reached<'a> {
    /// Says where the document is stored.
    ///
    /// ```
    /// # use dbspec::{doc, refs::Resolver};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// users.set(doc! { "id": "ada" }).await?;
    /// let resolved = Resolver::new().resolve_id(&users, "ada").await?;
    /// assert_eq!(resolved.documents().next().unwrap().address().collection(), "users");
    /// # Ok(()) }
    /// ```
    pub fn address(self) -> &'a Address {
        self.address
    }

    /// Gives the document, borrowed for as long as the [`Resolved`] lives and not only as long as
    /// this.
    ///
    /// ```
    /// # use dbspec::{Document, doc, refs::Resolver};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// users.set(doc! { "id": "ada" }).await?;
    /// let resolved = Resolver::new().resolve_id(&users, "ada").await?;
    /// let documents: Vec<&Document> = resolved.documents().map(|it| it.document()).collect();
    /// assert_eq!(documents, [&doc! { "id": "ada" }]);
    /// # Ok(()) }
    /// ```
    pub fn document(self) -> &'a Document {
        self.document
    }

    /// Gives the document that a reference of this one points to, with no read. It is `None` if the
    /// value is no reference, or if its document is not in the result.
    ///
    /// ```
    /// # use dbspec::{doc, refs::{ForwardRef, Resolver}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// users.set([doc! { "id": "ada" }, doc! { "id": "bob", "boss": ForwardRef::new("ada") }]).await?;
    /// let resolved = Resolver::new().resolve_id(&users, "bob").await?;
    /// let bob = resolved.get("users", "bob").unwrap();
    /// assert_eq!(bob.follow(&bob["boss"]).unwrap().id(), Some("ada"));
    /// # Ok(()) }
    /// ```
    pub fn follow(self, reference: impl Into<Value>) -> Option<Self> {
        self.among.follow(&self.address.home, &reference.into())
    }
}

impl Deref for Reached<'_> {
    type Target = Document;

    fn deref(&self) -> &Document {
        self.document
    }
}

impl fmt::Debug for Reached<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Reached").field(self.address).field(self.document).finish()
    }
}

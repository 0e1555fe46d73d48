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

    /// A document of the starting database.
    pub fn get(&self, collection: &str, id: &str) -> Option<Reached<'_>> {
        self.at(&Home::local(collection).address(id))
    }

    /// The documents, by database, collection and id.
    pub fn documents(&self) -> impl ExactSizeIterator<Item = Reached<'_>> {
        self.documents.iter().map(|(address, document)| Reached { among: self, address, document })
    }

    /// Where dangling references point.
    pub fn missing(&self) -> impl ExactSizeIterator<Item = &Address> {
        self.missing.iter()
    }

    /// Where references point that were not followed, because their `$db` was not
    /// [handed in](super::Resolver::database).
    pub fn skipped(&self) -> impl ExactSizeIterator<Item = &Address> {
        self.skipped.iter()
    }

    /// Whether the depth or the limit left a reference unfollowed.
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
#[derive(Clone, Copy)]
pub struct Reached<'a> {
    among: &'a Resolved,
    address: &'a Address,
    document: &'a Document,
}

impl<'a> Reached<'a> {
    /// Where it is stored.
    pub fn address(self) -> &'a Address {
        self.address
    }

    /// The document, for as long as the result lives.
    pub fn document(self) -> &'a Document {
        self.document
    }

    /// What a reference of this document points to, with no read. `None` if `reference` is not one,
    /// or if the result lacks its document.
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

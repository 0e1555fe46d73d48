//! What a unique index forbids.

use std::cmp::Ordering;

use super::{Index, spread_claims};
use crate::{Document, Error, Path, Value, value::order::total_order};

impl Index {
    /// The same index, in which no two documents may have equal values at all of the paths. A write
    /// that would break that fails with `Duplicate`. A document in which one of the values is missing
    /// or null is exempt.
    ///
    /// ```
    /// # use dbspec_core::{ErrorKind, Index, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let db = dbspec_core::Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// let by_email = Index::new(["email"]).unique();
    /// db.create_index("users", by_email.clone()).await?;
    ///
    /// let users = db.collection("users")?;
    /// users.set(doc! { "email": "ada@example.com" }).await?;
    /// let error = users.set(doc! { "email": "ada@example.com" }).await.unwrap_err();
    /// assert_eq!((error.kind(), error.index()), (ErrorKind::Duplicate, Some(&by_email)));
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn unique(self) -> Self {
        Self { unique: true, ..self }
    }

    /// Whether it is [unique](Self::unique).
    ///
    /// ```
    /// # use dbspec_core::Index;
    /// assert!(Index::new(["email"]).unique().is_unique());
    /// ```
    pub fn is_unique(&self) -> bool {
        self.unique
    }

    /// The index on the same paths that is not unique and does not expire.
    ///
    /// ```
    /// # use dbspec_core::Index;
    /// assert!(!Index::new(["email"]).unique().plain().is_unique());
    /// ```
    #[must_use]
    pub fn plain(&self) -> Self {
        Self { unique: false, expiry: None, ..self.clone() }
    }
}

impl Error {
    /// The index that a `Duplicate` would have broken, unless another program made it.
    ///
    /// ```
    /// # use dbspec_core::{Database, Index, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// # let users = db.collection("users")?;
    /// db.create_index("users", Index::new(["email"]).unique()).await?;
    /// let error = users.set(vec![doc! { "email": "ada@example.com" }; 2]).await.unwrap_err();
    /// assert_eq!(error.failures()[0].error.index().unwrap().fields, ["email"]);
    /// # Ok(()) }
    /// ```
    pub fn index(&self) -> Option<&Index> {
        self.subject()
    }

    pub(crate) fn with_index(self, index: &Index) -> Self {
        self.about(index.clone().unique())
    }
}

/// Values that a unique index lets only one document have. Numbers are equal by value, and arrays
/// and objects are compared whole, with their keys in order.
///
/// ```
/// # use dbspec_core::{Index, adapter::Claim, doc};
/// let index = Index::new(["room", "day"]).unique();
/// let claims = |booking| Claim::all_of(&index, &index.paths(), &booking);
/// assert_eq!(claims(doc! { "room": 1, "day": 5 }), claims(doc! { "day": 5.0, "room": 1 }));
/// assert_eq!(claims(doc! { "room": 1, "day": null }), []);
/// ```
#[derive(Clone, Debug)]
pub struct Claim(Vec<Value>);

impl Claim {
    /// The claims of a document in an index: one at most, or one for each element where a path goes
    /// into an array. `paths` must be the index's [`paths`](Index::paths), which the caller passes
    /// so that they are made once for many documents.
    ///
    /// ```
    /// # use dbspec_core::{Index, adapter::Claim, doc, field};
    /// let index = Index::new([field("emails").each()]).unique();
    /// let ada = doc! { "emails": ["ada@example.com", "ada@example.org"] };
    /// assert_eq!(Claim::all_of(&index, &index.paths(), &ada).len(), 2);
    /// ```
    pub fn all_of(index: &Index, paths: &[Path], document: &Document) -> Vec<Self> {
        if let Some(spread) = index.spreading() {
            return spread_claims::all_of(paths, spread.sparse, document)
                .into_iter()
                .map(Self)
                .collect();
        }
        let array = paths.iter().find(|path| path.has_each());
        let claim_with = |element: Option<&Value>| {
            let values = paths.iter().map(|path| {
                let value = if array == Some(path) { element } else { path.get(document) };
                value.filter(|value| !value.is_null()).cloned()
            });
            values.collect::<Option<_>>().map(Self)
        };
        match array {
            Some(path) => {
                path.get_all(document).into_iter().map(Some).flat_map(claim_with).collect()
            }
            None => Vec::from_iter(claim_with(None)),
        }
    }
}

impl Ord for Claim {
    fn cmp(&self, other: &Self) -> Ordering {
        let mut orders = self.0.iter().zip(&other.0).map(|(a, b)| total_order(a, b, None));
        orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    }
}

impl PartialOrd for Claim {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Claim {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Claim {}

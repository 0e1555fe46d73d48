use std::{any::Any, fmt, sync::Arc};

use tracing::{Instrument, Span};

use crate::{
    Collection, Document, ErrorKind, Index, ListCollections, Query, Result,
    adapter::{Adapter, Native},
    limits::check_collection_name,
    value::check::Measure,
};

/// A set of collections on one backend. Cheap to clone, and meant to be shared.
///
/// Every method that takes a collection's name refuses one that is not allowed with `InvalidName`:
/// it must be 1 to 64 bytes, without NUL or `$`, and not start with `.` or `system.`.
#[derive(Clone)]
pub struct Database(Arc<dyn Adapter>);

impl Database {
    /// A database on an adapter of your own. For ours, use `dbspec::open`.
    pub fn new(adapter: impl Adapter) -> Self {
        Self(Arc::new(adapter))
    }

    /// A handle on a collection. It reaches no backend and creates nothing.
    pub fn collection(&self, name: &str) -> Result<Collection> {
        check_collection_name(name)?;
        Ok(Collection::new(self.clone(), name.into()))
    }

    /// Lists the collections that match a filter, which sees `name`, and each option as
    /// `options.<key>`.
    ///
    /// ```
    /// # use dbspec_core::{field, Database};
    /// # async fn example(db: Database) -> dbspec_core::Result<()> {
    /// let logs = db.list_collections(field("name").regex("^log_")).names().await?;
    /// # Ok(()) }
    /// ```
    pub fn list_collections(&self, filter: impl Into<Query>) -> ListCollections {
        ListCollections::new(self.clone(), filter.into())
    }

    /// Creates an empty collection, which is needed only to give it options. Without any, it
    /// succeeds if the collection is there.
    ///
    /// ```
    /// # use dbspec_core::{doc, Database};
    /// # async fn example(db: Database) -> dbspec_core::Result<()> {
    /// let log = db.create_collection("log", doc! { "capped": true, "size": 1 << 20 }).await?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unsupported` for an option that the backend lacks. Only MongoDB has any.
    pub async fn create_collection(&self, name: &str, options: Document) -> Result<Collection> {
        let collection = self.collection(name)?;
        Measure::new(ErrorKind::InvalidQuery).object(&options, 1)?;
        self.0
            .create_collection(name, &options)
            .instrument(self.span("create_collection", name))
            .await?;
        Ok(collection)
    }

    /// Removes a collection with its documents and indexes. Succeeds if there is none.
    pub async fn drop_collection(&self, name: &str) -> Result<()> {
        check_collection_name(name)?;
        self.0.drop_collection(name).instrument(self.span("drop_collection", name)).await
    }

    /// Creates an index, and its collection, unless it is there. An index changes speed and never an
    /// answer: it serves equality, `$in`, ranges, counts, and sorts in both directions.
    ///
    /// ```
    /// # use dbspec_core::Database;
    /// # async fn example(db: Database) -> dbspec_core::Result<()> {
    /// db.create_index("users", ["city", "age"]).await?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` for no fields or a repeated one.
    pub async fn create_index(&self, collection: &str, index: impl Into<Index>) -> Result<()> {
        let index = checked_index(collection, index.into())?;
        self.0
            .create_index(collection, &index)
            .instrument(self.span("create_index", collection))
            .await
    }

    /// The indexes that [`create_index`](Self::create_index) made, in the order of their fields.
    pub async fn list_indexes(&self, collection: &str) -> Result<Vec<Index>> {
        check_collection_name(collection)?;
        let listed =
            self.0.list_indexes(collection).instrument(self.span("list_indexes", collection));
        let mut indexes = listed.await?;
        indexes.sort_unstable();
        Ok(indexes)
    }

    /// Removes an index, given as it was listed or by its fields. Succeeds if there is none.
    pub async fn drop_index(&self, collection: &str, index: impl Into<Index>) -> Result<()> {
        let index = checked_index(collection, index.into())?;
        self.0.drop_index(collection, &index).instrument(self.span("drop_index", collection)).await
    }

    /// The driver's own handle, if this database is on the adapter `A`. What is done through it is
    /// not portable.
    pub fn data<A: Native>(&self) -> Option<&A::Handle> {
        (self.adapter() as &dyn Any).downcast_ref().map(A::handle)
    }

    /// The backend's name, such as `"sqlite"`.
    pub fn backend(&self) -> &'static str {
        self.0.name()
    }

    pub(crate) fn adapter(&self) -> &dyn Adapter {
        &*self.0
    }

    /// Never holds a query or a document.
    pub(crate) fn span(&self, operation: &'static str, collection: &str) -> Span {
        tracing::debug_span!(target: "dbspec", "dbspec", operation, collection, backend = self.backend())
    }
}

fn checked_index(collection: &str, index: Index) -> Result<Index> {
    check_collection_name(collection)?;
    index.check().map(|()| index)
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Database").field(&self.0).finish()
    }
}

use std::{
    any::Any,
    fmt,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use tokio::sync::OnceCell;
use tracing::{Instrument, Span};

use crate::{
    Collection, Document, ErrorKind, Index, ListCollections, Query, Result,
    adapter::{Adapter, Native, unsupported},
    closed::Closed,
    limits::check_collection_name,
    value::check::Measure,
};

/// A set of collections on one backend. Cheap to clone, and meant to be shared.
///
/// Every method that takes a collection's name refuses one that is not allowed with `InvalidName`:
/// it must be 1 to 64 bytes, without NUL or `$`, and not start with `.` or `system.`.
#[derive(Clone)]
pub struct Database(Arc<Shared<dyn Adapter>>);

struct Shared<A: ?Sized> {
    is_closed: AtomicBool,
    /// How closing ended, once it has.
    closing: OnceCell<Result<()>>,
    adapter: A,
}

impl Database {
    /// A database on an adapter of your own. For ours, use `dbspec::open`.
    pub fn new(adapter: impl Adapter) -> Self {
        Self(Arc::new(Shared { is_closed: false.into(), closing: OnceCell::new(), adapter }))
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
        self.adapter()
            .create_collection(name, &options)
            .instrument(self.span("create_collection", name))
            .await?;
        Ok(collection)
    }

    /// Removes a collection with its documents and indexes. Succeeds if there is none.
    pub async fn drop_collection(&self, name: &str) -> Result<()> {
        check_collection_name(name)?;
        self.adapter().drop_collection(name).instrument(self.span("drop_collection", name)).await
    }

    /// Creates an index, and its collection, unless it is there. An index changes speed and never an
    /// answer: it serves equality, `$in`, ranges, counts, and sorts in both directions.
    ///
    /// ```
    /// # use dbspec_core::{Database, field};
    /// # async fn example(db: Database) -> dbspec_core::Result<()> {
    /// db.create_index("users", ["city", "age"]).await?;
    /// db.create_index("posts", [field("tags").each(), field("stats").at("views")]).await?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` for no fields, a repeated one or an empty path.
    pub async fn create_index(&self, collection: &str, index: impl Into<Index>) -> Result<()> {
        let index = checked_index(collection, index.into())?;
        if !self.can_hold(&index) {
            return Err(unsupported(self.backend(), "create an index on a path"));
        }
        self.adapter()
            .create_index(collection, &index)
            .instrument(self.span("create_index", collection))
            .await
    }

    /// The indexes that [`create_index`](Self::create_index) made, in the order of their fields.
    pub async fn list_indexes(&self, collection: &str) -> Result<Vec<Index>> {
        check_collection_name(collection)?;
        let listed = self
            .adapter()
            .list_indexes(collection)
            .instrument(self.span("list_indexes", collection));
        let mut indexes = listed.await?;
        indexes.sort_unstable();
        Ok(indexes)
    }

    /// Removes an index, given as it was listed or by its fields. Succeeds if there is none.
    pub async fn drop_index(&self, collection: &str, index: impl Into<Index>) -> Result<()> {
        let index = checked_index(collection, index.into())?;
        if !self.can_hold(&index) {
            return Ok(());
        }
        self.adapter()
            .drop_index(collection, &index)
            .instrument(self.span("drop_index", collection))
            .await
    }

    /// Closes the database for every clone of this handle, and waits until that is done. Writes that
    /// the backend has taken are finished first, and an SQLite file is then whole without its WAL.
    ///
    /// Later operations fail with `Unavailable`, and one that is under way may: it is waited for
    /// no longer than the URL's `timeoutMS`. Dropping the last
    /// handle closes a database too, but in the background.
    ///
    /// ```
    /// # use dbspec_core::{Database, ErrorKind, doc};
    /// # async fn example(db: Database) -> dbspec_core::Result<()> {
    /// let users = db.collection("users")?;
    /// users.set(doc! { "id": "ada" }).await?;
    /// db.close().await?;
    /// assert_eq!(users.set(doc! {}).await.unwrap_err().kind(), ErrorKind::Unavailable);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// If the backend could not finish, as on a full disk. No acknowledged write is lost by that.
    /// Closing again gives the same result.
    pub async fn close(&self) -> Result<()> {
        self.0.is_closed.store(true, Ordering::Release);
        let close = || self.0.adapter.close().instrument(self.span("close", ""));
        self.0.closing.get_or_init(close).await.clone()
    }

    /// The driver's own handle, if this database is on the adapter `A`. What is done through it is
    /// not portable.
    pub fn data<A: Native>(&self) -> Option<&A::Handle> {
        (&self.0.adapter as &dyn Any).downcast_ref().map(A::handle)
    }

    /// The backend's name, such as `"sqlite"`.
    pub fn backend(&self) -> &'static str {
        self.0.adapter.name()
    }

    pub(crate) fn adapter(&self) -> &dyn Adapter {
        if self.0.is_closed.load(Ordering::Acquire) { &Closed } else { &self.0.adapter }
    }

    /// Whether the two are clones of one handle.
    ///
    /// ```
    /// # let db = dbspec_core::Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// assert!(db.clone().is_clone_of(&db));
    /// ```
    pub fn is_clone_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    fn can_hold(&self, index: &Index) -> bool {
        index.is_flat() || self.adapter().capabilities().paths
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
        f.debug_tuple("Database").field(&&self.0.adapter).finish()
    }
}

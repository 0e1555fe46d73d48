use std::{
    any::Any,
    fmt,
    pin::pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use futures_util::future::{Either, select};
use serde::{Serialize, de::DeserializeOwned};
use tokio::sync::{Notify, OnceCell};
use tracing::{Instrument, Span};

use crate::{
    Capability, Collection, Document, Error, ErrorKind, ListCollections, Query, Result,
    adapter::{Adapter, Native, closed},
    attempt::{Guarded, Identity, State, Writing},
    closed::Closed,
    limits::check_collection_name,
    model::Model,
    operations::Target,
    sweeper::Sweeper,
    value::check::Measure,
};

/// A set of collections on one backend. Cheap to clone, and meant to be shared.
///
/// Every method that takes a collection's name refuses one that is not allowed with `InvalidName`:
/// it must be 1 to 64 bytes, without NUL or `$`, and not start with `.` or `system.`.
///
/// ```
/// # use dbspec_core::{Database, ErrorKind, Query, doc};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
/// let shared = db.clone();
/// shared.collection("users")?.set(doc! { "id": "ada" }).await?;
/// assert_eq!(db.collection("users")?.count(Query::all()).await?, 1);
/// assert_eq!(db.collection("system.users").unwrap_err().kind(), ErrorKind::InvalidName);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Database(Arc<Shared<dyn Adapter>>);

struct Shared<A: ?Sized> {
    is_closed: AtomicBool,
    /// Wakes those who wait for changes.
    on_close: Notify,
    /// How closing ended, once it has.
    closing: OnceCell<Result<()>>,
    sweeper: Sweeper,
    inside: Option<Inside>,
    adapter: A,
}

/// What the handle of a transaction belongs to.
struct Inside {
    outer: Database,
    state: Arc<State>,
}

impl Database {
    /// A database on an adapter of your own. For ours, use `dbspec::open`.
    ///
    /// ```
    /// # use dbspec_core::Database;
    /// # use dbspec_adapter_memory::MemoryAdapter;
    /// let db = Database::new(MemoryAdapter::new());
    /// assert_eq!(db.backend(), "memory");
    /// ```
    pub fn new(adapter: impl Adapter) -> Self {
        let (capabilities, database) = (adapter.capabilities(), Self::with(adapter, None));
        if capabilities.expiry && !capabilities.unshared {
            database.start_sweeping(None);
        }
        database
    }

    fn with(adapter: impl Adapter, inside: Option<Inside>) -> Self {
        Self(Arc::new(Shared {
            is_closed: false.into(),
            on_close: Notify::new(),
            closing: OnceCell::new(),
            sweeper: Sweeper::default(),
            inside,
            adapter,
        }))
    }

    /// Whether the backend keeps this promise.
    ///
    /// ```
    /// # use dbspec_core::Capability;
    /// # let db = dbspec_core::Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// assert!(db.offers(Capability::Transactions));
    /// ```
    pub fn offers(&self, capability: Capability) -> bool {
        self.0.adapter.capabilities().has(capability)
    }

    /// This database, if the backend keeps these promises. It lets a program fail when it starts,
    /// and not at its first sign-up.
    ///
    /// ```
    /// # use dbspec_core::{Capability, Database};
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// let db = db.require([Capability::Unique, Capability::Transactions])?;
    /// assert!(db.offers(Capability::Unique));
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `Unsupported` if the backend lacks one of them. The message says what would work.
    pub fn require(self, needed: impl IntoIterator<Item = Capability>) -> Result<Self> {
        needed.into_iter().try_for_each(|capability| self.check(capability)).map(|()| self)
    }

    /// A handle on a collection whose documents are `T`s. It reaches no backend and creates nothing.
    ///
    /// It gives the answers that any handle does, but refuses what would go wrong in silence:
    ///
    /// - a name or a kind of value that `T` does not have, in a query, a sort or an update;
    /// - a write that would leave a document that is no `T`;
    /// - an [`all`](Collection::all) without a limit that more than 1,000 documents match.
    ///
    /// ```
    /// # use dbspec_core::{Database, ErrorKind, by_id, doc, field};
    /// #[derive(serde::Serialize, serde::Deserialize)]
    /// struct User {
    ///     id: String,
    ///     name: String,
    ///     age: u32,
    /// }
    ///
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// let users = db.collection_of::<User>("users")?;
    /// let typo = users.count(field("nmae").eq("Ada")).await.unwrap_err();
    /// assert_eq!(typo.kind(), ErrorKind::InvalidQuery);
    /// let stub = users.set((by_id("nobody"), doc! { "age": 37 })).await.unwrap_err();
    /// assert_eq!(stub.kind(), ErrorKind::InvalidDocument);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidName` if the collection's name is not allowed. `InvalidDocument` if `T` has a field
    /// such as `_id` in place of `id`, has a time that is not stored as a date, or is an externally
    /// tagged enum. The message says how to mend it.
    pub fn collection_of<T>(&self, name: &str) -> Result<Collection<T>>
    where
        T: Serialize + DeserializeOwned + 'static,
    {
        Ok(self.collection(name)?.typed().with_model(Model::of::<T>()?))
    }

    /// A handle on a collection of any documents. It reaches no backend and creates nothing.
    ///
    /// ```
    /// # use dbspec_core::{Database, Query};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// let users = db.collection("users")?;
    /// assert_eq!(users.count(Query::all()).await?, 0); // one that does not exist reads as empty
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidName` if the collection's name is not allowed.
    pub fn collection(&self, name: &str) -> Result<Collection> {
        check_collection_name(name)?;
        Ok(Collection::new(self.clone(), name.into()))
    }

    /// Lists the collections that match a filter, which sees `name`, and each option as
    /// `options.<key>`.
    ///
    /// ```
    /// # use dbspec_core::{Database, doc, field};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// db.collection("log_2024")?.set(doc! {}).await?;
    /// db.collection("users")?.set(doc! {}).await?;
    /// assert_eq!(db.list_collections(field("name").regex("^log_")).names().await?, ["log_2024"]);
    /// # Ok(()) }
    /// ```
    pub fn list_collections(&self, filter: impl Into<Query>) -> ListCollections {
        ListCollections::new(self.clone(), filter.into())
    }

    /// Creates an empty collection, which is needed only to give it options. Without any, it
    /// succeeds if the collection is there.
    ///
    /// ```
    /// # use dbspec_core::{Database, ErrorKind, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// db.create_collection("log", doc! {}).await?;
    /// assert_eq!(db.list_collections(Query::all()).names().await?, ["log"]);
    ///
    /// let capped = db.create_collection("ring", doc! { "capped": true, "size": 1 << 20 }).await;
    /// assert_eq!(capped.unwrap_err().kind(), ErrorKind::Unsupported); // except on MongoDB
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidName` if the collection's name is not allowed. `Unsupported` for an option that the
    /// backend lacks (only MongoDB has any), and inside a transaction. `InvalidQuery` or `TooLarge`
    /// for options that are no valid document. `Unavailable`, `Denied` or `Backend` if the backend
    /// is out of reach, refuses or fails. `OutcomeUnknown` if the backend did not confirm the
    /// change.
    pub async fn create_collection(&self, name: &str, options: Document) -> Result<Collection> {
        let collection = self.collection(name)?;
        Measure::new(ErrorKind::InvalidQuery).object(&options, 1)?;
        let create = self.adapter().create_collection(name, &options);
        self.change("create_collection", name, create).await?;
        Ok(collection)
    }

    /// Removes a collection with its documents and indexes. Succeeds if there is none.
    ///
    /// ```
    /// # use dbspec_core::{Database, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// # let users = db.collection("users")?;
    /// users.set(doc! { "id": "ada" }).await?;
    /// db.drop_collection("users").await?;
    /// assert_eq!(users.count(Query::all()).await?, 0);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidName` if the collection's name is not allowed. `Unsupported` inside a transaction.
    /// `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses or fails.
    /// `OutcomeUnknown` if the backend did not confirm the change.
    pub async fn drop_collection(&self, name: &str) -> Result<()> {
        check_collection_name(name)?;
        self.change("drop_collection", name, self.adapter().drop_collection(name)).await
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
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// # let users = db.collection("users")?;
    /// users.set(doc! { "id": "ada" }).await?;
    /// db.close().await?;
    /// assert_eq!(users.set(doc! {}).await.unwrap_err().kind(), ErrorKind::Unavailable);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// Usually `Backend`, if the backend could not finish, as on a full disk. No acknowledged write
    /// is lost by that, and closing again gives the same result. `Unsupported` inside a
    /// transaction.
    pub async fn close(&self) -> Result<()> {
        if self.0.inside.is_some() || self.identity().check_outside().is_err() {
            let message = "a database cannot be closed from inside its own transaction";
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        self.0.is_closed.store(true, Ordering::Release);
        self.0.on_close.notify_waiters();
        self.0.sweeper.stop();
        let close = || self.0.adapter.close().instrument(self.span("close", ""));
        self.0.closing.get_or_init(close).await.clone()
    }

    /// The driver's own handle, if this database is on the adapter `A`. What is done through it is
    /// not portable, and no part of a transaction, whose handle gives `None`.
    ///
    /// ```
    /// # use dbspec_core::{CollectionInfo, Database, Result};
    /// # use dbspec_core::adapter::{Adapter, Batches, Filter, Listing, Native, Stored, Write, async_trait, closed};
    /// # #[derive(Debug)] struct MyAdapter { connection: String }
    /// # #[async_trait] impl Adapter for MyAdapter {
    /// #     fn name(&self) -> &'static str { "stub" }
    /// #     async fn scan(&self, _: &str, _: &Filter) -> Result<Batches<Stored>> { Err(closed()) }
    /// #     async fn write(&self, _: &str, _: Vec<Write>) -> Result<Vec<Result<()>>> { Err(closed()) }
    /// #     async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> { Ok(vec![]) }
    /// #     async fn drop_collection(&self, _: &str) -> Result<()> { Ok(()) }
    /// # }
    /// # impl Native for MyAdapter { type Handle = String; fn handle(&self) -> &String { &self.connection } }
    /// let db = Database::new(MyAdapter { connection: "the driver's".into() });
    /// assert_eq!(db.data::<MyAdapter>().unwrap(), "the driver's");
    /// ```
    pub fn data<A: Native>(&self) -> Option<&A::Handle> {
        (&self.0.adapter as &dyn Any).downcast_ref().map(A::handle)
    }

    /// The backend's name, such as `"sqlite"`.
    ///
    /// ```
    /// # use dbspec_core::Database;
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// assert_eq!(db.backend(), "memory");
    /// ```
    pub fn backend(&self) -> &'static str {
        self.0.adapter.name()
    }

    pub(crate) fn adapter(&self) -> &dyn Adapter {
        if self.is_closed() { &Closed } else { &self.0.adapter }
    }

    pub(crate) fn target<'a>(&'a self, collection: &'a str) -> Target<'a> {
        Target::new(self.adapter(), collection)
    }

    pub(crate) fn start_sweeping(&self, collection: Option<&str>) {
        let shared = Arc::downgrade(&self.0);
        self.0.sweeper.start(collection, move || shared.upgrade().map(Self), Self::adapter);
    }

    /// For work that may wait without end.
    pub(crate) async fn until_closed<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let on_close = self.outermost().0.on_close.notified();
        self.check_open()?;
        match select(pin!(on_close), pin!(work)).await {
            Either::Left(_) => Err(closed()),
            Either::Right((result, _)) => result,
        }
    }

    fn is_closed(&self) -> bool {
        self.outermost().0.is_closed.load(Ordering::Acquire)
    }

    pub(crate) fn check_open(&self) -> Result<()> {
        if self.is_closed() { Err(closed()) } else { Ok(()) }
    }

    pub(crate) fn check(&self, capability: Capability) -> Result<()> {
        let capabilities = self.0.adapter.capabilities();
        match capabilities.has(capability) {
            true => Ok(()),
            false => Err(capabilities.refusal(self.backend(), capability)),
        }
    }

    /// The handle of a transaction on this database.
    pub(crate) fn inside(&self, adapter: Box<dyn Adapter>, state: Arc<State>) -> Self {
        let inside = Inside { outer: self.clone(), state: state.clone() };
        Self::with(Guarded { adapter, state }, Some(inside))
    }

    /// The attempt that this is the handle of.
    pub(crate) fn attempt(&self) -> Option<&Arc<State>> {
        self.0.inside.as_ref().map(|inside| &inside.state)
    }

    /// The handle that is not a transaction's.
    pub(crate) fn outermost(&self) -> &Self {
        self.0.inside.as_ref().map_or(self, |inside| &inside.outer)
    }

    pub(crate) fn identity(&self) -> Identity {
        Identity(Arc::as_ptr(&self.0).addr())
    }

    pub(crate) async fn start_write(&self) -> Result<Writing> {
        match self.attempt() {
            Some(state) => Writing::inside(state).await,
            None => self.identity().check_outside().map(|()| Writing::OUTSIDE),
        }
    }

    pub(crate) async fn change<T>(
        &self,
        operation: &'static str,
        collection: &str,
        change: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        let writing = self.start_write().await?;
        writing.finish(change.instrument(self.span(operation, collection)).await)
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

    /// Never holds a query or a document.
    pub(crate) fn span(&self, operation: &'static str, collection: &str) -> Span {
        tracing::debug_span!(target: "dbspec", "dbspec", operation, collection, backend = self.backend())
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Database").field(&&self.0.adapter).finish()
    }
}

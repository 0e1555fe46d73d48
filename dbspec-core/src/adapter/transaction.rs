use super::{Adapter, async_trait};
use crate::Result;

/// A transaction that [`Adapter::begin`] has opened.
///
/// The core does the rest. It sends one write at a time, ends the transaction at the first that
/// fails, and keeps the time limit. After `Unavailable` it runs the body again, so that is the kind
/// to give for a clash with another transaction.
///
/// ```
/// # use dbspec_core::{Capability, CollectionInfo, Database, Result, doc};
/// # use dbspec_core::adapter::{Adapter, Batches, Begun, Capabilities, Ending, Filter, Listing, Stored, Write, async_trait, closed};
/// # use std::time::Duration;
/// # struct Connection;
/// # #[async_trait] impl Ending for Connection { async fn commit(self: Box<Self>) -> Result<()> { Ok(()) } }
/// # #[derive(Debug)] struct MyAdapter;
/// #[async_trait]
/// impl Adapter for MyAdapter {
///     fn capabilities(&self) -> Capabilities {
///         Capabilities::default().with(Capability::Transactions)
///     }
///
///     async fn begin(&self, _limit: Duration) -> Result<Begun> {
/// #         let snapshot = dbspec_adapter_memory::MemoryAdapter::new();
///         Ok(Begun::new(snapshot, Connection))
///     }
/// #     fn name(&self) -> &'static str { "stub" }
/// #     async fn scan(&self, _: &str, _: &Filter) -> Result<Batches<Stored>> { Err(closed()) }
/// #     async fn write(&self, _: &str, _: Vec<Write>) -> Result<Vec<Result<()>>> { Err(closed()) }
/// #     async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> { Ok(vec![]) }
/// #     async fn drop_collection(&self, _: &str) -> Result<()> { Ok(()) }
/// }
///
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// let db = Database::new(MyAdapter);
/// assert_eq!(db.transaction(async |tx| tx.collection("users")?.set(doc! {}).await).await?.n, 1);
/// # Ok(()) }
/// ```
pub struct Begun {
    pub(crate) adapter: Box<dyn Adapter>,
    pub(crate) ending: Box<dyn Ending>,
}

impl Begun {
    /// A transaction that reads and writes through `adapter`, and is committed or rolled back
    /// through `ending`.
    ///
    /// `adapter` reads one snapshot with its own writes on top, which nobody else sees. It is not
    /// asked to list, create or drop collections, or to change indexes. It may outlive `ending`,
    /// and must then store nothing.
    ///
    /// ```
    /// # use dbspec_core::{Result, adapter::{Begun, Ending, async_trait}};
    /// # use std::sync::Arc;
    /// # struct Connection(Arc<()>);
    /// # #[async_trait] impl Ending for Connection { async fn commit(self: Box<Self>) -> Result<()> { Ok(()) } }
    /// # let snapshot = dbspec_adapter_memory::MemoryAdapter::new();
    /// let lock = Arc::new(());
    /// let begun = Begun::new(snapshot, Connection(lock.clone()));
    /// drop(begun); // drops the ending, which rolls back
    /// assert_eq!(Arc::strong_count(&lock), 1);
    /// ```
    pub fn new(adapter: impl Adapter, ending: impl Ending) -> Self {
        Self { adapter: Box::new(adapter), ending: Box::new(ending) }
    }
}

impl std::fmt::Debug for Begun {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Begun").field(&self.adapter).finish()
    }
}

/// Ends a transaction, by a commit or a rollback. Dropping it must roll back, without blocking.
///
/// ```
/// # use dbspec_core::{Result, adapter::{Ending, async_trait, closed}};
/// struct Connection(std::sync::mpsc::Sender<&'static str>);
///
/// #[async_trait]
/// impl Ending for Connection {
///     async fn commit(self: Box<Self>) -> Result<()> {
///         self.0.send("COMMIT").map_err(|_| closed())
///     }
/// }
///
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// let (to_server, server) = std::sync::mpsc::channel();
/// Box::new(Connection(to_server)).commit().await?;
/// assert_eq!(server.try_recv(), Ok("COMMIT"));
/// # Ok(()) }
/// ```
#[async_trait]
pub trait Ending: Send + 'static {
    /// Stores all of the transaction's writes, or none.
    ///
    /// ```
    /// # use dbspec_core::{Error, ErrorKind, Result, adapter::{Ending, async_trait}};
    /// # struct Clashed;
    /// #[async_trait]
    /// impl Ending for Clashed {
    ///     async fn commit(self: Box<Self>) -> Result<()> {
    ///         Err(Error::new(ErrorKind::Unavailable, "another transaction wrote first"))
    ///     }
    /// }
    ///
    /// # #[tokio::main] async fn main() {
    /// assert_eq!(Box::new(Clashed).commit().await.unwrap_err().kind(), ErrorKind::Unavailable);
    /// # }
    /// ```
    ///
    /// # Errors
    /// `OutcomeUnknown` if the commit was sent and not answered. Any other kind promises that
    /// nothing was stored. After `Unavailable`, as for a clash, the core runs the body again.
    async fn commit(self: Box<Self>) -> Result<()>;

    /// Rolls back, as dropping it does, but may wait until the backend has let go of what the
    /// transaction held. The default only drops it.
    ///
    /// ```
    /// # use dbspec_core::{Result, adapter::{Ending, async_trait}};
    /// # use std::sync::Arc;
    /// # struct Connection(Arc<()>);
    /// # #[async_trait] impl Ending for Connection { async fn commit(self: Box<Self>) -> Result<()> { Ok(()) } }
    /// # #[tokio::main] async fn main() {
    /// let lock = Arc::new(());
    /// Box::new(Connection(lock.clone())).roll_back().await;
    /// assert_eq!(Arc::strong_count(&lock), 1); // the transaction has let go of it
    /// # }
    /// ```
    async fn roll_back(self: Box<Self>) {}
}

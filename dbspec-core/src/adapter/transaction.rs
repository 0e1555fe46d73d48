use super::{Adapter, async_trait};
use crate::Result;

/// A transaction that [`Adapter::begin`] has opened.
///
/// The core does the rest: it sends one write at a time, ends the transaction at the first that
/// fails, keeps the time limit, and runs the body again after `Unavailable`, which is therefore
/// the kind of a clash with another transaction.
///
/// ```
/// # use dbspec_core::{Result, adapter::{Adapter, Begun, Ending, async_trait}};
/// struct Connection;
///
/// #[async_trait]
/// impl Ending for Connection {
///     async fn commit(self: Box<Self>) -> Result<()> {
///         Ok(()) // after sending `COMMIT`
///     }
/// }
///
/// fn begun(on_the_connection: impl Adapter) -> Begun {
///     Begun::new(on_the_connection, Connection)
/// }
/// ```
pub struct Begun {
    pub(crate) adapter: Box<dyn Adapter>,
    pub(crate) ending: Box<dyn Ending>,
}

impl Begun {
    /// `adapter` reads one snapshot with its own writes on top, which nobody else sees. It is not
    /// asked to list, create or drop collections, or to change indexes. It may outlive `ending`,
    /// and must then store nothing.
    pub fn new(adapter: impl Adapter, ending: impl Ending) -> Self {
        Self { adapter: Box::new(adapter), ending: Box::new(ending) }
    }
}

impl std::fmt::Debug for Begun {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Begun").field(&self.adapter).finish()
    }
}

/// The two ends of a transaction. Dropping it rolls back, without blocking.
#[async_trait]
pub trait Ending: Send + 'static {
    /// Stores all of the writes or none. Any error but `OutcomeUnknown` promises that it was none.
    async fn commit(self: Box<Self>) -> Result<()>;

    /// As dropping it, but may wait until the backend has let go of what it held.
    async fn roll_back(self: Box<Self>) {}
}

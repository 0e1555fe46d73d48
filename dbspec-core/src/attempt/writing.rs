use std::{fmt, sync::Arc};

use tokio::sync::OwnedMutexGuard;

use super::State;
use crate::{Error, ErrorKind, Result};

/// A write under way, from [`Engine::start_write`](crate::engine::Engine::start_write). Inside a
/// transaction, it must be [finished](Self::finish) with a success, or else the transaction fails.
///
/// ```
/// # use dbspec_core::{Database, Error, ErrorKind, engine::Engine};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
/// let outcome = db.transaction(async |tx| {
///     drop(Engine::of(&tx.collection("users")?).start_write().await?); // never finished
///     Ok::<_, Error>(())
/// });
/// assert_eq!(outcome.await.unwrap_err().kind(), ErrorKind::Unavailable);
/// # Ok(()) }
/// ```
#[must_use = "a write that is not finished fails its transaction"]
pub struct Writing(Option<(Arc<State>, Option<OwnedMutexGuard<()>>)>);

impl Writing {
    pub(crate) const OUTSIDE: Self = Self(None);

    pub(crate) async fn inside(state: &Arc<State>) -> Result<Self> {
        let turn = state.turn.clone().lock_owned().await;
        state.check().map(|()| Self(Some((state.clone(), Some(turn)))))
    }

    /// For several writes that belong together, each of which takes its own turn.
    pub(crate) fn group(state: &Arc<State>) -> Result<Self> {
        state.check().map(|()| Self(Some((state.clone(), None))))
    }

    /// Takes the write's outcome, and gives it as the caller is to see it: inside a transaction no
    /// error is `Partial` or `OutcomeUnknown`, since nothing will be stored.
    ///
    /// ```
    /// # use dbspec_core::{Database, doc, engine::Engine};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// let engine = Engine::of(&users);
    /// let writing = engine.start_write().await?;
    /// assert_eq!(writing.finish(engine.put(vec![Ok(doc! {})]).await)?, 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// The error of `outcome`. Inside a transaction, a `Partial` becomes its first cause, and an
    /// `OutcomeUnknown` becomes `Unavailable`.
    pub fn finish<T>(mut self, outcome: Result<T>) -> Result<T> {
        let Some((state, _turn)) = self.0.take() else { return outcome };
        outcome.map_err(Error::undone).inspect_err(|error| state.fail(error.clone(), false))
    }
}

impl Drop for Writing {
    fn drop(&mut self) {
        if let Some((state, _)) = &self.0 {
            let message = "a write was given up half-way, so the transaction stored nothing";
            state.fail(Error::new(ErrorKind::Unavailable, message), false);
        }
    }
}

impl fmt::Debug for Writing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writing").finish_non_exhaustive()
    }
}

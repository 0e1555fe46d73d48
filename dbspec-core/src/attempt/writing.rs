use std::{fmt, sync::Arc};

use tokio::sync::OwnedMutexGuard;

use super::State;
use crate::{Error, ErrorKind, Result};

/// A write under way, from [`Engine::start_write`](crate::engine::Engine::start_write). Inside a
/// transaction, that fails unless this is [finished](Self::finish) with a success.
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
    /// # Errors
    /// That of the outcome.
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

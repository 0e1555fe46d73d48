use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dbspec_core::Result;
use tokio::{sync::Semaphore, task::spawn_blocking, time::timeout};

use crate::{
    config::Config,
    error::{busy, panicked},
    session::{Session, SharedSession, close_in_background},
};

/// A bounded set of sessions, opened as they are needed and used on tokio's blocking threads.
#[derive(Clone)]
pub(crate) struct Pool(Arc<Sessions>);

struct Sessions {
    config: Config,
    turns: Arc<Semaphore>,
    idle: Mutex<Vec<SharedSession>>,
}

impl Pool {
    pub(crate) fn new(config: Config, size: usize, first: Option<SharedSession>) -> Self {
        let (turns, idle) = (Arc::new(Semaphore::new(size)), Mutex::new(Vec::from_iter(first)));
        Self(Arc::new(Sessions { config, turns, idle }))
    }

    /// Once started, `work` runs to its end even if this future is dropped.
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Session) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let sessions = self.0.clone();
        let turn = timeout(sessions.config.timeout, sessions.turns.clone().acquire_owned()).await;
        let turn = turn.ok().and_then(Result::ok).ok_or_else(busy)?;
        let finished = spawn_blocking(move || {
            let _turn = turn;
            // The one used last has the warmest cache.
            let idle = sessions.idle().pop();
            let session = idle.map_or_else(|| Session::open(&sessions.config), Ok)?;
            let result = work(&mut session.lock());
            sessions.idle().push(session);
            result
        });
        finished.await.map_err(|error| panicked().with_source(error))?
    }
}

impl Drop for Sessions {
    fn drop(&mut self) {
        close_in_background(std::mem::take(&mut *self.idle()));
    }
}

impl Sessions {
    fn idle(&self) -> MutexGuard<'_, Vec<SharedSession>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

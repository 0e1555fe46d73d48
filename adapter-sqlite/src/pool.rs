use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dbspec_core::{Error, ErrorKind, Result, adapter::closed};
use tokio::{sync::Semaphore, task::spawn_blocking, time::timeout};

use crate::{
    at_rest::AtRest,
    config::Config,
    error::{busy, panicked},
    session::{Session, SharedSession, close_in_background},
};

/// A bounded set of sessions, opened as they are needed and used on tokio's blocking threads.
#[derive(Clone)]
pub(crate) struct Pool(Arc<Sessions>);

struct Sessions {
    config: Config,
    size: u32,
    turns: Arc<Semaphore>,
    idle: Mutex<Vec<SharedSession>>,
}

impl Pool {
    pub(crate) fn new(config: Config, size: u32, first: Option<SharedSession>) -> Self {
        let (turns, idle) =
            (Arc::new(Semaphore::new(size as usize)), Mutex::new(Vec::from_iter(first)));
        Self(Arc::new(Sessions { config, size, turns, idle }))
    }

    /// Once started, `work` runs to its end even if this future is dropped.
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Session) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let sessions = self.0.clone();
        let turn = timeout(sessions.config.timeout, sessions.turns.clone().acquire_owned()).await;
        let turn = turn.map_err(|_| busy())?.map_err(|_| closed())?;
        let finished = spawn_blocking(move || {
            let _turn = turn;
            // The one used last has the warmest cache.
            let idle = sessions.idle().pop();
            let idle = idle.filter(|it| it.lock().at_rest.as_ref().is_none_or(AtRest::is_current));
            let session = idle.map_or_else(|| Session::open(&sessions.config), Ok)?;
            let result = work_soundly(&mut session.lock(), work);
            sessions.idle().push(session);
            result
        });
        finished.await.map_err(|error| panicked().with_source(error))?
    }

    /// Waits for the work under way, refuses any more, and gives up the sessions.
    pub(crate) async fn close(&self) -> Vec<SharedSession> {
        // Bounded, since a future that is kept and not polled holds its place for good.
        let _turns = timeout(self.0.config.timeout, self.0.turns.acquire_many(self.0.size)).await;
        self.0.turns.close();
        std::mem::take(&mut *self.0.idle())
    }

    /// Gives up the sessions that can be opened again, should a stream need one.
    pub(crate) fn release(&self) -> Vec<SharedSession> {
        if self.0.config.path.is_some() { std::mem::take(&mut *self.0.idle()) } else { Vec::new() }
    }
}

fn work_soundly<T>(
    session: &mut Session,
    work: impl FnOnce(&mut Session) -> Result<T>,
) -> Result<T> {
    // In memory, it may hold the writes of a transaction that is idle, which makes them again.
    if !session.connection.is_autocommit() {
        session.roll_back();
    }
    let result = work(session);
    if session.at_rest.as_ref().is_none_or(AtRest::is_unchanged) {
        return result;
    }
    let message = "SQLite: the file's owner changed it during this read, which holds no lock";
    Err(Error::new(ErrorKind::Unavailable, message))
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

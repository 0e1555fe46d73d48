use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use tokio::time::Instant;

use crate::{Error, ErrorKind, Result, adapter::Ending};

/// What the handles of one attempt share with the task that runs it.
pub(crate) struct State {
    pub(crate) deadline: Instant,
    limit: Duration,
    /// Held by a write, so that those of one transaction never race each other.
    pub(crate) turn: Arc<tokio::sync::Mutex<()>>,
    progress: Mutex<Progress>,
}

struct Progress {
    /// `None` once the attempt is over.
    ending: Option<Box<dyn Ending>>,
    failed: Option<Failed>,
    has_written: bool,
}

/// The first failure of an attempt, after which it cannot commit.
#[derive(Clone)]
pub(crate) struct Failed {
    pub(crate) error: Error,
    /// It came of a clash or a fault, so that another attempt may succeed.
    pub(crate) may_pass: bool,
}

impl State {
    pub(crate) fn new(ending: Box<dyn Ending>, deadline: Instant, limit: Duration) -> Self {
        let progress = Progress { ending: Some(ending), failed: None, has_written: false };
        Self { deadline, limit, turn: Arc::default(), progress: Mutex::new(progress) }
    }

    /// Refuses an operation of an attempt that cannot commit any more.
    pub(crate) fn check(&self) -> Result<()> {
        let progress = self.progress();
        if let Some(Failed { error, .. }) = &progress.failed {
            return Err(error.clone().context("the transaction has already failed"));
        }
        if Instant::now() >= self.deadline {
            return Err(self.out_of_time());
        }
        if progress.ending.is_none() {
            let message = "this handle belongs to a transaction that has ended";
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        Ok(())
    }

    pub(crate) fn out_of_time(&self) -> Error {
        out_of_time(self.limit)
    }

    pub(crate) fn fail(&self, error: Error, may_pass: bool) {
        self.progress().failed.get_or_insert(Failed { error, may_pass });
    }

    pub(crate) fn failed(&self) -> Option<Failed> {
        self.progress().failed.clone()
    }

    pub(crate) fn note_write(&self) {
        self.progress().has_written = true;
    }

    pub(crate) fn has_written(&self) -> bool {
        self.progress().has_written
    }

    /// Ends the attempt for its handles, and gives the way to end it on the backend.
    pub(crate) fn end(&self) -> Option<Box<dyn Ending>> {
        self.progress().ending.take()
    }

    fn progress(&self) -> MutexGuard<'_, Progress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) fn out_of_time(limit: Duration) -> Error {
    let message = format!("the transaction ran past its limit of {limit:?}, and stored nothing");
    Error::new(ErrorKind::Unavailable, message)
}

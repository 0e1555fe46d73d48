//! The one thread that writes.
//!
//! It takes whatever is waiting into one transaction, so that many writers share a sync to disk and
//! a lone one waits for nothing. If that transaction fails, each write is run again by itself.
//! Between such groups it lends its connection to an application's transaction.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, PoisonError, RwLock},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use dbspec_core::{Error, ErrorKind, Result, adapter::closed};
use tokio::{
    sync::{OwnedRwLockReadGuard, OwnedRwLockWriteGuard, mpsc, oneshot},
    time::timeout,
};

use crate::{
    error::{Classify, busy, classify_commit, panicked},
    session::{Session, SharedSession},
};

/// How many writes may wait, and so the most that one transaction takes.
const QUEUE: usize = 256;

/// How many statements of a job change the file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Writes {
    One,
    Several,
}

pub(crate) struct Writer {
    /// `None` once it is told to stop.
    running: RwLock<Option<Running>>,
    /// Queued writes share it, and a transaction has it alone. It is given in the order of asking.
    turn: Arc<tokio::sync::RwLock<()>>,
    timeout: Duration,
}

/// The writer's connection, on which no write runs for as long as this is kept.
pub(crate) struct Lent {
    pub(crate) session: SharedSession,
    /// When it stops waiting for the file's lock.
    pub(crate) deadline: Instant,
    pub(crate) timeout: Duration,
    _turn: OwnedRwLockWriteGuard<()>,
}

/// The thread and its queue. Dropping it waits until the last write is done and the connection is
/// closed.
pub(crate) struct Running {
    /// First, since closing it ends the thread.
    queue: mpsc::Sender<Queued>,
    session: SharedSession,
    thread: Thread,
}

impl Running {
    /// As dropping it, but says whether the WAL went into the file.
    pub(crate) fn finish(self) -> Result<()> {
        let Self { queue, session, mut thread } = self;
        drop((session, queue));
        thread.0.take().map_or(Ok(()), |thread| thread.join().map_err(|_| panicked())?)
    }
}

impl Writer {
    pub(crate) fn start(session: SharedSession, timeout: Duration) -> Result<Self> {
        let (queue, mut waiting) = mpsc::channel(QUEUE);
        let lendable = session.clone();
        let serve = move || {
            let mut group = Vec::new();
            while waiting.blocking_recv_many(&mut group, QUEUE) > 0 {
                let mut session = session.lock();
                commit(&mut session, std::mem::take(&mut group), &mut || waiting.try_recv().ok());
                let _ = session.connection.busy_timeout(timeout);
            }
            // SQLite does this by itself only in the last connection of all processes.
            session.lock().checkpoint()
        };
        let thread =
            thread::Builder::new().name("dbspec-sqlite".into()).spawn(serve).map_err(|error| {
                Error::new(ErrorKind::Unavailable, "cannot start SQLite's writer")
                    .with_source(error)
            })?;
        let running = Running { queue, session: lendable, thread: Thread(Some(thread)) };
        Ok(Self { running: RwLock::new(Some(running)), turn: Arc::default(), timeout })
    }

    /// Refuses further writes, and hands over the thread.
    pub(crate) fn stop(&self) -> Option<Running> {
        self.running.write().unwrap_or_else(PoisonError::into_inner).take()
    }

    fn if_running<T>(&self, part: impl FnOnce(&Running) -> T) -> Result<T> {
        let running = self.running.read().unwrap_or_else(PoisonError::into_inner);
        running.as_ref().map(part).ok_or_else(closed)
    }

    /// Waits for the writes and the transactions that came before.
    pub(crate) async fn lend(&self) -> Result<Lent> {
        let deadline = Instant::now() + self.timeout;
        let turn =
            timeout(self.timeout, self.turn.clone().write_owned()).await.map_err(|_| busy())?;
        let session = self.if_running(|running| running.session.clone())?;
        Ok(Lent { session, deadline, timeout: self.timeout, _turn: turn })
    }

    /// Runs `work` in a transaction, and answers once that is committed. After a failure that stored
    /// nothing, `work` may be run again.
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        writes: Writes,
        work: impl FnMut(&mut Session) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (reply, answer) = oneshot::channel();
        let job = Box::new(Closure { work, output: None, reply });
        let deadline = Instant::now() + self.timeout;
        // The queue is held only in here: a caller that is not polled again must not keep the thread
        // from ending.
        let send = async {
            let _turn = self.turn.clone().read_owned().await;
            let queue = self.if_running(|running| running.queue.clone())?;
            queue.send(Queued { job, writes, deadline, _turn }).await.map_err(|_| busy())
        };
        timeout(self.timeout, send).await.map_err(|_| busy())??;
        let stopped = |_| Error::new(ErrorKind::OutcomeUnknown, "SQLite: the writer stopped");
        answer.await.map_err(stopped)?
    }
}

struct Thread(Option<JoinHandle<Result<()>>>);

impl Drop for Thread {
    fn drop(&mut self) {
        self.0.take().map(JoinHandle::join);
    }
}

struct Queued {
    job: Box<dyn Job>,
    writes: Writes,
    /// When it stops waiting for the file's lock.
    deadline: Instant,
    _turn: OwnedRwLockReadGuard<()>,
}

trait Job: Send {
    fn run(&mut self, session: &mut Session) -> Result<()>;
    fn is_abandoned(&self) -> bool;
    fn finish(self: Box<Self>, committed: Result<()>);
}

struct Closure<F, T> {
    work: F,
    output: Option<T>,
    reply: oneshot::Sender<Result<T>>,
}

impl<T: Send, F: FnMut(&mut Session) -> Result<T> + Send> Job for Closure<F, T> {
    fn run(&mut self, session: &mut Session) -> Result<()> {
        let output = catch_unwind(AssertUnwindSafe(|| (self.work)(session)));
        output.map_err(|_| panicked())?.map(|output| self.output = Some(output))
    }

    fn is_abandoned(&self) -> bool {
        self.reply.is_closed()
    }

    fn finish(self: Box<Self>, committed: Result<()>) {
        let Self { output, reply, work: _freed_after_the_reply } = *self;
        let _ = reply.send(committed.and_then(|()| output.ok_or_else(panicked)));
    }
}

/// Gives a write that has come since the group was formed, without waiting for one.
type Latecomers<'a> = &'a mut dyn FnMut() -> Option<Queued>;

fn commit(session: &mut Session, mut group: Vec<Queued>, latecomers: Latecomers<'_>) {
    if let [lone] = &mut group[..]
        && let Some(outcome) = autocommit(session, lone)
    {
        return group.remove(0).job.finish(outcome);
    }
    if !begin(session, &mut group) {
        return;
    }
    let mut ran = group.iter_mut().try_for_each(|queued| queued.job.run(session));
    while ran.is_ok()
        && group.len() < QUEUE
        && let Some(mut late) = latecomers()
    {
        ran = late.job.run(session);
        group.push(late);
    }
    let committed = ran.and_then(|()| session.execute("COMMIT").map_err(classify_commit));
    if let Err(error) = &committed {
        session.roll_back();
        if group.len() > 1 && error.kind() != ErrorKind::OutcomeUnknown {
            return group.into_iter().for_each(|alone| commit(session, vec![alone], &mut || None));
        }
    }
    group.into_iter().for_each(|queued| queued.job.finish(committed.clone()));
}

/// Lets a lone statement be its own transaction. Inside ours, SQLite would copy each page that it
/// changes to a temporary file, to be able to undo it alone. `None` if nothing was stored.
fn autocommit(session: &mut Session, queued: &mut Queued) -> Option<Result<()>> {
    if queued.writes != Writes::One || queued.job.is_abandoned() {
        return None;
    }
    let patience = queued.deadline.saturating_duration_since(Instant::now());
    session.connection.busy_timeout(patience).ok()?;
    match queued.job.run(session) {
        // Without the lock, the schema may have changed under it.
        Err(error) if error.kind() != ErrorKind::OutcomeUnknown => None,
        outcome => Some(outcome),
    }
}

/// Takes the file's write lock, failing each job whose time runs out first. False if none is left.
fn begin(session: &mut Session, group: &mut Vec<Queued>) -> bool {
    loop {
        group.retain(|queued| !queued.job.is_abandoned());
        let Some(soonest) = group.iter().map(|queued| queued.deadline).min() else { return false };
        let patience = soonest.saturating_duration_since(Instant::now());
        let Err(error) = session.lock_file(patience).classify() else { return true };
        let (locked, now) = (error.kind() == ErrorKind::Unavailable, Instant::now().max(soonest));
        for queued in group.extract_if(.., |queued| !locked || queued.deadline <= now) {
            queued.job.finish(Err(error.clone()));
        }
        session.roll_back();
    }
}

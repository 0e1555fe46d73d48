//! A transaction: a blocking thread that has the writer's connection and the file's lock, and runs
//! what it is sent until it is told to commit, is dropped, or is out of time.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{MutexGuard, mpsc},
    thread,
    time::{Duration, Instant},
};

use dbspec_core::{
    Error, ErrorKind, Result,
    adapter::{Bells, Ending, async_trait},
};
use tokio::{sync::oneshot, task::spawn_blocking};

use crate::{
    error::{Classify, classify_commit, panicked},
    session::Session,
    writer::Lent,
};

/// How long a transaction in memory may be idle before readers get the one connection.
const IDLE: Duration = Duration::from_millis(5);
/// How long either side looks for the other's message before it sleeps. Most statements take less
/// time than waking a thread does, and other writers are waiting meanwhile.
const VIGIL: Duration = Duration::from_micros(100);

type Answer<T> = oneshot::Sender<Result<T>>;
/// Answers its caller when it first runs, and says whether it went through.
type Write = Box<dyn FnMut(&mut Session) -> bool + Send>;

enum Message {
    Read(Box<dyn FnOnce(&mut Session) + Send>),
    Write(Write),
    Commit(Answer<()>),
    RollBack,
}

/// The way to a transaction's thread.
#[derive(Clone)]
pub(crate) struct Inbox(mpsc::Sender<Message>);

impl Inbox {
    pub(crate) async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Session) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let answered = self.ask(|answer| {
            Message::Read(Box::new(move |session| _ = answer.send(contained(|| work(session)))))
        });
        soon(answered).await
    }

    pub(crate) async fn write<T: Send + 'static>(
        &self,
        mut work: impl FnMut(&mut Session) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let answered = self.ask(|answer| {
            let mut answer = Some(answer);
            Message::Write(Box::new(move |session| {
                let result = contained(|| work(session));
                let went_through = result.is_ok();
                answer.take().map(|answer| answer.send(result));
                went_through
            }))
        });
        soon(answered).await
    }

    /// If the thread has ended, the answer's sender is dropped with the message.
    fn ask<T>(&self, message: impl FnOnce(Answer<T>) -> Message) -> oneshot::Receiver<Result<T>> {
        let (answer, answered) = oneshot::channel();
        let _ = self.0.send(message(answer));
        answered
    }
}

/// Waits for an answer that is likely to come within the [`VIGIL`]. Other tasks run meanwhile.
async fn soon<T>(answered: oneshot::Receiver<Result<T>>) -> Result<T> {
    let start = Instant::now();
    while answered.is_empty() && start.elapsed() < VIGIL {
        // The other side may be waiting for this very core.
        thread::yield_now();
        tokio::task::yield_now().await;
    }
    answered.await.map_err(|_| rolled_back())?
}

fn contained<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|_| panicked())?
}

fn rolled_back() -> Error {
    Error::new(ErrorKind::Unavailable, "SQLite: the transaction was rolled back")
}

pub(crate) struct End(Inbox);

#[async_trait]
impl Ending for End {
    async fn commit(self: Box<Self>) -> Result<()> {
        self.0.ask(Message::Commit).await.map_err(|_| rolled_back())?
    }
}

impl Drop for End {
    fn drop(&mut self) {
        let _ = self.0.0.send(Message::RollBack);
    }
}

/// `in_memory` says that readers share the writer's connection.
pub(crate) async fn begin(
    lent: Lent,
    limit: Duration,
    in_memory: bool,
    bells: Bells,
) -> Result<(Inbox, End)> {
    let ((sender, messages), (answer, begun)) = (mpsc::channel(), oneshot::channel());
    let end = End(Inbox(sender));
    spawn_blocking(move || {
        let mut session = lent.session.lock();
        let patience = lent.deadline.saturating_duration_since(Instant::now());
        let locked = match session.lock_file(patience).classify() {
            // A file that is only read still has snapshots.
            Err(error) if error.kind() == ErrorKind::Denied => session.execute("BEGIN").classify(),
            locked => locked,
        };
        let _ = session.connection.busy_timeout(lent.timeout);
        if answer.send(locked.clone()).is_err() || locked.is_err() {
            return session.roll_back();
        }
        let deadline = Instant::now() + limit;
        Serving { lent: &lent, messages, deadline, written: in_memory.then(Vec::new) }.run(session);
        bells.ring_all();
    });
    soon(begun).await?;
    Ok((end.0.clone(), end))
}

struct Serving<'a> {
    lent: &'a Lent,
    messages: mpsc::Receiver<Message>,
    deadline: Instant,
    /// The writes so far, where they may have to be made again.
    written: Option<Vec<Write>>,
}

impl<'a> Serving<'a> {
    fn run(mut self, mut session: MutexGuard<'a, Session>) {
        loop {
            let message;
            (message, session) = self.next(session);
            match message {
                // After some errors SQLite rolls back by itself, and would commit what follows.
                _ if session.connection.is_autocommit() => break,
                Message::Read(read) => read(&mut session),
                Message::Write(mut write) => match (write(&mut session), &mut self.written) {
                    (true, Some(written)) => written.push(write),
                    (true, None) => {}
                    (false, _) => break,
                },
                Message::Commit(answer) => {
                    let committed = session.execute("COMMIT").map_err(classify_commit);
                    if committed.is_err() {
                        session.roll_back();
                    }
                    return drop(answer.send(committed));
                }
                Message::RollBack => break,
            }
        }
        session.roll_back();
    }

    /// Waits for a message.
    ///
    /// In memory, an idle transaction lets go of the connection. A reader that takes it rolls the
    /// writes back, and they are made again afterwards.
    fn next(&mut self, mut session: MutexGuard<'a, Session>) -> (Message, MutexGuard<'a, Session>) {
        let start = Instant::now();
        while start.elapsed() < VIGIL && start < self.deadline {
            match self.messages.try_recv() {
                Ok(message) => return (message, session),
                Err(_) => thread::yield_now(),
            }
        }
        let receive = || {
            let left = self.deadline.saturating_duration_since(Instant::now());
            self.messages.recv_timeout(left).unwrap_or(Message::RollBack)
        };
        let Some(written) = self.written.as_mut().filter(|_| !session.connection.is_autocommit())
        else {
            return (receive(), session);
        };
        if let Ok(message) = self.messages.recv_timeout(IDLE) {
            return (message, session);
        }
        let changes = session.connection.total_changes();
        drop(session);
        let message = receive();
        session = self.lent.session.lock();
        if !session.connection.is_autocommit() || matches!(message, Message::RollBack) {
            return (message, session);
        }
        // A closure of `db.data` may have changed what the transaction has read.
        let is_restored = session.connection.total_changes() == changes
            && session.lock_file(self.lent.timeout).is_ok()
            && written.iter_mut().all(|write| write(&mut session));
        (if is_restored { message } else { Message::RollBack }, session)
    }
}

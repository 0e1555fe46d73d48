//! Sends commands: each within the time-out, with the URL's concerns, and safe to abandon.

mod connect;
mod finish;
mod retry;
mod roots;

use std::{
    sync::{Arc, atomic::AtomicI64},
    time::Duration,
};

use dbspec_core::{Error, ErrorKind, Result, adapter::closed};
use futures_util::{FutureExt, future::join};
use mongodb::{
    Database,
    bson::{self, RawDocumentBuf, raw::cstr},
    options::{ReadPreference, RunCursorCommandOptions, SelectionCriteria},
    raw_batch_cursor::RawBatchCursor,
};
use tokio::{
    sync::Semaphore,
    time::{Instant, timeout_at},
};

use crate::error::{Effect, from_driver};
use finish::FinishOnDrop;

/// How long closing waits for the server to take note.
const FAREWELL: Duration = Duration::from_secs(2);

/// Where a read goes.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Member {
    /// As the URL's read preference says.
    Preferred,
    /// To the primary, whatever it says.
    Primary,
}

/// One database on a deployment. Cheap to clone.
#[derive(Clone)]
pub(crate) struct Server(Arc<Shared>);

struct Shared {
    database: Database,
    /// The same database, for the application's own use of the driver.
    native: Database,
    hosts: String,
    timeout: Duration,
    is_router: bool,
    reads_snapshots: bool,
    retry_reads: bool,
    /// The number for the next retryable write. `None` if the server or the URL has no such writes.
    write_numbers: Option<AtomicI64>,
    pool_size: u32,
    /// One for each connection. A command that times out while it waits here is known to be unsent.
    turns: Arc<Semaphore>,
    read_concern: Option<RawDocumentBuf>,
    write_concern: Option<RawDocumentBuf>,
}

impl Server {
    pub(crate) fn native(&self) -> &Database {
        &self.0.native
    }

    /// Whether it is a `mongos`, behind which any collection may be sharded.
    pub(crate) fn is_router(&self) -> bool {
        self.0.is_router
    }

    /// Whether the URL's read concern is `snapshot`, which the `count` command does not take.
    pub(crate) fn reads_snapshots(&self) -> bool {
        self.0.reads_snapshots
    }

    /// Waits for the commands under way, refuses any more, and closes the connections.
    pub(crate) async fn close(&self) {
        let Shared { database, native, turns, pool_size, timeout, .. } = &*self.0;
        // Bounded, since a future that is kept and not polled holds its place for good.
        let _turns = timeout_at(Instant::now() + *timeout, turns.acquire_many(*pool_size)).await;
        turns.close();
        // Immediately, because a stream that is kept would hold it up for good.
        let shut_down =
            |it: &Database| it.client().clone().shutdown().immediate(true).into_future();
        // A server that does not answer forgets the sessions by itself.
        let both = join(shut_down(database), shut_down(native));
        let _ = timeout_at(Instant::now() + (*timeout).min(FAREWELL), both).await;
    }

    pub(crate) fn hosts(&self) -> &str {
        &self.0.hosts
    }

    /// Adds the URL's read concern to a command that reads documents.
    pub(crate) fn with_read_concern(&self, mut command: RawDocumentBuf) -> RawDocumentBuf {
        if let Some(concern) = &self.0.read_concern {
            command.append(cstr!("readConcern"), concern);
        }
        command
    }

    /// Runs a command that changes nothing and has one reply.
    pub(crate) async fn read(
        &self,
        command: RawDocumentBuf,
        member: Member,
    ) -> Result<bson::Document> {
        let criteria = self.criteria(member);
        let run = move |database: Database, command| {
            let criteria = criteria.clone();
            async move { database.run_raw_command(command).selection_criteria(criteria).await }
        };
        self.retry_read(command, run).await
    }

    /// Runs a command that changes nothing and opens a cursor, whose later batches are of this size.
    pub(crate) async fn open_cursor(
        &self,
        command: RawDocumentBuf,
        member: Member,
        batch_size: Option<u32>,
    ) -> Result<RawBatchCursor> {
        let mut options = RunCursorCommandOptions::default();
        options.selection_criteria = Some(self.criteria(member));
        options.batch_size = batch_size;
        let run = move |database: Database, command| {
            let options = options.clone();
            async move { database.run_raw_cursor_command(command).with_options(options).batch().await }
        };
        self.retry_read(command, run).await
    }

    /// Sends a command once, with the URL's write concern.
    pub(crate) async fn write(
        &self,
        command: RawDocumentBuf,
        effect: Effect,
    ) -> Result<bson::Document> {
        let (database, command) = (self.0.database.clone(), self.with_write_concern(command));
        self.call(effect, async move { database.run_raw_command(command).await }).await
    }

    fn with_write_concern(&self, mut command: RawDocumentBuf) -> RawDocumentBuf {
        if let Some(concern) = &self.0.write_concern {
            command.append(cstr!("writeConcern"), concern);
        }
        command
    }

    /// Makes one call to the driver.
    pub(crate) async fn call<T: Send + 'static>(
        &self,
        effect: Effect,
        call: impl Future<Output = mongodb::error::Result<T>> + Send + 'static,
    ) -> Result<T> {
        self.call_until(Instant::now() + self.0.timeout, effect, call).await
    }

    /// Bounds a wait for a read that other callers share, and that each in turn may take over.
    pub(crate) async fn in_time<T>(&self, read: impl Future<Output = Result<T>>) -> Result<T> {
        let Shared { hosts, timeout, .. } = &*self.0;
        timeout_at(Instant::now() + *timeout, read).await.unwrap_or_else(|_| {
            let message = format!("MongoDB at {hosts}: no answer within {timeout:?}");
            Err(Error::new(ErrorKind::Unavailable, message))
        })
    }

    fn criteria(&self, member: Member) -> SelectionCriteria {
        match (member, self.0.database.selection_criteria()) {
            (Member::Preferred, Some(preferred)) => preferred.clone(),
            _ => ReadPreference::Primary.into(),
        }
    }

    /// Tries once more after a broken connection or an election, as the driver's own reads do.
    async fn retry_read<T: Send + 'static, F>(
        &self,
        command: RawDocumentBuf,
        run: impl Fn(Database, RawDocumentBuf) -> F,
    ) -> Result<T>
    where
        F: Future<Output = mongodb::error::Result<T>> + Send + 'static,
    {
        let start = Instant::now();
        let attempt = |command| {
            let call = run(self.0.database.clone(), command);
            self.call_until(start + self.0.timeout, Effect::None, call)
        };
        match attempt(command.clone()).await {
            Err(error)
                if error.kind() == ErrorKind::Unavailable
                    && self.0.retry_reads
                    && start.elapsed() < self.0.timeout / 2 =>
            {
                attempt(command).await
            }
            result => result,
        }
    }

    async fn call_until<T: Send + 'static>(
        &self,
        deadline: Instant,
        effect: Effect,
        call: impl Future<Output = mongodb::error::Result<T>> + Send + 'static,
    ) -> Result<T> {
        let Shared { hosts, timeout, turns, .. } = &*self.0;
        let error = match timeout_at(deadline, turns.clone().acquire_owned()).await {
            Ok(Ok(turn)) if Instant::now() < deadline => {
                let call = async move {
                    let _turn = turn;
                    timeout_at(deadline, call).await
                };
                match FinishOnDrop(Some(call.boxed())).await {
                    Ok(Ok(answer)) => return Ok(answer),
                    Ok(Err(error)) => from_driver(error, effect),
                    Err(_) => {
                        Error::new(effect.when_cut_off(), format!("no answer within {timeout:?}"))
                    }
                }
            }
            Ok(Err(_)) => closed(),
            _ => Error::new(
                ErrorKind::Unavailable,
                format!("no connection came free within {timeout:?}"),
            ),
        };
        Err(error.context(format_args!("MongoDB at {hosts}")))
    }
}

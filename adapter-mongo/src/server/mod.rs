//! Sends commands: each within the time-out, with the URL's concerns, and safe to abandon.

mod connect;
mod cursor;
mod finish;
mod retry;
mod roots;
mod transaction;
mod waiting;

use std::{
    sync::{Arc, atomic::AtomicI64},
    time::Duration,
};

use dbspec_core::{Error, ErrorKind, Result, adapter::closed};
use futures_util::{FutureExt, future::join_all};
use mongodb::{
    Database,
    bson::{self, RawDocumentBuf, raw::cstr},
    options::{ClientOptions, ReadPreference, SelectionCriteria, TransactionOptions},
};
use tokio::{
    sync::{OnceCell, Semaphore},
    time::{Instant, timeout_at},
};

use crate::error::{Effect, from_driver};
pub(crate) use cursor::Rest;
use finish::FinishOnDrop;
use transaction::Session;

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
pub(crate) struct Server {
    shared: Arc<Shared>,
    pool: Arc<Pool>,
    /// The transaction that the commands are part of.
    session: Option<Session>,
}

/// A client of the driver, with its connections.
struct Pool {
    database: Database,
    /// One for each connection. A command that times out while it waits here is known to be unsent.
    turns: Arc<Semaphore>,
}

impl Pool {
    fn new(database: Database, size: u32) -> Arc<Self> {
        Arc::new(Self { database, turns: Arc::new(Semaphore::new(size as usize)) })
    }
}

struct Shared {
    /// For the application's own use of the driver, and for transactions: the writes that wait for
    /// one must not hold the connections that it needs.
    native: Arc<Pool>,
    /// For change streams, each of which holds a connection while it waits. Made for the first.
    waiting: OnceCell<Arc<Pool>>,
    options: ClientOptions,
    /// `None` if the server has none.
    transactions: Option<TransactionOptions>,
    hosts: String,
    timeout: Duration,
    is_router: bool,
    reads_snapshots: bool,
    retry_reads: bool,
    /// The number for the next retryable write. `None` if the server or the URL has no such writes.
    write_numbers: Option<AtomicI64>,
    pool_size: u32,
    read_concern: Option<RawDocumentBuf>,
    write_concern: Option<RawDocumentBuf>,
}

impl Server {
    pub(crate) fn native(&self) -> &Database {
        &self.shared.native.database
    }

    /// Whether it is a replica set or a cluster, and so has transactions and change streams.
    pub(crate) fn is_replicated(&self) -> bool {
        self.shared.transactions.is_some()
    }

    /// Whether it is a `mongos`, behind which any collection may be sharded.
    pub(crate) fn is_router(&self) -> bool {
        self.shared.is_router
    }

    /// Whether this is a transaction or the URL's read concern is `snapshot`. The `count` command
    /// takes neither.
    pub(crate) fn reads_snapshots(&self) -> bool {
        self.shared.reads_snapshots || self.is_in_transaction()
    }

    /// Whether each read is sure to see what the one before it saw, or something later.
    pub(crate) fn reads_one_copy(&self) -> bool {
        let primary = SelectionCriteria::from(ReadPreference::Primary);
        !self.is_router() && !self.reads_snapshots() && self.criteria(Member::Preferred) == primary
    }

    /// Waits for the commands under way, refuses any more, and closes the connections.
    pub(crate) async fn close(&self) {
        let Shared { native, waiting, pool_size, timeout, .. } = &*self.shared;
        // Bounded, since a future that is kept and not polled holds its place for good.
        let deadline = Instant::now() + *timeout;
        for Pool { turns, .. } in [&*self.pool, native] {
            let _turns = timeout_at(deadline, turns.acquire_many(*pool_size)).await;
            turns.close();
        }
        // Immediately, because a stream that is kept would hold it up for good.
        let shut_down = |it: &Arc<Pool>| {
            it.turns.close();
            it.database.client().clone().shutdown().immediate(true).into_future()
        };
        // A server that does not answer forgets the sessions by itself.
        let all = join_all([&self.pool, native].into_iter().chain(waiting.get()).map(shut_down));
        let _ = timeout_at(Instant::now() + (*timeout).min(FAREWELL), all).await;
    }

    pub(crate) fn hosts(&self) -> &str {
        &self.shared.hosts
    }

    /// Adds the URL's read concern to a command that reads documents.
    pub(crate) fn with_read_concern(&self, mut command: RawDocumentBuf) -> RawDocumentBuf {
        if let Some(concern) = self.shared.read_concern.as_ref().filter(|_| self.session.is_none())
        {
            command.append(cstr!("readConcern"), concern);
        }
        command
    }

    /// Runs a command that changes nothing and has one reply. It is no part of a transaction.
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

    /// Sends a command once: in the transaction, or else with the URL's write concern.
    pub(crate) async fn write(
        &self,
        command: RawDocumentBuf,
        effect: Effect,
    ) -> Result<bson::Document> {
        let database = self.pool.database.clone();
        if let Some(session) = &self.session {
            let sent = self.call_in(session, move |session| {
                async move { database.run_raw_command(command).session(session).await }.boxed()
            });
            return sent.await;
        }
        let command = self.with_write_concern(command);
        self.call(effect, async move { database.run_raw_command(command).await }).await
    }

    fn with_write_concern(&self, mut command: RawDocumentBuf) -> RawDocumentBuf {
        if let Some(concern) = &self.shared.write_concern {
            command.append(cstr!("writeConcern"), concern);
        }
        command
    }

    /// Makes one call to the driver.
    async fn call<T: Send + 'static>(
        &self,
        effect: Effect,
        call: impl Future<Output = mongodb::error::Result<T>> + Send + 'static,
    ) -> Result<T> {
        self.call_until(Instant::now() + self.shared.timeout, effect, call).await
    }

    /// Bounds a wait for a read that other callers share, and that each in turn may take over.
    pub(crate) async fn in_time<T>(&self, read: impl Future<Output = Result<T>>) -> Result<T> {
        let Shared { hosts, timeout, .. } = &*self.shared;
        timeout_at(Instant::now() + *timeout, read).await.unwrap_or_else(|_| {
            let message = format!("MongoDB at {hosts}: no answer within {timeout:?}");
            Err(Error::new(ErrorKind::Unavailable, message))
        })
    }

    fn criteria(&self, member: Member) -> SelectionCriteria {
        match (member, self.pool.database.selection_criteria()) {
            (Member::Preferred, Some(preferred)) if self.session.is_none() => preferred.clone(),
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
            let call = run(self.pool.database.clone(), command);
            self.call_until(start + self.shared.timeout, Effect::None, call)
        };
        match attempt(command.clone()).await {
            Err(error)
                if error.kind() == ErrorKind::Unavailable
                    && self.shared.retry_reads
                    && start.elapsed() < self.shared.timeout / 2 =>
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
        let (Shared { hosts, timeout, .. }, turns) = (&*self.shared, &self.pool.turns);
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

//! Where statements run: each on any connection of the pool, or all in one transaction.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use dbspec_core::{Error, ErrorKind, Result, adapter::Backoff};
use tokio::{
    runtime::Handle,
    sync::{Mutex, OwnedSemaphorePermit},
    time::timeout,
};
use tokio_postgres::Row;

use super::{
    Server,
    connect::busy,
    error::{is_about_a_row, is_clash},
    lease::Lease,
};
use crate::sql::{Schema, Statement};

/// A transaction that waits for a row has mostly lost already, and PostgreSQL would take a second to
/// find a deadlock. So it soon gives up, and is run again.
const LOCK_PATIENCE: &str = "10ms";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effect {
    Reads,
    Writes,
    /// It writes, and if a row is refused the caller will go on another way, also in a transaction.
    Tries,
}

#[derive(Clone)]
pub(crate) struct Session {
    pub(crate) server: Arc<Server>,
    transaction: Option<Arc<Transaction>>,
}

struct Transaction {
    /// Until it ends.
    connection: Mutex<Option<(Lease, Option<OwnedSemaphorePermit>)>>,
    began: Instant,
    has_run_script: AtomicBool,
}

impl Session {
    pub(crate) fn new(server: Server) -> Self {
        Self { server: Arc::new(server), transaction: None }
    }

    pub(crate) fn schema(&self) -> &Schema {
        &self.server.schema
    }

    pub(crate) fn outside(&self) -> Self {
        Self { server: self.server.clone(), transaction: None }
    }

    /// When its transaction began, if it is in one.
    pub(crate) fn began(&self) -> Option<Instant> {
        self.transaction.as_ref().map(|it| it.began)
    }

    /// Whether it may see tables that no other session does.
    pub(crate) fn has_altered(&self) -> bool {
        self.transaction.as_ref().is_some_and(|it| it.has_run_script.load(Relaxed))
    }

    pub(crate) async fn rows(&self, statement: &Statement, effect: Effect) -> Result<Vec<Row>> {
        let keep = |rows: &mut Vec<Row>, row| {
            rows.push(row);
            Ok(())
        };
        Ok(self.fold(statement, effect, keep).await?.0)
    }

    /// The result of a read that always gives one row.
    pub(crate) async fn row(&self, statement: &Statement, effect: Effect) -> Result<Row> {
        let row = self.rows(statement, effect).await?.pop();
        row.ok_or_else(|| Error::new(ErrorKind::Backend, "PostgreSQL gave no row where it must"))
    }

    /// Gives the number of rows that it changed.
    pub(crate) async fn execute(&self, statement: &Statement, effect: Effect) -> Result<u64> {
        Ok(self.fold(statement, effect, |(), _| Ok(())).await?.1)
    }

    /// Takes the rows into an `S` as they come. A statement that is run again starts a new one.
    pub(crate) async fn fold<S: Default>(
        &self,
        statement: &Statement,
        effect: Effect,
        take: impl Fn(&mut S, Row) -> Result<()>,
    ) -> Result<(S, u64)> {
        let (mut backoff, mut may_reconnect) = (Backoff::new(), effect == Effect::Reads);
        loop {
            let mut taken = S::default();
            let take = |row| take(&mut taken, row);
            if let Some(transaction) = &self.transaction {
                return transaction.run(statement, effect, take).await.map(|n| (taken, n));
            }
            let mut lease = Lease::take(&self.server).await?;
            let started = Instant::now();
            let outcome = lease.run(statement, effect != Effect::Reads, take).await;
            drop(lease);
            let is_lost = |error: &Error| {
                error.kind() == ErrorKind::Unavailable && started.elapsed() < self.server.timeout
            };
            match outcome {
                Err(error) if is_clash(&error) => backoff.wait().await?,
                Err(error) if may_reconnect && is_lost(&error) => may_reconnect = false,
                outcome => return outcome.map(|n| (taken, n)),
            }
        }
    }

    /// Changes the schema, inside a transaction.
    pub(crate) async fn script(&self, text: &str) -> Result<()> {
        let transaction = self.transaction.as_ref().ok_or_else(ended)?;
        transaction.has_run_script.store(true, Relaxed);
        transaction.connection.lock().await.as_mut().ok_or_else(ended)?.0.script(text, false).await
    }

    /// A transaction for the application, which the server ends if this process stalls.
    pub(crate) async fn begin(&self, limit: Duration) -> Result<(Self, Ending)> {
        let turn =
            timeout(self.server.timeout, self.server.transactions.clone().acquire_owned()).await;
        let turn = turn.ok().and_then(Result::ok).ok_or_else(busy)?;
        let millis = (limit.as_millis() + 1000).min(i32::MAX as u128);
        let begin = format!(
            "BEGIN ISOLATION LEVEL SERIALIZABLE; SET LOCAL lock_timeout = '{LOCK_PATIENCE}'; \
             SET LOCAL idle_in_transaction_session_timeout = {millis}"
        );
        self.open(&begin, Some(turn)).await
    }

    /// A transaction that sees what is committed when each of its statements starts.
    pub(crate) async fn begin_altering(&self) -> Result<(Self, Ending)> {
        self.open("BEGIN ISOLATION LEVEL READ COMMITTED", None).await
    }

    async fn open(
        &self,
        begin: &str,
        turn: Option<OwnedSemaphorePermit>,
    ) -> Result<(Self, Ending)> {
        let mut lease = Lease::take(&self.server).await?;
        let began = Instant::now();
        lease.in_transaction = true;
        lease.script(begin, false).await?;
        let connection = Mutex::new(Some((lease, turn)));
        let transaction = Arc::new(Transaction { connection, began, has_run_script: false.into() });
        let inside = Self { server: self.server.clone(), transaction: Some(transaction.clone()) };
        Ok((inside, Ending(transaction)))
    }
}

impl Transaction {
    async fn run(
        &self,
        statement: &Statement,
        effect: Effect,
        take: impl FnMut(Row) -> Result<()>,
    ) -> Result<u64> {
        let mut connection = self.connection.lock().await;
        let (lease, _) = connection.as_mut().ok_or_else(ended)?;
        if effect != Effect::Tries {
            return lease.run(statement, false, take).await;
        }
        lease.script("SAVEPOINT dbspec", false).await?;
        let outcome = lease.run(statement, false, take).await;
        match &outcome {
            Ok(_) => lease.script("RELEASE dbspec", false).await?,
            Err(error) if is_about_a_row(error) => {
                lease.script("ROLLBACK TO dbspec; RELEASE dbspec", false).await?;
            }
            Err(_) => {}
        }
        outcome
    }
}

/// Rolls its transaction back when it is dropped.
pub(crate) struct Ending(Arc<Transaction>);

impl Ending {
    pub(crate) async fn commit(self) -> Result<()> {
        // In a transaction that has failed, `COMMIT` alone would roll back without an error.
        self.end("SELECT; COMMIT", true).await
    }

    pub(crate) async fn roll_back(self) {
        // A statement that is still running is left to the lease, which cancels it.
        let is_idle = |held: &Option<(Lease, _)>| held.as_ref().is_some_and(|it| it.0.is_idle());
        if self.0.connection.try_lock().is_ok_and(|held| is_idle(&held)) {
            let _ = self.end("ROLLBACK", false).await;
        }
    }

    async fn end(self, how: &str, commits: bool) -> Result<()> {
        let (mut lease, _turn) = self.0.connection.lock().await.take().ok_or_else(ended)?;
        lease.script(how, commits).await?;
        lease.in_transaction = false;
        Ok(())
    }
}

impl Drop for Ending {
    fn drop(&mut self) {
        if let Ok(mut connection) = self.0.connection.try_lock() {
            *connection = None;
        } else if let Ok(runtime) = Handle::try_current() {
            let transaction = self.0.clone();
            runtime.spawn(async move { *transaction.connection.lock().await = None });
        }
    }
}

fn ended() -> Error {
    Error::new(ErrorKind::Unavailable, "the transaction has ended")
}

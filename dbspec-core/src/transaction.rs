//! Runs a transaction's body until it commits, fails or is out of time.

use std::{
    future::poll_fn,
    ops::Deref,
    pin::{Pin, pin},
    sync::Arc,
    time::Duration,
};

use tokio::time::{Instant, timeout, timeout_at};
use tracing::Instrument;

use crate::{
    Capability, Collection, Database, Error, ErrorKind, Result,
    adapter::{Backoff, Begun},
    attempt::{Alarm, Failed, State, Writing, out_of_time},
    limits::TRANSACTION_TIME,
};

/// As good as none, and no sum of times overflows with it.
const LONGEST_LIMIT: Duration = Duration::from_secs(1 << 30);

/// The database as one [transaction](Database::transaction) sees it. It dereferences to a
/// [`Database`], so code that is written for one, or for a [`Collection`], works inside too.
///
/// Listing, creating and dropping collections, and changing indexes, are `Unsupported` here.
///
/// ```
/// # use dbspec_core::{Database, Error, Query, Transaction, doc};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
/// # let users = db.collection("users")?;
/// db.transaction(async |tx: &Transaction| {
///     tx.collection("users")?.set(doc! { "id": "ada" }).await?;
///     assert_eq!(users.count(Query::all()).await?, 0); // not seen outside until the commit
///     Ok::<_, Error>(())
/// })
/// .await?;
/// assert_eq!(users.count(Query::all()).await?, 1);
/// # Ok(()) }
/// ```
#[derive(Debug)]
pub struct Transaction(Database);

impl Transaction {
    /// A collection of the database, as this transaction sees it.
    ///
    /// ```
    /// # use dbspec_core::{Database, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// let users = db.collection("users")?;
    /// db.transaction(async |tx| tx.join(&users)?.set(doc! { "id": "ada" }).await).await?;
    /// assert_eq!(users.count(Query::all()).await?, 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unsupported` if it belongs to another database.
    pub fn join<T>(&self, collection: &Collection<T>) -> Result<Collection<T>> {
        if !collection.database().outermost().is_clone_of(self.outermost()) {
            let message = "a transaction cannot take in a collection of another database handle";
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        Ok(collection.on(self.0.clone()))
    }
}

impl Deref for Transaction {
    type Target = Database;

    fn deref(&self) -> &Database {
        &self.0
    }
}

impl Database {
    /// Runs `body`, and stores all of its writes if it returns `Ok`, or else none of them.
    ///
    /// The body reads one snapshot with its own writes on top. After a clash with another writer, a
    /// clone of it runs again, so it should change nothing outside the database. A write that
    /// fails in it fails the transaction, even if the body goes on. Called on a [`Transaction`],
    /// this becomes part of that one.
    ///
    /// ```
    /// # use dbspec_core::{Database, Delete, Error, doc, field};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// # db.collection("comments")?.set(doc! { "article": "hello" }).await?;
    /// let article = "hello";
    /// let deleted = db.transaction(async |tx| {
    ///     tx.collection("articles")?.set((field("id").eq(article), Delete)).await?;
    ///     tx.collection("comments")?.set((field("article").eq(article), Delete)).await
    /// });
    /// assert_eq!(deleted.await?.n, 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// The body's own error, or that of the write that failed. `Unsupported`, before the body runs,
    /// if the backend has no transactions. `Unavailable` if it has not committed within
    /// [20 seconds](TRANSACTION_TIME). Only after `OutcomeUnknown`, for a commit that was not
    /// answered, or if this future is dropped during the commit, may the writes have been stored.
    pub async fn transaction<T, E: From<Error>>(
        &self,
        body: impl AsyncFnOnce(&Transaction) -> Result<T, E> + Clone,
    ) -> Result<T, E> {
        // Inside another, it has what is left of that one's time.
        let limit = if self.attempt().is_some() { LONGEST_LIMIT } else { TRANSACTION_TIME };
        self.transaction_within(limit, body).await
    }

    /// A [`transaction`](Self::transaction) with another limit of time. Inside another, that one's
    /// limit holds too.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use dbspec_core::{Database, ErrorKind, Result};
    /// # #[tokio::main] async fn main() {
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// let stuck = async |_: &_| std::future::pending::<Result<()>>().await;
    /// let error = db.transaction_within(Duration::from_millis(10), stuck).await.unwrap_err();
    /// assert_eq!(error.kind(), ErrorKind::Unavailable);
    /// # }
    /// ```
    ///
    /// # Errors
    /// `Unavailable` if it has not committed within `limit`, and the others of
    /// [`transaction`](Self::transaction).
    pub async fn transaction_within<T, E: From<Error>>(
        &self,
        limit: Duration,
        // Not `AsyncFnMut`: the compiler cannot tell that its future is `Send` if it borrows.
        body: impl AsyncFnOnce(&Transaction) -> Result<T, E> + Clone,
    ) -> Result<T, E> {
        let limit = limit.min(LONGEST_LIMIT);
        if let Some(state) = self.attempt() {
            let group = Writing::group(state)?;
            let Ok(outcome) = timeout(limit, body(&Transaction(self.clone()))).await else {
                return group.finish(Err(out_of_time(limit))).map_err(E::from);
            };
            let _ = group.finish(outcome.as_ref().map_err(|_| inner_failed()));
            return outcome;
        }
        self.check(Capability::Transactions)?;
        self.identity().check_outside()?;
        let span = self.span("transaction", "");
        let (mut deadline, mut backoff) = (None::<Instant>, Backoff::new());
        loop {
            let left = deadline.map_or(limit, |it| it.saturating_duration_since(Instant::now()));
            let Begun { adapter, ending } = self.adapter().begin(left).await?;
            let deadline = *deadline.get_or_insert_with(|| Instant::now() + limit);
            let state = Arc::new(State::new(ending, deadline, limit));
            let mut open = Open { state: state.clone(), alarm: None };
            let transaction = Transaction(self.inside(adapter, state.clone()));
            let run = self.identity().enclose(body.clone()(&transaction));
            let outcome = open.in_time(pin!(run.instrument(span.clone()))).await;
            let clash = match (outcome, state.failed()) {
                (_, Some(Failed { error, may_pass: true })) => error,
                (Some(Ok(value)), None) => match open.commit(self).await {
                    Ok(()) => return Ok(value),
                    Err(Failed { error, may_pass: true }) => error,
                    Err(Failed { error, .. }) => return Err(error.into()),
                },
                (outcome, failed) => {
                    open.roll_back().await;
                    return Err(match (outcome, failed) {
                        (Some(Err(own)), _) => own,
                        (Some(Ok(_)), Some(failed)) => failed.error.into(),
                        _ => state.out_of_time().into(),
                    });
                }
            };
            open.roll_back().await;
            tracing::debug!(target: "dbspec", parent: &span, "the transaction runs again");
            if backoff.wait().await.is_err() || Instant::now() >= deadline {
                let place = format!("{}; its last attempt failed", state.out_of_time());
                return Err(clash.context(place).into());
            }
        }
    }
}

fn inner_failed() -> Error {
    let message = "an inner transaction failed, and cannot be undone without the one around it";
    Error::new(ErrorKind::Unsupported, message)
}

/// An attempt that rolls back when this is dropped, whoever still holds its handles.
struct Open {
    state: Arc<State>,
    /// Set when the attempt first has to wait.
    alarm: Option<Alarm>,
}

impl Open {
    /// `None` past the deadline.
    async fn in_time<T>(&mut self, mut work: Pin<&mut impl Future<Output = T>>) -> Option<T> {
        let deadline = self.state.deadline;
        let watched = poll_fn(|context| {
            let poll = work.as_mut().poll(context);
            if poll.is_pending() {
                self.alarm.get_or_insert_with(|| Alarm::set(&self.state));
            }
            poll
        });
        timeout_at(deadline, watched).await.ok()
    }

    async fn commit(&mut self, database: &Database) -> Result<(), Failed> {
        let state = self.state.clone();
        let for_good = |error| Failed { error, may_pass: false };
        // A task that the body has spawned may be in the middle of a write.
        let _turn = self.in_time(pin!(state.turn.lock())).await;
        state.failed().map_or(Ok(()), Err)?;
        state.check().and_then(|()| database.check_open()).map_err(for_good)?;
        let ending = state.end().ok_or_else(|| for_good(state.out_of_time()))?;
        ending.commit().await.map_err(|error| {
            let error = if state.has_written() { error } else { error.undone() };
            Failed { may_pass: error.kind() == ErrorKind::Unavailable, error }
        })
    }

    async fn roll_back(&mut self) {
        if let Some(ending) = self.state.end() {
            ending.roll_back().await;
        }
    }
}

impl Drop for Open {
    fn drop(&mut self) {
        drop(self.state.end());
    }
}

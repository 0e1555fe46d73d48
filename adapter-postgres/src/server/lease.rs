//! One connection, from the pool and back. It goes back only when it is idle and outside any
//! transaction, whenever its user was dropped.

use std::{pin::pin, sync::Arc, time::Duration};

use dbspec_core::{Error, Result, adapter::closed};
use deadpool_postgres::Object;
use futures_util::TryStreamExt;
use tokio::{runtime::Handle, time::timeout};
use tokio_postgres::{Row, error::SqlState, types::ToSql};

use super::{
    Server,
    connect::{connection, unanswered},
    error::{classify, classify_commit, refusal, unconfirmed},
};
use crate::sql::Statement;

/// The most prepared statements of a connection. Past it, they are all forgotten.
const MAX_PREPARED: usize = 256;

/// How long the server gets to answer a cancel, or to finish what nobody waits for.
const GRACE: Duration = Duration::from_secs(1);

pub(super) struct Lease {
    server: Arc<Server>,
    client: Doomed,
    /// A reply is outstanding.
    is_busy: bool,
    /// A cancel was sent, which could still hit any later statement.
    is_spent: bool,
    pub(super) in_transaction: bool,
}

impl Lease {
    pub(super) async fn take(server: &Arc<Server>) -> Result<Self> {
        let client = Doomed(Some(connection(&server.pool).await?));
        Ok(Self {
            server: server.clone(),
            client,
            is_busy: false,
            is_spent: false,
            in_transaction: false,
        })
    }

    pub(super) fn is_idle(&self) -> bool {
        !self.is_busy && !self.is_spent
    }

    /// Gives each row to `take`, and then the number of rows that were changed.
    pub(super) async fn run(
        &mut self,
        statement: &Statement,
        commits: bool,
        mut take: impl FnMut(Row) -> Result<()>,
    ) -> Result<u64> {
        let Statement { text, types, values } = statement;
        let prepared = match self.server.prepares {
            false => None,
            true => {
                let prepare = async |client: &Object| {
                    if client.statement_cache.size() > MAX_PREPARED {
                        client.statement_cache.clear();
                    }
                    client.prepare_typed_cached(text, types).await.map_err(classify)
                };
                Some(self.exchange(false, prepare).await?)
            }
        };
        let commits = commits && self.is_open();
        let failed = classifier(commits);
        let execute = async |client: &Object| {
            let values = Vec::from_iter(values.iter().map(|value| &**value as &(dyn ToSql + Sync)));
            let rows = match &prepared {
                Some(prepared) => client.query_raw(prepared, values).await,
                None => {
                    let typed = Vec::from_iter(values.into_iter().zip(types.clone()));
                    client.query_typed_raw(text, typed).await
                }
            };
            let (mut rows, mut taken) = (pin!(rows.map_err(failed)?), Ok(()));
            while let Some(row) = rows.try_next().await.map_err(failed)? {
                taken = taken.and_then(|()| take(row));
            }
            taken.map(|()| rows.rows_affected().unwrap_or_default())
        };
        self.exchange(commits, execute).await
    }

    /// Runs statements that have no parameters.
    pub(super) async fn script(&mut self, text: &str, commits: bool) -> Result<()> {
        let commits = commits && self.is_open();
        let run =
            async |client: &Object| client.batch_execute(text).await.map_err(classifier(commits));
        self.exchange(commits, run).await
    }

    /// If not, nothing can be sent, and so nothing committed.
    fn is_open(&self) -> bool {
        self.client.0.as_ref().is_some_and(|client| !client.is_closed())
    }

    /// One request and its reply. Past the time-out it is cancelled, and the server's answer to that
    /// tells whether it was in time.
    async fn exchange<T>(
        &mut self,
        commits: bool,
        work: impl AsyncFnOnce(&Object) -> Result<T>,
    ) -> Result<T> {
        let client = self.client.0.as_ref().ok_or_else(closed)?;
        let (limit, mut work) = (self.server.timeout, pin!(work(client)));
        let _unanswered = commits.then(|| self.server.writes.subscribe());
        self.is_busy = true;
        let outcome = match timeout(limit, &mut work).await {
            Ok(outcome) => outcome,
            Err(_) => {
                self.is_spent = true;
                let cancelled = async {
                    let _ = client.cancel_token().cancel_query(self.server.tls.clone()).await;
                    work.await
                };
                match timeout(GRACE.min(limit), cancelled).await {
                    Ok(Err(error)) if is_cancel(&error) => Err(unanswered(limit)),
                    Ok(outcome) => outcome,
                    Err(_) if commits => Err(unconfirmed(unanswered(limit))),
                    Err(_) => Err(unanswered(limit)),
                }
            }
        };
        // After an error the server may be about to close the connection.
        self.is_busy = outcome.is_err();
        outcome
    }
}

fn classifier(commits: bool) -> fn(tokio_postgres::Error) -> Error {
    if commits { classify_commit } else { classify }
}

fn is_cancel(error: &Error) -> bool {
    refusal(error).is_some_and(|it| *it.code() == SqlState::QUERY_CANCELED)
}

impl Drop for Lease {
    fn drop(&mut self) {
        let mut client = Doomed(self.client.0.take());
        if self.is_spent {
            return;
        }
        if !self.is_busy && !self.in_transaction {
            return client.spare();
        }
        let (tls, last) =
            (self.server.tls.clone(), if self.in_transaction { "ROLLBACK" } else { "" });
        let settle = async move {
            let Some(open) = &client.0 else { return };
            match timeout(GRACE, open.batch_execute(last)).await {
                Ok(Ok(())) => client.spare(),
                Ok(Err(_)) => {}
                Err(_) => drop(timeout(GRACE, open.cancel_token().cancel_query(tls)).await),
            }
        };
        if let Ok(runtime) = Handle::try_current() {
            runtime.spawn(settle);
        }
    }
}

/// A connection that is closed when this is dropped, unless it was spared.
struct Doomed(Option<Object>);

impl Doomed {
    /// Gives it back to the pool.
    fn spare(&mut self) {
        self.0 = None;
    }
}

impl Drop for Doomed {
    fn drop(&mut self) {
        drop(self.0.take().map(Object::take));
    }
}

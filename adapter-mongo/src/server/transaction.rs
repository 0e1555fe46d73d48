//! A transaction: the driver's session, on which its commands run one at a time.

use std::{sync::Arc, time::Duration};

use dbspec_core::{
    Error, ErrorKind, Result,
    adapter::{Ending, async_trait},
};
use futures_util::future::BoxFuture;
use mongodb::{
    ClientSession,
    error::{TRANSIENT_TRANSACTION_ERROR, UNKNOWN_TRANSACTION_COMMIT_RESULT},
};
use tokio::{
    runtime::Handle,
    sync::Mutex,
    time::{Instant, sleep, timeout},
};

use super::{FAREWELL, Server};
use crate::error::{Effect, NOT_IN_A_TRANSACTION, code, from_driver, has_label, recast};

const COMMIT_PAUSE: Duration = Duration::from_millis(50);

/// The session of a transaction, or why it can run no more commands.
pub(super) type Session = Arc<Mutex<mongodb::error::Result<ClientSession>>>;

impl Server {
    /// The same database within a new transaction, and the way to end that.
    pub(crate) async fn begin(&self) -> Result<(Self, End)> {
        let (options, pool) = (self.shared.transactions.clone(), self.shared.native.clone());
        let client = pool.database.client().clone();
        let outside = Self { shared: self.shared.clone(), pool, session: None };
        let start = async move {
            let mut session = client.start_session().causal_consistency(false).await?;
            session.start_transaction().with_options(options).await.map(|()| session)
        };
        let session = Arc::new(Mutex::new(Ok(outside.call(Effect::None, start).await?)));
        let inside = Self { session: Some(session.clone()), ..outside.clone() };
        Ok((inside, End { outside, session: Some(session) }))
    }

    pub(crate) fn is_in_transaction(&self) -> bool {
        self.session.is_some()
    }

    /// For the commands that a transaction cannot hold.
    pub(crate) fn outside(&self) -> Self {
        Self { session: None, ..self.clone() }
    }

    /// Makes one call in the transaction. None stores anything before the commit.
    pub(super) async fn call_in<T: Send + 'static>(
        &self,
        session: &Session,
        call: impl FnOnce(&mut ClientSession) -> BoxFuture<'_, mongodb::error::Result<T>>
        + Send
        + 'static,
    ) -> Result<T> {
        let session = session.clone();
        let call = async move {
            let mut state = session.lock().await;
            let answer = call(state.as_mut().map_err(|failure| failure.clone())?).await;
            // The server ends a transaction at any error, and would call the next one a clash.
            if let Err(error) = &answer
                && let Ok(session) = std::mem::replace(&mut *state, Err(error.clone()))
            {
                abort(session).await;
            }
            answer
        };
        self.call(Effect::None, call).await.map_err(as_clash)
    }
}

/// Gives the kind after which the core runs the transaction again, where the server allows that.
fn as_clash(error: Error) -> Error {
    match has_label(&error, TRANSIENT_TRANSACTION_ERROR) {
        true => recast(error, ErrorKind::Unavailable),
        false => error,
    }
}

/// The server also ends the transaction by itself, so this is not worth a long wait.
async fn abort(mut session: ClientSession) {
    let aborted = tokio::spawn(async move { session.abort_transaction().await });
    let _ = timeout(FAREWELL, aborted).await;
}

async fn take(session: Session) -> mongodb::error::Result<ClientSession> {
    let ended = std::io::Error::other("the transaction has ended");
    std::mem::replace(&mut *session.lock().await, Err(ended.into()))
}

pub(crate) struct End {
    outside: Server,
    session: Option<Session>,
}

#[async_trait]
impl Ending for End {
    /// The server applies a commit once, however often it is sent.
    async fn commit(mut self: Box<Self>) -> Result<()> {
        let Some(session) = self.session.take() else { return Ok(()) };
        let session = take(session).await.map_err(|it| as_clash(from_driver(it, Effect::None)))?;
        let (session, start) = (Arc::new(Mutex::new(session)), Instant::now());
        loop {
            let session = session.clone();
            let commit = async move { session.lock().await.commit_transaction().await };
            let Err(error) = self.outside.call(Effect::Several, commit).await else {
                return Ok(());
            };
            if has_label(&error, TRANSIENT_TRANSACTION_ERROR) {
                return Err(as_clash(error));
            }
            if code(&error) == Some(NOT_IN_A_TRANSACTION) {
                return Err(error);
            }
            if !has_label(&error, UNKNOWN_TRANSACTION_COMMIT_RESULT)
                || start.elapsed() > self.outside.shared.timeout / 2
            {
                // The driver may have sent it twice, and tells only of the second time.
                return Err(recast(error.context("the commit"), ErrorKind::OutcomeUnknown));
            }
            sleep(COMMIT_PAUSE).await;
        }
    }

    async fn roll_back(mut self: Box<Self>) {
        if let Some(aborted) = self.abort_in_background() {
            let _ = timeout(FAREWELL, aborted).await;
        }
    }
}

impl End {
    fn abort_in_background(&mut self) -> Option<tokio::task::JoinHandle<()>> {
        let session = self.session.take()?;
        Some(Handle::try_current().ok()?.spawn(async move {
            if let Ok(session) = take(session).await {
                abort(session).await;
            }
        }))
    }
}

impl Drop for End {
    fn drop(&mut self) {
        self.abort_in_background();
    }
}

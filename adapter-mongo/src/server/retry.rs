//! Retryable writes. The server remembers what it did for a session's latest write number, also
//! across an election or a chunk's move, and does none of it twice.

use std::{
    sync::{Arc, atomic::Ordering},
    time::Duration,
};

use dbspec_core::{Error, ErrorKind, Result};
use mongodb::bson::{self, RawDocumentBuf, raw::cstr};
use tokio::{
    sync::Mutex,
    time::{Instant, sleep},
};

use super::Server;
use crate::error::{Effect, from_driver, is_transient, recast};

/// The pause before each retry, in milliseconds. The driver itself waits for a primary.
const PAUSES: [u64; 4] = [0, 50, 250, 1000];

impl Server {
    /// Sends a command whose statements each write one document at most. Where the server has
    /// retryable writes, it is sent again after a broken connection or an election.
    pub(crate) async fn write_documents(
        &self,
        command: RawDocumentBuf,
        effect: Effect,
    ) -> Result<bson::Document> {
        let numbers = self.shared.write_numbers.as_ref().filter(|_| self.session.is_none());
        let Some(numbers) = numbers else { return self.write(command, effect).await };
        let session = self.pool.database.client().start_session().causal_consistency(false).await;
        let session = Arc::new(Mutex::new(session.map_err(|it| from_driver(it, Effect::None))?));
        let mut command = self.with_write_concern(command);
        // Taken while the session is ours alone, so that each session's numbers rise.
        command.append(cstr!("txnNumber"), numbers.fetch_add(1, Ordering::Relaxed));

        let (start, mut pauses) = (Instant::now(), PAUSES.into_iter());
        let mut may_have_written = false;
        loop {
            let (database, session, command) =
                (self.pool.database.clone(), session.clone(), command.clone());
            let attempt = async move {
                database.run_raw_command(command).session(&mut *session.lock().await).await
            };
            let error = match self.call(effect, attempt).await {
                Ok(reply) => match interruption(&reply) {
                    None => return Ok(reply),
                    Some(error) => error,
                },
                Err(error) => error,
            };
            may_have_written |= error.kind() == ErrorKind::OutcomeUnknown;
            let may_pass =
                matches!(error.kind(), ErrorKind::Unavailable | ErrorKind::OutcomeUnknown)
                    && start.elapsed() < self.shared.timeout / 2;
            match pauses.next().filter(|_| may_pass) {
                Some(millis) => sleep(Duration::from_millis(millis)).await,
                None if may_have_written => return Err(recast(error, ErrorKind::OutcomeUnknown)),
                None => return Err(error),
            }
        }
    }
}

/// A passing failure in a reply, which is how a router reports that a shard lost its primary.
fn interruption(reply: &bson::Document) -> Option<Error> {
    let of_statements = reply.get_array("writeErrors").into_iter().flatten();
    let mut failures =
        of_statements.chain(reply.get("writeConcernError")).filter_map(|it| it.as_document());
    let failure = failures.find(|failure| failure.get_i32("code").is_ok_and(is_transient))?;
    let reason = failure.get_str("errmsg").unwrap_or_default();
    Some(Error::new(ErrorKind::OutcomeUnknown, format!("MongoDB broke the write off: {reason}")))
}

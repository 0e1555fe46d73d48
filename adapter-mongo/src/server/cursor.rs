//! The driver's two kinds of cursor as one.

use dbspec_core::Result;
use futures_util::{FutureExt, StreamExt};
use mongodb::{
    Database,
    bson::RawDocumentBuf,
    options::RunCursorCommandOptions,
    raw_batch_cursor::{RawBatch, RawBatchCursor, SessionRawBatchCursor},
};

use super::{Member, Server, transaction::Session};
use crate::error::Effect;

/// The batches of a cursor that are still to come.
pub(crate) enum Rest {
    Plain(RawBatchCursor),
    InTransaction(SessionRawBatchCursor, Session),
}

/// A batch, unless the cursor has ended, and the way to the next.
pub(crate) type Advanced = (Option<RawBatch>, Rest);

impl Server {
    /// Runs a command that changes nothing and opens a cursor, whose later batches are of this size.
    pub(crate) async fn open_cursor(
        &self,
        command: RawDocumentBuf,
        member: Member,
        batch_size: Option<u32>,
    ) -> Result<Advanced> {
        let mut options = RunCursorCommandOptions::default();
        options.selection_criteria = Some(self.criteria(member));
        options.batch_size = batch_size;
        // In either case the first batch comes with the reply, so taking it does not wait.
        if let Some(shared) = &self.session {
            let (database, kept) = (self.pool.database.clone(), shared.clone());
            let opened = self.call_in(shared, move |session| {
                async move {
                    let open = database.run_raw_cursor_command(command).with_options(options);
                    let mut cursor = open.session(&mut *session).batch().await?;
                    let first = cursor.stream(session).next().await.transpose()?;
                    Ok((first, Rest::InTransaction(cursor, kept)))
                }
                .boxed()
            });
            return opened.await;
        }
        self.open_plain_cursor(command, options).await
    }

    pub(super) async fn open_plain_cursor(
        &self,
        command: RawDocumentBuf,
        options: RunCursorCommandOptions,
    ) -> Result<Advanced> {
        let run = move |database: Database, command| {
            let options = options.clone();
            async move {
                let open = database.run_raw_cursor_command(command).with_options(options);
                let mut cursor = open.batch().await?;
                Ok((cursor.next().await.transpose()?, Rest::Plain(cursor)))
            }
        };
        self.retry_read(command, run).await
    }

    pub(crate) async fn get_more(&self, rest: Rest) -> Result<Advanced> {
        match rest {
            Rest::Plain(mut cursor) => {
                let next =
                    async move { Ok((cursor.next().await.transpose()?, Rest::Plain(cursor))) };
                self.call(Effect::None, next).await
            }
            Rest::InTransaction(mut cursor, shared) => {
                let kept = shared.clone();
                let next = self.call_in(&shared, move |session| {
                    async move {
                        let batch = cursor.stream(session).next().await.transpose()?;
                        Ok((batch, Rest::InTransaction(cursor, kept)))
                    }
                    .boxed()
                });
                next.await
            }
        }
    }
}

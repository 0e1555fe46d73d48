//! Cursors that wait for more. They have connections of their own, so that no number of them
//! keeps a read or a write waiting.

use std::time::Duration;

use dbspec_core::{Error, Result};
use mongodb::{
    bson::RawDocumentBuf,
    options::{CursorType, ReadPreference, RunCursorCommandOptions},
};

use super::{Pool, Server, connect::start_client, cursor::Advanced};

const MAX_CONNECTIONS: u32 = 10_000;
/// Also how long a cursor that was dropped outlives that.
const LONGEST_WAIT: Duration = Duration::from_secs(1);
const MAX_IDLE: Duration = Duration::from_secs(10);

impl Server {
    /// The same database, on those connections.
    pub(crate) async fn for_waiting(&self) -> Result<Self> {
        let start = async || {
            let mut options = self.shared.options.clone();
            (options.min_pool_size, options.max_pool_size) = (None, Some(MAX_CONNECTIONS));
            options.max_idle_time.get_or_insert(MAX_IDLE);
            let client = start_client(&self.shared.hosts, options).await?;
            Ok::<_, Error>(Pool::new(client.database(self.native().name()), MAX_CONNECTIONS))
        };
        let pool = self.shared.waiting.get_or_try_init(start).await?.clone();
        Ok(Self { shared: self.shared.clone(), pool, session: None })
    }

    /// Opens a cursor on the primary, whose later batches wait a while for a first row.
    pub(crate) async fn open_waiting_cursor(
        &self,
        command: RawDocumentBuf,
        batch_size: u32,
    ) -> Result<Advanced> {
        let mut options = RunCursorCommandOptions::default();
        options.selection_criteria = Some(ReadPreference::Primary.into());
        options.batch_size = Some(batch_size);
        options.cursor_type = Some(CursorType::TailableAwait);
        options.max_time = Some(LONGEST_WAIT.min(self.shared.timeout / 2));
        self.open_plain_cursor(command, options).await
    }
}

use std::{fmt, io, pin::Pin};

use futures_util::future::BoxFuture;
use tokio::io::{AsyncWrite, AsyncWriteExt};

use super::{Progress, Stage, io_failure, progress::Observer};
use crate::{Collection, Query, Result};

const CHUNK_BYTES: usize = 256 << 10;

/// Writes every match as JSON Lines, in `id` order, and gives their number. Importing the output
/// gives the same documents back. `output` needs no buffer, and is flushed.
///
/// ```
/// # use dbspec::{Collection, field, transfer};
/// # async fn example(users: Collection) -> dbspec::Result<()> {
/// let mut lines = Vec::new();
/// let adults = transfer::export(&users, field("age").gte(18), &mut lines).await?;
/// # Ok(()) }
/// ```
///
/// # Errors
/// As [`Collection::all`], and `Backend` with the `io::Error` as its source if `output` fails.
pub fn export<'a, T>(
    collection: &Collection<T>,
    query: impl Into<Query>,
    output: impl AsyncWrite + Send + 'a,
) -> Export<'a> {
    Export {
        collection: collection.typed(),
        query: query.into(),
        output: Box::pin(output),
        observer: Observer::default(),
    }
}

/// An [`export`] that has not run yet.
#[must_use = "nothing is exported until this is awaited"]
pub struct Export<'a> {
    collection: Collection,
    query: Query,
    output: Pin<Box<dyn AsyncWrite + Send + 'a>>,
    observer: Observer<'a>,
}

impl<'a> Export<'a> {
    /// Calls `callback` after each chunk that is written.
    pub fn on_progress(self, callback: impl FnMut(Progress<'_>) + Send + 'a) -> Self {
        Self { observer: Observer::new(callback), ..self }
    }

    async fn run(mut self) -> Result<u64> {
        let cannot_write = |error: io::Error| io_failure("write the output", error);
        let mut documents = self.collection.all(self.query).stream();
        let (mut chunk, mut written, mut bytes) = (Vec::new(), 0, 0);
        loop {
            let next = documents.try_next().await?;
            if let Some(document) = &next {
                serde_json::to_writer(&mut chunk, document).map_err(|e| cannot_write(e.into()))?;
                chunk.push(b'\n');
                written += 1;
            }
            if chunk.len() >= CHUNK_BYTES || next.is_none() {
                self.output.write_all(&chunk).await.map_err(cannot_write)?;
                bytes += chunk.len() as u64;
                chunk.clear();
                self.observer.tell(self.collection.name(), Stage::Writing, written, bytes);
            }
            if next.is_none() {
                return self.output.flush().await.map(|()| written).map_err(cannot_write);
            }
        }
    }
}

impl<'a> IntoFuture for Export<'a> {
    type Output = Result<u64>;
    type IntoFuture = BoxFuture<'a, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(self.run())
    }
}

impl fmt::Debug for Export<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Export").field("collection", &self.collection).finish_non_exhaustive()
    }
}

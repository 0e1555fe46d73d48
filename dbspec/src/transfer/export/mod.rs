use std::{fmt, io, pin::Pin};

use futures_util::{StreamExt, future::BoxFuture};
use tokio::io::{AsyncWrite, AsyncWriteExt};

use super::{Progress, Stage, io_failure, left_out, progress::Observer};
use crate::{Collection, Query, Result, field};

const CHUNK_BYTES: usize = 256 << 10;

/// Writes every match as JSON Lines, in `id` order, and gives their number. Importing the output
/// gives the same documents back. `output` needs no buffer, and is flushed.
///
/// What the backend holds beside the documents is logged as a warning, or with [`Export::report`]
/// returned.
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

/// What an export wrote, and what it could not.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Exported {
    /// The documents that were written.
    pub documents: u64,
    /// What the backend holds for them and the output lacks, such as attachments. Each is a phrase
    /// for people.
    pub left_out: Vec<String>,
}

impl<'a> Export<'a> {
    /// Calls `callback` after each chunk that is written.
    pub fn on_progress(self, callback: impl FnMut(Progress<'_>) + Send + 'a) -> Self {
        Self { observer: Observer::new(callback), ..self }
    }

    /// Runs the export, and also names what it left out.
    ///
    /// ```
    /// # use dbspec::{Query, transfer};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// let exported = transfer::export(&users, Query::all(), Vec::new()).report().await?;
    /// assert!(exported.left_out.is_empty(), "no full backup: {:?}", exported.left_out);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// As [`export`].
    pub async fn report(self) -> Result<Exported> {
        let (collection, query) = (self.collection.clone(), self.query.clone());
        let documents = self.write().await?;
        let listing = collection.database().list_collections(field("name").eq(collection.name()));
        let options = match listing.stream().next().await {
            Some(Ok(info)) => left_out::options(&info.options),
            Some(Err(error)) => {
                Some(format!("its options, if any, which could not be listed: {error}"))
            }
            None => None,
        };
        let others = left_out::beside_documents(&collection, query).await;
        Ok(Exported { documents, left_out: options.into_iter().chain(others).collect() })
    }

    async fn write(mut self) -> Result<u64> {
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
        Box::pin(async move {
            let collection = self.collection.clone();
            let Exported { documents, left_out } = self.report().await?;
            for thing in left_out {
                tracing::warn!(target: "dbspec", collection = collection.name(), "the export lacks {thing}");
            }
            Ok(documents)
        })
    }
}

impl fmt::Debug for Export<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Export").field("collection", &self.collection).finish_non_exhaustive()
    }
}

use dbspec_core::{Error, ErrorKind, Result, adapter::Batches};
use futures_util::{future::Either, stream};
use mongodb::{
    bson::{RawBsonRef, RawDocument, RawDocumentBuf},
    raw_batch_cursor::RawBatch,
};

use super::FromBson;
use crate::{
    error::{Effect, from_driver, malformed},
    server::{Member, Rest, Server},
};

/// Few enough to take little memory once decoded, and enough to hide the round trip.
pub(super) const BATCH_ROWS: u32 = 2048;

/// A batch that has arrived, and the way to the rest.
pub(crate) struct Cursor {
    server: Server,
    batch: RawBatch,
    rest: Rest,
}

impl Cursor {
    pub(super) async fn open(
        server: &Server,
        command: RawDocumentBuf,
        member: Member,
    ) -> Result<Self> {
        Self::open_in_batches(server, command, member, Some(BATCH_ROWS)).await
    }

    pub(crate) async fn open_in_batches(
        server: &Server,
        command: RawDocumentBuf,
        member: Member,
        batch_size: Option<u32>,
    ) -> Result<Self> {
        let (batch, rest) = server.open_cursor(command, member, batch_size).await?;
        Ok(Self { server: server.clone(), batch: batch.ok_or_else(broken)?, rest })
    }

    /// Of a change stream.
    pub(crate) async fn open_waiting(
        server: &Server,
        command: RawDocumentBuf,
        batch_size: u32,
    ) -> Result<Self> {
        let (batch, rest) = server.open_waiting_cursor(command, batch_size).await?;
        Ok(Self { server: server.clone(), batch: batch.ok_or_else(broken)?, rest })
    }

    /// With the next batch.
    pub(crate) async fn advanced(self) -> Result<Self> {
        fetch(self.server, self.rest).await
    }

    /// The reply that this batch came in.
    pub(crate) fn reply(&self) -> &RawDocument {
        self.batch.as_raw_document()
    }

    /// The documents of this batch.
    pub(crate) fn documents(&self) -> Result<Vec<&RawDocument>> {
        documents(&self.batch)
    }

    /// Whether the server has said that nothing follows.
    pub(crate) fn is_last(&self) -> bool {
        let cursor = self.reply().get_document("cursor");
        cursor.and_then(|cursor| cursor.get_i64("id")).is_ok_and(|id| id == 0)
    }

    /// Visits the documents of this batch and of the rest.
    pub(crate) async fn for_each(
        mut self,
        mut visit: impl FnMut(&RawDocument) -> Result<()>,
    ) -> Result<()> {
        loop {
            self.documents()?.into_iter().try_for_each(&mut visit)?;
            if self.is_last() {
                return Ok(());
            }
            self = self.advanced().await?;
        }
    }

    /// This batch and the rest. The server reads each while the one before is decoded and used.
    pub(super) fn rows<T: FromBson>(self) -> Batches<T> {
        let first = Either::Left(std::future::ready(Ok(Ok(self))));
        Box::pin(stream::try_unfold(Some(first), async |coming| {
            let Some(coming) = coming else { return Ok(None) };
            let cursor: Self = coming.await.map_err(|_: tokio::task::JoinError| broken())??;
            let is_last = cursor.is_last();
            let Self { server, batch, rest } = cursor;
            let next = (!is_last).then(|| tokio::spawn(fetch(server, rest)));
            if next.is_some() {
                // A task that was just spawned waits for this thread, which is about to be busy.
                tokio::task::yield_now().await;
            }
            let rows = documents(&batch)?.into_iter().map(T::decode).collect::<Result<_>>()?;
            Ok(Some((rows, next.map(Either::Right))))
        }))
    }
}

async fn fetch(server: Server, rest: Rest) -> Result<Cursor> {
    let (batch, rest) = server.get_more(rest).await?;
    Ok(Cursor { server, batch: batch.ok_or_else(broken)?, rest })
}

fn documents(batch: &RawBatch) -> Result<Vec<&RawDocument>> {
    let items = batch.doc_slices().map_err(|error| from_driver(error, Effect::None))?;
    let document = |item: Result<_, _>| match item.map_err(malformed)? {
        RawBsonRef::Document(document) => Ok(document),
        _ => Err(Error::new(ErrorKind::Backend, "the server sent a row that is not a document")),
    };
    items.into_iter().map(document).collect()
}

fn broken() -> Error {
    Error::new(ErrorKind::Unavailable, "the cursor ended before its last batch")
}

//! Reads in MongoDB's own language, which the server runs nearly as they were written. Only `_id`
//! needs care: to dbspec it is a string, also where it is stored as an ObjectId.

use dbspec_core::{
    Document, ErrorKind, Result,
    adapter::{Attempt, Batches, Find, Progress, Projection, Row},
};
use futures_util::future::join;
use mongodb::bson::{RawArrayBuf, RawDocument, rawdoc};

use super::{
    FromBson,
    command::{Read, is_native, simple_collation},
    cursor::BATCH_ROWS,
};
use crate::{
    codec::{ID, decode_object, encode_object},
    error::{BAD_VALUE, code},
    server::{Member, Server},
};

impl Read<'_> {
    /// `None` if the core has to sort.
    pub(super) async fn find_as_written(&self) -> Result<Option<(Batches<Row>, Progress)>> {
        let (command, progress) = self.as_written()?;
        let (cursor, misplaces_ids) = join(self.open(command), self.misplaces_ids()).await;
        match cursor {
            // The server refuses to sort by two fields that both hold arrays.
            Err(error) if code(&error) == Some(BAD_VALUE) && !self.server.is_in_transaction() => {
                Ok(None)
            }
            _ if misplaces_ids? => Ok(None),
            cursor => Ok(Some((cursor?.rows(), progress))),
        }
    }

    /// Whether the sort names `_id`, and the server would put the ObjectIds after the strings.
    async fn misplaces_ids(&self) -> Result<bool> {
        Ok(!self.find.sort.leaves_ties() && self.holds_both_kinds().await?)
    }
}

/// Declines whatever the server refuses, so that the error is the same as on every backend.
pub(crate) async fn aggregate(
    server: &Server,
    collection: &str,
    find: &Find,
    stages: &[Document],
) -> Result<Attempt<Batches<Document>>> {
    let read = Read::new(server, collection, find, Member::Preferred)?;
    let is_mongodbs = find.sort.is_spread() || find.sort.paths().is_empty();
    if !(read.is_exact() && is_mongodbs && is_native(&find.sort)) || read.misplaces_ids().await? {
        return Ok(Attempt::Declined);
    }
    let mut pipeline = RawArrayBuf::from_iter(read.as_stages()?);
    if !matches!(&find.projection, Projection::Only(names) if !names.contains(ID)) {
        let is_object_id = rawdoc! { "$eq": [{ "$type": "$_id" }, "objectId"] };
        pipeline.push(rawdoc! { "$set": { "_id": { "$cond": [is_object_id, { "$toString": "$_id" }, "$_id"] } } });
    }
    for stage in stages {
        pipeline.push(encode_object(stage)?);
    }
    let command = rawdoc! {
        "aggregate": collection,
        "pipeline": pipeline,
        "collation": simple_collation(),
        "allowDiskUse": true,
        "cursor": { "batchSize": i64::from(BATCH_ROWS) },
    };
    let is_refusal =
        |kind| matches!(kind, ErrorKind::Backend | ErrorKind::TooLarge | ErrorKind::Unsupported);
    match read.open(command).await {
        Err(error) if is_refusal(error.kind()) => Ok(Attempt::Declined),
        cursor => Ok(Attempt::Done(cursor?.rows())),
    }
}

/// What a pipeline gives, with its names as they are.
impl FromBson for Document {
    fn decode(bson: &RawDocument) -> Result<Self> {
        decode_object(bson, 0)
    }

    fn id(&self) -> Option<&str> {
        None
    }
}

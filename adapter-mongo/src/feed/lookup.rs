//! Reads the documents that have changed.

use std::collections::HashMap;

use dbspec_core::{Result, adapter::Row};
use mongodb::bson::{RawArrayBuf, RawBson, RawBsonRef, Timestamp, rawdoc};

use crate::{
    codec::{decode_row, object_id},
    read::{Cursor, simple_collation, twins},
    server::{Member, Server},
};

/// A document's `_id`.
pub(super) enum Key {
    Id(String),
    /// Of a type that dbspec cannot read, which is an error for as long as the document is there.
    Foreign(RawBson, String),
}

impl Key {
    pub(super) fn new(id: RawBsonRef<'_>) -> Self {
        match id {
            RawBsonRef::String(id) => Self::Id(id.into()),
            RawBsonRef::ObjectId(id) => Self::Id(id.to_hex()),
            other => Self::Foreign(other.into(), format!("\0{other:?}")),
        }
    }

    pub(super) fn into_id(self) -> Option<String> {
        if let Self::Id(id) = self { Some(id) } else { None }
    }
}

/// Tells it from other keys.
impl AsRef<str> for Key {
    fn as_ref(&self) -> &str {
        let (Self::Id(text) | Self::Foreign(_, text)) = self;
        text
    }
}

/// The documents of the first keys, as many as one reply holds. They are as a majority has them,
/// at `time` or later: what only the primary has could be rolled back, with no event to say so.
pub(super) async fn look_up(
    server: &Server,
    collection: &str,
    mut keys: &[&Key],
    time: Timestamp,
) -> Result<Vec<Option<Row>>> {
    loop {
        let mut stored = RawArrayBuf::new();
        for key in keys {
            match key {
                Key::Id(id) => {
                    stored.push(id.as_str());
                    object_id(id).into_iter().for_each(|id| stored.push(id));
                }
                Key::Foreign(id, _) => stored.push(id.as_raw_bson_ref()),
            }
        }
        let find = rawdoc! {
            "find": collection,
            "filter": { "_id": { "$in": stored } },
            "batchSize": i32::MAX,
            "collation": simple_collation(),
            "readConcern": { "level": "majority", "afterClusterTime": time },
        };
        let cursor = Cursor::open_in_batches(server, find, Member::Primary, None).await?;
        if !cursor.is_last() && keys.len() > 1 {
            keys = &keys[..cursor.documents()?.len().clamp(1, keys.len() / 2)];
            continue;
        }
        let mut found = HashMap::new();
        let keep = |bson: &_| {
            let row = decode_row(bson)?;
            let twin = found.insert(row.id().unwrap_or_default().to_owned(), row);
            twin.map_or(Ok(()), |twin| Err(twins(twin.id())))
        };
        cursor.for_each(keep).await?;
        return Ok(keys.iter().map(|key| found.remove(key.as_ref())).collect());
    }
}

//! A position: the replica set and the database, the collection's UUID, and a resume token. The
//! server would take the token for any collection, and on any deployment.

use dbspec_core::Result;
use mongodb::bson::{self, RawDocument, Timestamp, rawdoc};

use crate::{catalog::entries, server::Server};

/// What a stream is of.
pub(super) struct Origin {
    /// The names of the replica set, if it is no cluster, and of the database.
    database: String,
    /// Empty while there is no such collection.
    uuid: String,
}

impl Origin {
    pub(super) async fn of(
        server: &Server,
        hello: &bson::Document,
        collection: &str,
    ) -> Result<Self> {
        let set = hello.get_str("setName").unwrap_or_default();
        let mut origin =
            Self { database: format!("{set}/{}", server.native().name()), uuid: String::new() };
        origin.learn_collection(server, collection).await.map(|()| origin)
    }

    /// Looks for the collection, unless it was there before.
    pub(super) async fn learn_collection(
        &mut self,
        server: &Server,
        collection: &str,
    ) -> Result<()> {
        if self.uuid.is_empty() {
            let uuid = |entry: &RawDocument| {
                let uuid = entry.get_document("info").and_then(|info| info.get_binary("uuid"));
                Ok(uuid.iter().flat_map(|it| it.bytes).map(|byte| format!("{byte:02x}")).collect())
            };
            let listing = rawdoc! { "listCollections": 1, "filter": { "name": collection } };
            self.uuid = entries(server, listing, None, uuid).await?.pop().unwrap_or_default();
        }
        Ok(())
    }

    pub(super) fn continues(&self, earlier: &Self) -> bool {
        self.database == earlier.database && (earlier.uuid.is_empty() || self.uuid == earlier.uuid)
    }

    pub(super) fn position(&self, token: &str) -> String {
        format!("{token} {} {}", self.uuid, self.database)
    }

    /// With the resume token.
    pub(super) fn parse(position: &str) -> Option<(Self, &str)> {
        let (token, rest) = position.split_once(' ')?;
        let (uuid, database) = rest.split_once(' ')?;
        time_of(token).map(|_| (Self { database: database.into(), uuid: uuid.into() }, token))
    }
}

/// A resume token starts with the mark of a timestamp and its eight bytes, in hexadecimal.
pub(super) fn time_of(token: &str) -> Option<Timestamp> {
    let digits = token.strip_prefix("82")?;
    let half = |range| u32::from_str_radix(digits.get(range)?, 16).ok();
    Some(Timestamp { time: half(0..8)?, increment: half(8..16)? })
}

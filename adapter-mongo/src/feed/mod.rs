//! A collection's change stream. It gives only the ids, and the documents are read afterwards: the
//! server's own lookup serves only updates, so a later replacement could take a document back in time.

mod lookup;
mod position;

use dbspec_core::{
    Error, ErrorKind, Result,
    adapter::{Feed, FeedEntry, FeedPage, history_lost, last_of_each},
};
use futures_util::stream;
use mongodb::bson::{RawDocument, Timestamp, rawdoc};

use self::{
    lookup::{Key, look_up},
    position::{Origin, time_of},
};
use crate::{
    error::{code, has_label, malformed, recast},
    read::Cursor,
    server::{Member, Server},
};

const BATCH_EVENTS: u32 = 1024;
const OF_DOCUMENTS: [&str; 4] = ["insert", "update", "replace", "delete"];
/// CappedPositionLost, InvalidResumeToken, ChangeStreamFatalError and ChangeStreamHistoryLost.
const PAST_THE_OPLOG: [i32; 4] = [136, 260, 280, 286];

pub(crate) async fn open(server: &Server, collection: &str, since: Option<&str>) -> Result<Feed> {
    let reader = Reader::open(server, collection, since).await.map_err(of_stream)?;
    let position = reader.origin.position(&reader.token);
    let pages = stream::try_unfold(reader, async |mut reader| {
        Ok(Some((reader.next().await.map_err(of_stream)?, reader)))
    });
    Ok(Feed::new(position, pages))
}

struct Reader {
    server: Server,
    collection: String,
    origin: Origin,
    /// The server's resume token for all that has been taken from the cursor.
    token: String,
    /// With the batch that is next. `None` while one is fetched.
    cursor: Option<Cursor>,
    is_taken: bool,
    /// The events of that batch that no page has had yet, with their tokens.
    keys: Vec<(Key, String)>,
    is_full: bool,
    /// No write that was acknowledged before it was opened is later than this.
    opened_at: Timestamp,
}

impl Reader {
    async fn open(server: &Server, collection: &str, since: Option<&str>) -> Result<Self> {
        let server = server.for_waiting().await?;
        let since = since.map(|text| Origin::parse(text).ok_or_else(history_lost)).transpose()?;
        let hello = server.read(rawdoc! { "hello": 1 }, Member::Primary).await?;
        let start = match &since {
            Some((_, token)) => rawdoc! { "resumeAfter": { "_data": *token } },
            None => rawdoc! {},
        };
        let command = rawdoc! {
            "aggregate": collection,
            "pipeline": [
                { "$changeStream": start },
                { "$project": { "operationType": 1, "documentKey._id": 1 } },
            ],
            // Without a token, the start is known only from a first batch that is empty.
            "cursor": { "batchSize": if since.is_some() { BATCH_EVENTS as i32 } else { 0 } },
        };
        let cursor = Cursor::open_waiting(&server, command, BATCH_EVENTS).await?;
        // A router learns the time of its shards from their replies.
        let times = [
            hello.get_timestamp("operationTime").ok(),
            cursor.reply().get_timestamp("operationTime").ok(),
        ];
        let opened_at = times.into_iter().flatten().max().ok_or_else(|| lacks("its time"))?;
        let origin = Origin::of(&server, &hello, collection).await?;
        let token = match since {
            Some((earlier, token)) if origin.continues(&earlier) => token.to_owned(),
            Some(_) => return Err(history_lost()),
            None => {
                // Whatever is read from now on, also from a majority, has all that came before.
                look_up(&server, collection, &[], opened_at).await?;
                end_of_batch(&cursor)?.to_owned()
            }
        };
        let (collection, cursor, keys) = (collection.into(), Some(cursor), Vec::new());
        let (is_taken, is_full) = (false, false);
        Ok(Self { server, collection, origin, token, cursor, is_taken, keys, is_full, opened_at })
    }

    async fn next(&mut self) -> Result<FeedPage> {
        if self.keys.is_empty() {
            self.take_batch().await?;
        }
        let reached = time_of(&self.token).ok_or_else(|| lacks("a resume token with a time"))?;
        let mut entries = Vec::new();
        let mut end = None;
        if let Some((_, last)) = self.keys.last() {
            let keys = Vec::from_iter(self.keys.iter().map(|(key, _)| key));
            let time = time_of(last).unwrap_or(reached);
            let rows = look_up(&self.server, &self.collection, &keys, time).await?;
            self.origin.learn_collection(&self.server, &self.collection).await?;
            for ((key, token), row) in self.keys.drain(..rows.len()).zip(rows) {
                let position = end.insert(self.origin.position(&token)).clone();
                entries.extend(key.into_id().map(|id| FeedEntry::new(id, row, position)));
            }
        }
        Ok(match end.filter(|_| !self.keys.is_empty()) {
            Some(end) => FeedPage::new(entries, end, true),
            None => {
                let is_behind = self.is_full || !self.has_given_earlier_writes(reached);
                FeedPage::new(entries, self.origin.position(&self.token), is_behind)
            }
        })
    }

    /// Whether a stream that has `reached` a time has had every event up to its opening. A router
    /// must be past that: it gives the events of one moment shard by shard, with pauses between.
    fn has_given_earlier_writes(&self, reached: Timestamp) -> bool {
        if self.server.is_router() { reached > self.opened_at } else { reached >= self.opened_at }
    }

    async fn take_batch(&mut self) -> Result<()> {
        let ended = || Error::new(ErrorKind::Unavailable, "MongoDB ended the change stream");
        let mut cursor = self.cursor.take().ok_or_else(ended)?;
        if std::mem::replace(&mut self.is_taken, true) {
            cursor = cursor.advanced().await?;
        }
        let events = cursor.documents()?;
        self.token = end_of_batch(&cursor)?.into();
        self.is_full = events.len() >= BATCH_EVENTS as usize;
        self.keys = last_of_each(events.into_iter().map(changed).collect::<Result<_>>()?);
        self.cursor = Some(cursor);
        Ok(())
    }
}

/// The document that an event is about, and the event's token.
fn changed(event: &RawDocument) -> Result<(Key, String)> {
    // Any other is a drop or a rename.
    if !OF_DOCUMENTS.contains(&event.get_str("operationType").map_err(malformed)?) {
        return Err(history_lost());
    }
    let id = event.get_document("documentKey").and_then(|key| key.get("_id")).map_err(malformed)?;
    let token = event.get_document("_id").and_then(|it| it.get_str("_data")).map_err(malformed)?;
    Ok((Key::new(id.ok_or_else(|| lacks("a document's `_id`"))?), token.into()))
}

fn end_of_batch(cursor: &Cursor) -> Result<&str> {
    let token = cursor
        .reply()
        .get_document("cursor")
        .and_then(|it| it.get_document("postBatchResumeToken"));
    token.and_then(|it| it.get_str("_data")).map_err(|_| lacks("a resume token"))
}

fn lacks(what: &str) -> Error {
    Error::new(ErrorKind::Backend, format!("MongoDB's change stream came without {what}"))
}

fn of_stream(error: Error) -> Error {
    match code(&error) {
        Some(code) if PAST_THE_OPLOG.contains(&code) => history_lost().with_source(error),
        _ if has_label(&error, "ResumableChangeStreamError") => {
            recast(error, ErrorKind::Unavailable)
        }
        _ => error,
    }
}

//! Reads a collection's [history], with the documents as they now are. Between pages a feed holds no
//! connection.

use std::{fmt, sync::Arc};

use dbspec_core::{
    Error, ErrorKind, Result,
    adapter::{Feed, FeedEntry, FeedPage, Filter, Listener, Row, history_lost, last_of_each},
};
use futures_util::stream;
use rusqlite::OptionalExtension;

use crate::{
    access::{Access, Readers},
    error::Classify,
    history,
    names::table_name,
    pool::Pool,
    read::{PAGE_BYTES, PAGE_ROWS, by_id},
    session::Session,
    writer::Writes,
};

/// A row of a history.
#[derive(Clone, Copy)]
struct Position {
    seq: i64,
    stamp: i64,
}

impl Position {
    fn parse(text: &str) -> Option<Self> {
        let (seq, stamp) = text.split_once(' ')?;
        Some(Self { seq: seq.parse().ok()?, stamp: stamp.parse().ok()? })
    }

    fn of_row(session: &Session, log: &str, seq: i64) -> Result<Option<Self>> {
        let sql = format!("SELECT stamp FROM {log} WHERE seq = ?");
        let mut statement = session.connection.prepare_cached(&sql).classify()?;
        statement.query_row([seq], |row| Ok(Self { seq, stamp: row.get(0)? })).optional().classify()
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.seq, self.stamp)
    }
}

enum State {
    /// It has every change up to its last row.
    Sound { last_row: i64 },
    /// It was waiting for its table, which another tool has made.
    Unattached,
    /// There is none, or another tool has dropped the table or a trigger.
    Missing,
}

fn state(session: &Session, collection: &str) -> Result<State> {
    let last_row = history::last_row(&session.connection, &table_name(collection))?;
    Ok(match (last_row, session.table(collection)) {
        (Some(last_row @ 0), None) => State::Sound { last_row },
        (Some(last_row), Some(table)) if table.is_watched => State::Sound { last_row },
        (Some(0), Some(_)) => State::Unattached,
        _ => State::Missing,
    })
}

pub(crate) async fn open(
    access: &Access,
    listener: Listener,
    collection: &str,
    since: Option<&str>,
) -> Result<Feed> {
    let since = since.map(|text| Position::parse(text).ok_or_else(history_lost)).transpose()?;
    let (readers, collection) = (access.readers(), Arc::<str>::from(collection));
    let name = collection.clone();
    let position = match readers.run(move |it| it.read(|it| start(it, &name, since))).await? {
        Some(position) => position,
        None => {
            let name = collection.clone();
            let begun = access.write(Writes::Several, move |it| begin(it, &name, since)).await;
            begun.map_err(|error| match error.kind() {
                ErrorKind::Denied => error.context(
                    "the first watcher of a collection adds its history to the file, and so must be \
                     allowed to write",
                ),
                _ => error,
            })?
        }
    };
    let reader = Reader { readers, listener, collection, position, is_behind: true };
    let pages =
        stream::try_unfold(reader, async |mut reader| Ok(Some((reader.next().await?, reader))));
    Ok(Feed::new(position.to_string(), pages))
}

/// For each collection, the version of the schema and the last row of its history.
pub(crate) async fn sightings(readers: Pool, collections: Vec<String>) -> Result<Vec<String>> {
    let look = move |session: &Session| {
        let sighting = |collection: &String| {
            let last_row = history::last_row(&session.connection, &table_name(collection))?;
            Ok(format!("{:?} {last_row:?}", session.schema_version()))
        };
        collections.iter().map(sighting).collect()
    };
    readers.run(move |session| session.read(&look)).await
}

/// Where a feed goes on from. `None` if the history must be written first.
fn start(session: &Session, collection: &str, since: Option<Position>) -> Result<Option<Position>> {
    let seq = match (state(session, collection)?, since) {
        (State::Sound { .. }, Some(since)) => since.seq,
        (State::Sound { last_row }, None) => last_row,
        (State::Missing, Some(_)) => return Err(history_lost()),
        (State::Missing | State::Unattached, _) => return Ok(None),
    };
    let row = Position::of_row(session, &history::name(&table_name(collection)), seq)?;
    row.filter(|row| since.is_none_or(|it| it.stamp == row.stamp))
        .map(Some)
        .ok_or_else(history_lost)
}

/// As [`start`], in a write transaction.
fn begin(session: &mut Session, collection: &str, since: Option<Position>) -> Result<Position> {
    session.refresh()?;
    let attach = |waited| {
        let table = session.table(collection);
        table.map(|it| history::attach(&it.name, &it.indexes, waited)).unwrap_or_default()
    };
    let sql = match state(session, collection)? {
        State::Sound { .. } => String::new(),
        State::Unattached => attach(true),
        State::Missing => history::create(&table_name(collection)) + &attach(false),
    };
    session.connection.execute_batch(&sql).classify()?;
    session.refresh()?;
    start(session, collection, since)?.ok_or_else(history_lost)
}

struct Reader {
    readers: Readers,
    listener: Listener,
    collection: Arc<str>,
    position: Position,
    is_behind: bool,
}

impl Reader {
    async fn next(&mut self) -> Result<FeedPage> {
        if !self.is_behind {
            self.listener.rung().await;
        }
        let (collection, since) = (self.collection.clone(), self.position);
        let entries;
        let read = self.readers.run(move |it| it.read(|it| page(it, &collection, since)));
        (entries, self.position, self.is_behind) = read.await?;
        Ok(FeedPage::new(entries, self.position.to_string(), self.is_behind))
    }
}

/// The next changes, where they end, and whether more follow.
fn page(
    session: &Session,
    collection: &str,
    since: Position,
) -> Result<(Vec<FeedEntry>, Position, bool)> {
    if start(session, collection, Some(since))?.is_none() {
        // Opening the feed again attaches the history.
        let message = "another tool has made the collection's table";
        return Err(Error::new(ErrorKind::Unavailable, message));
    }
    let Some(table) = session.table(collection) else { return Ok((Vec::new(), since, false)) };
    let log = history::name(&table.name);
    let sql =
        format!("SELECT id, seq, stamp FROM {log} WHERE seq > ? ORDER BY seq LIMIT {PAGE_ROWS}");
    let mut statement = session.connection.prepare_cached(&sql).classify()?;
    let (mut rows, mut changed, mut end) =
        (statement.query([since.seq]).classify()?, Vec::new(), since);
    let mut read = 0;
    while let Some(row) = rows.next().classify()? {
        end = Position { seq: row.get(1).classify()?, stamp: row.get(2).classify()? };
        changed.extend(row.get::<_, String>(0).ok().map(|id| (id, end)));
        read += 1;
    }
    let (mut entries, mut bytes) = (Vec::new(), 0);
    for (id, position) in last_of_each(changed) {
        let (row, size) = by_id::<Row>(session, table, &id, &Filter::EVERYTHING)?.unzip();
        entries.push(FeedEntry::new(id, row, position.to_string()));
        bytes += size.unwrap_or(0);
        if bytes >= PAGE_BYTES {
            return Ok((entries, position, true));
        }
    }
    Ok((entries, end, read == PAGE_ROWS))
}

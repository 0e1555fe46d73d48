//! The statements that read a history.

use dbspec_core::{Error, ErrorKind, Result, adapter::history_lost};

use super::position::{Place, Position, Snapshot};
use crate::{
    catalog::{Catalog, Kind, Table},
    read::id_in,
    server::{Effect, Session, column},
    sql::{Statement, list},
};

pub(super) struct History<'a> {
    session: &'a Session,
    name: String,
    /// Neither a later history of the collection has it, nor a copy in another database.
    stamp: String,
}

/// Changes in the order of their places, and the snapshot whose further changes they are.
pub(super) struct Log {
    pub(super) snapshot: Snapshot,
    pub(super) changes: Vec<(String, Place)>,
}

impl<'a> History<'a> {
    pub(super) fn of(session: &'a Session, table: &Table) -> Option<Self> {
        let part = table.part(Kind::History)?;
        let stamp = format!("{}.{}", part.definition.rsplit('-').next()?, part.place);
        Some(Self { session, name: session.schema().own(&part.relation), stamp })
    }

    pub(super) async fn now(self) -> Result<Position> {
        let row = self
            .session
            .row(&Statement::new(|_| "SELECT pg_current_snapshot()::text".into()), Effect::Reads)
            .await?;
        Ok(Position { stamp: self.stamp, given: snapshot(&row)?, partly: None })
    }

    pub(super) async fn after(&self, position: &Position, limit: usize) -> Result<Log> {
        if position.stamp != self.stamp {
            return Err(history_lost());
        }
        let (Position { given, partly, .. }, history) = (position, &self.name);
        let (later, place) =
            (partly.as_ref().map(|it| &it.0), partly.as_ref().map_or((0, 0), |it| it.1));
        let is_running = |xid: &i64| later.is_some_and(|later| later.running.contains(xid));
        let ended = Vec::from_iter(
            given.running.iter().copied().filter(|xid| *xid >= place.0 && !is_running(xid)),
        );
        let statement = Statement::new(|parameters| {
            let number = |n: i64| parameters.unseen(n);
            let (limit, from) = (number(limit as i64), place.max((given.end, 0)));
            // A restored history can have rows of transactions that this server has yet to run.
            let present = "(SELECT pg_snapshot_xmax(pg_current_snapshot())::text::bigint)";
            format!(
                "SELECT pg_current_snapshot()::text, lost, xid, seq, id FROM (
                    SELECT max(xid) >= {} AS lost FROM {history} WHERE id IS NULL AND xid < {present}
                ) trimmed LEFT JOIN (
                    SELECT late.* FROM unnest({}) ended, LATERAL (
                        SELECT xid, seq, id FROM {history}
                        WHERE xid = ended AND seq > CASE WHEN ended = {} THEN {} ELSE 0 END
                        ORDER BY seq LIMIT {limit}) late
                    UNION ALL (
                        SELECT xid, seq, id FROM {history}
                        WHERE (xid, seq) > ({}, {}) AND xid < least({}, {present}) AND xid <> ALL({}::int8[])
                        ORDER BY xid, seq LIMIT {limit})
                    ORDER BY xid, seq LIMIT {limit}
                ) changes ON true ORDER BY xid, seq",
                number(given.start().max(place.0)),
                parameters.unseen(ended),
                number(place.0),
                number(place.1),
                number(from.0),
                number(from.1),
                number(later.map_or(i64::MAX, |later| later.end)),
                parameters.unseen(later.map(|later| later.running.clone()).unwrap_or_default()),
            )
        });
        let rows = self.session.rows(&statement, Effect::Reads).await?;
        let first = rows.first().ok_or_else(history_lost)?;
        let present = snapshot(first)?;
        // A position from the future is from before the server was set back.
        if column(first, 1).unwrap_or(false) || later.unwrap_or(given).end > present.end {
            return Err(history_lost());
        }
        let changes = rows.iter().filter(|row| column::<&str>(row, 4).is_ok());
        let changes = changes.map(|row| Ok((id_in(row, 4)?, (column(row, 2)?, column(row, 3)?))));
        Ok(Log {
            snapshot: later.cloned().unwrap_or(present),
            changes: changes.collect::<Result<_>>()?,
        })
    }
}

fn snapshot(row: &tokio_postgres::Row) -> Result<Snapshot> {
    Snapshot::parse(column(row, 0)?)
        .ok_or_else(|| Error::new(ErrorKind::Backend, "a snapshot cannot be read"))
}

/// For each collection, text that differs once a change to it has been committed: the latest
/// transaction in its history, and the earlier ones that could still commit.
pub(super) async fn sightings(catalog: Catalog, collections: Vec<String>) -> Result<Vec<String>> {
    let mut histories = Vec::new();
    for collection in &collections {
        histories.push(History::of(&catalog.session, &*catalog.recent(collection).await?));
    }
    let sighting = |history: &Option<History<'_>>| {
        match history {
        None => "''".into(),
        Some(History { name, .. }) => format!(
            "(SELECT concat(latest, ARRAY(SELECT xid FROM running WHERE xid < latest)) FROM (
                SELECT max(xid) AS latest FROM {name} WHERE xid < (SELECT xid FROM present)) history)"
        ),
    }
    };
    let statement = Statement::new(|_| {
        format!(
            "WITH running AS (SELECT pg_snapshot_xip(pg_current_snapshot())::text::bigint AS xid),
            present AS (SELECT pg_snapshot_xmax(pg_current_snapshot())::text::bigint AS xid)
            SELECT ARRAY[{}]::text[]",
            list(histories.iter().map(sighting))
        )
    });
    let row = catalog.session.row(&statement, Effect::Reads).await;
    column(&row.inspect_err(|_| collections.iter().for_each(|it| catalog.forget(it)))?, 0)
}

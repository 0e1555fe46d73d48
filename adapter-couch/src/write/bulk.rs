//! One `_bulk_docs` request, in which each row succeeds or fails on its own.

use couch_rs::http::StatusCode;
use dbspec_core::{
    Error, ErrorKind, Result,
    adapter::{Backoff, Revision, Write, conflict},
};
use serde::Deserialize;
use tokio::time::Instant;

use crate::{
    format::{self, Version, stored_id, user_id},
    server::{Complaint, Db},
};

/// A write, ready to send.
pub(crate) struct Row {
    pub(crate) stored_id: String,
    pub(crate) json: Vec<u8>,
    /// Whether it names no revision, so that it may create the database.
    pub(crate) is_new: bool,
}

impl Row {
    pub(super) fn of(write: &Write) -> Result<Self> {
        let json = match write {
            Write::Insert(document) => format::encode(document, None),
            Write::Replace(document, revision) => {
                format::encode(document, Some(version(revision)?))
            }
            Write::Delete(id, revision) => format::tombstone(id, version(revision)?),
        }?;
        let is_new = matches!(write, Write::Insert(_));
        Ok(Self { stored_id: stored_id(write.id()).into(), json, is_new })
    }

    fn conflict(&self) -> Error {
        conflict(user_id(&self.stored_id).unwrap_or(&self.stored_id))
    }
}

fn version(revision: &Revision) -> Result<&Version> {
    revision.get().ok_or_else(|| Error::new(ErrorKind::Backend, "the revision is not CouchDB's"))
}

/// What became of one row.
#[derive(Clone)]
enum Fate {
    Settled(Result<()>),
    /// The request was refused before anything was stored, perhaps for the sake of another row.
    Refused(Error),
    NoDatabase,
}

/// Sends the rows, and gives a result for each. A row is sent again only if it is sure that it was
/// not stored: after a lost reply, a conflict with itself would look like one with a rival.
pub(crate) async fn send(db: &Db, rows: &[Row], deadline: Instant) -> Vec<Result<()>> {
    let mut results = vec![Ok(()); rows.len()];
    let mut groups = vec![Vec::from_iter(rows.iter().enumerate())];
    let mut backoff = Backoff::new();
    while let Some(group) = groups.pop() {
        let sent = Vec::from_iter(group.iter().map(|(_, row)| *row));
        let (mut refused, mut homeless) = (Vec::new(), Vec::new());
        for ((position, row), fate) in group.into_iter().zip(post(db, &sent, deadline).await) {
            match fate {
                Fate::Refused(_) if sent.len() > 1 => refused.push((position, row)),
                Fate::NoDatabase if row.is_new => homeless.push((position, row)),
                Fate::NoDatabase => results[position] = Err(row.conflict()),
                Fate::Refused(error) => results[position] = Err(error),
                Fate::Settled(result) => results[position] = result,
            }
        }
        groups.extend(refused.chunks(refused.len().div_ceil(2).max(1)).map(Vec::from));
        if !homeless.is_empty() {
            match create_database(db, &mut backoff, deadline).await {
                Ok(()) => groups.push(homeless),
                Err(error) => homeless.iter().for_each(|(at, _)| results[*at] = Err(error.clone())),
            }
        }
    }
    results
}

async fn create_database(db: &Db, backoff: &mut Backoff, deadline: Instant) -> Result<()> {
    backoff.wait().await?;
    let mut created = db.create(deadline).await;
    // To ask again is safe; and whatever became of the database, no document was written.
    if created.as_ref().is_err_and(|error| error.kind() == ErrorKind::OutcomeUnknown) {
        created = db.create(deadline).await;
    }
    created.map_err(|error| match error.kind() {
        ErrorKind::OutcomeUnknown => db
            .server
            .error(ErrorKind::Unavailable, "did not create the database")
            .with_source(error),
        _ => error,
    })
}

async fn post(db: &Db, rows: &[&Row], deadline: Instant) -> Vec<Fate> {
    let documents = Vec::from_iter(rows.iter().map(|row| &row.json[..])).join(&b',');
    let body = [br#"{"docs":["#, &documents[..], b"]}"].concat();
    let reply = match db.bulk_docs(body, deadline).await {
        Ok(reply) => reply,
        Err(error) => return vec![Fate::Settled(Err(error)); rows.len()],
    };
    // A 500 has verdicts too, when only some of the shards failed.
    let verdicts =
        serde_json::from_slice::<Vec<Verdict>>(reply.body.as_deref().unwrap_or_default());
    if let Ok(verdicts) = verdicts
        && verdicts.iter().map(|it| &it.id).eq(rows.iter().map(|row| &row.stored_id))
    {
        let fates = verdicts.into_iter().zip(rows);
        return fates.map(|(verdict, row)| verdict.fate(db, row, reply.status)).collect();
    }
    let fate = match reply.status {
        _ if reply.is_missing() => Fate::NoDatabase,
        StatusCode::BAD_REQUEST | StatusCode::PAYLOAD_TOO_LARGE => {
            Fate::Refused(reply.failure(&db.server))
        }
        _ => Fate::Settled(Err(reply.failure(&db.server))),
    };
    vec![fate; rows.len()]
}

#[derive(Deserialize)]
struct Verdict {
    id: String,
    #[serde(default)]
    ok: bool,
    error: Option<String>,
    #[serde(default)]
    reason: serde_json::Value,
}

impl Verdict {
    fn fate(self, db: &Db, row: &Row, status: StatusCode) -> Fate {
        let Some(error) = self.error else {
            if self.ok && status == StatusCode::CREATED {
                return Fate::Settled(Ok(()));
            }
            let what =
                format!("answered {status}: a quorum of its nodes has not confirmed the write");
            return Fate::Settled(Err(db.server.error(ErrorKind::OutcomeUnknown, &what)));
        };
        let kind = match error.as_str() {
            "conflict" => return Fate::Settled(Err(row.conflict())),
            "not_found" => return Fate::NoDatabase,
            "forbidden" | "unauthorized" => ErrorKind::Denied,
            _ => ErrorKind::OutcomeUnknown,
        };
        let what = format!("failed the write ({})", Complaint { error, reason: self.reason });
        Fate::Settled(Err(db.server.error(kind, &what)))
    }
}

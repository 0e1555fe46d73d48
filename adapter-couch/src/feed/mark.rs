//! Tells a database from another, and from one that was made in its place. CouchDB takes any
//! database's sequence, and answers from wherever that happens to lead. So the first watcher
//! leaves a local document with a random id, which goes when its database does.

use dbspec_core::{Result, adapter::history_lost, new_id};
use serde_json::json;

use crate::{server::Db, wire::Rows};

pub(crate) const MARK_PREFIX: &str = "_local/dbspec-feed-";

/// `None` if the database is not there. Watchers who come at once each make one, and all hold.
pub(super) async fn find_or_make(db: &Db) -> Result<Option<String>> {
    let query = json!({ "startkey": MARK_PREFIX, "limit": 1 });
    let Some(body) = db.read("_local_docs", Some(&query)).await? else { return Ok(None) };
    let rows = Rows::parse(&body)?;
    // In a cluster, the listing is one copy's, and the check a majority's.
    if let Some(mark) = rows.first().and_then(|row| row.id.strip_prefix(MARK_PREFIX))
        && is_there(db, mark).await?
    {
        return Ok(Some(mark.into()));
    }
    let mark = new_id();
    Ok(db.put_local(&format!("{MARK_PREFIX}{mark}")).await?.then_some(mark))
}

pub(super) async fn check(db: &Db, mark: &str) -> Result<()> {
    if is_there(db, mark).await? { Ok(()) } else { Err(history_lost()) }
}

async fn is_there(db: &Db, mark: &str) -> Result<bool> {
    // It may come from a token, and goes into a path.
    let is_ours = mark.bytes().all(|byte| byte.is_ascii_hexdigit() || byte == b'-');
    Ok(is_ours && db.read(&format!("{MARK_PREFIX}{mark}"), None).await?.is_some())
}

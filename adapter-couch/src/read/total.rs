use dbspec_core::{Error, ErrorKind, Result};
use serde_json::json;

use crate::{
    server::{Db, parse},
    wire::Rows,
};

/// How many documents there are. One request gives both the rows and the design documents in them.
pub(super) async fn total(db: &Db) -> Result<u64> {
    let designs = json!({ "startkey": "_design/", "endkey": "_design0" });
    let Some(body) = db.read("_all_docs", Some(&designs)).await? else { return Ok(0) };
    let reply: Rows<'_> = parse(&body)?;
    let total = reply.total_rows;
    let designs = reply.checked()?.len() as u64;
    total
        .map(|total| total.saturating_sub(designs))
        .ok_or_else(|| Error::new(ErrorKind::Backend, "CouchDB's reply has no `total_rows`"))
}

//! Pages of rows, of a bounded size in bytes.

use dbspec_core::{
    Result,
    adapter::{Filter, Stored},
};
use serde_json::{Value as Json, value::RawValue};

use crate::{
    format::decode,
    server::{Answer, Db},
};

/// Just past the default limit, so that a result of that size is known to be whole.
const FIRST_ROWS: usize = 1024;
/// Of rows that may not match, fewer are not worth a request.
const FEWEST_UNCHECKED_ROWS: usize = 32;
const MAX_ROWS: usize = 10_000;
const TARGET_BYTES: usize = 2 << 20;
pub(super) const MAX_BYTES: usize = 16 << 20;

/// Decides how many rows to ask for. CouchDB has no limit in bytes, so a reply that grows too long
/// is abandoned and asked for again with fewer.
pub(crate) struct Pager {
    pub(crate) rows: usize,
}

impl Pager {
    /// For a caller that needs `wanted` matches; `exact` if every row is one.
    pub(crate) fn new(wanted: Option<u64>, exact: bool) -> Self {
        let wanted = wanted.and_then(|n| n.try_into().ok()).unwrap_or(FIRST_ROWS);
        Self { rows: wanted.clamp(if exact { 1 } else { FEWEST_UNCHECKED_ROWS }, FIRST_ROWS) }
    }

    /// Sends the query for [`rows`](Self::rows) rows. `None` if the resource is not there.
    pub(super) async fn fetch(
        &mut self,
        db: &Db,
        resource: &str,
        query: impl Fn(usize) -> Json,
    ) -> Result<Option<Vec<u8>>> {
        loop {
            match db.read_rows(self.max_bytes(), resource, &query(self.rows)).await? {
                Answer::Body(body) => return Ok(Some(body)),
                Answer::Missing => return Ok(None),
                Answer::TooLong => self.shrink(),
            }
        }
    }

    /// How long a reply may grow.
    pub(crate) fn max_bytes(&self) -> usize {
        if self.rows > 1 { MAX_BYTES } else { usize::MAX }
    }

    /// After one that grew longer.
    pub(crate) fn shrink(&mut self) {
        self.rows = self.rows.div_ceil(16);
    }

    /// Sizes the next page by the last, which was full.
    pub(crate) fn advance(&mut self, bytes: usize) {
        let fitting = TARGET_BYTES / bytes.div_ceil(self.rows).max(1);
        self.rows = fitting.min(self.rows * 8).clamp(1, MAX_ROWS);
    }
}

/// Decodes documents, and keeps those that match.
pub(super) fn matches<'a>(
    documents: impl IntoIterator<Item = &'a RawValue>,
    filter: &Filter,
) -> Result<Vec<Stored>> {
    let mut kept = Vec::new();
    for json in documents {
        let stored = decode(json.get())?;
        if filter.matches(&stored.document)? {
            kept.push(stored);
        }
    }
    Ok(kept)
}

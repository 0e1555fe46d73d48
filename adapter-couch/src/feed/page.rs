//! A reply from `_changes`.

use std::collections::HashMap;

use dbspec_core::{
    Document, Result,
    adapter::{FeedEntry, Filter, last_of_each},
};
use serde::Deserialize;
use serde_json::{json, value::RawValue};

use crate::{
    format::{decode, generation_of, stored_id, user_id},
    read::Listed,
    server::{Db, parse},
    wire::{Rows, broke_off},
};

pub(super) struct Page<'a> {
    rows: Vec<Row<'a>>,
    pub(super) last_seq: String,
}

/// A document's winning revision, in one copy of its shard.
#[derive(Deserialize)]
struct Row<'a> {
    seq: String,
    id: String,
    changes: Vec<Revision>,
    #[serde(default)]
    deleted: bool,
    #[serde(borrow)]
    doc: Option<&'a RawValue>,
}

#[derive(Deserialize)]
struct Revision {
    rev: String,
}

impl Revision {
    fn generation(&self) -> Option<u64> {
        generation_of(&self.rev)
    }
}

impl<'a> Page<'a> {
    pub(super) fn parse(body: &'a [u8]) -> Result<Self> {
        #[derive(Deserialize)]
        struct Reply<'a> {
            #[serde(borrow)]
            results: Vec<Row<'a>>,
            last_seq: String,
        }
        // A failure after the status was sent leaves a body of any shape.
        let reply = parse::<Reply<'_>>(body).map_err(|_| broke_off(&json!("in its changes")))?;
        Ok(Self { rows: reply.results, last_seq: reply.last_seq })
    }

    pub(super) fn len(&self) -> usize {
        self.rows.len()
    }

    /// Each document's id and row, without design documents.
    fn changed(&self) -> Vec<(&str, &Row<'a>)> {
        let of_documents = self.rows.iter().filter(|row| !row.id.starts_with('_'));
        last_of_each(of_documents.map(|row| (user_id(&row.id).unwrap_or(&row.id), row)).collect())
    }

    pub(super) async fn entries(
        &self,
        db: &Db,
        position: impl Fn(&str) -> String,
    ) -> Result<Vec<FeedEntry>> {
        let changed = self.changed();
        let mut newer = newer_elsewhere(db, &changed).await?;
        let entry = |(id, row): (&str, &Row<'_>)| {
            let document = match (newer.remove(id), row.doc) {
                (Some(newer), _) => newer,
                (None, Some(json)) if !row.deleted => Some(decode(json.get())?.document),
                (None, _) => None,
            };
            Ok(FeedEntry::new(id.into(), document.map(Into::into), position(&row.seq)))
        };
        changed.into_iter().map(entry).collect()
    }
}

/// The documents of which a majority has a later version than the row. When its node goes away,
/// a feed moves to another copy, and that may be behind what the feed has already given.
async fn newer_elsewhere(
    db: &Db,
    changed: &[(&str, &Row<'_>)],
) -> Result<HashMap<String, Option<Document>>> {
    if changed.is_empty() || db.copies(db.server.deadline()).await?.is_none_or(|copies| copies == 1)
    {
        return Ok(HashMap::new());
    }
    let keys = json!({ "keys": Vec::from_iter(changed.iter().map(|(id, _)| stored_id(id))) });
    let Some(body) = db.read("_all_docs", Some(&keys)).await? else { return Ok(HashMap::new()) };
    let mut newer = HashMap::new();
    for ((id, row), held) in changed.iter().zip(Rows::parse(&body)?) {
        let held = held.value.map(|json| parse::<Revision>(json.get().as_bytes())).transpose()?;
        if held.and_then(|it| it.generation()) > row.changes.first().and_then(Revision::generation)
        {
            newer.insert(id.to_string(), None);
        }
    }
    let ids = newer.keys().cloned().collect();
    for stored in Listed::new(db, ids, &Filter::EVERYTHING, None).collect().await? {
        newer.insert(stored.document.id().unwrap_or_default().into(), Some(stored.document));
    }
    Ok(newer)
}

//! That an index expires is noted in a design document without views, which only an admin can store.

use std::time::Duration;

use dbspec_core::{Index, Result};
use serde_json::{Value as Json, json};

use super::stored;
use crate::server::Db;

const PREFIX: &str = "_design/dbspec-expiry-";

/// Whether a design document's id is that of such a note.
pub(crate) fn is_expiry(id: &str) -> bool {
    id.starts_with(PREFIX)
}

pub(crate) async fn list_expiring(db: &Db) -> Result<Vec<Index>> {
    Ok(notes(db).await?.into_iter().map(|(index, _)| index).collect())
}

pub(crate) async fn set_expiry(db: &Db, index: &Index) -> Result<()> {
    let noted = notes(db).await?;
    if index.expiry().is_some() && noted.iter().all(|(it, _)| it != index) {
        stored::add(db, &id(index), &json!({ "_id": id(index), "dbspec": content(index) })).await?;
    }
    for (outdated, revision) in &noted {
        if outdated.plain() == index.plain() && outdated != index {
            stored::delete(db, &id(outdated), revision).await?;
        }
    }
    Ok(())
}

/// Each with its revision.
async fn notes(db: &Db) -> Result<Vec<(Index, Json)>> {
    let read = |document: &Json| {
        let index: Index = document["dbspec"]["fields"].to_string().parse().ok()?;
        let age = Duration::from_secs(document["dbspec"]["expireAfterSeconds"].as_u64()?);
        Some(index.expire_after(age)).filter(|index| document["_id"] == id(index))
    };
    stored::between(db, PREFIX, &format!("{PREFIX}g"), read).await
}

fn content(index: &Index) -> Json {
    json!({ "fields": index, "expireAfterSeconds": index.expiry().map(|age| age.as_secs()) })
}

fn id(index: &Index) -> String {
    stored::id(PREFIX, &content(index).to_string())
}

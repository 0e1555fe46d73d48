//! Reads and writes design documents whose id fixes what they hold.

use dbspec_core::{ErrorKind, Result};
use serde_json::{Value as Json, json};
use sha2::{Digest, Sha256};

use crate::{
    format::to_json,
    server::{Db, parse},
    wire::{Change, Kind, Rows, commit},
};

/// The id of the one that has this name.
pub(super) fn id(prefix: &str, name: &str) -> String {
    let digest = Sha256::digest(name);
    let hash = digest.iter().take(16).fold(0, |hash, byte| hash << 8 | u128::from(*byte));
    format!("{prefix}{hash:032x}")
}

/// What `read` makes of those between two ids, each with its revision.
pub(super) async fn between<T>(
    db: &Db,
    first: &str,
    last: &str,
    read: fn(&Json) -> Option<T>,
) -> Result<Vec<(T, Json)>> {
    let query = json!({ "startkey": first, "endkey": last, "include_docs": true });
    let mut found = Vec::new();
    if let Some(body) = db.read("_all_docs", Some(&query)).await? {
        for document in Rows::parse(&body)?.iter().filter_map(|row| row.doc) {
            let mut document: Json = parse(document.get().as_bytes())?;
            found.extend(read(&document).map(|it| (it, document["_rev"].take())));
        }
    }
    Ok(found)
}

/// If its id is taken, that is by this very document.
pub(super) async fn add(db: &Db, id: &str, document: &Json) -> Result<()> {
    store(db, id, document, Kind::New).await.map(drop)
}

/// Only at the revision that was seen: one that was stored anew since is needed by whoever did that.
pub(super) async fn delete(db: &Db, id: &str, revision: &Json) -> Result<bool> {
    let tombstone = json!({ "_id": id, "_rev": revision, "_deleted": true });
    store(db, id, &tombstone, Kind::Deletion { has_conflicts: false }).await
}

/// `false` if another writer was first.
async fn store(db: &Db, id: &str, document: &Json, kind: Kind) -> Result<bool> {
    let change = Change { stored_id: id.into(), json: to_json(document)?, kind };
    let stored = commit(db, vec![change], db.server.deadline()).await.pop();
    db.server.indexes.forget(&db.path);
    match stored {
        Some(Err(error)) if error.kind() == ErrorKind::Conflict => Ok(false),
        Some(Err(error)) => Err(error),
        _ => Ok(true),
    }
}

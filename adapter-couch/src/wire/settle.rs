//! Makes a write that a majority of a cluster took the one that every node serves.
//!
//! Views and scans read any one copy, so the write is first brought to all that are up. A copy may
//! also have taken a rival's write, and CouchDB would pick a winner by hash, so rival branches are
//! pruned. Asking for all copies in the write itself would not do: two equal increments make one
//! revision, and only a majority tells whose it is.

use std::{
    collections::{HashMap, HashSet},
    iter,
};

use dbspec_core::Result;
use serde::Deserialize;
use serde_json::{Value as Json, json, value::RawValue};
use tokio::time::Instant;

use super::{
    bulk::{Change, Kind, bulk_body},
    rows::broke_off,
    tree::{Branch, Leaf, standing},
};
use crate::{
    format::to_json,
    server::{Db, parse},
};

/// A rival can grow while it is pruned, but not once every copy has its tombstone.
const ROUNDS: usize = 4;

/// Says of each change, given with its new revision, whether it is now the only living branch.
pub(super) async fn settle(db: &Db, copies: u32, written: &[(&Change, &str)]) -> Result<Vec<bool>> {
    let mut cluster = Cluster { db, copies, deadline: db.server.deadline() };
    let (mut stands, mut pending) = (vec![false; written.len()], Vec::new());
    for (position, &(change, rev)) in written.iter().enumerate() {
        pending.extend(Branch::of(rev).map(|branch| (position, change, branch)));
    }
    let mut refused = HashSet::new();
    for round in 0..ROUNDS {
        // Nothing can be judged before it is on every copy, and a first revision can go there unread.
        let is_spread = round > 0 || copies == 1;
        let needs_tree = |branch: &Branch| is_spread || !branch.is_whole();
        let ids = pending.iter().filter(|it| needs_tree(&it.2)).map(|it| &*it.1.stored_id);
        let reply = cluster.fetch_leaves(ids.collect()).await?;
        let trees = reply.as_deref().map(trees).transpose()?.unwrap_or_default();

        let mut documents = Vec::new();
        for (position, change, branch) in std::mem::take(&mut pending) {
            let judged = match trees.get(&change.stored_id) {
                Some(leaves) => standing(&branch, leaves),
                None => (!needs_tree(&branch)).then(|| (branch, Vec::new())),
            };
            let Some((branch, rivals)) = judged else { continue };
            let keep_fields = !matches!(change.kind, Kind::Deletion { .. });
            // An old conflict that `validate_doc_update` forbids us to delete goes on losing.
            let may_stay = |rival: &&Leaf<'_>| {
                keep_fields && refused.contains(&change.stored_id) && rival.is_shorter_than(&branch)
            };
            if is_spread && rivals.iter().all(may_stay) {
                stands[position] = true;
                continue;
            }
            // With its ancestors, or on a copy that is behind it would become a branch of its own.
            let tombstones = rivals.iter().map(|rival| rival.tombstone(keep_fields));
            for json in iter::once(branch.stamp(&change.json)).chain(tombstones) {
                documents.push(json?);
            }
            pending.push((position, change, branch));
        }
        if pending.is_empty() {
            break;
        }
        refused = cluster.spread(&documents).await?;
    }
    Ok(stands)
}

struct Cluster<'a> {
    db: &'a Db,
    /// How many copies are waited for. One that is known to be down is not.
    copies: u32,
    deadline: Instant,
}

impl Cluster<'_> {
    async fn fetch_leaves(&mut self, ids: Vec<&str>) -> Result<Option<Vec<u8>>> {
        if ids.is_empty() {
            return Ok(None);
        }
        let documents = Vec::from_iter(ids.into_iter().map(|id| json!({ "id": id })));
        self.ask("_bulk_get?revs=true&r=", to_json(&json!({ "docs": documents }))?).await.map(Some)
    }

    /// Stores revisions as replication does, which changes nothing on a copy that has them. Gives the
    /// ids of which one was refused.
    async fn spread(&mut self, documents: &[Vec<u8>]) -> Result<HashSet<String>> {
        let body = bulk_body(r#""new_edits":false,"#, documents.iter().map(Vec::as_slice));
        let failures: Vec<Json> = parse(&self.ask("_bulk_docs?w=", body).await?)?;
        Ok(failures.iter().filter_map(|row| row["id"].as_str()).map(Into::into).collect())
    }

    /// A node that has fallen silent counts as up for a minute. After half the time, a majority must do.
    async fn ask(&mut self, resource: &str, body: Vec<u8>) -> Result<Vec<u8>> {
        let majority = self.copies / 2 + 1;
        if self.copies > majority {
            let (now, of_all) = (Instant::now(), format!("{resource}{}", self.copies));
            let patience = now + self.deadline.saturating_duration_since(now) / 2;
            match self.db.post(&of_all, body.clone(), patience).await {
                Err(_) if Instant::now() >= patience => self.copies = majority,
                answer => return answer,
            }
        }
        self.db.post(&format!("{resource}{}", self.copies), body, self.deadline).await
    }
}

/// The leaves in a reply from `_bulk_get`, by stored id.
fn trees(reply: &[u8]) -> Result<HashMap<String, Vec<Leaf<'_>>>> {
    #[derive(Deserialize)]
    struct Reply<'a> {
        #[serde(borrow)]
        results: Vec<Tree<'a>>,
    }
    #[derive(Deserialize)]
    struct Tree<'a> {
        id: String,
        #[serde(borrow)]
        docs: Vec<Entry<'a>>,
    }
    #[derive(Deserialize)]
    #[serde(rename_all = "lowercase")]
    enum Entry<'a> {
        #[serde(borrow)]
        Ok(&'a RawValue),
        Error(Json),
    }
    let leaf = |entry| match entry {
        Entry::Ok(json) => Some(Leaf::parse(json)),
        Entry::Error(error) if error["error"] == "not_found" => None,
        Entry::Error(error) => Some(Err(broke_off(&error["error"]))),
    };
    let tree =
        |Tree { id, docs }| Ok((id, docs.into_iter().filter_map(leaf).collect::<Result<_>>()?));
    parse::<Reply<'_>>(reply)?.results.into_iter().map(tree).collect()
}

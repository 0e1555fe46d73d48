//! A document's tree of revisions, and what it means for a revision that we wrote.
//!
//! Only a writer whose revision a majority took may prune other branches, and only its siblings,
//! which so had a minority, and branches that rank lower. Two writers thus never prune each other.

use std::collections::BTreeMap;

use dbspec_core::Result;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use sha2::{Digest, Sha256};

use crate::{format::to_json, server::parse};

/// Heads the hash of a revision that prunes a branch, to tell it from a user's deletion.
const PRUNED: &str = "0000000000000000";

/// A revision and its ancestors, newest first, as in CouchDB's `_revisions`.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub(super) struct Branch {
    start: u64,
    ids: Vec<String>,
}

impl Branch {
    /// A revision such as `2-7051cbe5`, without its ancestors.
    pub(super) fn of(rev: &str) -> Option<Self> {
        let (generation, hash) = rev.split_once('-')?;
        Some(Self { start: generation.parse().ok()?, ids: vec![hash.into()] })
    }

    pub(super) fn is_whole(&self) -> bool {
        self.start == self.ids.len() as u64
    }

    /// The JSON of a document, with this as its revision.
    pub(super) fn stamp(&self, json: &[u8]) -> Result<Vec<u8>> {
        let fields = json.strip_prefix(b"{").unwrap_or(json);
        Ok([br#"{"_revisions":"#, &to_json(self)?[..], b",", fields].concat())
    }

    fn rank(&self) -> (u64, Option<&String>) {
        (self.start, self.ids.first())
    }

    /// Splits it at the revision of `other`, if it goes through that: into the hashes of what came
    /// later, and the branch up to there.
    fn split_at(&self, other: &Self) -> Option<(&[String], Self)> {
        let later = self.start.checked_sub(other.start)?.try_into().ok()?;
        let (later, ids) = self.ids.split_at_checked(later)?;
        (ids.first() == other.ids.first())
            .then(|| (later, Self { start: other.start, ids: ids.into() }))
    }

    fn may_prune(&self, rival: &Self) -> bool {
        let is_sibling = self.start == rival.start && self.ids.get(1) == rival.ids.get(1);
        is_sibling || rival.rank() < self.rank()
    }
}

/// The end of a branch.
pub(super) struct Leaf<'a> {
    json: &'a RawValue,
    branch: Branch,
    is_deleted: bool,
}

impl<'a> Leaf<'a> {
    pub(super) fn parse(json: &'a RawValue) -> Result<Self> {
        #[derive(Deserialize)]
        struct Head {
            _revisions: Branch,
            #[serde(default)]
            _deleted: bool,
        }
        let head: Head = parse(json.get().as_bytes())?;
        Ok(Self { json, branch: head._revisions, is_deleted: head._deleted })
    }

    pub(super) fn is_shorter_than(&self, branch: &Branch) -> bool {
        self.branch.start < branch.start
    }

    /// The JSON that ends this branch. With `keep_fields`, it still holds what the branch held.
    pub(super) fn tombstone(&self, keep_fields: bool) -> Result<Vec<u8>> {
        let mut fields: BTreeMap<String, &RawValue> = parse(self.json.get().as_bytes())?;
        fields.retain(|name, _| {
            name == "_id" || keep_fields && name != "_rev" && name != "_revisions"
        });
        fields.insert("_deleted".into(), RawValue::TRUE);
        let Branch { start, mut ids } = self.branch.clone();
        // Derived from the parent's, so that two who prune one branch write one revision.
        let digest = Sha256::digest(ids.first().map_or("", String::as_str));
        let hash = String::from_iter(digest.iter().take(8).map(|byte| format!("{byte:02x}")));
        ids.insert(0, format!("{PRUNED}{hash}"));
        Branch { start: start.saturating_add(1), ids }.stamp(&to_json(&fields)?)
    }
}

/// Our branch with its ancestors, and the living branches that must be pruned for it to be the
/// document. `None` if it was pruned itself, or has a rival that it may not prune.
pub(super) fn standing<'t, 'a>(
    ours: &Branch,
    leaves: &'t [Leaf<'a>],
) -> Option<(Branch, Vec<&'t Leaf<'a>>)> {
    let (mut whole, mut rivals) = (None, Vec::new());
    for leaf in leaves {
        match leaf.branch.split_at(ours) {
            Some((later, _)) if later.last().is_some_and(|child| child.starts_with(PRUNED)) => {
                return None;
            }
            Some((_, branch)) => whole = Some(branch),
            None if leaf.is_deleted => {}
            None => rivals.push(leaf),
        }
    }
    let whole = whole.filter(|whole| rivals.iter().all(|rival| whole.may_prune(&rival.branch)))?;
    Some((whole, rivals))
}

#[cfg(test)]
mod tests {
    use serde_json::{json, value::to_raw_value};

    use super::*;

    /// How many branches `ours` must prune. A branch is written oldest first, with `!` if deleted.
    fn rivals(ours: &str, branches: &[&str]) -> Option<usize> {
        let jsons = Vec::from_iter(branches.iter().map(|text| {
            let ids = Vec::from_iter(text.trim_end_matches('!').rsplit(' '));
            let revisions = json!({ "start": ids.len(), "ids": ids });
            to_raw_value(&json!({ "_revisions": revisions, "_deleted": text.ends_with('!') }))
                .unwrap()
        }));
        let leaves = Vec::from_iter(jsons.iter().map(|json| Leaf::parse(json).unwrap()));
        standing(&Branch::of(ours).unwrap(), &leaves).map(|(_, rivals)| rivals.len())
    }

    #[test]
    fn a_revision_stands_alone_or_under_later_ones() {
        assert_eq!(rivals("2-b", &["a b"]), Some(0));
        assert_eq!(rivals("2-b", &["a b c", "a b d!", "a z z!"]), Some(0));
    }

    #[test]
    fn siblings_and_lower_branches_are_pruned() {
        assert_eq!(rivals("2-b", &["a b", "a z"]), Some(1));
        assert_eq!(rivals("3-c", &["a b c", "a z", "a y a"]), Some(2));
    }

    #[test]
    fn a_higher_branch_or_a_pruning_unseats_it() {
        assert_eq!(rivals("2-b", &["a b", "a a a"]), None);
        assert_eq!(rivals("3-c", &["a b c", "a y z"]), None);
        assert_eq!(rivals("2-b", &[&format!("a b {PRUNED}b!")]), None);
        assert_eq!(rivals("2-b", &[]), None);
    }
}

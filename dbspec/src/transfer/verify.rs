//! The two checks of a copy: that its ends are apart, and that it came out right.

use dbspec_core::adapter::quote;

use super::{Stage, progress::Observer};
use crate::{Collection, Database, Document, Error, ErrorKind, Query, Result, field, new_id};

const PROBE_PREFIX: &str = "dbspec-copy-probe-";
const DOCUMENTS_PER_REPORT: u64 = 1000;

/// Whether a collection is one that [`ensure_apart`] made.
pub(super) fn is_probe(name: &str) -> bool {
    name.strip_prefix(PROBE_PREFIX).is_some_and(|id| id.len() == new_id().len())
}

/// Refuses two handles on one database. No comparison of URLs sees through links, host aliases and
/// proxies, so where the two look alike, this writes to the target and looks for it in the source.
/// Gives `false` for a user who may not find out.
pub(super) async fn ensure_apart(source: &Database, target: &Database) -> Result<bool> {
    if source.backend() != target.backend() {
        return Ok(true);
    }
    match are_one(source, target).await {
        Ok(true) => {
            let message =
                "cannot copy a database onto itself: the source and the target are the same";
            Err(Error::new(ErrorKind::InvalidUrl, message))
        }
        Ok(false) => Ok(true),
        Err(error) if error.kind() == ErrorKind::Denied => Ok(false),
        Err(error) => Err(error),
    }
}

async fn are_one(source: &Database, target: &Database) -> Result<bool> {
    // Left by a copy that was interrupted here.
    let probes = target.list_collections(field("name").regex(&format!("^{PROBE_PREFIX}")));
    for name in probes.names().await?.iter().filter(|name| is_probe(name)) {
        target.drop_collection(name).await?;
    }
    let names = |database: &Database| database.list_collections(Query::all()).names();
    if names(source).await? != names(target).await? {
        return Ok(false);
    }
    let probe = format!("{PROBE_PREFIX}{}", new_id());
    target.collection(&probe)?.set(Document::new()).await?;
    let seen = names(source).await;
    target.drop_collection(&probe).await?;
    Ok(seen?.contains(&probe))
}

/// How a copy stands to its source.
#[derive(Default)]
pub(super) struct Comparison {
    pub(super) equal: u64,
    pub(super) only_in_target: u64,
    wrong: u64,
    first_wrong: Option<String>,
    last_id: Option<String>,
    /// The first id that the source has twice, as a MongoDB view can.
    pub(super) repeated: Option<String>,
    /// How many documents the source says that it has, which does not rest on reading them.
    /// It is not asked where they may expire meanwhile.
    counted: Option<u64>,
}

impl Comparison {
    /// Walks both collections side by side, in id order.
    pub(super) async fn of(
        source: &Collection,
        target: &Collection,
        observer: &Observer<'_>,
    ) -> Result<Self> {
        let mut expiring = source.database().list_indexes(source.name()).await?;
        expiring.retain(|index| index.expiry().is_some());
        let mut originals = source.all(Query::all()).stream();
        let mut copies = target.all(Query::all()).stream();
        let mut this = Self::default();
        if expiring.is_empty() {
            this.counted = Some(source.count(Query::all()).await?);
        }
        let mut copy = copies.try_next().await?;
        while let Some(original) = originals.try_next().await? {
            while copy.as_ref().is_some_and(|copy| copy.id() < original.id()) {
                this.only_in_target += 1;
                copy = copies.try_next().await?;
            }
            let counterpart = copy.take_if(|copy| copy.id() == original.id());
            // The target may have been the first to delete it.
            if counterpart.is_some() || !expiring.iter().any(|index| index.has_expired(&original)) {
                this.note(&original, counterpart.as_ref());
            }
            if counterpart.is_some() {
                copy = copies.try_next().await?;
            }
            if (this.equal + this.wrong).is_multiple_of(DOCUMENTS_PER_REPORT) {
                observer.tell(source.name(), Stage::Checking, this.equal + this.wrong, 0);
            }
        }
        while copy.is_some() {
            this.only_in_target += 1;
            copy = copies.try_next().await?;
        }
        observer.tell(source.name(), Stage::Checking, this.equal + this.wrong, 0);
        Ok(this)
    }

    fn note(&mut self, original: &Document, copy: Option<&Document>) {
        let is_repeat = self.last_id.as_deref() == original.id();
        original.id().unwrap_or_default().clone_into(self.last_id.get_or_insert_default());
        if is_repeat {
            self.repeated.get_or_insert_with(|| quote(original.id().unwrap_or_default()));
        }
        if copy == Some(original) {
            self.equal += 1;
            return;
        }
        self.wrong += 1;
        self.first_wrong.get_or_insert_with(|| {
            let state = if copy.is_some() { "differs" } else { "is missing" };
            format!("{} {state}", quote(original.id().unwrap_or_default()))
        });
    }

    /// What is wrong with the copy, if anything.
    pub(super) fn fault(&self) -> Option<String> {
        if let Some(id) = &self.repeated {
            return Some(format!("the source has the id {id} several times, and a copy holds one"));
        }
        let total = self.equal + self.wrong;
        let counted = self.counted.unwrap_or(total);
        let Some(first) = &self.first_wrong else {
            return (counted != total)
                .then(|| format!("the source counts {counted} documents, and gave {total}"));
        };
        Some(format!("the copy is wrong in {} of {total} documents, of which {first}", self.wrong))
    }
}

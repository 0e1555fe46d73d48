//! The two checks of a copy: that its ends are apart, and that it came out right.

use dbspec_core::layer::quote;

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
pub(super) async fn ensure_apart(source: &Database, target: &Database) -> Result<()> {
    if source.backend() != target.backend() {
        return Ok(());
    }
    // Left by a copy that was interrupted here.
    let probes = target.list_collections(field("name").regex(&format!("^{PROBE_PREFIX}")));
    for name in probes.names().await?.iter().filter(|name| is_probe(name)) {
        target.drop_collection(name).await?;
    }
    let names = |database: &Database| database.list_collections(Query::all()).names();
    if names(source).await? != names(target).await? {
        return Ok(());
    }
    let probe = format!("{PROBE_PREFIX}{}", new_id());
    target.collection(&probe)?.set(Document::new()).await?;
    let seen = names(source).await;
    target.drop_collection(&probe).await?;
    if seen?.contains(&probe) {
        let message = "cannot copy a database onto itself: the source and the target are the same";
        return Err(Error::new(ErrorKind::InvalidUrl, message));
    }
    Ok(())
}

/// How a copy stands to its source.
#[derive(Default)]
pub(super) struct Comparison {
    pub(super) equal: u64,
    pub(super) only_in_target: u64,
    wrong: u64,
    first_wrong: Option<String>,
}

impl Comparison {
    /// Walks both collections side by side, in id order.
    pub(super) async fn of(
        source: &Collection,
        target: &Collection,
        observer: &mut Observer<'_>,
    ) -> Result<Self> {
        let mut originals = source.all(Query::all()).stream();
        let mut copies = target.all(Query::all()).stream();
        let mut this = Self::default();
        let mut copy = copies.try_next().await?;
        while let Some(original) = originals.try_next().await? {
            while copy.as_ref().is_some_and(|copy| copy.id() < original.id()) {
                this.only_in_target += 1;
                copy = copies.try_next().await?;
            }
            let counterpart = copy.take_if(|copy| copy.id() == original.id());
            this.note(&original, counterpart.as_ref());
            if counterpart.is_some() {
                copy = copies.try_next().await?;
            }
            if (this.equal + this.wrong) % DOCUMENTS_PER_REPORT == 0 {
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
        let (first, total) = (self.first_wrong.as_ref()?, self.equal + self.wrong);
        Some(format!("the copy is wrong in {} of {total} documents, of which {first}", self.wrong))
    }
}

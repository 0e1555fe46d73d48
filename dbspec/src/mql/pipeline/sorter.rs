//! A `$sort` that the backend cannot run. Ties keep their order.

use dbspec_core::engine::Collation;

use super::held::Held;
use crate::{
    Direction, Document, Path, Result, Value,
    mql::sort::{self, Keys},
};

/// Fewer documents than this are not worth a sort to drop some of them.
const MIN_TO_PRUNE: usize = 256;

pub(super) struct Sorter {
    keys: Vec<(Path, Direction)>,
    /// How many of the first documents the later stages can want.
    wanted: usize,
    rows: Vec<(Vec<Option<Value>>, Document)>,
}

impl Sorter {
    pub(super) fn new(keys: &Keys, wanted: Option<u64>) -> Self {
        let keys = keys.iter().map(|(names, direction)| (Path::new(names), *direction)).collect();
        let wanted = wanted.and_then(|it| it.try_into().ok()).unwrap_or(usize::MAX);
        Self { keys, wanted, rows: Vec::new() }
    }

    pub(super) fn add(
        &mut self,
        document: Document,
        held: &mut Held,
        collation: Option<&Collation>,
    ) -> Result<()> {
        held.add_document(&document)?;
        let values =
            sort::values(&self.keys, collation, &document).into_iter().map(|it| it.cloned());
        self.rows.push((values.collect(), document));
        if self.rows.len() >= self.wanted.saturating_mul(2).max(MIN_TO_PRUNE) {
            self.prune(collation);
            held.release();
            self.rows.iter().try_for_each(|(_, document)| held.add_document(document))?;
        }
        Ok(())
    }

    pub(super) fn finish(&mut self, collation: Option<&Collation>) -> Vec<Document> {
        self.prune(collation);
        std::mem::take(&mut self.rows).into_iter().map(|(_, document)| document).collect()
    }

    fn prune(&mut self, collation: Option<&Collation>) {
        self.rows.sort_by(|(a, _), (b, _)| {
            sort::order(
                &self.keys,
                collation,
                a.iter().map(Option::as_ref),
                b.iter().map(Option::as_ref),
            )
        });
        self.rows.truncate(self.wanted);
    }
}

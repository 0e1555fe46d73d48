//! What a batch has done so far.

use dbspec_core::engine::Counts;

use crate::{
    Error, ErrorKind, Result,
    crud::{BulkWriteError, BulkWriteResult},
};

#[derive(Default)]
pub(in crate::crud) struct Report {
    /// Positions and ids. They become a map only when one is asked for.
    inserted: Vec<(usize, String)>,
    result: BulkWriteResult,
    failures: Vec<(usize, Error)>,
}

impl Report {
    pub(super) fn insert(&mut self, position: usize, id: String, outcome: Result<()>) {
        match outcome {
            Ok(()) => self.inserted.push((position, id)),
            Err(error) => self.fail(position, error),
        }
    }

    pub(super) fn add(&mut self, position: usize, counts: Counts) {
        self.result.matched_count += counts.matched;
        self.result.modified_count += counts.modified;
        self.result.deleted_count += counts.deleted;
        self.result.upserted_ids.extend(counts.upserted.map(|id| (position, id)));
    }

    pub(super) fn fail(&mut self, position: usize, error: Error) {
        self.failures.push((position, error));
    }

    pub(super) fn has_failed(&self) -> bool {
        !self.failures.is_empty()
    }

    /// The last failure, if it says that the backend is out of reach.
    pub(super) fn outage(&self) -> Option<Error> {
        let (_, last) = self.failures.last()?;
        (last.kind() == ErrorKind::Unavailable).then(|| last.clone())
    }

    /// The ids of a batch of inserts, in order.
    pub(in crate::crud) fn into_ids(self) -> Result<Vec<String>, BulkWriteError> {
        if self.has_failed() {
            return self.into_result().map(|result| result.inserted_ids.into_values().collect());
        }
        Ok(self.inserted.into_iter().map(|(_, id)| id).collect())
    }

    pub(super) fn into_result(self) -> Result<BulkWriteResult, BulkWriteError> {
        let result = BulkWriteResult {
            inserted_count: self.inserted.len() as u64,
            inserted_ids: self.inserted.into_iter().collect(),
            upserted_count: self.result.upserted_ids.len() as u64,
            ..self.result
        };
        if self.failures.is_empty() {
            return Ok(result);
        }
        let created = result.inserted_count + result.upserted_count;
        let written = created + result.modified_count + result.deleted_count;
        Err(BulkWriteError { error: Error::batch(written, self.failures), result: result.into() })
    }
}

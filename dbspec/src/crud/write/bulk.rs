//! `bulk_write`: cuts the requests into runs that can go to the backend together.

use std::collections::HashSet;

use dbspec_core::engine::Engine;

use super::{Model, Report, by_id, insert_all, model::Kind, new_document, step::Step};
use crate::{
    Error, Result,
    crud::{BulkWriteError, BulkWriteResult},
};

/// How many stored documents a run holds in memory.
const LONGEST_RUN_BY_ID: usize = 1000;

pub(in crate::crud) async fn bulk_write(
    engine: &Engine,
    models: Vec<Model>,
    ordered: bool,
) -> Result<BulkWriteResult, BulkWriteError> {
    let total = models.len();
    let mut steps = check(models)?.into_iter();
    let mut report = Report::default();
    while steps.len() > 0 && !(ordered && report.has_failed()) {
        let position = total - steps.len();
        // Each of the rest would wait for the backend in turn.
        if let Some(outage) = report.outage() {
            let skipped = outage.context("not tried");
            (position..total).for_each(|position| report.fail(position, skipped.clone()));
            break;
        }
        let rest = steps.as_slice();
        let inserts = rest.iter().take_while(|step| matches!(step, Step::Insert(_))).count();
        let by_id = run_by_id(rest);
        if inserts >= by_id.max(1) {
            let documents = steps.by_ref().take(inserts).filter_map(|step| match step {
                Step::Insert(document) => Some(document),
                Step::Change(_) => None,
            });
            let documents = documents.collect();
            insert_all(engine, position, documents, ordered, &mut report).await;
        } else if by_id > 1 {
            let run = steps.by_ref().take(by_id).collect();
            by_id::write_all(engine, position, run, ordered, &mut report).await;
        } else if let Some(step) = steps.next() {
            step.run(engine, position, &mut report).await;
        }
    }
    report.into_result()
}

/// A malformed request refuses the whole batch. A document that cannot be inserted fails in its turn.
fn check(models: Vec<Model>) -> Result<Vec<Step>> {
    let check = |Model { kind, options }| {
        options.check()?;
        Ok(match kind {
            Kind::Insert(document) => Step::Insert(new_document(document)),
            Kind::Change(intent) => Step::Change(intent.check(&options)?.0.into()),
        })
    };
    let steps = models.into_iter().map(check).enumerate();
    steps
        .map(|(position, step)| step.map_err(|error| Error::batch(0, [(position, error)])))
        .collect()
}

/// How many of the first steps are each about one id, and no two about the same.
fn run_by_id(steps: &[Step]) -> usize {
    let mut ids = HashSet::new();
    let steps = steps.iter().take(LONGEST_RUN_BY_ID);
    steps.take_while(|step| step.id().is_some_and(|id| ids.insert(id))).count()
}

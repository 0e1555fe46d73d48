//! A run of requests about distinct ids, as one read and one batch of conditional writes.

use dbspec_core::engine::{Counts, Engine};

use super::{Report, is_conflict, step::Step};
use crate::{
    Result,
    adapter::{Stored, Write, conflict},
};

/// Runs steps that each have an [`id`](Step::id), with the first at the position `start`.
pub(super) async fn write_all(
    engine: &Engine,
    start: usize,
    steps: Vec<Step>,
    ordered: bool,
    report: &mut Report,
) {
    let ids = Vec::from_iter(steps.iter().filter_map(Step::id));
    let mut current = match engine.fetch(&ids).await {
        Ok(current) => current,
        Err(error) => {
            let failed = if ordered { 1 } else { steps.len() };
            return (start..start + failed)
                .for_each(|position| report.fail(position, error.clone()));
        }
    };

    let mut writes = Vec::new();
    // For each step, whether it has a write and what it does.
    let mut decisions = Vec::new();
    for (step, id) in steps.iter().zip(ids) {
        let decision = decide(engine, step, id, current.remove(id)).map(|(write, counts)| {
            let writes_one = write.is_some();
            writes.extend(write);
            (writes_one, counts)
        });
        let stops = ordered && decision.is_err();
        decisions.push(decision);
        if stops {
            break;
        }
    }

    let outcomes = match (writes.is_empty(), ordered) {
        (true, _) => Vec::new(),
        (_, true) => engine.write_in_order(writes).await,
        (_, false) => engine.write(writes).await,
    };
    let mut outcomes = outcomes.into_iter();
    for ((position, step), decision) in (start..).zip(steps).zip(decisions) {
        // Past the failure of an ordered batch, only what was really sent is still reported.
        let stopped = ordered && report.has_failed();
        let (outcome, counts) = match decision {
            Ok((true, counts)) => match outcomes.next() {
                Some(outcome) => (outcome, counts),
                None if stopped => continue,
                // The backend stopped at a lost race, which has been made good since.
                None => {
                    step.run(engine, position, report).await;
                    continue;
                }
            },
            _ if stopped => continue,
            Ok((false, counts)) => (Ok(()), counts),
            Err(error) => {
                report.fail(position, error);
                continue;
            }
        };
        match (outcome, &step) {
            (Err(error), _) if is_conflict(&error) && stopped => {}
            // Another writer came between the read and the write.
            (Err(error), Step::Change(_)) if is_conflict(&error) => {
                step.run(engine, position, report).await;
            }
            (Err(error), _) => report.fail(position, error),
            (Ok(()), Step::Change(_)) => report.add(position, counts),
            (Ok(()), Step::Insert(_)) => {
                report.insert(position, step.id().unwrap_or_default().to_owned(), Ok(()));
            }
        }
    }
}

fn decide(
    engine: &Engine,
    step: &Step,
    id: &str,
    current: Option<Stored>,
) -> Result<(Option<Write>, Counts)> {
    match step {
        Step::Change(request) => engine.decide(request, current),
        Step::Insert(_) if current.is_some() => Err(conflict(id)),
        Step::Insert(document) => Ok((Some(Write::Insert(document.clone()?)), Counts::default())),
    }
}

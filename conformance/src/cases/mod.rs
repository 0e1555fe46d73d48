//! Runs the tests that are data: `cases/*.json`, through the JSON Lines protocol.

mod expectation;
mod indexes;

use std::collections::BTreeMap;

use dbspec::{Collection, script};
use serde::Deserialize;
use serde_json::value::{RawValue, to_raw_value};

use crate::{
    check::{Outcome, cut},
    context::Context,
};
use expectation::Expectation;
pub(crate) use expectation::same;

include!(concat!(env!("OUT_DIR"), "/cases.rs"));

/// Kept as text, so that what a case wrote is what the protocol reads.
type Step = BTreeMap<String, Box<RawValue>>;

#[derive(Deserialize)]
struct Case {
    given: Box<RawValue>,
    steps: Vec<Step>,
}

pub(crate) async fn run(cx: &Context, json: &str) -> Outcome {
    let case: Case = serde_json::from_str(json)?;
    let collection = cx.absent()?;
    let indexes = if cx.indexed { indexes::for_case(&case) } else { Vec::new() };
    // Some indexes are built from documents that are there, and the others as they are written.
    let (late, early) = indexes.split_at(indexes.len() / 2);
    for index in early {
        cx.offer_index(&collection, index).await?;
    }
    let given = Step::from([("op".into(), to_raw_value("set")?), ("document".into(), case.given)]);
    let reply = send(&collection, given).await?;
    ensure!(reply.starts_with(r#"{"ok""#), "`given` was not stored: {reply}");
    for index in late {
        cx.offer_index(&collection, index).await?;
    }
    for (number, mut step) in (1..).zip(case.steps) {
        let expectation = Expectation::take_from(&mut step)?;
        let place = format!("step {number}, {}", cut(serde_json::to_string(&step)?));
        let reply = send(&collection, step).await?;
        expectation.check(&reply).map_err(|stop| stop.context(place))?;
    }
    Ok(())
}

async fn send(collection: &Collection, mut request: Step) -> Outcome<String> {
    request.insert("collection".into(), to_raw_value(collection.name())?);
    Ok(script::execute(collection.database(), &serde_json::to_string(&request)?).await)
}

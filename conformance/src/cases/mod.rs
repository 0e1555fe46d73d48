//! Runs the tests that are data: `cases/*.json`, through the JSON Lines protocol.

mod expectation;
mod indexes;

use std::collections::BTreeMap;

use dbspec::{Capability, Collection, script};
use serde::Deserialize;
use serde_json::value::{RawValue, to_raw_value};

use crate::{
    check::{Outcome, Stop, cut},
    context::Context,
};
use expectation::Expectation;
pub(crate) use expectation::same;

include!(concat!(env!("OUT_DIR"), "/cases.rs"));

/// What a case writes for the name of its collection, as in a `$lookup`.
const OWN_NAME: &str = r#""<this collection>""#;

/// Kept as text, so that what a case wrote is what the protocol reads.
type Step = BTreeMap<String, Box<RawValue>>;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Case {
    /// The names of the capabilities that it is about.
    #[serde(default)]
    needs: Vec<String>,
    /// The keys of the indexes that the run with indexes makes in MongoDB's language.
    #[serde(default)]
    mql_indexes: Vec<Box<RawValue>>,
    given: Box<RawValue>,
    steps: Vec<Step>,
}

pub(crate) async fn run(cx: &Context, json: &str) -> Outcome {
    let case: Case = serde_json::from_str(json)?;
    for name in &case.needs {
        let capability = Capability::ALL.iter().find(|it| it.as_str() == name);
        cx.need(*capability.ok_or(Stop::Failed(format!("{name:?} is no capability")))?).await?;
    }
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
    for keys in case.mql_indexes.iter().filter(|_| cx.indexed) {
        cx.offer_mql_index(&collection, keys.get()).await?;
    }
    let mut steps = Vec::new();
    for (number, mut request) in (1..).zip(case.steps) {
        steps.push(Checked { expectation: Expectation::take_from(&mut request)?, number, request });
    }
    let fits = |step: &Checked| cx.transacted && step.fits_in_a_transaction();
    for run in steps.chunk_by(|a, b| fits(a) == fits(b)) {
        match run.iter().all(fits) {
            true => cx.db.transaction(async |tx| check(&tx.join(&collection)?, run).await).await?,
            false => check(&collection, run).await?,
        }
    }
    Ok(())
}

pub(crate) async fn run_if_offered(cx: &Context, json: &str) -> Outcome {
    match run(cx, json).await {
        Err(Stop::Refused(_) | Stop::Skipped(_)) => Ok(()),
        outcome => outcome,
    }
}

struct Checked {
    number: usize,
    request: Step,
    expectation: Expectation,
}

impl Checked {
    fn fits_in_a_transaction(&self) -> bool {
        let text = |key| self.request.get(key).map_or("", |it| it.get().trim_matches('"'));
        !text("name").ends_with("Index")
            && matches!(text("op"), "all" | "get" | "count" | "set" | "crud" | "mql" | "resolve")
            && !matches!(self.expectation, Expectation::Error(_))
    }
}

async fn check(collection: &Collection, steps: &[Checked]) -> Outcome {
    for Checked { number, request, expectation } in steps {
        let place = format!("step {number}, {}", cut(serde_json::to_string(request)?));
        let reply = send(collection, request.clone()).await?;
        expectation.check(&reply).map_err(|stop| stop.context(place))?;
    }
    Ok(())
}

async fn send(collection: &Collection, mut request: Step) -> Outcome<String> {
    let name = to_raw_value(collection.name())?;
    match request.get_mut("requests") {
        Some(json) => {
            // Those that are malformed on purpose go as they are.
            if let Ok(mut inner) = serde_json::from_str::<Vec<Step>>(json.get()) {
                inner.iter_mut().for_each(|it| _ = it.insert("collection".into(), name.clone()));
                *json = to_raw_value(&inner)?;
            }
        }
        None => _ = request.insert("collection".into(), name.clone()),
    }
    let request = serde_json::to_string(&request)?.replace(OWN_NAME, name.get());
    Ok(script::execute(collection.database(), &request).await)
}

//! Every case file of the conformance suite, through `dbspec run`.

use std::{collections::BTreeMap, fs, path::Path};

use serde::Deserialize;
use serde_json::{
    Value as Json, json,
    value::{RawValue, to_raw_value},
};

use crate::Sandbox;

/// Kept as text, so that the program reads what the case wrote.
type Step = BTreeMap<String, Box<RawValue>>;

#[derive(Deserialize)]
struct Case {
    name: String,
    given: Box<RawValue>,
    steps: Vec<Step>,
}

#[test]
fn every_case_holds_on_memory() {
    every_case_holds("memory://");
}

#[test]
fn every_case_holds_on_sqlite() {
    every_case_holds("sqlite://cases.db");
}

fn every_case_holds(url: &str) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../conformance/cases");
    let files = fs::read_dir(folder).unwrap().map(|entry| fs::read(entry.unwrap().path()).unwrap());
    let cases = files.flat_map(|json| serde_json::from_slice::<Vec<Case>>(&json).unwrap());

    let (mut requests, mut expected) = (String::new(), Vec::new());
    for (number, case) in cases.enumerate() {
        let store = [("op".into(), to_raw_value("set").unwrap()), ("document".into(), case.given)];
        for (position, mut step) in [Step::from(store)].into_iter().chain(case.steps).enumerate() {
            expected.push((format!("{}, step {position}", case.name), take_expectation(&mut step)));
            let name = format!("case{number}");
            name_collection(&mut step, &name);
            let request = serde_json::to_string(&step).unwrap().replace("<this collection>", &name);
            requests += &(request.replace('\n', " ") + "\n");
        }
    }

    let finished = Sandbox::new().feed(&["--url", url, "run"], &requests);
    let replies = Vec::from_iter(finished.expect(0, "").lines());
    assert!(!expected.is_empty() && replies.len() == expected.len());
    for ((place, (part, expected)), reply) in expected.iter().zip(replies) {
        let found = part_of(&reply.parse().unwrap(), part);
        assert!(
            found.is_some_and(|found| agrees(expected, &found)),
            "{place}: {expected}\n{reply}"
        );
    }
}

fn name_collection(step: &mut Step, name: &str) {
    let Some(json) = step.get_mut("requests") else {
        return drop(step.insert("collection".into(), to_raw_value(name).unwrap()));
    };
    if let Ok(mut inner) = serde_json::from_str::<Vec<Step>>(json.get()) {
        inner.iter_mut().for_each(|request| name_collection(request, name));
        *json = to_raw_value(&inner).unwrap();
    }
}

/// Which part of the reply a step is about, and what that must be.
fn take_expectation(step: &mut Step) -> (&'static str, Json) {
    step.remove("details");
    let mut take = |part| Some((part, step.remove(part)?.get().parse().unwrap()));
    ["ok", "ids", "error"].into_iter().find_map(&mut take).unwrap_or(("stored", json!(true)))
}

fn part_of(reply: &Json, part: &str) -> Option<Json> {
    match part {
        "stored" => Some(reply.get("ok").is_some().into()),
        "ids" => Some(reply["ok"].as_array()?.iter().map(|found| found["id"].clone()).collect()),
        "error" => reply["error"].get("kind").cloned(),
        _ => reply.get("ok").cloned(),
    }
}

/// `"*"` stands for a generated id, and `1.0` is `1`.
fn agrees(expected: &Json, found: &Json) -> bool {
    match (expected, found) {
        (Json::Array(all), Json::Array(others)) if all.len() == others.len() => {
            all.iter().zip(others).all(|(one, other)| agrees(one, other))
        }
        (Json::Object(all), Json::Object(others)) if all.len() == others.len() => {
            all.iter().all(|(key, one)| others.get(key).is_some_and(|other| agrees(one, other)))
        }
        (Json::Number(a), Json::Number(b)) if a.is_f64() != b.is_f64() => a.as_f64() == b.as_f64(),
        _ => expected == found || (expected == "*" && found.is_string()),
    }
}

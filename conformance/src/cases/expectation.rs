//! What a step must give. The comparison is its own, so that it does not rest on the code under test.

use serde_json::{Number, Value as Json, json};

use super::Step;
use crate::check::{Outcome, Stop, cut};

pub(super) enum Expectation {
    Ok(Json),
    Ids(Json),
    /// The kind, and any more keys that `details` gives.
    Error(Json),
}

impl Expectation {
    /// Leaves the request in the step.
    pub(super) fn take_from(step: &mut Step) -> Outcome<Self> {
        let mut take =
            |key| step.remove(key).map(|json| serde_json::from_str::<Json>(json.get())).transpose();
        match (take("ok")?, take("ids")?, take("error")?, take("details")?) {
            (Some(result), None, None, None) => Ok(Self::Ok(result)),
            (None, Some(ids), None, None) => Ok(Self::Ids(ids)),
            (None, None, Some(kind), details @ (None | Some(Json::Object(_)))) => {
                let mut error = details.unwrap_or_default();
                error["kind"] = kind;
                Ok(Self::Error(error))
            }
            _ => Err(Stop::Failed("a step needs one of `ok`, `ids` and `error`".into())),
        }
    }

    pub(super) fn check(&self, reply: &str) -> Outcome {
        let reply: Json = serde_json::from_str(reply)?;
        let (expected, found) = match (self, &reply["ok"], &reply["error"]) {
            (Self::Ok(result), ..) => (json!({ "ok": result }), reply),
            (Self::Ids(ids), Json::Array(documents), _) => {
                (ids.clone(), documents.iter().map(|document| document["id"].clone()).collect())
            }
            (Self::Ids(ids), ..) => (ids.clone(), reply),
            (Self::Error(error), _, found) if holds_all_of(found, error) => return Ok(()),
            (Self::Error(error), ..) => (json!({ "error": error }), reply),
        };
        if same(&expected, &found) {
            return Ok(());
        }
        let (expected, found) = (cut(expected.to_string()), cut(found.to_string()));
        Err(Stop::Failed(format!("\n  expected {expected}\n  found    {found}")))
    }
}

fn holds_all_of(found: &Json, expected: &Json) -> bool {
    let mut entries = expected.as_object().into_iter().flatten();
    entries.all(|(key, value)| found.get(key).is_some_and(|found| same(value, found)))
}

/// `"*"` stands for any string.
pub(crate) fn same(expected: &Json, found: &Json) -> bool {
    match (expected, found) {
        (Json::String(wildcard), Json::String(_)) if wildcard == "*" => true,
        (Json::Number(a), Json::Number(b)) => {
            a == b || whole(a).is_some_and(|a| Some(a) == whole(b))
        }
        (Json::Array(a), Json::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same(a, b))
        }
        (Json::Object(a), Json::Object(b)) => a.len() == b.len() && holds_all_of(found, expected),
        _ => expected == found,
    }
}

/// A backend may return `1` for `1.0`.
fn whole(number: &Number) -> Option<i128> {
    let exact = |float: &f64| float.fract() == 0.0 && float.abs() < 1e30;
    number.as_i128().or_else(|| number.as_f64().filter(exact).map(|float| float as i128))
}

//! Runs files of recorded MongoDB answers through the `mql` request. Each line is a case.

use std::{fs, io, path::Path};

use serde::Deserialize;
use serde_json::{Value as Json, json};

use crate::{
    cases::same,
    check::{Outcome, cut},
    context::Context,
    crud_files::send,
};

#[derive(Debug, Deserialize)]
pub(crate) struct Recorded {
    pub(crate) name: String,
    given: Vec<Json>,
    steps: Vec<Step>,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Step {
    name: String,
    arguments: Json,
    #[serde(default)]
    ok: Json,
    /// Any refusal will do.
    error: Option<String>,
    #[serde(default)]
    any_order: bool,
}

/// The cases of each `.jsonl` file in `folder`.
pub(crate) fn load(folder: &Path) -> io::Result<Vec<Recorded>> {
    let mut paths =
        fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "jsonl"));
    paths.sort();
    let mut cases = Vec::new();
    for path in paths {
        for line in fs::read_to_string(&path)?.lines() {
            let case = serde_json::from_str(line);
            cases.push(
                case.map_err(|error| io::Error::other(format!("{}: {error}", path.display())))?,
            );
        }
    }
    Ok(cases)
}

impl Recorded {
    pub(crate) fn is_refusal(&self) -> bool {
        self.steps.iter().any(|step| step.error.is_some())
    }

    pub(crate) async fn run(&self, cx: &Context) -> Outcome {
        let collection = cx.absent()?;
        let request = |name: &str, arguments: &Json| json!({ "op": "mql", "name": name, "arguments": arguments });
        let stored =
            send(&collection, request("insertMany", &json!({ "documents": self.given }))).await?;
        ensure!(stored.get("ok").is_some(), "`given` was not stored: {stored}");
        for step in &self.steps {
            let reply = send(&collection, request(&step.name, &step.arguments)).await?;
            let expected =
                step.error.as_ref().map_or(cut(step.ok.to_string()), |_| "a refusal".into());
            ensure!(
                step.is_met_by(&reply),
                "{} on {}\n  expected {expected}\n  found    {}",
                cut(step.arguments.to_string()),
                cut(json!(self.given).to_string()),
                cut(reply.to_string())
            );
        }
        Ok(())
    }
}

impl Step {
    fn is_met_by(&self, reply: &Json) -> bool {
        match (&self.ok, reply.get("ok").cloned()) {
            (_, None) => self.error.is_some(),
            _ if self.error.is_some() => false,
            (Json::Array(expected), Some(Json::Array(mut found))) if self.any_order => {
                let mut take =
                    |item| found.iter().position(|it| same(item, it)).map(|at| found.remove(at));
                expected.iter().all(|item| take(item).is_some()) && found.is_empty()
            }
            (expected, Some(mut found)) => {
                // The files leave it out, since it may be generated.
                found.as_object_mut().map(|result| result.remove("upsertedId"));
                same(expected, &found)
            }
        }
    }
}

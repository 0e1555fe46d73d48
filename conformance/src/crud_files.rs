//! Runs MongoDB's own CRUD tests, in version 1 of their format, through the JSON Lines protocol.

use std::{fs, io, path::Path};

use dbspec::{Collection, script};
use serde::Deserialize;
use serde_json::{Value as Json, json};

use crate::{
    cases::same,
    check::{Outcome, Stop},
    context::Context,
};

#[derive(Deserialize)]
struct File {
    data: Json,
    tests: Vec<Written>,
}

#[derive(Debug, Deserialize)]
struct Written {
    description: String,
    operation: Json,
    outcome: Json,
}

/// One test of a file, with its ids as strings.
#[derive(Debug)]
pub(crate) struct FileTest {
    pub(crate) name: String,
    /// The request that runs it: `crud` or `mql`.
    op: &'static str,
    data: Json,
    operation: Json,
    outcome: Json,
}

/// The tests in the folders `read` and `write` of `folder`.
pub(crate) fn load(folder: &Path, op: &'static str) -> io::Result<Vec<FileTest>> {
    let at = |path: &Path, error: io::Error| {
        io::Error::new(error.kind(), format!("{}: {error}", path.display()))
    };
    let mut paths = Vec::new();
    for part in ["read", "write"].map(|part| folder.join(part)) {
        for entry in fs::read_dir(&part).map_err(|error| at(&part, error))? {
            paths.push(entry?.path());
        }
    }
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "json"));
    paths.sort();
    let mut tests = Vec::new();
    for path in paths {
        let file = fs::read(&path).and_then(|json| Ok(serde_json::from_slice::<File>(&json)?));
        let File { data, tests: written } = file.map_err(|error| at(&path, error))?;
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        tests.extend(written.into_iter().map(|test| FileTest {
            name: format!("{op}_files::{stem}::{}", test.description),
            op,
            data: translate(data.clone(), "id", false),
            // The layer must take `_id` as it is.
            operation: translate(test.operation, "_id", false),
            outcome: translate(test.outcome, if op == "mql" { "_id" } else { "id" }, false),
        }));
    }
    Ok(tests)
}

/// Turns the numbers that are ids into strings, and spells `_id` as `id_name`.
fn translate(json: Json, id_name: &str, is_id: bool) -> Json {
    match json {
        Json::Number(number) if is_id => number.to_string().into(),
        Json::Array(items) => {
            items.into_iter().map(|item| translate(item, id_name, is_id)).collect()
        }
        Json::Object(fields) => {
            let field = |(key, value): (String, Json)| match key.as_str() {
                "sort" | "$sort" | "projection" => (key, value),
                "_id" => (id_name.to_owned(), translate(value, id_name, true)),
                _ => {
                    let is_id = is_id || key.ends_with("Id") || key.ends_with("Ids");
                    (key, translate(value, id_name, is_id))
                }
            };
            fields.into_iter().map(field).collect()
        }
        other => other,
    }
}

impl FileTest {
    pub(crate) async fn run(&self, cx: &Context) -> Outcome {
        let (collection, other) = (cx.absent()?, cx.absent()?);
        let stored = send(&collection, json!({ "op": "set", "document": self.data })).await?;
        ensure!(stored.get("ok").is_some(), "`data` was not stored: {stored}");

        let mut request = self.operation.clone();
        let stages = request.pointer_mut("/arguments/pipeline").and_then(Json::as_array_mut);
        if let Some(target) = stages.and_then(|stages| stages.last_mut()?.get_mut("$out")) {
            *target = other.name().into();
        }
        request.as_object_mut().map(|request| request.insert("op".into(), self.op.into()));
        let reply = send(&collection, request).await?;

        // They need positional paths, which the layer does not have.
        if self.op == "crud" && self.operation.to_string().contains(r#""arrayFilters""#) {
            ensure_eq!(reply["error"]["kind"], "unsupported", "the reply was {reply}");
            holds(&collection, &self.data).await?;
            return Err(Stop::Skipped("`arrayFilters` was refused as `unsupported`".into()));
        }
        self.check(&reply)?;
        let Some(expected) = self.outcome.get("collection") else { return Ok(()) };
        let written = if expected.get("name").is_some() { &other } else { &collection };
        holds(written, &translate(expected["data"].clone(), "id", false)).await
    }

    fn check(&self, reply: &Json) -> Outcome {
        let fails = self.outcome["error"] == true;
        ensure_eq!(
            reply.get("error").is_some(),
            fails,
            "whether it failed, with the reply {reply}"
        );
        let Some(expected) = self.outcome.get("result") else { return Ok(()) };
        let mut found = if fails { &reply["error"]["result"] } else { &reply["ok"] }.clone();
        // The files leave it to a driver whether a failed batch gives its ids.
        if let (true, None, Some(found)) =
            (fails, expected.get("insertedIds"), found.as_object_mut())
        {
            found.remove("insertedIds");
        }
        ensure!(same(expected, &found), "the result\n  expected {expected}\n  found    {found}");
        Ok(())
    }
}

async fn holds(collection: &Collection, expected: &Json) -> Outcome {
    let found = send(collection, json!({ "op": "all", "query": {} })).await?;
    ensure!(
        same(expected, &found["ok"]),
        "the collection\n  expected {expected}\n  found    {found}"
    );
    Ok(())
}

pub(crate) async fn send(collection: &Collection, mut request: Json) -> Outcome<Json> {
    ensure!(request.is_object(), "the operation {request} is not an object");
    request["collection"] = collection.name().into();
    Ok(serde_json::from_str(&script::execute(collection.database(), &request.to_string()).await)?)
}

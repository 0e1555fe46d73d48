//! The two forms of a reply.

use serde::Serialize;
use serde_json::{Value as Json, json};

use crate::{Error, ErrorKind};

/// The JSON text of a result, or why there is none.
pub(crate) type Reply = Result<String, Refusal>;

pub(crate) struct Refusal {
    pub(crate) error: Error,
    /// What a `partial` CRUD operation had done when it failed.
    pub(crate) result: Option<Json>,
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self { error, result: None }
    }
}

pub(crate) fn ok(result: &impl Serialize) -> Reply {
    serde_json::to_string(result).map_err(|error| {
        Error::new(ErrorKind::Backend, format!("the result has no JSON form: {error}")).into()
    })
}

pub(super) fn to_line(reply: Reply) -> String {
    match reply {
        Ok(result) => format!(r#"{{"ok":{result}}}"#),
        Err(refusal) => json!({ "error": describe(refusal) }).to_string(),
    }
}

fn describe(Refusal { error, result }: Refusal) -> Json {
    let mut described = json!({ "kind": error.kind().as_str(), "message": error.to_string() });
    if error.kind() == ErrorKind::Partial {
        let failures = error.failures().iter().map(|failure| {
            let (kind, message) = (failure.error.kind().as_str(), failure.error.to_string());
            json!({ "index": failure.index, "kind": kind, "message": message })
        });
        described["n"] = error.n().into();
        described["failures"] = failures.collect();
        if let Some(result) = result {
            described["result"] = result;
        }
    }
    described
}

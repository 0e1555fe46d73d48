//! The `transaction` request.

use dbspec_core::adapter::quote;
use serde_json::value::RawValue;

use super::{
    documents::OnDocuments,
    reply::Reply,
    request::{Request, invalid},
};
use crate::{Database, Error, Result};

pub(super) async fn perform(db: &Database, request: &Request<'_>) -> Reply {
    request.allow(&["requests"])?;
    let listed: Vec<&RawValue> = serde_json::from_str(request.required("requests")?)
        .map_err(|_| invalid("`requests` must be an array of requests"))?;
    let steps = listed.into_iter().enumerate();
    let steps = steps.map(|(position, json)| step(json.get()).map_err(|it| at(position, it)));
    let steps = steps.collect::<Result<Vec<_>>>()?;
    let results = db.transaction(async |tx| {
        let mut results = Vec::with_capacity(steps.len());
        for (position, (op, request)) in steps.iter().enumerate() {
            results.push(op.perform(tx, request).await.map_err(|it| at(position, it.error))?);
        }
        Ok::<_, Error>(results)
    });
    Ok(format!("[{}]", results.await?.join(",")))
}

fn step(json: &str) -> Result<(OnDocuments, Request<'_>)> {
    let request = Request::split(json)?;
    let op = request.op()?;
    let refused = || {
        let allowed = "all, get, count, explain, resolve, set, crud and mql";
        invalid(format!("a transaction cannot hold {}, only {allowed}", quote(&op)))
    };
    Ok((OnDocuments::named(&op).ok_or_else(refused)?, request))
}

fn at(position: usize, error: Error) -> Error {
    error.context(format_args!("`requests[{position}]`"))
}

//! The requests that read and write documents, which are those that a transaction can hold.

use dbspec_core::engine::Engine;
use serde_json::{json, value::RawValue};

use super::{
    reply::{Reply, ok},
    request::{Request, invalid},
};
use crate::{All, Database, Delete, Document, Options, Query, Result, Values};

#[derive(Clone, Copy)]
pub(super) enum OnDocuments {
    All,
    Get,
    Count,
    Explain,
    Resolve,
    Set,
    Crud,
    Mql,
}

impl OnDocuments {
    pub(super) fn named(op: &str) -> Option<Self> {
        Some(match op {
            "all" => Self::All,
            "get" => Self::Get,
            "count" => Self::Count,
            "explain" => Self::Explain,
            "resolve" => Self::Resolve,
            "set" => Self::Set,
            "crud" => Self::Crud,
            "mql" => Self::Mql,
            _ => return None,
        })
    }

    pub(super) async fn perform(self, db: &Database, request: &Request<'_>) -> Reply {
        match self {
            Self::All => ok(&read(db, request)?.await?),
            Self::Get => {
                request.allow(&["collection", "query"])?;
                ok(&request.collection(db)?.get(request.parse::<Query>("query")?).await?)
            }
            Self::Count => {
                request.allow(&["collection", "query"])?;
                ok(&request.collection(db)?.count(request.parse::<Query>("query")?).await?)
            }
            Self::Explain => ok(&read(db, request)?.explain().await?),
            Self::Resolve => ok(&super::resolve::perform(db, request).await?),
            Self::Set if request.optional("document").is_some() => {
                changed(store(db, request).await?)
            }
            Self::Set => changed(set_by_query(db, request).await?),
            Self::Crud => crate::crud::script::perform(db, request).await,
            #[cfg(feature = "mql")]
            Self::Mql => crate::mql::script::perform(db, request).await,
            #[cfg(not(feature = "mql"))]
            Self::Mql => {
                let message = "this build has no `mql`; turn on that feature of dbspec-rs";
                Err(crate::Error::new(crate::ErrorKind::Unsupported, message).into())
            }
        }
    }
}

fn read(db: &Database, request: &Request<'_>) -> Result<All> {
    request.allow(&["collection", "query", "options"])?;
    let all = request.collection(db)?.all(request.parse::<Query>("query")?);
    Ok(all.options(request.optional("options").map_or(Ok(Options::new()), str::parse)?))
}

async fn store(db: &Database, request: &Request<'_>) -> Result<u64> {
    request.allow(&["collection", "document"])?;
    let (collection, json) = (request.collection(db)?, request.required("document")?);
    if !json.starts_with('[') {
        return Ok(collection.set(json.parse::<Document>()?).await?.n);
    }
    // Parsed one by one, so that a malformed document does not take the others with it.
    let batch: Vec<&RawValue> =
        serde_json::from_str(json).map_err(|error| invalid(format!("`document`: {error}")))?;
    let documents = batch.into_iter().map(|json| json.get().parse()).collect();
    let engine = Engine::of(&collection);
    let writing = engine.start_write().await?;
    writing.finish(engine.put(documents).await)
}

async fn set_by_query(db: &Database, request: &Request<'_>) -> Result<u64> {
    request.allow(&["collection", "query", "values"])?;
    let collection = request.collection(db)?;
    let (Some(query), Some(values)) = (request.optional("query"), request.optional("values"))
    else {
        return Err(invalid("`set` needs `document`, or `query` and `values` (null to delete)"));
    };
    let query: Query = query.parse()?;
    let changed = match values {
        "null" => collection.set((query, Delete)).await,
        values => collection.set((query, values.parse::<Values>()?)).await,
    };
    Ok(changed?.n)
}

fn changed(n: u64) -> Reply {
    ok(&json!({ "n": n }))
}

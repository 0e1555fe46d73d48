//! What each `op` does.

use dbspec_core::{adapter::quote, engine::Engine};
use futures_util::TryStreamExt;
use serde_json::{json, value::RawValue};

use super::{
    reply::{Reply, ok},
    request::{Request, invalid},
};
use crate::{
    All, Database, Delete, Document, Index, ListCollections, Options, Query, Result, Values,
};

pub(super) async fn perform(db: &Database, line: &str) -> Reply {
    let request = &Request::split(line)?;
    match request.op()?.as_str() {
        "all" => ok(&read(db, request)?.await?),
        "get" => {
            request.allow(&["collection", "query"])?;
            ok(&request.collection(db)?.get(request.parse::<Query>("query")?).await?)
        }
        "count" => {
            request.allow(&["collection", "query"])?;
            ok(&request.collection(db)?.count(request.parse::<Query>("query")?).await?)
        }
        "set" if request.optional("document").is_some() => changed(store(db, request).await?),
        "set" => changed(set_by_query(db, request).await?),
        "crud" => crate::crud::script::perform(db, request).await,
        "dropCollection" => {
            request.allow(&["collection"])?;
            ok(&db.drop_collection(request.collection(db)?.name()).await?)
        }
        "createIndex" => {
            request.allow(&["collection", "fields"])?;
            let collection = request.collection(db)?;
            ok(&db.create_index(collection.name(), request.parse::<Index>("fields")?).await?)
        }
        "explain" => ok(&read(db, request)?.explain().await?),
        "listCollectionNames" => ok(&listing(db, request)?.names().await?),
        "listCollections" => ok(&listing(db, request)?.stream().try_collect::<Vec<_>>().await?),
        "resolve" => ok(&super::resolve::perform(db, request).await?),
        unknown => Err(invalid(format!(
            "{} is not an `op`; they are all, get, count, set, dropCollection, createIndex, \
             explain, listCollectionNames, listCollections, resolve and crud",
            quote(unknown)
        ))
        .into()),
    }
}

fn read(db: &Database, request: &Request<'_>) -> Result<All> {
    request.allow(&["collection", "query", "options"])?;
    let all = request.collection(db)?.all(request.parse::<Query>("query")?);
    Ok(all.options(request.optional("options").map_or(Ok(Options::new()), str::parse)?))
}

fn listing(db: &Database, request: &Request<'_>) -> Result<ListCollections> {
    request.allow(&["filter"])?;
    Ok(db.list_collections(request.optional("filter").map_or(Ok(Query::all()), str::parse)?))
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
    Engine::of(&collection).put(documents).await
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

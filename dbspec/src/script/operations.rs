//! What each `op` does.

use std::time::Duration;

use dbspec_core::adapter::quote;
use futures_util::TryStreamExt;
use serde_json::{Value as Json, json};

use super::{
    changes,
    documents::OnDocuments,
    reply::{Reply, ok},
    request::{Request, invalid},
    transaction,
};
use crate::{Capability, Database, Index, ListCollections, Query, Result};

pub(super) async fn perform(db: &Database, line: &str) -> Reply {
    let request = &Request::split(line)?;
    let op = request.op()?;
    if let Some(op) = OnDocuments::named(&op) {
        return op.perform(db, request).await;
    }
    match op.as_str() {
        "transaction" => transaction::perform(db, request).await,
        "capabilities" => {
            request.allow(&[])?;
            let offered = Capability::ALL.iter().map(|&it| (it.as_str(), db.offers(it)));
            ok(&Json::from_iter(offered)) }
"changes" => changes::perform(db, request).await,
"expire" => {
request.allow(&["collection"])?;
ok(&json!({ "n": db.expire(request.collection(db)?.name()).await?.n }))
}
        "dropCollection" => {
            request.allow(&["collection"])?;
            ok(&db.drop_collection(request.collection(db)?.name()).await?)
        }
        "createIndex" => {
            request.allow(&["collection", "fields", "unique", "expireAfterSeconds"])?;
            let collection = request.collection(db)?;
            let mut index: Index = request.parse("fields")?;
            if request.optional("unique").is_some() && request.decode("unique", "a boolean")? {
                index = index.unique();
            }
if request.optional("expireAfterSeconds").is_some() {
index = index.expire_after(Duration::from_secs(request.count("expireAfterSeconds")?));
}
            ok(&db.create_index(collection.name(), index).await?)
        }
        "listCollectionNames" => ok(&listing(db, request)?.names().await?),
        "listCollections" => ok(&listing(db, request)?.stream().try_collect::<Vec<_>>().await?),
        unknown => Err(invalid(format!(
            "{} is not an `op`; they are all, get, count, set, dropCollection, createIndex, \
             explain, listCollectionNames, listCollections, resolve, crud, mql, transaction, changes, \
             expire and capabilities",
            quote(unknown)
        ))
        .into()),
    }
}

fn listing(db: &Database, request: &Request<'_>) -> Result<ListCollections> {
    request.allow(&["filter"])?;
    Ok(db.list_collections(request.optional("filter").map_or(Ok(Query::all()), str::parse)?))
}

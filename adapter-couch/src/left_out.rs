//! What a database has that dbspec's documents and indexes do not show.

use dbspec_core::{
    Result,
    adapter::{Filter, Find, quote},
};
use futures_util::TryStreamExt;
use serde_json::{Value as Json, json};

use crate::{
    feed::MARK_PREFIX,
    format::Version,
    index, read,
    server::{Db, parse},
    wire::Rows,
};

/// How the ids start of the checkpoints that CouchDB keeps for its views and shards, and of ours.
const BOOKKEEPING: [&str; 3] = ["_local/purge-", "_local/shard-", MARK_PREFIX];

pub(crate) async fn of(db: Db, filter: &Filter) -> Result<Vec<String>> {
    let Some(info) = db.info(db.server.deadline()).await? else { return Ok(Vec::new()) };
    let mut phrases = of_documents(&db.clone().listing_conflicts(), filter).await?;
    let designs = ids(&db, "_design_docs", json!({})).await?;
    let foreign = designs.iter().filter(|id| !index::is_index(id) && !index::is_expiry(id));
    phrases.extend(foreign.map(|id| format!("the design document {}", quote(id))));
    let locals = ids(&db, "_local_docs", json!({ "limit": 10_000 })).await?;
    if let Some(first) = locals.iter().find(|id| !BOOKKEEPING.iter().any(|it| id.starts_with(it))) {
        phrases.push(format!("the local documents, such as {}", quote(first)));
    }
    if info.props["partitioned"] == true {
        phrases.push("the database's partitions".into());
    }
    if has_users(&db).await? {
        phrases.push("the database's members and admins".into());
    }
    Ok(phrases)
}

async fn of_documents(db: &Db, filter: &Filter) -> Result<Vec<String>> {
    let mut tallies = ["attachments", "conflicting revisions"].map(|what| (what, 0_u64, None));
    let mut pages = read::find(db, &Find::matching(filter.clone())).await?;
    while let Some(page) = pages.try_next().await? {
        for row in page {
            let Some(version) = row.revision.get::<Version>() else { continue };
            let has = [version.has_attachments(), version.has_conflicts];
            for ((_, n, first), _) in tallies.iter_mut().zip(has).filter(|(_, has)| *has) {
                *n += 1;
                first.get_or_insert_with(|| quote(row.document.id().unwrap_or_default()));
            }
        }
    }
    let phrase = |(what, n, first): (_, _, Option<String>)| {
        Some(format!("the {what} (documents: {n}, such as {})", first?))
    };
    Ok(tallies.into_iter().filter_map(phrase).collect())
}

async fn ids(db: &Db, resource: &str, query: Json) -> Result<Vec<String>> {
    let Some(body) = db.read(resource, Some(&query)).await? else { return Ok(Vec::new()) };
    Ok(Rows::parse(&body)?.into_iter().map(|row| row.id).collect())
}

/// Whether anyone but the server's admins has been given access.
async fn has_users(db: &Db) -> Result<bool> {
    let Some(body) = db.read("_security", None).await? else { return Ok(false) };
    let security: Json = parse(&body)?;
    let lists =
        ["admins", "members"].map(|group| ["names", "roles"].map(|it| &security[group][it]));
    let mut given = lists.as_flattened().iter().filter_map(|list| list.as_array()).flatten();
    Ok(given.any(|entry| entry != "_admin"))
}

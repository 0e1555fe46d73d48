//! Lists, creates and drops a database's indexes.

use std::{sync::Arc, time::Duration};

use dbspec_core::{
    ErrorKind, Index, Result,
    adapter::{Backoff, Filter, Lookup, Sort},
};
use serde_json::{Value as Json, json};

use super::{
    design::{self, Design},
    stored,
};
use crate::server::{Db, Indexes, parse};

/// A new index joins those that are there while building them again takes only seconds.
const MAX_DOCUMENTS_TO_JOIN: u64 = 10_000;
const MAX_JOINED: usize = 16;

/// How long a list of indexes is trusted when it has one for the query, and when it has none: then
/// a scan is at stake, beside which another look is cheap.
const TRUST_HIT: Duration = Duration::from_secs(60);
const TRUST_MISS: Duration = Duration::from_secs(1);

/// The indexes to plan a read with.
pub(crate) async fn lately(db: &Db, filter: &Filter, sort: &Sort) -> Result<Arc<Indexes>> {
    if let Some((indexes, age)) = db.server.indexes.recall(&db.path) {
        let serves = || Lookup::choose(&indexes.definitions, filter, sort).is_some();
        if age < TRUST_MISS || (age < TRUST_HIT && serves()) {
            return Ok(indexes);
        }
    }
    list(db).await
}

/// Asks the server.
pub(crate) async fn list(db: &Db) -> Result<Arc<Indexes>> {
    let (mut designs, mut indexes) = (designs(db).await?, Indexes::default());
    // While one takes the place of another, the smaller is likelier to be built.
    designs.sort_by_key(|(design, _)| design.indexes().len());
    for (design, _) in designs {
        for (place, index) in design.indexes().iter().enumerate() {
            if !indexes.definitions.contains(index) {
                indexes.definitions.push(index.clone());
                indexes.views.push(design.view(place));
            }
        }
    }
    let indexes = Arc::new(indexes);
    db.server.indexes.remember(&db.path, indexes.clone());
    Ok(indexes)
}

pub(crate) async fn create(db: &Db, index: &Index) -> Result<()> {
    let mut present = designs(db).await?;
    let design = match present.iter().position(|(design, _)| design.indexes().contains(index)) {
        Some(position) => std::mem::take(&mut present).swap_remove(position).0,
        None => {
            let others: usize = present.iter().map(|(design, _)| design.indexes().len()).sum();
            if !(1..MAX_JOINED).contains(&others) || !is_small(db).await? {
                present.clear();
            }
            let all = present.iter().flat_map(|(design, _)| design.indexes()).chain([index]);
            let Some(design) = Design::of(all.cloned()) else { return Ok(()) };
            add(db, &design).await?;
            design
        }
    };
    let ready = async {
        await_build(db, &design).await?;
        for (superseded, revision) in &present {
            stored::delete(db, &superseded.id(), revision).await?;
        }
        list(db).await.map(drop)
    };
    ready.await.map_err(|error| error.context("the index is stored, but not known to be ready"))
}

/// The indexes that shared its design document are built anew first.
pub(crate) async fn remove(db: &Db, index: &Index) -> Result<()> {
    let mut backoff = Backoff::new();
    while let Some((design, revision)) =
        designs(db).await?.into_iter().find(|(design, _)| design.indexes().contains(index))
    {
        if let Some(others) = Design::of(design.indexes().iter().filter(|it| *it != index).cloned())
        {
            add(db, &others).await?;
            await_build(db, &others).await?;
        }
        if !stored::delete(db, &design.id(), &revision).await? {
            backoff.wait().await?;
        }
    }
    db.server.indexes.forget(&db.path);
    Ok(())
}

/// Each with its revision.
async fn designs(db: &Db) -> Result<Vec<(Design, Json)>> {
    let (first, last) = design::id_bounds();
    stored::between(db, first, &last, Design::read).await
}

async fn is_small(db: &Db) -> Result<bool> {
    let info = db.info(db.server.deadline()).await?;
    Ok(info.is_none_or(|info| info.doc_count <= MAX_DOCUMENTS_TO_JOIN))
}

/// Waits past the time-out for as long as the build advances, so that the first read need not.
async fn await_build(db: &Db, design: &Design) -> Result<()> {
    let (view, info) = (design.view(0), format!("{}/_info", design.id()));
    let mut progress = Json::Null;
    loop {
        let error = match db.read(&view, Some(&json!({ "reduce": false, "limit": 1 }))).await {
            Err(error) if error.kind() == ErrorKind::Unavailable => error,
            // A build ends in an error if another process puts a larger design in its place.
            Err(error)
                if error.kind() == ErrorKind::Backend
                    && db.read(&design.id(), None).await?.is_none() =>
            {
                return Ok(());
            }
            built => return built.map(drop),
        };
        let Some(body) = db.read(&info, None).await? else { return Ok(()) };
        let reached = parse::<Json>(&body)?["view_index"]["update_seq"].clone();
        if std::mem::replace(&mut progress, reached) == progress {
            return Err(error);
        }
    }
}

async fn add(db: &Db, design: &Design) -> Result<()> {
    stored::add(db, &design.id(), &design.document()).await
}

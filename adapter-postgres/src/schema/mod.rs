//! Creates and drops tables, indexes and histories. Each change is one transaction, which holds the
//! collection's advisory lock.

mod alteration;
mod entries;
mod history;
mod triggers;

use dbspec_core::{Error, ErrorKind, Index, Result, adapter::Backoff};

use self::alteration::Alteration;
use crate::{
    catalog::{Catalog, Kind},
    server::{is_clash, is_taken},
};

#[derive(Clone, Copy)]
pub(crate) enum Change<'a> {
    Create,
    Drop,
    CreateIndex(&'a Index),
    DropIndex(&'a Index),
    SetExpiry(&'a Index),
    KeepHistory,
}

/// Makes the change unless it is made. Inside a transaction of the application it is part of that.
pub(crate) async fn alter(catalog: &Catalog, collection: &str, change: Change<'_>) -> Result<()> {
    if catalog.session.began().is_some() {
        // Its snapshot may not show a table that another session has just made.
        return apply(catalog, collection, change).await.map_err(|error| match is_taken(&error) {
            true => Error::new(ErrorKind::Unavailable, error.to_string()),
            false => error,
        });
    }
    // An application asks for its indexes at every start, maybe as a user who could not make them.
    if is_made(catalog, collection, change).await? {
        return Ok(());
    }
    let mut backoff = Backoff::new();
    loop {
        let (session, ending) = catalog.session.begin_altering().await?;
        let outcome = match apply(&catalog.through(session), collection, change).await {
            Ok(()) => ending.commit().await,
            Err(error) => Err(error),
        };
        catalog.forget(collection);
        match outcome {
            Err(error) if is_clash(&error) => backoff.wait().await?,
            outcome => return outcome,
        }
    }
}

async fn is_made(catalog: &Catalog, collection: &str, change: Change<'_>) -> Result<bool> {
    let table = catalog.load(collection).await?;
    let has = |index: &Index| table.indexes.contains(index);
    Ok(match change {
        Change::Create => table.exists(),
        Change::Drop => table.parts.iter().all(|part| part.kind != Kind::Table),
        Change::CreateIndex(index) => has(index) || has(&index.clone().unique()),
        Change::DropIndex(_) | Change::SetExpiry(_) if !table.exists() => true,
        Change::DropIndex(_) => false,
        Change::SetExpiry(index) => table.expiring.contains(index),
        Change::KeepHistory => table.part(Kind::History).is_some(),
    })
}

async fn apply(catalog: &Catalog, collection: &str, change: Change<'_>) -> Result<()> {
    let mut alteration = Alteration::start(catalog, collection).await?;
    match change {
        Change::Create => alteration.create_table().await,
        Change::Drop => alteration.drop_table().await,
        Change::CreateIndex(index) => {
            alteration.create_table().await?;
            alteration.create_index(index).await
        }
        Change::DropIndex(index) => {
            alteration.drop_parts(&[Kind::Index, Kind::Unique], index).await
        }
        Change::SetExpiry(index) => alteration.set_expiry(index).await,
        Change::KeepHistory => alteration.keep_history().await,
    }
}

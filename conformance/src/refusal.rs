//! What is left to check of a capability that a backend lacks: it does nothing, and says so.

use std::sync::atomic::{AtomicBool, Ordering};

use dbspec::{Capability, Collection, ErrorKind, Index, doc, field};

use crate::check::{Outcome, refused};

pub(crate) async fn check(capability: Capability, absent: &Collection) -> Outcome {
    let db = absent.database();
    refused(db.clone().require([capability]), ErrorKind::Unsupported)?;
    let has_run = AtomicBool::new(false);
    let attempt = match capability {
        Capability::Unique => db.create_index(absent.name(), Index::new(["v"]).unique()).await,
        Capability::Changes => {
            refused(
                absent.all(dbspec::Query::all()).live().try_next().await,
                ErrorKind::Unsupported,
            )?;
            absent.watch().await.map(drop)
        }
        _ => {
            let transaction = db.transaction(async |tx| {
                has_run.store(true, Ordering::Relaxed);
                tx.join(absent)?.set(doc! {}).await.map(drop)
            });
            transaction.await
        }
    };
    refused(attempt, ErrorKind::Unsupported)?;
    ensure!(!has_run.into_inner(), "the body of a transaction that was refused has run");
    let listed = db.list_collections(field("name").eq(absent.name())).names().await?;
    ensure!(listed.is_empty(), "what was refused made the collection");
    Ok(())
}

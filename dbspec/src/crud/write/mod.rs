//! Writes, from what the caller asked for down to the engine.

mod bulk;
mod decided;
mod insert;
mod intent;
mod model;
mod report;
mod step;

pub(super) use bulk::bulk_write;
pub(super) use insert::{insert_all, new_document};
#[cfg(feature = "mql")]
pub(crate) use intent::check_replacement;
pub(crate) use intent::{Intent, replacement};
pub(super) use model::Model;
pub use model::WriteModel;
pub(super) use report::Report;

use dbspec_core::engine::Engine;

use crate::{Error, ErrorKind, Result, adapter::Write};

pub(super) async fn write_one(engine: &Engine, write: Write) -> Result<()> {
    engine.write(vec![write]).await.into_iter().collect()
}

fn is_conflict(error: &Error) -> bool {
    error.kind() == ErrorKind::Conflict
}

pub(super) fn id_of(document: &crate::Document) -> &str {
    document.id().unwrap_or_default()
}

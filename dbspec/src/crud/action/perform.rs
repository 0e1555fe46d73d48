//! Runs an action whose options have been checked.

use dbspec_core::engine::Engine;

use crate::{Error, Result, crud::BulkWriteError};

pub(super) async fn read<T, F>(_: Engine, checked: Result<()>, run: impl FnOnce() -> F) -> Result<T>
where
    F: Future<Output = Result<T>>,
{
    checked?;
    run().await
}

/// As one write, whose failure a transaction takes note of.
pub(super) async fn write<T, E: WriteError, F>(
    engine: Engine,
    checked: Result<()>,
    run: impl FnOnce() -> F,
) -> Result<T, E>
where
    F: Future<Output = Result<T, E>>,
{
    let writing = engine.start_write().await?;
    let outcome = match checked {
        Ok(()) => run().await,
        Err(error) => Err(error.into()),
    };
    match (writing.finish(outcome.as_ref().map(drop).map_err(|it| it.clone().into())), outcome) {
        (Err(seen), Err(failed)) => Err(failed.seen_as(seen)),
        (_, outcome) => outcome,
    }
}

pub(super) trait WriteError: From<Error> + Into<Error> + Clone {
    fn seen_as(self, error: Error) -> Self {
        error.into()
    }
}

impl WriteError for Error {}

impl WriteError for BulkWriteError {
    /// In a transaction, what it had written is undone.
    fn seen_as(self, error: Error) -> Self {
        if error.n() < self.error.n() { error.into() } else { Self { error, ..self } }
    }
}

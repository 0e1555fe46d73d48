//! The driver's errors as dbspec's, each with a kind that is true.

use std::error::Error as _;

use dbspec_core::{Error, ErrorKind, Result};
use tokio_postgres::{
    Row,
    error::{DbError, Severity, SqlState},
    types::FromSql,
};

/// For a statement that is sure to have stored nothing.
pub(super) fn classify(error: tokio_postgres::Error) -> Error {
    let Some(refusal) = error.as_db_error() else {
        let cause = error.source().map(|cause| format!(": {cause}")).unwrap_or_default();
        let is_lost =
            error.is_closed() || error.source().is_some_and(|it| it.is::<std::io::Error>());
        let kind = if is_lost { ErrorKind::Unavailable } else { ErrorKind::Backend };
        return Error::new(kind, format!("PostgreSQL: {error}{cause}")).with_source(error);
    };
    let (code, said) = (refusal.code().code(), refusal.message());
    let (kind, said) = match (code.get(..2).unwrap_or_default(), code) {
        (_, "23505") => (ErrorKind::Duplicate, said),
        // No privilege, and a server that only reads.
        ("28", _) | (_, "42501" | "25006") => (ErrorKind::Denied, said),
        (_, "3D000") => (ErrorKind::InvalidUrl, said),
        (_, "26000" | "42P05") => (
            ErrorKind::Unsupported,
            "prepared statements do not last here, as behind an old PgBouncer; add `prepare=false` to the URL",
        ),
        (_, "25P02") => (ErrorKind::Backend, "an earlier statement has failed the transaction"),
        (_, "0A000") => (ErrorKind::Unsupported, said),
        ("54", _) => (ErrorKind::TooLarge, said),
        // Connections, clashes, shutdowns and cancels; too many clients, a lock, and a time limit.
        ("08" | "40" | "57", _) | (_, "53300" | "55P03" | "25P03") => {
            (ErrorKind::Unavailable, said)
        }
        _ => (ErrorKind::Backend, said),
    };
    Error::new(kind, format!("PostgreSQL: {said} ({code})")).with_source(error)
}

/// For a statement that commits. Only a plain refusal says that it did not: a session can be ended
/// between the commit and its reply.
pub(super) fn classify_commit(error: tokio_postgres::Error) -> Error {
    match error.as_db_error().and_then(DbError::parsed_severity) {
        Some(Severity::Error) => classify(error),
        _ => unconfirmed(classify(error)),
    }
}

pub(super) fn unconfirmed(cause: Error) -> Error {
    Error::new(ErrorKind::OutcomeUnknown, format!("the write was not confirmed: {cause}"))
        .with_source(cause)
}

pub(super) fn refusal(error: &Error) -> Option<&DbError> {
    error.source()?.downcast_ref::<tokio_postgres::Error>()?.as_db_error()
}

fn code(error: &Error) -> &str {
    refusal(error).map_or("", |refusal| refusal.code().code())
}

/// A serialization failure or a deadlock, after which the same work can succeed.
pub(crate) fn is_clash(error: &Error) -> bool {
    matches!(code(error), "40001" | "40P01")
}

/// A table or the schema has gone since the catalog was read.
pub(crate) fn is_undefined(error: &Error) -> bool {
    matches!(code(error), "42P01" | "3F000")
}

/// There already is a schema, a table or a row of PostgreSQL's catalog with that name.
pub(crate) fn is_taken(error: &Error) -> bool {
    matches!(code(error), "42P06" | "42P07" | "23505")
}

/// A value, a constraint or a trigger refused one row, so the others might be written without it.
pub(crate) fn is_about_a_row(error: &Error) -> bool {
    matches!(code(error).get(..2), Some("22" | "23" | "54" | "P0"))
}

/// The name of the unique index that refused a write.
pub(crate) fn violation(error: &Error) -> Option<&str> {
    refusal(error).filter(|it| *it.code() == SqlState::UNIQUE_VIOLATION)?.constraint()
}

pub(crate) fn column<'a, T: FromSql<'a>>(row: &'a Row, position: usize) -> Result<T> {
    row.try_get(position).map_err(classify)
}

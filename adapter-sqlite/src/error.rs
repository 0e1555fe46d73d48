use dbspec_core::{Error, ErrorKind, Result, adapter::duplicate};
use rusqlite::{ErrorCode, ffi};

use crate::names::{UNIQUE, index_of};

/// How SQLite starts the message of a duplicate. The index's name, or its columns, follow.
pub(crate) const UNIQUE_FAILED: &str = "UNIQUE constraint failed: ";

/// Gives the driver's errors their kind.
pub(crate) trait Classify<T> {
    fn classify(self) -> Result<T>;
}

impl<T> Classify<T> for rusqlite::Result<T> {
    fn classify(self) -> Result<T> {
        self.map_err(classify)
    }
}

pub(crate) fn classify(error: rusqlite::Error) -> Error {
    let (kind, mend) = match error.sqlite_error_code() {
        Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => {
            (ErrorKind::Unavailable, "; another connection held it past `timeoutMS`")
        }
        Some(ErrorCode::CannotOpen) => (ErrorKind::Unavailable, ""),
        Some(ErrorCode::ReadOnly | ErrorCode::PermissionDenied) => (ErrorKind::Denied, ""),
        Some(ErrorCode::TooBig) => (ErrorKind::TooLarge, ""),
        Some(ErrorCode::DiskFull) => (ErrorKind::Backend, "; nothing was written"),
        Some(ErrorCode::ConstraintViolation) if error.to_string().starts_with(UNIQUE_FAILED) => {
            match our_duplicate(&error.to_string()) {
                Some(ours) => return ours.with_source(error),
                None => (ErrorKind::Duplicate, ""),
            }
        }
        Some(ErrorCode::NotADatabase) => return not_a_database().with_source(error),
        _ => (ErrorKind::Backend, ""),
    };
    Error::new(kind, format!("SQLite: {error}{mend}")).with_source(error)
}

fn our_duplicate(message: &str) -> Option<Error> {
    let name = message.split('\'').nth(1)?.strip_suffix(UNIQUE)?;
    index_of(name.trim_end()).map(|(_, index)| duplicate(&index))
}

/// A commit that failed once its last frame was written, as in `fsync`, may be found there later.
pub(crate) fn classify_commit(error: rusqlite::Error) -> Error {
    match error.sqlite_error() {
        Some(cause)
            if cause.code == ErrorCode::SystemIoFailure
                && cause.extended_code.get() != ffi::SQLITE_IOERR_WRITE =>
        {
            let message = format!("SQLite: the commit was not confirmed: {error}");
            Error::new(ErrorKind::OutcomeUnknown, message).with_source(error)
        }
        _ => classify(error),
    }
}

pub(crate) fn not_a_database() -> Error {
    Error::new(ErrorKind::Backend, "the file is not a SQLite database, and was left untouched")
}

pub(crate) fn busy() -> Error {
    Error::new(ErrorKind::Unavailable, "SQLite: the database was busy for longer than `timeoutMS`")
}

pub(crate) fn panicked() -> Error {
    Error::new(ErrorKind::Backend, "SQLite: the operation panicked")
}

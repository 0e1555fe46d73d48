//! The driver's errors as dbspec's, with a kind that says truly whether anything was written.

use std::error::Error as _;

use dbspec_core::{
    Error, ErrorKind,
    adapter::{duplicate, quote},
};
use mongodb::{
    bson::{Document, deserialize_from_document},
    error::{ErrorKind as DriverKind, SYSTEM_OVERLOADED_ERROR, WriteError, WriteFailure},
};

use crate::index_name;

pub(crate) const BAD_VALUE: i32 = 2;
pub(crate) const NAMESPACE_NOT_FOUND: i32 = 26;
pub(crate) const INDEX_NOT_FOUND: i32 = 27;
pub(crate) const NAMESPACE_EXISTS: i32 = 48;
pub(crate) const CANNOT_CREATE_INDEX: i32 = 67;
pub(crate) const INDEX_OPTIONS_CONFLICT: i32 = 85;
pub(crate) const INDEX_KEYS_CONFLICT: i32 = 86;
pub(crate) const NOT_ON_A_VIEW: i32 = 166;
const NOT_WITH_THIS_VIEWS_COLLATION: i32 = 167;
pub(crate) const PARALLEL_ARRAYS: i32 = 171;
pub(crate) const CONVERSION_FAILURE: i32 = 241;
pub(crate) const NOT_IN_A_TRANSACTION: i32 = 263;
pub(crate) const INDEX_BUILD_ABORTED: i32 = 276;
const DUPLICATE_KEY: i32 = 11000;
/// How the server refuses an operator or a sort on one document: by our own check, for its arrays,
/// for a type or a path in the way, or for a name with `$`.
pub(crate) const NOT_IN_THIS_FORM: [i32; 6] =
    [CONVERSION_FAILURE, PARALLEL_ARRAYS, BAD_VALUE, 14, 28, 52];

const NOT_PRIMARY: [i32; 4] = [10058, 10107, 13435, 13436];
/// The network behind a router, a shutdown, an election, a chunk on the move.
const IN_FLUX: [i32; 20] = [
    6, 7, 24, 63, 82, 83, 89, 91, 133, 134, 150, 175, 189, 202, 262, 9001, 11600, 11601, 11602,
    13388,
];
/// A clash between transactions, and a snapshot that is not to be had.
const CLASHED: [i32; 5] = [112, 239, 246, 250, 251];
/// A lost cursor, a time limit, an unmet write concern, a session that forgot its last write.
const BROKE_OFF: [i32; 7] = [43, 50, 64, 217, 225, 237, 279];

/// What a command that fails half-way may have left behind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effect {
    /// Nothing: it reads.
    None,
    /// One change, made whole or not at all.
    Atomic,
    /// Any number of changes.
    Several,
}

impl Effect {
    /// The kind of a failure that does not tell how far the command came.
    pub(crate) fn when_cut_off(self) -> ErrorKind {
        if self == Self::None { ErrorKind::Unavailable } else { ErrorKind::OutcomeUnknown }
    }
}

pub(crate) fn from_driver(error: mongodb::error::Error, effect: Effect) -> Error {
    if let Some((DUPLICATE_KEY, message)) = refusal(&error) {
        return of_duplicate_key(message, None).with_source(error);
    }
    let kind = match &*error.kind {
        DriverKind::Command(refusal) => kind_of_code(refusal.code, effect),
        DriverKind::Write(WriteFailure::WriteError(refusal)) => kind_of_code(refusal.code, effect),
        DriverKind::Authentication { .. } => ErrorKind::Denied,
        DriverKind::ServerSelection { .. } | DriverKind::DnsResolve { .. } => {
            ErrorKind::Unavailable
        }
        DriverKind::IncompatibleServer { .. } => ErrorKind::Unsupported,
        DriverKind::InvalidArgument { .. } | DriverKind::Shutdown => ErrorKind::Backend,
        // The driver gives this label to a failure while connecting, before the command is sent.
        _ if error.contains_label(SYSTEM_OVERLOADED_ERROR) => ErrorKind::Unavailable,
        _ => effect.when_cut_off(),
    };
    let message = match &*error.kind {
        DriverKind::Write(WriteFailure::WriteError(refusal)) => {
            format!("error code {}: {}", refusal.code, refusal.message)
        }
        DriverKind::Write(WriteFailure::WriteConcernError(unmet)) => {
            format!("the write concern was not met: {}", unmet.message)
        }
        other => other.to_string(),
    };
    Error::new(kind, message).with_source(error)
}

/// `is_of_id` is what the reply's `keyPattern` says, if it has one. The server's own message is not
/// repeated, since it has the value, which may be personal.
fn of_duplicate_key(message: &str, is_of_id: Option<bool>) -> Error {
    let name = index_name::in_message(message);
    // A clustered collection has no index on `_id` to name.
    if is_of_id.unwrap_or(name.is_none_or(|name| name == "_id_")) {
        return Error::new(ErrorKind::Conflict, "the id is taken");
    }
    name.and_then(index_name::parse).map(|ours| duplicate(&ours)).unwrap_or_else(|| {
        let name = quote(name.unwrap_or_default());
        let message = format!("another document has the same value in the unique index {name}");
        Error::new(ErrorKind::Duplicate, message)
    })
}

/// The error of one statement, from its entry in a reply.
pub(crate) fn from_write_error(entry: &Document) -> Option<Error> {
    let refusal: WriteError = deserialize_from_document(entry.clone()).ok()?;
    let is_of_id = entry.get_document("keyPattern").ok().map(|key| key.keys().eq(["_id"]));
    let duplicate =
        (refusal.code == DUPLICATE_KEY).then(|| of_duplicate_key(&refusal.message, is_of_id));
    let error = mongodb::error::Error::from(DriverKind::Write(WriteFailure::WriteError(refusal)));
    Some(match duplicate {
        Some(duplicate) => duplicate.with_source(error),
        None => from_driver(error, Effect::Atomic),
    })
}

fn kind_of_code(code: i32, effect: Effect) -> ErrorKind {
    match code {
        // Unauthorized, AuthenticationFailed, and Atlas's own for either.
        13 | 18 | 8000 => ErrorKind::Denied,
        // Overflow (of the nesting), CannotBackfillArray, BSONObjectTooLarge, and three for an update's result.
        15 | 34 | 10334 | 17419 | 17420 | 4_822_800 => ErrorKind::TooLarge,
        // DocumentValidationFailure, and arrays in two fields of a unique index.
        121 | PARALLEL_ARRAYS => ErrorKind::InvalidDocument,
        // CommandNotSupported.
        115 | NOT_IN_A_TRANSACTION | NOT_ON_A_VIEW | NOT_WITH_THIS_VIEWS_COLLATION => {
            ErrorKind::Unsupported
        }
        _ if CLASHED.contains(&code) && effect != Effect::Several => ErrorKind::Unavailable,
        // Not the primary: checked before each change, so only earlier ones can have been made.
        _ if NOT_PRIMARY.contains(&code) && effect != Effect::Several => ErrorKind::Unavailable,
        _ if is_transient(code) || BROKE_OFF.contains(&code) => effect.when_cut_off(),
        _ => ErrorKind::Backend,
    }
}

/// Whether the same command may well succeed in a moment.
pub(crate) fn is_transient(code: i32) -> bool {
    NOT_PRIMARY.contains(&code) || IN_FLUX.contains(&code)
}

/// The server's code, if the error is its refusal of a command or a statement.
pub(crate) fn code(error: &Error) -> Option<i32> {
    refusal(of_driver(error)?).map(|(code, _)| code)
}

pub(crate) fn has_label(error: &Error, label: &str) -> bool {
    of_driver(error).is_some_and(|error| error.contains_label(label))
}

pub(crate) fn of_driver(error: &Error) -> Option<&mongodb::error::Error> {
    error.source()?.downcast_ref()
}

fn refusal(error: &mongodb::error::Error) -> Option<(i32, &str)> {
    match &*error.kind {
        DriverKind::Command(refusal) => Some((refusal.code, &refusal.message)),
        DriverKind::Write(WriteFailure::WriteError(refusal)) => {
            Some((refusal.code, &refusal.message))
        }
        _ => None,
    }
}

/// A view with a collation of its own takes no other, so the server cannot filter or sort it for us.
pub(crate) fn is_collated_view(error: &Error) -> bool {
    code(error) == Some(NOT_WITH_THIS_VIEWS_COLLATION)
}

/// The same message and cause under another kind.
pub(crate) fn recast(error: Error, kind: ErrorKind) -> Error {
    if error.kind() == kind {
        return error;
    }
    let recast = Error::new(kind, error.to_string());
    match of_driver(&error) {
        Some(source) => recast.with_source(source.clone()),
        None => recast,
    }
}

pub(crate) fn malformed(error: mongodb::bson::error::Error) -> Error {
    Error::new(ErrorKind::Backend, format!("malformed BSON: {error}")).with_source(error)
}

//! The limits on input, checked before any backend is called.

use std::time::Duration;

use crate::{Error, ErrorKind, Result, error::quote};

/// The size of a document, the values of an update, or a query, as compact JSON.
pub const MAX_BYTES: usize = 7 << 20;
/// How deep a document or a query may nest; the outermost object is level 1.
pub const MAX_DEPTH: usize = 64;
/// The number of steps in a path.
pub const MAX_PATH_STEPS: usize = 64;
/// The length of an `id`, in bytes.
pub const MAX_ID_BYTES: usize = 512;
/// The length of a collection's name, in bytes.
pub const MAX_NAME_BYTES: usize = 64;
/// The number of fields in an index.
pub const MAX_INDEX_FIELDS: usize = 31;
/// How many documents `all` returns when it is given no limit.
pub const DEFAULT_LIMIT: u64 = 1000;
/// How many changes to a watched collection are kept at least, where dbspec keeps them itself.
pub const MIN_HISTORY: usize = 100_000;
/// The most seconds that an index can [expire after](crate::Index::expire_after): 68 years.
pub const MAX_EXPIRY_SECONDS: u64 = i32::MAX as u64;
/// How long a transaction may take, with all of its attempts, unless it is given another limit. It
/// is less than the 30 seconds for which a write waits, so that one outlasts a stuck transaction.
pub const TRANSACTION_TIME: Duration = Duration::from_secs(20);

/// Heads the names of a backend's own collections.
pub(crate) const SYSTEM_PREFIX: &str = "system.";

pub(crate) fn too_deep() -> Error {
    let message = format!("nested deeper than the limit of {MAX_DEPTH} levels");
    Error::new(ErrorKind::TooLarge, message)
}

pub(crate) fn too_big() -> Error {
    let message = format!("larger than the limit of {} MiB as compact JSON", MAX_BYTES >> 20);
    Error::new(ErrorKind::TooLarge, message)
}

pub(crate) fn check_collection_name(name: &str) -> Result<()> {
    let rule = if name.is_empty() || name.len() > MAX_NAME_BYTES {
        &format!("be 1 to {MAX_NAME_BYTES} bytes long")
    } else if name.contains(['\0', '$']) {
        "not contain NUL or `$`"
    } else if name.starts_with('.') || name.starts_with(SYSTEM_PREFIX) {
        "not start with `.` or `system.`"
    } else {
        return Ok(());
    };
    let message = format!("the collection name {} must {rule}", quote(name));
    Err(Error::new(ErrorKind::InvalidName, message))
}

pub(crate) fn check_field_name(name: &str, invalid: ErrorKind) -> Result<()> {
    if name.contains('\0') {
        let message = format!("the field name {} must not contain NUL", quote(name));
        return Err(Error::new(invalid, message));
    }
    Ok(())
}

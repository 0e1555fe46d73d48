//! Opens the database file.

use std::{
    io,
    path::{Path, PathBuf},
    thread,
    time::{Duration, Instant},
};

use dbspec_core::{Error, ErrorKind, Result};
use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use rusqlite::{Connection, OpenFlags};

use crate::{
    at_rest::has_writes_in_wal,
    config::{Config, Mode},
    error::{Classify, not_a_database},
    schema,
};

/// Changes nothing in the file before it is known to be one that we can use. One that is
/// read `alone` gets no locks and no WAL.
pub(crate) fn connect(path: &Path, config: &Config, alone: bool) -> Result<Connection> {
    // SQLite takes a file of one byte for an empty one.
    if path.metadata().is_ok_and(|file| file.len() == 1) {
        return Err(not_a_database());
    }
    if config.immutable && has_writes_in_wal(path) {
        let message = "its `-wal` file holds writes that `immutable` would miss; use `mode=ro`";
        return Err(Error::new(ErrorKind::Unavailable, message));
    }
    let flags = match config.mode {
        _ if alone => OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI,
        Mode::ReadOnly => OpenFlags::SQLITE_OPEN_READ_ONLY,
        Mode::ReadWrite => OpenFlags::SQLITE_OPEN_READ_WRITE,
        Mode::Create => OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE,
    };
    let name = if alone { &immutable_uri(path) } else { path };
    let connection = Connection::open_with_flags(name, flags | OpenFlags::SQLITE_OPEN_NO_MUTEX)
        .map_err(|error| why_not_opened(path, config.mode).with_source(error))?;
    connection.busy_timeout(config.timeout).classify()?;
    schema::check_format(&connection)?;
    let encoding: String =
        connection.pragma_query_value(None, "encoding", |row| row.get(0)).classify()?;
    if encoding != "UTF-8" {
        let message = format!("the file's text is {encoding}, which does not sort by code point");
        return Err(Error::new(ErrorKind::Unsupported, message));
    }
    if alone {
        return Ok(connection);
    }
    // SQLite does not wait for the lock that this takes.
    let deadline = Instant::now() + config.timeout;
    loop {
        match connection.pragma_update(None, "journal_mode", "wal").classify() {
            Err(error) if error.kind() == ErrorKind::Unavailable && Instant::now() < deadline => {
                thread::sleep(Duration::from_millis(2));
            }
            Err(error) if error.kind() != ErrorKind::Denied => return Err(error),
            // A file that cannot be written can still be read, in the mode that it has.
            _ => return Ok(connection),
        }
    }
}

fn immutable_uri(path: &Path) -> PathBuf {
    let path = percent_encode(path.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC);
    format!("file:{path}?immutable=1").into()
}

/// SQLite has one code for all of these.
fn why_not_opened(path: &Path, mode: Mode) -> Error {
    let is_absent = |path: &Path| {
        path.metadata().is_err_and(|error| error.kind() != io::ErrorKind::PermissionDenied)
    };
    let (kind, reason) = if path.is_dir() {
        (ErrorKind::InvalidUrl, "it is a directory; name a file")
    } else if path.parent().is_some_and(|parent| is_absent(parent) || parent.is_file()) {
        (ErrorKind::Unavailable, "its directory does not exist")
    } else if mode != Mode::Create && is_absent(path) {
        (ErrorKind::Unavailable, "it does not exist")
    } else {
        (ErrorKind::Denied, "check its permissions and those of its directory")
    };
    Error::new(kind, format!("cannot open the file: {reason}"))
}

//! Reading a file that nobody has open, as a user who must not create its WAL.
//!
//! SQLite reads a file in WAL mode only beside a `-wal` and a `-shm` file. In a read-only directory
//! it cannot make them, and those that another user makes lock the owner out. So such a user reads
//! the file alone, without locks, and checks that it has not changed meanwhile.

use std::{
    path::{Path, PathBuf},
    time::SystemTime,
};

use crate::config::Mode;

/// A file as it was when it was found without a WAL or a journal.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct AtRest {
    path: PathBuf,
    len: u64,
    modified: SystemTime,
}

impl AtRest {
    /// The file's state, if it is at rest and this user must leave it so.
    pub(crate) fn find(path: &Path, mode: Mode) -> Option<Self> {
        // SQLite keeps the WAL beside the file that a link leads to.
        let path = path.canonicalize().ok().filter(|path| must_leave_alone(path, mode))?;
        Self::of(&path).filter(|_| !has_journal(&path))
    }

    fn of(path: &Path) -> Option<Self> {
        let file = path.metadata().ok()?;
        Some(Self { path: path.into(), len: file.len(), modified: file.modified().ok()? })
    }

    /// Whether the file itself is as it was. What was read from it so far is then sound.
    pub(crate) fn is_unchanged(&self) -> bool {
        Self::of(&self.path).as_ref() == Some(self)
    }

    /// Whether it also has every write that was acknowledged.
    pub(crate) fn is_current(&self) -> bool {
        !has_journal(&self.path) && self.is_unchanged()
    }
}

fn has_journal(path: &Path) -> bool {
    ["-wal", "-journal"].into_iter().any(|suffix| beside(path, suffix).exists())
}

pub(crate) fn has_writes_in_wal(path: &Path) -> bool {
    let wal = path.canonicalize().and_then(|path| beside(&path, "-wal").metadata());
    wal.is_ok_and(|wal| wal.len() > 0)
}

fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

#[cfg(unix)]
fn must_leave_alone(path: &Path, mode: Mode) -> bool {
    use std::os::unix::fs::MetadataExt;

    use rustix::fs::{Access, access};

    let may_write = |path: &Path| access(path, Access::WRITE_OK).is_ok();
    let user = rustix::process::geteuid();
    // SQLite gives the files that root makes to the database's owner.
    let is_stranger = !user.is_root() && path.metadata().is_ok_and(|it| it.uid() != user.as_raw());
    !may_write(path)
        || !path.parent().is_some_and(may_write)
        || mode == Mode::ReadOnly && is_stranger
}

#[cfg(not(unix))]
fn must_leave_alone(path: &Path, _: Mode) -> bool {
    path.metadata().is_ok_and(|file| file.permissions().readonly())
}

//! The SQLite adapter: the conformance suite, and what is true of SQLite alone.

#![allow(clippy::unwrap_used, reason = "a test's helpers fail the test")]

mod changes;
mod elements;
mod faults;
mod file;
mod foreign;
mod native;
#[cfg(target_os = "linux")]
mod processes;
mod spread;
mod transactions;
mod unique;

use std::path::PathBuf;

use dbspec_adapter_sqlite::{SqliteAdapter, rusqlite::Connection};
use dbspec_core::{Database, Result};
use tempfile::TempDir;

dbspec_conformance::suite! {
    mod in_a_file = async {
        let file = File::new();
        open(&file.url("?synchronous=off")).await.map(|db| (db, file))
    };
}

dbspec_conformance::suite! {
    mod in_memory = open("sqlite::memory:");
}

async fn open(url: &str) -> Result<Database> {
    SqliteAdapter::open(url).await.map(Database::new)
}

/// The place of a database file, in a directory of its own.
struct File {
    directory: TempDir,
}

impl File {
    fn new() -> Self {
        Self { directory: TempDir::new().unwrap() }
    }

    fn path(&self) -> PathBuf {
        self.directory.path().join("test.db")
    }

    fn url(&self, options: &str) -> String {
        format!("sqlite://{}{options}", self.path().display())
    }

    async fn open(&self) -> Database {
        open(&self.url("")).await.unwrap()
    }

    /// A connection such as another program would have: without our functions.
    fn outsider(&self) -> Connection {
        Connection::open(self.path()).unwrap()
    }

    fn ask(&self, sql: &str) -> String {
        self.outsider().query_row(sql, [], |row| row.get(0)).unwrap()
    }
}

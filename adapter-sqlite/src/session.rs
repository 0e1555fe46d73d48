//! One connection, and what it knows of the file's collections.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use dbspec_core::{Error, ErrorKind, Result};
use rusqlite::{Connection, MAIN_DB};

use crate::{
    at_rest::AtRest,
    config::{Config, Mode},
    error::Classify,
    file::connect,
    functions::Functions,
    names::table_name,
    schema::{self, Table},
};

/// The first release with JSONB.
const OLDEST_SQLITE: i32 = 3_045_000;

pub(crate) struct Session {
    pub(crate) connection: Connection,
    pub(crate) functions: Functions,
    /// Set if the file is read without locks, which is sound only while it stays like this.
    pub(crate) at_rest: Option<AtRest>,
    tables: HashMap<String, Table>,
    /// The version of the schema that `tables` was read from.
    schema_version: Option<i64>,
}

/// In memory there is one session, for which the readers and the writer take turns.
#[derive(Clone)]
pub(crate) struct SharedSession(Arc<Mutex<Session>>);

impl SharedSession {
    pub(crate) fn lock(&self) -> MutexGuard<'_, Session> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Session {
    pub(crate) fn open(config: &Config) -> Result<SharedSession> {
        let watched = config.path.as_deref().filter(|_| !config.immutable);
        let at_rest = watched.and_then(|path| AtRest::find(path, config.mode));
        let opened = match &config.path {
            Some(path) => connect(path, config, config.immutable || at_rest.is_some())
                .map_err(|error| error.context(path.display())),
            None => Connection::open_in_memory().classify(),
        };
        let connection = opened?;
        if rusqlite::version_number() < OLDEST_SQLITE {
            let found = rusqlite::version();
            let message =
                format!("SQLite {found} has no JSONB; use 3.45 or later, or the bundled one");
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        // Only macOS heeds `fullfsync`, without which its `fsync` stops at the drive's cache.
        let (synchronous, full) = (config.synchronous, config.synchronous == "full");
        // A WAL of 32 MiB lets a checkpoint copy once the index pages that many commits changed.
        let pragmas = format!(
            "PRAGMA synchronous = {synchronous}; PRAGMA fullfsync = {full}; PRAGMA cache_size = -16384;
             PRAGMA wal_autocheckpoint = 8192; PRAGMA journal_size_limit = 67108864;
             PRAGMA query_only = {};",
            config.mode == Mode::ReadOnly
        );
        connection.execute_batch(&pragmas).classify()?;
        connection.set_prepared_statement_cache_capacity(128);
        rusqlite::vtab::array::load_module(&connection).classify()?;
        let functions = Functions::register(&connection).classify()?;
        let session =
            Self { connection, functions, at_rest, tables: HashMap::new(), schema_version: None };
        Ok(SharedSession(Arc::new(Mutex::new(session))))
    }

    /// Reads from a collection's table; `None` if there is none.
    ///
    /// Another process may change the schema at any time. A read that fails because it did is run again.
    pub(crate) fn on_table<T>(
        &mut self,
        collection: &str,
        mut run: impl FnMut(&Self, &Table) -> Result<T>,
    ) -> Result<Option<T>> {
        loop {
            let result = self.tables.get(collection).map(|table| run(self, table)).transpose();
            let maybe_stale = match &result {
                Ok(found) => found.is_none(),
                Err(error) => error.kind() == ErrorKind::Backend,
            };
            if !maybe_stale || !self.refresh()? {
                return result;
            }
        }
    }

    /// A collection's table as it was last seen.
    pub(crate) fn table(&self, collection: &str) -> Option<&Table> {
        self.tables.get(collection)
    }

    /// As it was last seen.
    pub(crate) fn schema_version(&self) -> Option<i64> {
        self.schema_version
    }

    /// The collections as they are now.
    pub(crate) fn tables(&mut self) -> Result<&HashMap<String, Table>> {
        self.refresh().map(|_| &self.tables)
    }

    /// A collection's table, which is created if need be. For use in a write transaction.
    pub(crate) fn create_table(&mut self, collection: &str) -> Result<String> {
        if !self.tables()?.contains_key(collection) {
            schema::create_table(&self.connection, collection)?;
        }
        Ok(table_name(collection))
    }

    /// Runs the statements that change a collection's schema, if it has a table.
    pub(crate) fn alter(
        &mut self,
        collection: &str,
        statements: impl Fn(&Table) -> String,
    ) -> Result<()> {
        let sql = self.tables()?.get(collection).map(statements);
        sql.map_or(Ok(()), |sql| self.connection.execute_batch(&sql).classify())
    }

    /// Reads the schema again if it has changed, and says whether it had.
    pub(crate) fn refresh(&mut self) -> Result<bool> {
        let mut statement = self.connection.prepare_cached("PRAGMA schema_version").classify()?;
        let version = Some(statement.query_row([], |row| row.get(0)).classify()?);
        if version == self.schema_version {
            return Ok(false);
        }
        (self.tables, self.schema_version) = (schema::read(&self.connection)?, version);
        Ok(true)
    }

    /// Reads from a collection's table as it is now, if there is one.
    pub(crate) fn read_table<T>(
        &mut self,
        collection: &str,
        read: impl FnOnce(&Self, &Table) -> Result<T>,
    ) -> Result<Option<T>> {
        self.read(|session| session.table(collection).map(|it| read(session, it)).transpose())
    }

    /// Reads the file as it is now. All statements see one state of it, which also spares each a lock
    /// of its own.
    pub(crate) fn read<T>(&mut self, read: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        let begins = self.connection.is_autocommit();
        if begins {
            self.execute("BEGIN").classify()?;
        }
        let result = self.refresh().and_then(|_| read(self));
        // After some errors SQLite has ended it already.
        if begins && !self.connection.is_autocommit() && self.execute("COMMIT").is_err() {
            self.roll_back();
        }
        result
    }

    pub(crate) fn execute(&self, sql: &str) -> rusqlite::Result<()> {
        self.connection.prepare_cached(sql)?.raw_execute().map(drop)
    }

    /// Begins a transaction that writes, waiting this long for those of other connections.
    pub(crate) fn lock_file(&self, patience: Duration) -> rusqlite::Result<()> {
        self.connection.busy_timeout(patience).and_then(|()| self.execute("BEGIN IMMEDIATE"))
    }

    /// Moves what the WAL holds into the file, as far as other processes' readers allow.
    pub(crate) fn checkpoint(&self) -> Result<()> {
        // A transaction can still be open only in memory, where there is no WAL.
        if self.connection.is_readonly(MAIN_DB).classify()? || !self.connection.is_autocommit() {
            return Ok(());
        }
        self.connection.execute_batch("PRAGMA wal_checkpoint(PASSIVE)").classify()
    }

    /// Ends any open transaction. The schema's version goes back with it, and may be given out again.
    pub(crate) fn roll_back(&mut self) {
        if !self.connection.is_autocommit() {
            // If even this fails, the next `BEGIN` reports it.
            let _ = self.execute("ROLLBACK");
        }
        self.tables.clear();
        self.schema_version = None;
    }
}

/// Drops what holds sessions on a blocking thread, where there is a runtime: the last to close
/// folds the WAL into the file. A runtime waits for that when it shuts down.
pub(crate) fn close_in_background(sessions: impl Send + 'static) {
    if let Ok(runtime) = tokio::runtime::Handle::try_current() {
        runtime.spawn_blocking(move || drop(sessions));
    }
}

//! What a schema holds for each collection. The table `dbspec$catalog` says so, and a handle
//! remembers it for a moment.

mod left_out;
mod table;

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use dbspec_core::{
    Error, ErrorKind, Result,
    adapter::{duplicate, quote},
};
pub(crate) use left_out::left_out;
pub(crate) use table::{Keys, Kind, Part, Table, key_width, planned};

use crate::{
    server::{Effect, Session, column, is_undefined, violation},
    sql::Statement,
};

const FORMAT: i32 = 1;

/// So soon a handle starts to use an index that another has made.
const FRESH_FOR: Duration = Duration::from_secs(1);
const MAX_REMEMBERED: usize = 10_000;

/// A part with a table of its own has a trigger for each kind of write.
const TRIGGERS: i64 = 4;
/// The bits of `tgtype` for a trigger that runs before each row.
const BEFORE_ROW: i16 = 3;

/// A collection that has its table, and the session to reach it by.
#[derive(Clone)]
pub(crate) struct Target {
    pub(crate) session: Session,
    pub(crate) table: Arc<Table>,
}

#[derive(Clone)]
pub(crate) struct Catalog {
    pub(crate) session: Session,
    memory: Arc<Mutex<Memory>>,
}

#[derive(Default)]
struct Memory {
    is_installed: bool,
    tables: HashMap<String, (Arc<Table>, Instant)>,
}

impl Catalog {
    pub(crate) fn new(session: Session) -> Self {
        Self { session, memory: Arc::default() }
    }

    pub(crate) fn through(&self, session: Session) -> Self {
        Self { session, memory: self.memory.clone() }
    }

    /// Runs `work` if the collection exists, and again if what it relied on turns out to be gone. So
    /// `work` must have written nothing when it fails in that way.
    pub(crate) async fn on_table<T, F: Future<Output = Result<T>>>(
        &self,
        collection: &str,
        work: impl Fn(Target) -> F,
    ) -> Result<Option<T>> {
        let mut table = match self.remembered(collection).filter(|table| table.exists()) {
            Some(table) => table,
            None => self.load(collection).await?,
        };
        while table.exists() {
            match work(Target { session: self.session.clone(), table: table.clone() }).await {
                Err(error) if is_undefined(&error) => table = self.after(&table, error).await?,
                outcome => return outcome.map(Some),
            }
        }
        Ok(None)
    }

    /// What there is now, after a statement has missed something of `stale`.
    pub(crate) async fn after(&self, stale: &Table, error: Error) -> Result<Arc<Table>> {
        self.forget(&stale.collection);
        if self.session.began().is_some() {
            let message = "a collection or an index was dropped during the transaction";
            return Err(Error::new(ErrorKind::Unavailable, message).with_source(error));
        }
        let table = self.load(&stale.collection).await?;
        // It may be an application's trigger that misses a table.
        if table.parts == stale.parts { Err(error) } else { Ok(table) }
    }

    pub(crate) async fn recent(&self, collection: &str) -> Result<Arc<Table>> {
        match self.remembered(collection) {
            Some(table) => Ok(table),
            None => self.load(collection).await,
        }
    }

    pub(crate) async fn load(&self, collection: &str) -> Result<Arc<Table>> {
        let schema = self.session.schema();
        let statement = Statement::new(|parameters| {
            format!(
                "WITH part AS (
                    SELECT part.*, class.oid, class.relkind FROM {} part
                    LEFT JOIN pg_class class ON relname = relation::name AND relnamespace = {}
                    WHERE collection = {})
                SELECT kind, relation, definition, seconds, oid IS NOT NULL, relkind = 'i',
                    (SELECT count(*) FROM pg_trigger WHERE tgenabled IN ('O', 'A')
                        AND tgrelid = (SELECT max(oid) FROM part WHERE kind = 'table')
                        AND starts_with(tgname, relation || '$')),
                    number, concat(oid, '.', (SELECT oid FROM pg_database WHERE datname = current_database())),
                    EXISTS (SELECT FROM pg_trigger WHERE tgrelid = part.oid AND tgtype & {BEFORE_ROW} = {BEFORE_ROW})
                FROM part ORDER BY number",
                schema.own("dbspec$catalog"),
                schema.oid(parameters),
                parameters.text(collection),
            )
        });
        let rows = self.read(&statement).await?;
        let has_table =
            rows.iter().any(|row| column(row, 0).is_ok_and(|kind: &str| kind == "table"));
        let parts = rows.iter().map(|row| {
            let (kind, relation): (_, String) = (Kind::named(column(row, 0)?)?, column(row, 1)?);
            let is_kept_up = kind == Kind::Table
                || column(row, 5).unwrap_or(false)
                || !has_table
                || column::<i64>(row, 6)? == TRIGGERS;
            Ok(Part {
                is_whole: relation.is_empty() || (column(row, 4)? && is_kept_up),
                is_index: column(row, 5).unwrap_or(false),
                definition: column(row, 2)?,
                seconds: column(row, 3)?,
                number: column(row, 7)?,
                place: column(row, 8)?,
                may_skip_rows: column(row, 9)?,
                kind,
                relation,
            })
        });
        let parts = parts.collect::<Result<_>>()?;
        // One that is unchanged keeps what its reads have learned.
        let same = self
            .lock()
            .tables
            .get(collection)
            .map(|it| it.0.clone())
            .filter(|it| it.parts == parts);
        let table = same.map_or_else(|| Table::new(schema, collection, parts).map(Arc::new), Ok)?;
        if !self.session.has_altered() {
            let tables = &mut self.lock().tables;
            if tables.len() >= MAX_REMEMBERED {
                tables.clear();
            }
            tables.insert(collection.into(), (table.clone(), Instant::now()));
        }
        Ok(table)
    }

    pub(crate) async fn collections(&self) -> Result<Vec<String>> {
        let schema = self.session.schema();
        let statement = Statement::new(|parameters| {
            format!(
                "SELECT collection FROM {} JOIN pg_class ON relname = relation::name AND relnamespace = {} \
                 WHERE kind = 'table'",
                schema.own("dbspec$catalog"),
                schema.oid(parameters),
            )
        });
        self.read(&statement).await?.iter().map(|row| column(row, 0)).collect()
    }

    /// Whether anything was ever written to the schema.
    ///
    /// # Errors
    /// `Unsupported` if that was done in a later format.
    pub(crate) async fn is_installed(&self) -> Result<bool> {
        if self.lock().is_installed {
            return Ok(true);
        }
        let schema = self.session.schema();
        let find = Statement::new(|parameters| {
            let schema = schema.oid(parameters);
            format!("SELECT FROM pg_class WHERE relname = 'dbspec' AND relnamespace = {schema}")
        });
        if self.session.rows(&find, Effect::Reads).await?.is_empty() {
            return Ok(false);
        }
        let read = Statement::new(|_| format!("SELECT max(format) FROM {}", schema.own("dbspec")));
        let format: i32 = column(&self.session.row(&read, Effect::Reads).await?, 0)?;
        if format > FORMAT {
            let message = format!(
                "the schema has dbspec's format {format}, and this release reads up to {FORMAT}; upgrade dbspec"
            );
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        self.lock().is_installed = !self.session.has_altered();
        Ok(true)
    }

    /// The error of a write that broke a unique index, with that index and without the value, which
    /// PostgreSQL tells. Any other error stays as it is.
    pub(crate) async fn without_value(&self, collection: &str, error: Error) -> Error {
        let Some(name) = violation(&error) else { return error };
        let remembered =
            self.lock().tables.get(collection).and_then(|(table, _)| table.unique_index(name));
        let index = match remembered {
            Some(index) => Some(index),
            // Another handle may just have made it. A transaction has failed, and can read no more.
            None => {
                let outside = self.through(self.session.outside());
                outside.load(collection).await.ok().and_then(|table| table.unique_index(name))
            }
        };
        index.as_ref().map_or_else(
            || {
                let message = format!(
                    "another document has the same value in the unique index {}",
                    quote(name)
                );
                Error::new(ErrorKind::Duplicate, message)
            },
            duplicate,
        )
    }

    pub(crate) fn forget(&self, collection: &str) {
        self.lock().tables.remove(collection);
    }

    /// Reads the catalog, if there is one.
    async fn read(&self, statement: &Statement) -> Result<Vec<tokio_postgres::Row>> {
        if !self.is_installed().await? {
            return Ok(Vec::new());
        }
        match self.session.rows(statement, Effect::Reads).await {
            // The whole schema was dropped.
            Err(error) if is_undefined(&error) => {
                *self.lock() = Memory::default();
                match self.session.began() {
                    Some(_) => Err(Error::new(ErrorKind::Unavailable, error.to_string())),
                    None if self.is_installed().await? => Err(error),
                    None => Ok(Vec::new()),
                }
            }
            rows => rows,
        }
    }

    /// A transaction's snapshot would show an index that is newer than it as empty.
    fn remembered(&self, collection: &str) -> Option<Arc<Table>> {
        let memory = self.lock();
        let (table, loaded) = memory.tables.get(collection)?;
        let is_older =
            self.session.began().is_none_or(|began| *loaded < began || table.has_no_entries());
        (is_older && loaded.elapsed() < FRESH_FOR).then(|| table.clone())
    }

    fn lock(&self) -> MutexGuard<'_, Memory> {
        self.memory.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

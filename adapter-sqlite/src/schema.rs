//! The stored format: the definitions of tables and indexes.

use std::collections::{HashMap, HashSet};

use dbspec_core::{Error, ErrorKind, Index, Path, Result};
use rusqlite::{Connection, OptionalExtension};

use crate::{
    entries,
    error::Classify,
    expiry, history,
    key::{DOCUMENT, Keys},
    names::{UNIQUE, collection_of, index_name, index_of, table_name},
    unique,
};

/// The newest format. A file is in format 1 until it gets an index on a path.
const FORMAT: i64 = 2;
const COLUMNS: &str = "id TEXT PRIMARY KEY NOT NULL, doc BLOB NOT NULL";

/// A collection as the file has it.
#[derive(Debug, Default)]
pub(crate) struct Table {
    /// Quoted for SQL.
    pub(crate) name: String,
    pub(crate) indexes: Vec<Index>,
    /// One for each index.
    pub(crate) spellings: Vec<Spelling>,
    pub(crate) expiring: Vec<Index>,
    /// Whether it has the triggers of its [history].
    pub(crate) is_watched: bool,
}

/// An index in SQL, which would take longer to write out than a short read takes to run.
#[derive(Debug)]
pub(crate) struct Spelling {
    /// Quoted.
    pub(crate) name: String,
    pub(crate) keys: Vec<(Path, String)>,
    /// Whether it is a table of [entries].
    pub(crate) is_table: bool,
}

impl Table {
    pub(crate) fn new(name: String) -> Self {
        Self { name, ..Self::default() }
    }

    fn add(&mut self, index: Index) {
        let is_table = entries::needs_table(&index);
        let keys = index.key_paths().into_iter().enumerate().map(|(place, path)| {
            let key = match is_table {
                true => entries::column(place),
                false => Keys::Ordering.at(DOCUMENT, path.steps()),
            };
            (path, key)
        });
        let name = index_name(&self.name, &index);
        self.spellings.push(Spelling { name, keys: keys.collect(), is_table });
        self.indexes.push(index);
    }
}

pub(crate) fn create_table(connection: &Connection, collection: &str) -> Result<()> {
    let table = table_name(collection);
    let history = match history::last_row(connection, &table)? {
        None => String::new(),
        Some(0) => history::attach(&table, &[], true),
        // Of a table that another tool has dropped.
        Some(_) => history::drop(&table),
    };
    let sql = format!(
        "CREATE TABLE IF NOT EXISTS dbspec (format INTEGER NOT NULL);
         INSERT INTO dbspec (format) SELECT 1 WHERE NOT EXISTS (SELECT * FROM dbspec);
         CREATE TABLE {table} ({COLUMNS}); {history}"
    );
    connection.execute_batch(&sql).classify()
}

pub(crate) fn create_index(connection: &Connection, table: &str, index: &Index) -> Result<()> {
    let (name, paths) = (index_name(table, index), index.key_paths());
    let sql = if entries::needs_table(index) {
        entries::create(table, &name, index, Keys::Ordering)
    } else {
        let keys = String::from_iter(
            paths.iter().map(|path| Keys::Ordering.at(DOCUMENT, path.steps()) + ", "),
        );
        format!("CREATE INDEX IF NOT EXISTS {name} ON {table} ({keys}id)")
    };
    connection.execute_batch(&sql).classify()?;
    if index.is_flat() {
        return Ok(());
    }
    connection.execute_batch("UPDATE dbspec SET format = 2 WHERE format < 2").classify()
}

/// The statements that remove an index, if it is there.
pub(crate) fn drop_index(table: &str, index: &Index) -> String {
    let name = index_name(table, index);
    let ordering = match entries::needs_table(index) {
        true => entries::drop(&name),
        false => format!("DROP INDEX IF EXISTS {name}"),
    };
    format!("{}; {ordering}", unique::drop(table, index))
}

/// The statements that remove a collection.
pub(crate) fn drop_table(table: &Table) -> String {
    let indexes = table.indexes.iter().map(|index| drop_index(&table.name, index) + "; ");
    format!(
        "{}{}; DROP TABLE {}",
        String::from_iter(indexes),
        history::drop(&table.name),
        table.name
    )
}

/// Reads the collections of the file. A table that merely has such a name is the application's.
pub(crate) fn read(connection: &Connection) -> Result<HashMap<String, Table>> {
    check_format(connection)?;
    let sql = "SELECT name, tbl_name, sql FROM sqlite_schema
               WHERE tbl_name GLOB 'dbspec_*' AND sql NOT NULL";
    let mut statement = connection.prepare_cached(sql).classify()?;
    let rows = statement.query_map([], |row| <(String, String, String)>::try_from(row));
    let rows = rows.classify()?.collect::<rusqlite::Result<Vec<_>>>().classify()?;
    let mut tables = HashMap::new();
    for (name, table, definition) in &rows {
        if name == table && has_our_columns(definition) {
            let collection = collection_of(table);
            tables.extend(collection.map(|it| (it, Table::new(format!("\"{table}\"")))));
        }
    }
    let owned =
        HashSet::<_>::from_iter(rows.iter().map(|(name, table, _)| (name.clone(), &**table)));
    for table in tables.values_mut() {
        let is_there = |trigger: &String| {
            owned.contains(&(trigger.trim_matches('"').into(), table.name.trim_matches('"')))
        };
        table.is_watched = history::needed_triggers(&table.name).iter().all(is_there);
    }
    for (name, ..) in &rows {
        if let Some((table, index)) = expiry::parse(name)
            && let Some(table) = collection_of(table).and_then(|it| tables.get_mut(&it))
        {
            table.expiring.push(index);
        }
        let Some((table, index)) = index_of(name) else { continue };
        // Entries whose triggers another tool has dropped are no index any more.
        let is_kept = |name: &str, in_table| match in_table {
            true => entries::EVENTS
                .iter()
                .all(|event| owned.contains(&(format!("{name} {event}"), table))),
            false => owned.contains(&(name.into(), table)),
        };
        if is_kept(name, entries::needs_table(&index))
            && let Some(table) = collection_of(table).and_then(|it| tables.get_mut(&it))
        {
            let is_unique = is_kept(&format!("{name} {UNIQUE}"), unique::needs_table(&index));
            table.add(if is_unique { index.unique() } else { index });
        }
    }
    Ok(tables)
}

/// An application may have added columns of its own behind them.
fn has_our_columns(definition: &str) -> bool {
    let rest = definition.split_once('(').and_then(|(_, columns)| columns.strip_prefix(COLUMNS));
    rest.is_some_and(|rest| rest.starts_with([')', ',']))
}

pub(crate) fn check_format(connection: &Connection) -> Result<()> {
    let sql = "SELECT 1 FROM sqlite_schema WHERE name = 'dbspec'";
    if connection.query_row(sql, [], |_| Ok(())).optional().classify()?.is_none() {
        return Ok(());
    }
    let format = connection.query_row("SELECT max(format) FROM dbspec", [], |row| row.get(0));
    match format.classify().map_err(|error| error.context("the table `dbspec`"))? {
        Some::<i64>(newer) if newer > FORMAT => Err(Error::new(
            ErrorKind::Unsupported,
            format!(
                "the file is in dbspec format {newer}, and this release reads up to {FORMAT}; upgrade dbspec"
            ),
        )),
        _ => Ok(()),
    }
}

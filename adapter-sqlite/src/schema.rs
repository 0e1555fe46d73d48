//! The stored format: the names and definitions of tables and indexes.

use std::collections::HashMap;

use dbspec_core::{Error, ErrorKind, Index, Result};
use percent_encoding::percent_decode_str;
use rusqlite::{Connection, OptionalExtension};

use crate::{error::Classify, key};

const FORMAT: i64 = 1;
const PREFIX: &str = "dbspec_";
const COLUMNS: &str = "id TEXT PRIMARY KEY NOT NULL, doc BLOB NOT NULL";

/// A collection as the file has it.
#[derive(Debug)]
pub(crate) struct Table {
    /// Quoted for SQL.
    pub(crate) name: String,
    pub(crate) indexes: Vec<Index>,
}

pub(crate) fn table_name(collection: &str) -> String {
    format!("\"{PREFIX}{}\"", escape(collection))
}

pub(crate) fn index_name(table: &str, index: &Index) -> String {
    let fields = Vec::from_iter(index.fields.iter().map(|field| escape(field)));
    format!("{}({})\"", table.strip_suffix('"').unwrap_or(table), fields.join(","))
}

/// SQLite's names ignore case, so capitals are escaped with everything else that is not plain.
fn escape(name: &str) -> String {
    let byte = |byte: u8| match byte {
        b'a'..=b'z' | b'0'..=b'9' | b'_' => char::from(byte).to_string(),
        _ => format!("%{byte:02x}"),
    };
    name.bytes().map(byte).collect()
}

fn unescape(escaped: &str) -> Option<String> {
    let name = percent_decode_str(escaped).decode_utf8().ok()?;
    (escape(&name) == escaped).then(|| name.into_owned())
}

pub(crate) fn create_table(connection: &Connection, collection: &str) -> Result<()> {
    let sql = format!(
        "CREATE TABLE IF NOT EXISTS dbspec (format INTEGER NOT NULL);
         INSERT INTO dbspec (format) SELECT {FORMAT} WHERE NOT EXISTS (SELECT * FROM dbspec);
         CREATE TABLE {} ({COLUMNS});",
        table_name(collection)
    );
    connection.execute_batch(&sql).classify()
}

pub(crate) fn create_index(connection: &Connection, table: &str, index: &Index) -> Result<()> {
    let keys =
        String::from_iter(index.leading_fields().iter().map(|field| key::of_field(field) + ", "));
    let name = index_name(table, index);
    let sql = format!("CREATE INDEX IF NOT EXISTS {name} ON {table} ({keys}id)");
    connection.execute_batch(&sql).classify()
}

/// Reads the collections of the file. A table that merely has such a name is the application's.
pub(crate) fn read(connection: &Connection) -> Result<HashMap<String, Table>> {
    check_format(connection)?;
    let sql = "SELECT name, tbl_name, sql FROM sqlite_schema
               WHERE tbl_name GLOB 'dbspec_*' AND sql NOT NULL ORDER BY type DESC";
    let mut statement = connection.prepare_cached(sql).classify()?;
    let rows =
        statement.query_map([], |row| <(String, String, String)>::try_from(row)).classify()?;
    let mut tables = HashMap::new();
    for row in rows {
        let (name, table, definition) = row.classify()?;
        let Some(collection) = table.strip_prefix(PREFIX).and_then(unescape) else { continue };
        if name == table && has_our_columns(&definition) {
            let name = table_name(&collection);
            tables.insert(collection, Table { name, indexes: Vec::new() });
        } else if let Some(Table { indexes, .. }) = tables.get_mut(&collection) {
            indexes.extend(name.strip_prefix(&table).and_then(index_of));
        }
    }
    Ok(tables)
}

/// An application may have added columns of its own behind them.
fn has_our_columns(definition: &str) -> bool {
    let rest = definition.split_once('(').and_then(|(_, columns)| columns.strip_prefix(COLUMNS));
    rest.is_some_and(|rest| rest.starts_with([')', ',']))
}

fn index_of(name: &str) -> Option<Index> {
    let fields = name.strip_prefix('(')?.strip_suffix(')')?.split(',');
    fields.map(unescape).collect::<Option<Vec<_>>>().map(Index::new)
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
                "the file is in dbspec format {newer}, and this release reads format {FORMAT}; upgrade dbspec"
            ),
        )),
        _ => Ok(()),
    }
}

//! What keeps an index unique, for any tool that writes the table. It stands beside the index that
//! serves reads, whose keys end with the id and do not tell arrays or objects apart.

use dbspec_core::{Index, Path, Result, adapter::duplicates_among};
use rusqlite::{Connection, OptionalExtension};

use crate::{
    entries,
    error::{Classify, UNIQUE_FAILED},
    key::{DOCUMENT, Keys},
    names::{UNIQUE, index_name, part_name},
};

/// Whether a document can have several values, which need a table of entries.
pub(crate) fn needs_table(index: &Index) -> bool {
    index.spreading().is_some() || (index.paths().iter().any(Path::has_each) && !has_id(index))
}

/// Whether it is unique by an index of SQLite's that can be broken.
pub(crate) fn is_constraint(index: &Index) -> bool {
    index.is_unique() && !has_id(index) && !needs_table(index)
}

fn has_id(index: &Index) -> bool {
    index.paths().iter().any(|path| path.as_name() == Some("id"))
}

fn name(table: &str, index: &Index) -> String {
    part_name(&index_name(table, index), UNIQUE)
}

/// For use in a write transaction.
pub(crate) fn create(connection: &Connection, table: &str, index: &Index) -> Result<()> {
    let (name, paths) = (name(table, index), index.paths());
    let sql = if has_id(index) {
        // Nothing can break it, so it only has to be listed.
        format!("CREATE UNIQUE INDEX IF NOT EXISTS {name} ON {table} (id) WHERE 0")
    } else if needs_table(index) {
        check(connection, table, index)?;
        entries::create(table, &name, index, Keys::Distinct) + &guard(table, &name, &paths)
    } else {
        check(connection, table, index)?;
        let keys = paths.iter().map(|path| Keys::Distinct.at(DOCUMENT, path.steps()));
        let keys = Vec::from_iter(keys).join(", ");
        format!("CREATE UNIQUE INDEX IF NOT EXISTS {name} ON {table} ({keys})")
    };
    connection.execute_batch(&sql).classify()
}

/// SQLite's own refusal would not say which documents they are.
fn check(connection: &Connection, table: &str, index: &Index) -> Result<()> {
    let paths = index.paths();
    let (entries, columns) =
        (entries::select(table, index, Keys::Distinct, [].into_iter()), entries::columns(&paths));
    let sql = format!(
        "SELECT min(id), max(id) FROM ({entries}) WHERE {} NOT NULL
         GROUP BY {columns} HAVING count(*) > 1 LIMIT 1",
        columns.replace(", ", " NOT NULL AND ")
    );
    let pair = connection.query_row(&sql, [], |row| <(String, String)>::try_from(row));
    pair.optional().classify()?.map_or(Ok(()), |(a, b)| Err(duplicates_among(index, [&a, &b])))
}

/// A trigger and not a constraint, which another tool's `OR IGNORE` or `OR REPLACE` would switch
/// off. The join passes over the entries of a row that `OR REPLACE` has deleted without a trigger.
fn guard(table: &str, entries: &str, paths: &[Path]) -> String {
    let columns = (0..paths.len()).map(entries::column);
    let same = Vec::from_iter(columns.map(|column| format!("held.{column} = NEW.{column}")));
    format!(
        "CREATE TRIGGER {} BEFORE INSERT ON {entries} WHEN EXISTS (
SELECT * FROM {entries} AS held CROSS JOIN {table} USING (id) WHERE {}
) BEGIN SELECT RAISE(ABORT, '{UNIQUE_FAILED}index ''{}'''); END",
        part_name(entries, "guard"),
        same.join(" AND "),
        entries.trim_matches('"')
    )
}

/// The statements that remove it, if it is there.
pub(crate) fn drop(table: &str, index: &Index) -> String {
    let name = name(table, index);
    if needs_table(index) { entries::drop(&name) } else { format!("DROP INDEX IF EXISTS {name}") }
}

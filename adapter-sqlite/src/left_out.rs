//! What an application has added to a collection's table with SQL.

use dbspec_core::{Result, adapter::quote};

use crate::{
    entries::EVENTS,
    error::Classify,
    expiry, history,
    names::{UNIQUE, index_name, part_name},
    schema::Table,
    session::Session,
};

const ADDITIONS: &str = "
    SELECT 'column', name FROM pragma_table_xinfo(?1) WHERE name NOT IN ('id', 'doc')
    UNION ALL
    SELECT type, name FROM sqlite_schema WHERE tbl_name = ?1 COLLATE NOCASE
    AND type != 'table' AND sql NOT NULL";

pub(crate) fn of_table(session: &Session, table: &Table) -> Result<Vec<String>> {
    let mut ours = Vec::from_iter(history::triggers(&table.name));
    ours.extend(table.expiring.iter().filter_map(|index| expiry::name(&table.name, index)));
    for index in table.indexes.iter().map(|index| index_name(&table.name, index)) {
        for name in [part_name(&index, UNIQUE), index] {
            ours.extend(EVENTS.map(|event| part_name(&name, event)));
            ours.push(name);
        }
    }
    let mut statement = session.connection.prepare(ADDITIONS).classify()?;
    let rows = statement
        .query_map([table.name.trim_matches('"')], |row| <(String, String)>::try_from(row));
    let mut phrases = Vec::new();
    for row in rows.classify()? {
        let (kind, name) = row.classify()?;
        if ours.iter().all(|index| index.trim_matches('"') != name) {
            phrases.push(format!("the SQL {kind} {}", quote(&name)));
        }
    }
    Ok(phrases)
}

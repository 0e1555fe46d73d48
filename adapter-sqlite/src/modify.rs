//! Updates, replacements and deletes that run whole on the writer's connection.

use dbspec_core::{
    ErrorKind, Index, Path, Result,
    adapter::{Applied, Filter, Modify, Step, Stored},
};
use rusqlite::types::Value as Sql;

use crate::{
    key, planning,
    read::{self, Rest},
    schema::Table,
    session::Session,
    write::{self, MAX_MERGED_FIELDS, OnFailure},
};

pub(crate) fn first(session: &mut Session, collection: &str, modify: &Modify) -> Result<Applied> {
    let (mut found, _) = read::page(session, collection, Rest::Query(modify.find().clone()))?;
    let Some(Stored { document, revision }) = found.pop() else { return Ok(None.into()) };
    let modified = modify.edit(document)?;
    if let Some(write) = modified.edit.to_write(modified.before.id().unwrap_or_default(), revision)
    {
        let results = write::apply(session, collection, &[write], OnFailure::Stop)?;
        results.into_iter().collect::<Result<()>>()?;
    }
    Ok(Some(modified).into())
}

/// The amounts, if all that the change does is to add integers in each match.
pub(crate) fn increments(modify: &Modify) -> Option<Vec<(&Path, i64)>> {
    let takes_all = !modify.is_of_first() || modify.find().filter.as_id().is_some();
    let amounts = modify.mutation().increments().filter(|_| takes_all && !modify.needs_document());
    amounts.filter(|amounts| amounts.len() <= MAX_MERGED_FIELDS)
}

/// Adds without decoding the documents. `None`, with nothing written, unless each sum is an integer
/// made of two, and their order cannot matter to a unique index.
pub(crate) fn increment(
    session: &Session,
    table: &Table,
    filter: &Filter,
    amounts: &[(&Path, i64)],
) -> Result<Option<u64>> {
    let mut unique = table.indexes.iter().filter(|index| index.is_unique()).flat_map(Index::paths);
    let is_changed = |kept: Path| amounts.iter().any(|(path, _)| path.field() == kept.field());
    if filter.as_id().is_none() && unique.any(is_changed) {
        return Ok(None);
    }
    let (mut selection, mut sums) = (planning::select_all(session, table, filter)?, String::new());
    for (path, amount) in amounts {
        let names = || path.steps().iter().filter_map(Step::name);
        let at = selection.parameter(key::path(names()).into());
        let arguments =
            [Sql::Integer(*amount)].into_iter().chain(names().map(|it| Sql::Text(it.into())));
        let arguments = Vec::from_iter(arguments.map(|it| selection.parameter(it)));
        sums += &format!(", {at}, dbspec_sum(id, doc, {})", arguments.join(", "));
    }
    let (source, filter) = (&selection.source, selection.filter_clause());
    let sql = format!("UPDATE {source} SET doc = jsonb_set(doc{sums}){filter}");
    write::unless_undone(
        session,
        selection,
        &sql,
        &[ErrorKind::Duplicate, ErrorKind::InvalidDocument, ErrorKind::TooLarge],
    )
}

//! An update, a replacement or a delete of the first match, within the writer's transaction.

use dbspec_core::{
    Path, Result,
    adapter::{Applied, Modify, Mutation, Step, Stored},
};
use rusqlite::{params_from_iter, types::Value as Sql};

use crate::{
    error::Classify,
    key,
    read::{self, Rest},
    session::Session,
    write::{self, MAX_MERGED_FIELDS, OnFailure},
};

pub(crate) fn first(session: &mut Session, collection: &str, modify: &Modify) -> Result<Applied> {
    if let (Some(id), Mutation::Patch(patch)) = (modify.find().filter.as_id(), modify.mutation())
        && !modify.needs_document()
        && let Some(amounts) = patch.increments().filter(|it| it.len() <= MAX_MERGED_FIELDS)
        && increment(session, collection, id, &amounts)?
    {
        return Ok(Applied::counted(1, 1));
    }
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

/// Adds without decoding the document. Does nothing, and says so, unless each sum is an integer
/// made of two: one that overflows is a real.
fn increment(
    session: &mut Session,
    collection: &str,
    id: &str,
    amounts: &[(&Path, i64)],
) -> Result<bool> {
    let Some(table) = session.tables()?.get(collection) else { return Ok(false) };
    let (mut sums, mut tests) = (String::new(), String::new());
    let mut parameters = vec![Sql::Text(id.into())];
    for (path, amount) in amounts {
        let at = parameters.len() + 1;
        let sum = format!("(doc ->> ?{at}) + ?{}", at + 1);
        sums += &format!(", ?{at}, {sum}");
        tests += &format!(" AND json_type(doc, ?{at}) = 'integer' AND typeof({sum}) = 'integer'");
        let path = key::path(path.steps().iter().filter_map(Step::name));
        parameters.extend([path.into(), (*amount).into()]);
    }
    let sql = format!("UPDATE {} SET doc = jsonb_set(doc{sums}) WHERE id = ?1{tests}", table.name);
    let mut statement = session.connection.prepare_cached(&sql).classify()?;
    Ok(statement.execute(params_from_iter(parameters)).classify()? > 0)
}

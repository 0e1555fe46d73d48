//! Writes by a query, each in one statement. What SQL cannot do exactly is declined with nothing
//! written, and the core then reads, edits and writes the documents.

use dbspec_core::{
    Result, Values,
    adapter::{Applied, Attempt, Filter, Leg, Modify, Mutation},
};

use super::change::Change;
use crate::{
    catalog::Target,
    format::{COLUMNS, Decoder},
    read::{Selection, legs_of, raw, route},
    server::{Effect, column, is_about_a_row},
    sql::{Conditions, Parameters, Statement, all},
};

pub(crate) async fn delete(target: Target, filter: &Filter) -> Result<Attempt<u64>> {
    let legs = legs_of(&target, filter).await?;
    let statement = exactly(&target, &legs, filter, |matches, _| {
        Some(format!("DELETE FROM {} WHERE {}", matches.from, matches.condition()))
    });
    execute(&target, statement?, Effect::Writes).await
}

pub(crate) async fn merge(
    target: Target,
    filter: &Filter,
    values: &Values,
) -> Result<Attempt<u64>> {
    update_all(&target, filter, &Change::of_values(values)).await
}

pub(crate) async fn modify(target: Target, modify: &Modify) -> Result<Attempt<Applied>> {
    let filter = &modify.find().filter;
    let needs_no_lock =
        !modify.needs_document() && (!modify.is_of_first() || filter.as_id().is_some());
    let counted = |attempt: Attempt<u64>| attempt.map(|n| Applied::counted(n, n));
    match (modify.mutation(), Change::of_mutation(modify.mutation())) {
        (Mutation::Delete, _) if needs_no_lock => delete(target, filter).await.map(counted),
        (Mutation::Delete, _) => lock_first(&target, modify, None).await,
        (_, Some(change)) if needs_no_lock && change.is_sure() => {
            update_all(&target, filter, &change).await.map(counted)
        }
        (_, Some(change)) => lock_first(&target, modify, Some(&change)).await,
        (_, None) => Ok(Attempt::Declined),
    }
}

/// Writes every match, whether that changes it or not.
async fn update_all(target: &Target, filter: &Filter, change: &Change<'_>) -> Result<Attempt<u64>> {
    let is_of_one = filter.as_id().is_some();
    if !is_of_one && target.table.is_unique_in(|field| change.touches(field)) {
        return Ok(Attempt::Declined);
    }
    let legs = legs_of(target, filter).await?;
    let statement = exactly(target, &legs, filter, |matches, parameters| {
        let (mut new, mut condition) =
            (change.assignments(target.session.schema(), parameters), matches.condition());
        match (change.is_sure(), is_of_one) {
            (false, _) => {}
            (true, true) => condition = all([condition, new.fits.clone()]),
            // A row that does not fit is left without a document, which undoes the statement.
            (true, false) => new.doc = format!("CASE WHEN {} THEN {} END", new.fits, new.doc),
        }
        Some(format!("UPDATE {} SET {} WHERE {condition}", matches.from, new.clause()))
    });
    match execute(target, statement?, if is_of_one { Effect::Writes } else { Effect::Tries })
        .await?
    {
        // The document may be there, and not fit.
        Attempt::Done(0) if is_of_one && change.is_sure() => Ok(Attempt::Declined),
        attempt => Ok(attempt),
    }
}

/// Locks the matches, and so knows them as they were: which of them change, and whether all fit.
/// Without a change, they are deleted.
async fn lock_first(
    target: &Target,
    modify: &Modify,
    change: Option<&Change<'_>>,
) -> Result<Attempt<Applied>> {
    let (find, is_of_first, schema) =
        (modify.find(), modify.is_of_first(), target.session.schema());
    let is_order_of_note =
        change.is_some_and(|change| target.table.is_unique_in(|it| change.touches(it)));
    let Some(unchecked) = modify.needs_no_check().filter(|_| is_of_first || !is_order_of_note)
    else {
        return Ok(Attempt::Declined);
    };
    let legs = route(target, find).await?.legs;
    let statement = exactly(target, &legs, &find.filter, |matches, parameters| {
        let (unchecked, _) =
            Conditions::new(schema, parameters).of(unchecked).ok().filter(|it| it.1)?;
        let (order, table) = (matches.order(&find.sort), &matches.from);
        let doubts = order
            .doubts
            .iter()
            .zip(&order.keys)
            .map(|(doubt, (key, _))| format!("NOT ({})", doubt.replace('*', key)));
        let new = change.map(|change| change.assignments(schema, parameters));
        let fits =
            all([unchecked].into_iter().chain(doubts).chain(new.iter().map(|it| it.fits.clone())));
        let differ =
            new.as_ref().filter(|_| !change.is_some_and(Change::is_sure)).map(|new| new.differ());
        let (write, lock) = match &new {
            Some(new) => (format!("UPDATE {table} SET {}", new.clause()), "NO KEY UPDATE"),
            None => (format!("DELETE FROM {table}"), "UPDATE"),
        };
        let found = format!(
            "{fits} IS TRUE AS fits, {} AS differs FROM {table} WHERE {} ORDER BY {}",
            differ.as_deref().unwrap_or("true"),
            matches.condition(),
            order.by_expressions(),
        );
        Some(match is_of_first {
            true => format!(
                "WITH found AS (SELECT {COLUMNS}, {found} LIMIT 1 FOR {lock}), \
                 written AS ({write} WHERE id = (SELECT id FROM found WHERE fits AND differs)) \
                 SELECT {COLUMNS}, fits, 1::int8, differs::int::int8 FROM found"
            ),
            false => format!(
                "WITH found AS (SELECT id, {found} FOR {lock}), written AS ({write} WHERE id = ANY(ARRAY(\
                 SELECT id FROM found WHERE differs AND (SELECT bool_and(fits) FROM found)))) \
                 SELECT bool_and(fits) IS NOT FALSE, count(*), count(*) FILTER (WHERE differs) FROM found"
            ),
        })
    });
    let Some(statement) = statement? else { return Ok(Attempt::Declined) };
    let rows = target
        .session
        .rows(&statement, if is_of_first { Effect::Writes } else { Effect::Tries })
        .await;
    let row = match rows {
        Err(error) if is_about_a_row(&error) && !is_of_first => return Ok(Attempt::Declined),
        rows => rows?.pop(),
    };
    let Some(row) = row else { return Ok(Attempt::Done(None.into())) };
    let count = |position| column(&row, position).map(i64::unsigned_abs);
    let first = row.len().saturating_sub(3);
    Ok(match column(&row, first)? {
        false => Attempt::Declined,
        true if is_of_first && modify.needs_document() => {
            let modified =
                Decoder::default().row(raw(&row)?).and_then(|it| modify.edit(it.into_document()?));
            Attempt::Done(
                Some(modified.map_err(|error| error.after_writing(count(first + 2).unwrap_or(1)))?)
                    .into(),
            )
        }
        true => Attempt::Done(Applied::counted(count(first + 1)?, count(first + 2)?)),
    })
}

/// The statement that `write` makes of the matches, if SQL can pick out exactly those.
fn exactly(
    target: &Target,
    legs: &[Leg],
    filter: &Filter,
    write: impl FnOnce(&Selection<'_>, &Parameters) -> Option<String>,
) -> Result<Option<Statement>> {
    let parameters = Parameters::default();
    let matches = Selection::to_write(target, legs, filter, &parameters)?;
    let is_native = matches.is_exact && !target.table.may_skip_rows();
    let text = is_native.then(|| write(&matches, &parameters)).flatten();
    Ok(text.map(|text| parameters.of(text)))
}

/// Where one row of many is refused, those before it in the order of ids are to be written, which the
/// core sees to.
async fn execute(
    target: &Target,
    statement: Option<Statement>,
    effect: Effect,
) -> Result<Attempt<u64>> {
    let Some(statement) = statement else { return Ok(Attempt::Declined) };
    match target.session.execute(&statement, effect).await {
        Err(error) if effect == Effect::Tries && is_about_a_row(&error) => Ok(Attempt::Declined),
        outcome => outcome.map(Attempt::Done),
    }
}

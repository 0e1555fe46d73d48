//! Updates and deletes that the server runs whole, in one statement.

use dbspec_core::{
    ErrorKind, Path, Result, Values,
    adapter::{Applied, Attempt, Filter, Ids},
};
use mongodb::bson::{RawDocumentBuf, raw::cstr, rawdoc};

use super::{batch::within_limit, reply::Reply, statement};
use crate::{
    codec::{append_value, is_path_safe, key, object_id, stored_name, stored_path},
    error::{Effect, NO_INTEGER_SUM, code, recast},
    filter::Selector,
    read::simple_collation,
    server::Server,
};

pub(crate) async fn merge(
    server: &Server,
    collection: &str,
    filter: &Filter,
    values: &Values,
) -> Result<Attempt<u64>> {
    if !values.to_set().keys().chain(values.to_unset()).all(is_path_safe) {
        return Ok(Attempt::Declined);
    }
    let Some(query) = Selector::exact(filter)? else { return Ok(Attempt::Declined) };
    let (mut set, mut unset) = (RawDocumentBuf::new(), RawDocumentBuf::new());
    for (name, value) in values.to_set().iter() {
        append_value(&mut set, &stored_name(name), value)?;
    }
    for name in values.to_unset() {
        unset.append(key(&stored_name(name))?, true);
    }
    let mut update = rawdoc! { "$set": set };
    if !unset.is_empty() {
        update.append(cstr!("$unset"), unset);
    }
    let effect = effect_of(filter);
    let Ok(statement) = within_limit(rawdoc! {
        "q": query,
        "u": update,
        "multi": effect == Effect::Several,
        "collation": simple_collation(),
    }) else {
        return Ok(Attempt::Declined);
    };
    let command = rawdoc! { "update": collection, "updates": [statement] };
    run(server, command, effect).await.map(Attempt::Done)
}

pub(crate) async fn delete(
    server: &Server,
    collection: &str,
    filter: &Filter,
) -> Result<Attempt<u64>> {
    let Some(query) = Selector::exact(filter)? else { return Ok(Attempt::Declined) };
    let effect = effect_of(filter);
    let limit = i32::from(effect == Effect::Atomic);
    let statement = rawdoc! { "q": query, "limit": limit, "collation": simple_collation() };
    run(server, rawdoc! { "delete": collection, "deletes": [statement] }, effect)
        .await
        .map(Attempt::Done)
}

pub(crate) async fn increment(
    server: &Server,
    collection: &str,
    id: &str,
    amounts: &[(&Path, i64)],
) -> Result<Attempt<Applied>> {
    let stored = amounts.iter().map(|&(path, amount)| Some((stored_path(path)?, amount)));
    let Some(amounts) = stored.collect::<Option<Vec<_>>>() else { return Ok(Attempt::Declined) };
    let mut statement = match server.is_in_transaction() {
        true => statement::increment_if_it_fits(id, &amounts)?,
        false => statement::increment(id, &amounts)?,
    };
    statement.append(cstr!("collation"), simple_collation());
    let Ok(statement) = within_limit(statement) else { return Ok(Attempt::Declined) };
    let command = rawdoc! { "update": collection, "updates": [statement] };
    match run(server, command, Effect::Atomic).await {
        Ok(0) => Ok(Attempt::Declined),
        Ok(_) => Ok(Attempt::Done(Applied::counted(1, 1))),
        Err(error)
            if code(&error).is_some_and(|code| NO_INTEGER_SUM.contains(&code))
                && !server.is_in_transaction() =>
        {
            Ok(Attempt::Declined)
        }
        Err(error) => Err(error),
    }
}

/// Whether a router can send a write by this filter to the one shard that has its document.
pub(crate) fn is_about_one(filter: &Filter) -> bool {
    filter.conjuncts().iter().filter_map(Filter::as_id).any(|id| object_id(id).is_none())
}

pub(crate) fn takes_one_at_most(filter: &Filter) -> bool {
    matches!(filter.id_bounds().0, Ids::Listed(ids) if ids.len() <= 1)
}

fn effect_of(filter: &Filter) -> Effect {
    if takes_one_at_most(filter) { Effect::Atomic } else { Effect::Several }
}

async fn run(server: &Server, command: RawDocumentBuf, effect: Effect) -> Result<u64> {
    let reply = match effect {
        Effect::Atomic => server.write_documents(command, effect).await?,
        _ => server.write(command, effect).await?,
    };
    let mut reply = Reply::parse(&reply)?;
    match reply.failures.pop() {
        None => reply.confirmed.map(|()| reply.n),
        Some((_, error))
            if effect == Effect::Atomic
                || error.kind() == ErrorKind::Unsupported
                || server.is_in_transaction() =>
        {
            Err(error)
        }
        // The server counts nothing for a statement that failed, whatever it had changed by then.
        Some((_, error)) => Err(recast(error, ErrorKind::OutcomeUnknown).context("broke off")),
    }
}

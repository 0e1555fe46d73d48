//! Updates and deletes that the server runs whole, in one statement.

use dbspec_core::{
    Error, ErrorKind, Result, Values,
    adapter::{Attempt, Filter, Ids},
};
use mongodb::bson::{RawDocumentBuf, raw::cstr, rawdoc};

use super::{
    arrays::{is_for_arrays, room_for},
    batch::within_limit,
    reply::Reply,
};
use crate::{
    codec::{append_value, is_path_safe, key, object_id, stored_name},
    error::{Effect, NOT_IN_THIS_FORM, code, recast},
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
    let reply =
        self::update(server, collection, rawdoc! { "q": query, "u": update }, effect_of(filter))
            .await?;
    Ok(reply.map_or(Attempt::Declined, |reply| Attempt::Done(reply.n)))
}

/// `None` if nothing was written, and the core is to take over.
pub(super) async fn update(
    server: &Server,
    collection: &str,
    mut statement: RawDocumentBuf,
    effect: Effect,
) -> Result<Option<Reply>> {
    statement.append(cstr!("multi"), effect == Effect::Several);
    statement.append(cstr!("collation"), simple_collation());
    let Ok(statement) = within_limit(statement) else {
        return Ok(None);
    };
    match run(server, rawdoc! { "update": collection, "updates": [statement] }, effect).await {
        Err(error) => leave_to_core(server, collection, error).await.map(|()| None),
        Ok(reply) => Ok(Some(reply)),
    }
}

/// Passes a refusal that has written nothing, and that may be only of the way in which the server
/// was asked. The core then writes the document, or fails in the same words as on every backend.
pub(super) async fn leave_to_core(server: &Server, collection: &str, error: Error) -> Result<()> {
    let is_of_the_form = code(&error).is_some_and(|code| NOT_IN_THIS_FORM.contains(&code));
    match server.is_in_transaction() {
        false if is_of_the_form && error.kind() != ErrorKind::OutcomeUnknown => Ok(()),
        true if is_for_arrays(&error) => room_for(server, collection, error).await,
        true if is_of_the_form => Err(recast(error, ErrorKind::InvalidDocument)),
        _ => Err(error),
    }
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
    let reply =
        run(server, rawdoc! { "delete": collection, "deletes": [statement] }, effect).await?;
    Ok(Attempt::Done(reply.n))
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

async fn run(server: &Server, command: RawDocumentBuf, effect: Effect) -> Result<Reply> {
    let reply = match effect {
        Effect::Atomic => server.write_documents(command, effect).await?,
        _ => server.write(command, effect).await?,
    };
    let mut reply = Reply::parse(&reply)?;
    match reply.failures.pop() {
        None => reply.confirmed.clone().map(|()| reply),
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

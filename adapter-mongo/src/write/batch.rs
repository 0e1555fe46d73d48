//! Sends many statements in few commands, and tells what became of each.

use std::collections::HashSet;

use dbspec_core::{Error, ErrorKind, Result};
use mongodb::bson::{RawArrayBuf, RawDocumentBuf, raw::cstr, rawdoc};

use super::{
    arrays::{arrays_in, is_for_arrays, room_for},
    reply::{Reply, garbled},
    statement::Verb,
};
use crate::{
    error::{CONVERSION_FAILURE, Effect, code, recast},
    server::Server,
};

/// The server takes a command that is 16 KiB larger, which leaves room for all but the statements.
const MAX_STATEMENT_BYTES: usize = (16 << 20) + (8 << 10);
/// Small enough that one command is quick, and its errors fit in a reply.
const COMMAND_BYTES: usize = 4 << 20;
pub(super) const COMMAND_STATEMENTS: usize = 10_000;

/// The commands of one call, to one collection. After one that the server did not answer, the
/// rest are not sent, so that a batch waits out one time-out and not many.
pub(super) struct Batch<'a> {
    pub(super) server: &'a Server,
    pub(super) collection: &'a str,
    /// Stop at the first statement that fails.
    ordered: bool,
    halted: Option<Error>,
    /// The documents that the commands so far inserted, matched or deleted.
    pub(super) n: u64,
    /// How many of them an update inserted.
    pub(super) upserted: usize,
    /// How many of them an update really changed.
    pub(super) modified: u64,
}

impl<'a> Batch<'a> {
    pub(super) fn new(server: &'a Server, collection: &'a str) -> Self {
        // A transaction ends at its first failure.
        let ordered = server.is_in_transaction();
        Self { server, collection, ordered, halted: None, n: 0, upserted: 0, modified: 0 }
    }

    pub(super) fn ordered(self) -> Self {
        Self { ordered: true, ..self }
    }

    pub(super) fn unordered(self) -> Self {
        Self { ordered: self.server.is_in_transaction(), ..self }
    }

    pub(super) fn is_ordered(&self) -> bool {
        self.ordered
    }

    /// The result of each of `count` statements; if ordered, up to the last that may have been run. A delete that
    /// matched nothing succeeds.
    pub(super) async fn run(
        &mut self,
        verb: Verb,
        count: usize,
        statement: impl Fn(usize) -> Result<RawDocumentBuf>,
    ) -> Vec<Result<()>> {
        let mut results = self.run_once(verb, count, &statement).await;
        let mut refusals = HashSet::new();
        loop {
            let for_arrays = |result: &Result<()>| result.as_ref().is_err_and(is_for_arrays);
            let mut again =
                Vec::from_iter((0..results.len()).filter(|&at| for_arrays(&results[at])));
            let mut errors = again.iter().filter_map(|&at| results[at].as_ref().err());
            // Only once for each pair of fields, since another program's index stays as it is.
            let Some(refusal) = errors.find(|it| refusals.insert(arrays_in(it))).cloned() else {
                return results;
            };
            if let Err(error) = room_for(self.server, self.collection, refusal).await {
                again.into_iter().for_each(|at| results[at] = Err(error.clone()));
                return results;
            }
            if self.ordered {
                again.extend(results.len()..count);
            }
            let outcomes = self.run_once(verb, again.len(), |i| statement(again[i])).await;
            for (at, outcome) in again.into_iter().zip(outcomes) {
                match results.get_mut(at) {
                    Some(result) => *result = outcome,
                    None => results.push(outcome),
                }
            }
        }
    }

    async fn run_once(
        &mut self,
        verb: Verb,
        count: usize,
        statement: impl Fn(usize) -> Result<RawDocumentBuf>,
    ) -> Vec<Result<()>> {
        let mut statements = (0..count).map(|i| statement(i).and_then(within_limit)).peekable();
        let mut results = Vec::with_capacity(count);
        while statements.peek().is_some() {
            let (mut array, mut len) = (RawArrayBuf::new(), 0);
            while let Some(Ok(statement)) = statements.next_if(|next| fits(next, &array, len)) {
                array.push(&statement);
                len += 1;
            }
            let done = results.len();
            if len > 0 {
                results.extend(self.send(verb, array, len).await);
            } else {
                results.extend(statements.next().map(|refused| refused.map(drop)));
            }
            if self.ordered && results[done..].iter().any(Result::is_err) {
                break;
            }
        }
        results
    }

    async fn send(&mut self, verb: Verb, statements: RawArrayBuf, len: usize) -> Vec<Result<()>> {
        if let Some(error) = &self.halted {
            return vec![Err(error.clone()); len];
        }
        let mut command = match verb {
            Verb::Insert => rawdoc! { "insert": self.collection, "documents": statements },
            Verb::Update => rawdoc! { "update": self.collection, "updates": statements },
            Verb::Delete => rawdoc! { "delete": self.collection, "deletes": statements },
        };
        command.append(cstr!("ordered"), self.ordered);
        let effect = if len == 1 { Effect::Atomic } else { Effect::Several };
        let reply = self.server.write_documents(command, effect).await;
        reply.and_then(|reply| self.results(verb, Reply::parse(&reply)?, len)).unwrap_or_else(
            |error| {
                let is_unknown = error.kind() == ErrorKind::OutcomeUnknown;
                let kind = if is_unknown { ErrorKind::Unavailable } else { error.kind() };
                self.halted = Some(recast(error.clone(), kind).context("not sent"));
                vec![Err(error); if self.ordered && !is_unknown { 1 } else { len }]
            },
        )
    }

    fn results(&mut self, verb: Verb, reply: Reply, len: usize) -> Result<Vec<Result<()>>> {
        let stop =
            reply.failures.first().filter(|_| self.ordered).map(|(position, _)| position + 1);
        let len = stop.map_or(len, |stop| stop.min(len));
        // An interrupted server may stop without a word on the statements that it did not reach.
        let is_accounted = verb == Verb::Delete
            || reply.n + reply.failures.len() as u64 == len as u64
            || (stop.is_some() && self.server.is_in_transaction());
        let unreported = if is_accounted { reply.confirmed } else { Err(garbled()) };
        let mut results = vec![unreported; len];
        for (position, error) in reply.failures {
            let was_raised = code(&error) == Some(CONVERSION_FAILURE);
            let error = if was_raised { recast(error, ErrorKind::Conflict) } else { error };
            *results.get_mut(position).ok_or_else(garbled)? = Err(error);
        }
        self.n += reply.n;
        self.upserted += reply.upserted;
        self.modified += reply.modified;
        Ok(results)
    }
}

fn fits(next: &Result<RawDocumentBuf>, array: &RawArrayBuf, len: usize) -> bool {
    next.as_ref().is_ok_and(|next| {
        let bytes = array.as_bytes().len() + next.as_bytes().len();
        len == 0 || (len < COMMAND_STATEMENTS && bytes <= COMMAND_BYTES)
    })
}

/// Far past its limit the server closes the connection, and the outcome would be unknown.
pub(super) fn within_limit(statement: RawDocumentBuf) -> Result<RawDocumentBuf> {
    if statement.as_bytes().len() > MAX_STATEMENT_BYTES {
        return Err(Error::new(ErrorKind::TooLarge, "past MongoDB's limit of 16 MiB of BSON"));
    }
    Ok(statement)
}

pub(super) fn is_conflict(result: &Result<()>) -> bool {
    result.as_ref().is_err_and(|error| error.kind() == ErrorKind::Conflict)
}

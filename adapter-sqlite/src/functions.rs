//! The SQL functions by which a statement filters and sorts on fields that have no index.
//!
//! They decode only the fields that they need and put the core's evaluator to them, so they are
//! exact for every predicate, and faster than `json_type` and `->>` together. They stand only in
//! statements, never in the schema.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dbspec_core::{Direction, Error, Result, Value, adapter::Filter};
use rusqlite::{
    Connection,
    functions::{Context, FunctionFlags},
    types::Value as Sql,
};

use crate::{error::classify, jsonb, key};

/// What the functions of one connection share with the statement that calls them.
#[derive(Clone, Default)]
pub(crate) struct Functions(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    matcher: Option<Matcher>,
    /// SQLite carries only the text of a function's error.
    failure: Option<Error>,
}

impl Functions {
    /// Adds `dbspec_match(id, doc)` and `dbspec_key(id, doc, field, descending)`.
    pub(crate) fn register(connection: &Connection) -> rusqlite::Result<Self> {
        let flags = FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DIRECTONLY;
        let functions = Self::default();
        let shared = functions.clone();
        connection.create_scalar_function("dbspec_match", 2, flags, move |call| {
            let mut state = shared.state();
            let verdict = state.matcher.as_mut().map_or(Ok(true), |matcher| matcher.matches(call));
            verdict.map_err(|error| state.fail(error))
        })?;
        let shared = functions.clone();
        connection.create_scalar_function("dbspec_key", 4, flags, move |call| {
            sort_key(call).map_err(|error| shared.state().fail(error))
        })?;
        Ok(functions)
    }

    /// Runs a statement in which `dbspec_match` stands for `filter`.
    pub(crate) fn matching<T>(
        &self,
        filter: Option<&Filter>,
        run: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        *self.state() = State { matcher: filter.map(Matcher::new), failure: None };
        let result = run();
        let State { failure, .. } = std::mem::take(&mut *self.state());
        result.map_err(|error| failure.unwrap_or(error))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn fail(&mut self, error: Error) -> rusqlite::Error {
        rusqlite::Error::UserFunctionError(Box::new(self.failure.insert(error).clone()))
    }
}

struct Matcher {
    filter: Filter,
    /// In order, and without `id`.
    names: Vec<String>,
    values: Vec<Option<Value>>,
    reads_id: bool,
}

impl Matcher {
    fn new(filter: &Filter) -> Self {
        let mut fields = filter.fields();
        let reads_id = fields.remove("id");
        let names = Vec::from_iter(fields.into_iter().map(String::from));
        Self { filter: filter.clone(), values: vec![None; names.len()], names, reads_id }
    }

    fn matches(&mut self, call: &Context<'_>) -> Result<bool> {
        let id = call.get_raw(0).as_bytes().unwrap_or_default();
        jsonb::read_fields(id, call.get_raw(1), &self.names, &mut self.values)?;
        let id = self.reads_id.then(|| Value::from(&*String::from_utf8_lossy(id)));
        self.filter.matches_fields(&|field| match self
            .names
            .binary_search_by(|name| (**name).cmp(field))
        {
            Ok(place) => self.values[place].as_ref(),
            Err(_) => id.as_ref(),
        })
    }
}

fn sort_key(call: &Context<'_>) -> Result<Sql> {
    let id = call.get_raw(0).as_bytes().unwrap_or_default();
    let field = call.get_raw(2).as_str().unwrap_or_default();
    let direction = if call.get(3).map_err(classify)? { Direction::Desc } else { Direction::Asc };
    let mut values = [None];
    jsonb::read_fields(id, call.get_raw(1), &[field], &mut values)?;
    let [value] = values;
    Ok(key::of_value(value.unwrap_or_default(), direction))
}

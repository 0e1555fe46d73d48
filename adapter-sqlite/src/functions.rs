//! The SQL functions by which a statement filters and sorts on fields that have no index.
//!
//! They decode only the fields that they need and put the core's evaluator to them, so they are
//! exact for every predicate, and faster than `json_type` and `->>` together. They stand only in
//! statements, never in the schema.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dbspec_core::{
    Direction, Error, ErrorKind, Path, Result, Value,
    adapter::{Filter, Step},
};
use rusqlite::{
    Connection,
    functions::{Context, FunctionFlags},
    types::{Value as Sql, ValueRef},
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
    /// How many more rows may be tested, and whether one more was to be.
    budget: Option<u64>,
    is_overdrawn: bool,
    /// Whether `dbspec_simple_key` has met a document that has no such key.
    met_stray: bool,
}

impl Functions {
    /// Adds `dbspec_match(id, doc)`, `dbspec_key(id, doc, descending, name…)`,
    /// `dbspec_simple_key` with the same arguments, and `dbspec_sum(id, doc, amount, name…)`.
    pub(crate) fn register(connection: &Connection) -> rusqlite::Result<Self> {
        let flags = FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DIRECTONLY;
        let functions = Self::default();
        let shared = functions.clone();
        connection.create_scalar_function("dbspec_match", 2, flags, move |call| {
            let mut state = shared.state();
            if state.budget == Some(0) {
                state.is_overdrawn = true;
                return Err(state.fail(Error::new(ErrorKind::TooLarge, "past the budget")));
            }
            state.budget = state.budget.map(|left| left - 1);
            let verdict = state.matcher.as_mut().map_or(Ok(true), |matcher| matcher.matches(call));
            verdict.map_err(|error| state.fail(error))
        })?;
        let shared = functions.clone();
        connection.create_scalar_function("dbspec_key", -1, flags, move |call| {
            sort_key(call).map_err(|error| shared.state().fail(error))
        })?;
        let shared = functions.clone();
        connection.create_scalar_function("dbspec_simple_key", -1, flags, move |call| {
            let key = simple_key(call).map_err(|error| shared.state().fail(error))?;
            key.ok_or_else(|| {
                let mut state = shared.state();
                state.met_stray = true;
                state
                    .fail(Error::new(ErrorKind::Backend, "an array or an object has no simple key"))
            })
        })?;
        let shared = functions.clone();
        connection.create_scalar_function("dbspec_sum", -1, flags, move |call| {
            sum(call).map_err(|error| shared.state().fail(error))
        })?;
        Ok(functions)
    }

    /// Runs a statement in which `dbspec_match` stands for `filter`.
    pub(crate) fn matching<T>(
        &self,
        filter: Option<&Filter>,
        run: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        self.state().matcher = filter.map(Matcher::new);
        let result = run();
        let mut state = self.state();
        state.matcher = None;
        let failure = state.failure.take();
        result.map_err(|error| failure.unwrap_or(error))
    }

    /// Runs reads that are broken off, with `None`, once they have tested `budget` rows.
    pub(crate) fn within_budget<T>(
        &self,
        budget: Option<u64>,
        run: impl FnOnce() -> Result<T>,
    ) -> Result<Option<T>> {
        self.state().budget = budget;
        let result = run();
        let is_overdrawn = std::mem::take(&mut *self.state()).is_overdrawn;
        if is_overdrawn { Ok(None) } else { result.map(Some) }
    }

    /// Runs a read that is broken off, with `None`, if `dbspec_simple_key` cannot sort it.
    pub(crate) fn unless_stray<T>(&self, run: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        let result = run();
        if std::mem::take(&mut self.state().met_stray) { Ok(None) } else { result.map(Some) }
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
    /// Each test of a nested field is here a test of a name that stands for its path.
    filter: Filter,
    needs_whole_document: bool,
    /// The top-level fields: in order, and without `id`.
    names: Vec<String>,
    values: Vec<Option<Value>>,
    reads_id: bool,
    /// Read each alone, since the objects around them may be large.
    paths: Vec<Nested>,
    nested_values: Vec<Option<Value>>,
}

#[derive(PartialEq)]
struct Nested {
    path: Path,
    is_spread: bool,
}

impl Nested {
    fn read(&self, id: &[u8], column: ValueRef<'_>) -> Result<Option<Value>> {
        match jsonb::read_path(id, column, self.path.steps().iter().filter_map(Step::name))? {
            // An array may be in the way.
            None if self.is_spread => {
                let field = jsonb::part(
                    &String::from_utf8_lossy(id),
                    column,
                    self.path.field().as_slice(),
                )?;
                Ok(Some(self.path.get_spread(&field).into_iter().cloned().collect()))
            }
            found => Ok(found),
        }
    }
}

/// Heads the name that stands for a path. No real name has it.
const STAND_IN: char = '\0';

impl Matcher {
    fn new(filter: &Filter) -> Self {
        let (mut filter, mut paths) = (filter.clone(), Vec::new());
        let needs_whole_document = filter.needs_whole_document();
        if !needs_whole_document {
            take_paths(&mut filter, &mut paths);
        }
        let mut fields = filter.fields();
        let reads_id = fields.remove("id");
        fields.retain(|name| !name.starts_with(STAND_IN));
        let names = Vec::from_iter(fields.into_iter().map(String::from));
        let (values, nested_values) = (vec![None; names.len()], vec![None; paths.len()]);
        Self { filter, needs_whole_document, names, values, reads_id, paths, nested_values }
    }

    fn matches(&mut self, call: &Context<'_>) -> Result<bool> {
        let (id, column) = (call.get_raw(0).as_bytes().unwrap_or_default(), call.get_raw(1));
        if self.needs_whole_document {
            return self.filter.matches(&jsonb::document(&String::from_utf8_lossy(id), column)?);
        }
        jsonb::read_fields(id, column, &self.names, &mut self.values)?;
        for (path, value) in self.paths.iter().zip(&mut self.nested_values) {
            *value = path.read(id, column)?;
        }
        let id = self.reads_id.then(|| Value::from(&*String::from_utf8_lossy(id)));
        self.filter.matches_fields(&|field| {
            if let Some(place) = field.strip_prefix(STAND_IN) {
                return self.nested_values.get(place.parse::<usize>().ok()?)?.as_ref();
            }
            match self.names.binary_search_by(|name| (**name).cmp(field)) {
                Ok(place) => self.values[place].as_ref(),
                Err(_) => id.as_ref(),
            }
        })
    }
}

fn take_paths(filter: &mut Filter, paths: &mut Vec<Nested>) {
    let mut stand_in = |path: &Path, is_spread| {
        let nested = Nested { path: path.clone(), is_spread };
        // Tests of one path mostly stand together.
        if paths.last() != Some(&nested) {
            paths.push(nested);
        }
        format!("{STAND_IN}{}", paths.len() - 1)
    };
    match filter {
        Filter::And(parts) | Filter::Or(parts) => {
            parts.iter_mut().for_each(|part| take_paths(part, paths));
        }
        Filter::Not(part) => take_paths(part, paths),
        Filter::Path(path, test) => *filter = Filter::Field(stand_in(path, false), test.clone()),
        Filter::Spread(path, _) if path.as_name().is_none() => *path = stand_in(path, true).into(),
        _ => {}
    }
}

fn sort_key(call: &Context<'_>) -> Result<Sql> {
    key_of(value_named(call)?, call)
}

/// `None` for an array or an object, and behind an array.
fn simple_key(call: &Context<'_>) -> Result<Option<Sql>> {
    let value = value_named(call)?;
    for end in (4..call.len()).filter(|_| value.is_none()) {
        if let Some(Value::Array(_)) = value_named_before(call, end)? {
            return Ok(None);
        }
    }
    value.as_ref().is_none_or(|it| !it.is_container()).then(|| key_of(value, call)).transpose()
}

fn key_of(value: Option<Value>, call: &Context<'_>) -> Result<Sql> {
    let direction = if call.get(2).map_err(classify)? { Direction::Desc } else { Direction::Asc };
    Ok(key::of_value(value.unwrap_or_default(), direction))
}

fn sum(call: &Context<'_>) -> Result<i64> {
    let sum = match value_named(call)? {
        Some(Value::Int(int)) => int.checked_add(call.get(2).map_err(classify)?),
        _ => None,
    };
    sum.ok_or_else(|| Error::new(ErrorKind::InvalidDocument, "the sum is no integer"))
}

/// The value that the names from the fourth argument on lead to.
fn value_named(call: &Context<'_>) -> Result<Option<Value>> {
    if call.len() < 4 {
        return Err(Error::new(ErrorKind::Backend, "it takes at least four arguments"));
    }
    value_named_before(call, call.len())
}

fn value_named_before(call: &Context<'_>, end: usize) -> Result<Option<Value>> {
    let id = call.get_raw(0).as_bytes().unwrap_or_default();
    let names = (3..end).map(|place| call.get_raw(place).as_str().unwrap_or_default());
    jsonb::read_path(id, call.get_raw(1), names)
}

//! A filter and a sort as SQL. Users' values are always parameters.

use std::{fmt::Write, mem, ops::Bound, rc::Rc};

use dbspec_core::{
    Direction, Result,
    adapter::{Filter, Ids, Leg, Lookup, Sort, Step},
};
use rusqlite::{CachedStatement, types::Value as Sql};

use crate::{
    error::Classify,
    key,
    schema::{Spelling, Table},
    session::Session,
};

enum Parameter {
    One(Sql),
    /// Bound as a table, so a list of any length is one parameter of one cached statement.
    List(Rc<Vec<Sql>>),
}

/// The clauses that pick out a filter's matches.
pub(crate) struct Selection<'a> {
    /// The table, with the index to use.
    pub(crate) source: String,
    conditions: Vec<String>,
    parameters: Vec<Parameter>,
    /// The filter, if the conditions alone would let other rows through.
    residual: Option<&'a Filter>,
    /// The index that gives the sort, and how many of its keys are the same in every row.
    ordered_by: Option<(&'a Spelling, usize)>,
}

impl<'a> Selection<'a> {
    /// The rows of the legs that match `filter`.
    pub(crate) fn new(table: &'a Table, legs: &[Leg], filter: &'a Filter) -> Self {
        let mut this = Self::of(table);
        match legs {
            [leg] => this.read(table, leg),
            _ => {
                let has_table = |leg: &Leg| {
                    leg.lookup.as_ref().is_some_and(|it| table.spellings[it.index].is_table)
                };
                // An index has the rowid, which spares a search of the ids.
                let key = if legs.iter().any(has_table) { "id" } else { "_rowid_" };
                let keys = Vec::from_iter(legs.iter().map(|leg| this.entries(key, table, leg)));
                this.conditions.push(format!("{key} IN ({})", keys.join(" UNION ALL ")));
            }
        }
        this.residual = (!legs.iter().all(Leg::is_exact)).then_some(filter);
        this
    }

    /// The whole table.
    pub(crate) fn of(table: &Table) -> Self {
        let (source, conditions, parameters) = (table.name.clone(), Vec::new(), Vec::new());
        Self { source, conditions, parameters, residual: None, ordered_by: None }
    }

    /// A query of a leg's entries, which reads no document.
    pub(crate) fn entries(&mut self, columns: &str, table: &Table, leg: &Leg) -> String {
        self.bound_ids(&leg.filter);
        match &leg.lookup {
            Some(lookup) => self.index_entries(columns, table, lookup),
            None => format!("SELECT {columns} FROM {}{}", table.name, self.take_conditions()),
        }
    }

    pub(crate) fn index_entries(
        &mut self,
        columns: &str,
        table: &Table,
        lookup: &Lookup,
    ) -> String {
        let index = &table.spellings[lookup.index];
        self.bound_keys(index, lookup);
        let source = if index.is_table { index.name.clone() } else { indexed_by(table, index) };
        format!("SELECT {columns} FROM {source}{}", self.take_conditions())
    }

    fn read(&mut self, table: &'a Table, leg: &Leg) {
        let Some(lookup) = &leg.lookup else { return self.bound_ids(&leg.filter) };
        let index = &table.spellings[lookup.index];
        if index.is_table && lookup.order.is_none() {
            // This gives each document once.
            let ids = self.entries("id", table, leg);
            return self.conditions.push(format!("id IN ({ids})"));
        }
        self.bound_ids(&leg.filter);
        self.bound_keys(index, lookup);
        self.ordered_by = lookup.order.and(lookup.prefixes.first()).map(|it| (index, it.len()));
        self.source = match index.is_table {
            // In this order, SQLite walks the entries and stops at the limit.
            true => format!("{} CROSS JOIN {} USING (id)", index.name, table.name),
            false => indexed_by(table, index),
        };
    }

    fn bound_ids(&mut self, filter: &Filter) {
        let text = |id: &str| Sql::Text(id.into());
        match filter.id_bounds().0 {
            Ids::Listed(ids) => self.one_of("id", ids.into_iter().map(text).collect()),
            Ids::Range(low, high) => self.between("id", low.map(text), high.map(text)),
        }
    }

    fn bound_keys(&mut self, index: &Spelling, lookup: &Lookup) {
        let pinned = lookup.prefixes.first().map_or(0, Vec::len);
        let ascending = |value| key::of_value(value, Direction::Asc);
        for (place, (_, key)) in index.keys.iter().enumerate().take(pinned) {
            let mut values = Vec::from_iter(lookup.prefixes.iter().map(|prefix| &prefix[place]));
            values.dedup();
            self.one_of(key, values.into_iter().cloned().map(ascending).collect());
        }
        if let Some((_, key)) = index.keys.get(pinned) {
            let (low, high) = lookup.range.clone();
            self.between(key, low.map(ascending), high.map(ascending));
        }
    }

    fn take_conditions(&mut self) -> String {
        where_clause(mem::take(&mut self.conditions).iter().map(String::as_str))
    }

    fn one_of(&mut self, key: &str, values: Vec<Sql>) {
        let condition = match <[Sql; 1]>::try_from(values) {
            Ok([value]) => format!("{key} = {}", self.parameter(value)),
            Err(values) => {
                self.parameters.push(Parameter::List(Rc::new(values)));
                format!("{key} IN rarray(?{})", self.parameters.len())
            }
        };
        self.conditions.push(condition);
    }

    fn between(&mut self, key: &str, low: Bound<Sql>, high: Bound<Sql>) {
        for (bound, sign) in [(low, '>'), (high, '<')] {
            let condition = match bound {
                Bound::Included(edge) => format!("{key} {sign}= {}", self.parameter(edge)),
                Bound::Excluded(edge) => format!("{key} {sign} {}", self.parameter(edge)),
                Bound::Unbounded => continue,
            };
            self.conditions.push(condition);
        }
    }

    /// Adds a parameter, and gives the text that stands for it.
    pub(crate) fn parameter(&mut self, value: Sql) -> String {
        self.parameters.push(Parameter::One(value));
        format!("?{}", self.parameters.len())
    }

    /// The `WHERE` clause, with a space in front, or nothing.
    pub(crate) fn filter_clause(&self) -> String {
        let residual = self.residual.map(|_| "dbspec_match(id, doc)");
        where_clause(self.conditions.iter().map(String::as_str).chain(residual))
    }

    /// The `ORDER BY` clause, with a space in front.
    pub(crate) fn order_clause(&mut self, sort: &Sort) -> String {
        let word = |direction| if direction == Direction::Desc { " DESC" } else { "" };
        let mut clause = String::from(" ORDER BY ");
        for (path, direction) in sort.paths() {
            let indexed = self.ordered_by.and_then(|(index, pinned)| {
                let place = index.keys.iter().position(|(indexed, _)| indexed == path)?;
                Some((place >= pinned).then_some(&index.keys[place].1))
            });
            let key = match indexed {
                // All rows tie on it, which SQLite does not see of an expression.
                Some(None) => continue,
                Some(Some(key)) => key.clone(),
                None => {
                    let names = path.steps().iter().filter_map(Step::name);
                    let names =
                        Vec::from_iter(names.map(|name| self.parameter(Sql::Text(name.into()))));
                    let descending = *direction == Direction::Desc;
                    let function =
                        if sort.is_spread() { "dbspec_simple_key" } else { "dbspec_key" };
                    format!("{function}(id, doc, {descending}, {})", names.join(", "))
                }
            };
            let _ = write!(clause, "{key}{}, ", word(*direction));
        }
        clause + "id" + word(sort.id_direction())
    }

    pub(crate) fn is_in_index_order(&self) -> bool {
        self.ordered_by.is_some()
    }

    pub(crate) fn has_residual(&self) -> bool {
        self.residual.is_some()
    }

    /// Runs a statement that gives one count.
    pub(crate) fn count(self, session: &Session, sql: &str) -> Result<u64> {
        self.run(session, sql, |statement| {
            let n = statement.raw_query().mapped(|row| row.get::<_, i64>(0)).next();
            n.unwrap_or(Ok(0)).map(i64::unsigned_abs).classify()
        })
    }

    /// Binds the parameters to a statement made of these clauses, and hands it to `run`.
    pub(crate) fn run<T>(
        self,
        session: &Session,
        sql: &str,
        run: impl FnOnce(&mut CachedStatement<'_>) -> Result<T>,
    ) -> Result<T> {
        let mut statement = session.connection.prepare_cached(sql).classify()?;
        for (place, parameter) in (1_usize..).zip(self.parameters) {
            match parameter {
                Parameter::One(value) => statement.raw_bind_parameter(place, value).classify()?,
                Parameter::List(values) => {
                    statement.raw_bind_parameter(place, values).classify()?
                }
            }
        }
        session.functions.matching(self.residual, || run(&mut statement))
    }
}

/// SQLite has no statistics here, and would rather walk the ids than sort.
fn indexed_by(table: &Table, index: &Spelling) -> String {
    format!("{} INDEXED BY {}", table.name, index.name)
}

fn where_clause<'c>(conditions: impl Iterator<Item = &'c str>) -> String {
    let mut clause = String::new();
    for condition in conditions {
        clause += if clause.is_empty() { " WHERE " } else { " AND " };
        clause += condition;
    }
    clause
}

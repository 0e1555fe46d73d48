//! A filter and a sort as SQL. Users' values are always parameters.

use std::{fmt::Write, ops::Bound, rc::Rc};

use dbspec_core::{
    Direction, Index, Result, Value,
    adapter::{Filter, Ids, Lookup, Sort},
};
use rusqlite::{CachedStatement, types::Value as Sql};

use crate::{
    error::Classify,
    key,
    schema::{Table, index_name},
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
    pub(crate) index: Option<&'a Index>,
    /// The direction in which that index gives the sort.
    pub(crate) index_order: Option<Direction>,
    /// The fields of that index whose keys the conditions list.
    pinned: &'a [String],
}

impl<'a> Selection<'a> {
    pub(crate) fn new(table: &'a Table, filter: &'a Filter, sort: &Sort) -> Self {
        let mut this = Self {
            source: table.name.clone(),
            conditions: Vec::new(),
            parameters: Vec::new(),
            residual: None,
            index: None,
            index_order: None,
            pinned: &[],
        };
        let (ids, mut exact) = filter.id_bounds();
        match ids {
            Ids::Listed(ids) => {
                this.one_of("id", ids.into_iter().map(|id| Sql::Text(id.into())).collect())
            }
            Ids::Range(low, high) => {
                this.between(
                    "id",
                    low.map(|id| Sql::Text(id.into())),
                    high.map(|id| Sql::Text(id.into())),
                );
                if let Some(lookup) = Lookup::choose(&table.indexes, filter, sort) {
                    exact |= lookup.exact;
                    this.look_up(table, lookup);
                }
            }
        }
        this.residual = (!exact).then_some(filter);
        this
    }

    fn look_up(&mut self, table: &'a Table, lookup: Lookup) {
        let index = &table.indexes[lookup.index];
        let ascending = |value| key::of_value(value, Direction::Asc);
        let pinned = lookup.prefixes.first().map_or(0, Vec::len);
        for (place, field) in index.leading_fields().iter().take(pinned + 1).enumerate() {
            if place < pinned {
                let mut values: Vec<&Value> =
                    lookup.prefixes.iter().map(|prefix| &prefix[place]).collect();
                values.dedup();
                self.one_of(
                    &key::of_field(field),
                    values.into_iter().cloned().map(ascending).collect(),
                );
            } else {
                let (low, high) = lookup.range.clone();
                self.between(&key::of_field(field), low.map(ascending), high.map(ascending));
            }
        }
        // SQLite has no statistics here, and would rather walk the ids than sort.
        self.source = format!("{} INDEXED BY {}", table.name, index_name(&table.name, index));
        (self.index, self.index_order) = (Some(index), lookup.order);
        self.pinned = &index.fields[..pinned];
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
        let mut clause = String::new();
        for condition in self.conditions.iter().map(String::as_str).chain(residual) {
            clause += if clause.is_empty() { " WHERE " } else { " AND " };
            clause += condition;
        }
        clause
    }

    /// The `ORDER BY` clause, with a space in front.
    pub(crate) fn order_clause(&mut self, sort: &Sort) -> String {
        let word = |direction| if direction == Direction::Desc { " DESC" } else { "" };
        let mut clause = String::from(" ORDER BY ");
        for (field, direction) in sort.keys() {
            let key = match self.index_order {
                // All rows tie on it, which SQLite does not see of an expression.
                Some(_) if self.pinned.contains(field) => continue,
                Some(_) => key::of_field(field),
                None => {
                    let field = self.parameter(Sql::Text(field.clone()));
                    format!("dbspec_key(id, doc, {field}, {})", *direction == Direction::Desc)
                }
            };
            let _ = write!(clause, "{key}{}, ", word(*direction));
        }
        clause + "id" + word(sort.id_direction())
    }

    pub(crate) fn has_residual(&self) -> bool {
        self.residual.is_some()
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

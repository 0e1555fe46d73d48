//! A filter and a sort as SQL. Users' values are always parameters.

use std::{fmt::Write, ops::Bound, rc::Rc};

use dbspec_core::{
    Direction, Index, Path, Result,
    adapter::{Filter, Ids, Lookup, Sort, Step},
};
use rusqlite::{CachedStatement, types::Value as Sql};

use crate::{
    entries,
    error::Classify,
    key::{self, DOCUMENT, Keys},
    names::index_name,
    schema::Table,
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
    /// That index's paths, each with the SQL of its key unless the conditions list its values.
    keys: Vec<(Path, Option<String>)>,
}

impl<'a> Selection<'a> {
    pub(crate) fn new(table: &'a Table, filter: &'a Filter, sort: &Sort) -> Self {
        Self::with(table, filter, sort, true)
    }

    /// For an `UPDATE` or a `DELETE`, whose source can be no join.
    pub(crate) fn to_write(table: &'a Table, filter: &'a Filter) -> Self {
        Self::with(table, filter, &Sort::default(), false)
    }

    fn with(table: &'a Table, filter: &'a Filter, sort: &Sort, may_join: bool) -> Self {
        let mut this = Self {
            source: table.name.clone(),
            conditions: Vec::new(),
            parameters: Vec::new(),
            residual: None,
            index: None,
            index_order: None,
            keys: Vec::new(),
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
                    this.look_up(table, &lookup, may_join);
                }
            }
        }
        this.residual = (!exact).then_some(filter);
        this
    }

    fn look_up(&mut self, table: &'a Table, lookup: &Lookup, may_join: bool) {
        let index = &table.indexes[lookup.index];
        let (name, paths) = (index_name(&table.name, index), index.key_paths());
        let in_table = entries::needs_table(index);
        let pinned = lookup.prefixes.first().map_or(0, Vec::len);
        for (place, path) in paths.into_iter().enumerate() {
            let key = if in_table {
                entries::column(place)
            } else {
                Keys::Ordering.at(DOCUMENT, path.steps())
            };
            let ascending = |value| key::of_value(value, Direction::Asc);
            if place < pinned {
                let mut values =
                    Vec::from_iter(lookup.prefixes.iter().map(|prefix| &prefix[place]));
                values.dedup();
                self.one_of(&key, values.into_iter().cloned().map(ascending).collect());
            } else if place == pinned {
                let (low, high) = lookup.range.clone();
                self.between(&key, low.map(ascending), high.map(ascending));
            }
            self.keys.push((path, (place >= pinned).then_some(key)));
        }
        (self.index, self.index_order) = (Some(index), lookup.order);
        if !in_table {
            // SQLite has no statistics here, and would rather walk the ids than sort.
            self.source = format!("{} INDEXED BY {name}", table.name);
        } else if may_join && lookup.order.is_some() {
            // In this order, SQLite walks the entries and stops at the limit.
            self.source = format!("{name} CROSS JOIN {} USING (id)", table.name);
        } else {
            // This gives each document once.
            let conditions = self.conditions.join(" AND ");
            self.conditions = vec![format!("id IN (SELECT id FROM {name} WHERE {conditions})")];
        }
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
        for (path, direction) in sort.paths() {
            let indexed = self.keys.iter().find(|(indexed, _)| indexed == path);
            let key = match indexed.filter(|_| self.index_order.is_some()) {
                // All rows tie on it, which SQLite does not see of an expression.
                Some((_, None)) => continue,
                Some((_, Some(key))) => key.clone(),
                None => {
                    let names = path.steps().iter().filter_map(Step::name);
                    let names =
                        Vec::from_iter(names.map(|name| self.parameter(Sql::Text(name.into()))));
                    let descending = *direction == Direction::Desc;
                    format!("dbspec_key(id, doc, {descending}, {})", names.join(", "))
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

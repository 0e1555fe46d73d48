//! What the core's planner asks of a table.

use std::{marker::PhantomData, slice};

use dbspec_core::{
    Path, Result, Value,
    adapter::{
        Attempt, Entries, Filter, Find, Keyed, Leg, Lookup, Planner, Route, Row, Sort, Walker,
        at_once,
    },
};
use rusqlite::types::Value as Sql;

use crate::{
    error::Classify,
    jsonb, key,
    rows::{FromRow, Select},
    schema::Table,
    select::Selection,
    session::Session,
};

/// The way to the wanted matches of a read.
pub(crate) fn route<T: FromRow>(
    session: &Session,
    table: &Table,
    find: &Find,
) -> Result<Route<Keyed<T>>> {
    let probe = Probe::new(session, table, &find.sort);
    at_once(Planner::new(&table.indexes).route(&probe, &find.filter, &find.sort, find.wanted()))
}

/// Picks out every match, in no order. Its source is no join, so it can be written to.
pub(crate) fn select_all<'a>(
    session: &Session,
    table: &'a Table,
    filter: &'a Filter,
) -> Result<Selection<'a>> {
    let sort = Sort::default();
    let probe = Probe::<Row>::new(session, table, &sort);
    let mut legs = at_once(Planner::new(&table.indexes).route(&probe, filter, &sort, None))?.legs;
    legs.iter_mut().flat_map(|leg| &mut leg.lookup).for_each(|lookup| lookup.order = None);
    Ok(Selection::new(table, &legs, filter))
}

pub(crate) fn distinct(
    session: &Session,
    table: &Table,
    filter: &Filter,
    path: &Path,
) -> Result<Attempt<Vec<Value>>> {
    let sort = Sort::default();
    let probe = Probe::<Row>::new(session, table, &sort);
    at_once(Planner::new(&table.indexes).distinct(&probe, filter, path))
}

struct Probe<'a, T> {
    session: &'a Session,
    table: &'a Table,
    /// That of the whole read.
    sort: &'a Sort,
    rows: PhantomData<T>,
}

impl<'a, T> Probe<'a, T> {
    fn new(session: &'a Session, table: &'a Table, sort: &'a Sort) -> Self {
        Self { session, table, sort, rows: PhantomData }
    }
}

impl<T: FromRow> Walker for Probe<'_, T> {
    type Row = Keyed<T>;

    async fn first(
        &self,
        leg: &Leg,
        sort: &Sort,
        wanted: u64,
        budget: Option<u64>,
    ) -> Result<Option<Vec<Keyed<T>>>> {
        let (table, legs, filter) = (self.table, slice::from_ref(leg), &leg.filter);
        let select = Select { table, legs, filter, sort, skip: 0, limit: Some(wanted) };
        let names = Vec::from_iter(self.sort.keys().iter().map(|(name, _)| name.as_str()));
        self.session.functions.within_budget(budget, || {
            select.run(self.session, |rows: &mut Vec<_>, id, column| {
                rows.push(Keyed::new(jsonb::part(id, column, &names)?, T::new(id, column)?));
                Ok(true)
            })
        })
    }
}

impl<T: FromRow> Entries for Probe<'_, T> {
    async fn size(&self, leg: &Leg, cap: u64) -> Result<u64> {
        let mut selection = Selection::of(self.table);
        let entries = selection.entries("1", self.table, leg);
        let cap = selection.parameter(Sql::Integer(cap.try_into().unwrap_or(-1)));
        selection.count(self.session, &format!("SELECT count(*) FROM ({entries} LIMIT +{cap})"))
    }

    async fn keys(&self, lookup: &Lookup, n: u64) -> Result<Option<Vec<Value>>> {
        let pinned = lookup.prefixes.first().map_or(0, Vec::len);
        let Some((_, key)) = self.table.spellings[lookup.index].keys.get(pinned) else {
            return Ok(None);
        };
        let mut selection = Selection::of(self.table);
        let entries = selection.index_entries(key, self.table, lookup);
        let n = selection.parameter(Sql::Integer(n.try_into().unwrap_or(-1)));
        selection.run(self.session, &format!("{entries} ORDER BY 1 LIMIT +{n}"), |statement| {
            let keys = statement.raw_query().mapped(|row| row.get_ref(0).map(key::value_of));
            keys.collect::<rusqlite::Result<_>>().classify()
        })
    }
}

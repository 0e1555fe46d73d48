//! Runs the statement of a read, and makes its rows.

use std::ops::Bound;

use dbspec_core::{
    Direction, Result,
    adapter::{Filter, Leg, Revision, Row, Sort, Sorter, Stored},
};
use rusqlite::types::{Value as Sql, ValueRef};

use crate::{error::Classify, jsonb, schema::Table, select::Selection, session::Session};

/// What a row is read as.
pub(crate) trait FromRow: Send + Sized + 'static {
    fn new(id: &str, column: ValueRef<'_>) -> Result<Self>;
}

impl FromRow for Row {
    fn new(id: &str, column: ValueRef<'_>) -> Result<Self> {
        jsonb::row(id, column)
    }
}

/// A document's revision is its stored bytes.
impl FromRow for Stored {
    fn new(id: &str, column: ValueRef<'_>) -> Result<Self> {
        let revision = Revision::new(Sql::try_from(column).unwrap_or(Sql::Null));
        Ok(Self { document: jsonb::document(id, column)?, revision })
    }
}

/// Some of the matches in a route's legs, in order.
#[derive(Clone, Copy)]
pub(crate) struct Select<'a> {
    pub(crate) table: &'a Table,
    pub(crate) legs: &'a [Leg],
    pub(crate) filter: &'a Filter,
    pub(crate) sort: &'a Sort,
    pub(crate) skip: u64,
    pub(crate) limit: Option<u64>,
}

impl Select<'_> {
    /// Gives each row to `take`, until that returns `false`. It may start over with a new `S`.
    pub(crate) fn run<S: Default>(
        &self,
        session: &Session,
        take: impl Fn(&mut S, &str, ValueRef<'_>) -> Result<bool>,
    ) -> Result<S> {
        if !self.sort.is_spread() {
            return self.run_in_sql(session, &take);
        }
        let taken = session.functions.unless_stray(|| self.run_in_sql(session, &take))?;
        taken.map_or_else(|| self.run_sorted_here(session, &take), Ok)
    }

    /// For a sort that SQL has no keys for. Only the ids and the sorted fields are held.
    fn run_sorted_here<S: Default>(
        &self,
        session: &Session,
        take: &impl Fn(&mut S, &str, ValueRef<'_>) -> Result<bool>,
    ) -> Result<S> {
        let selection = Selection::new(self.table, self.legs, self.filter);
        let sql = format!("SELECT id, doc FROM {}{}", selection.source, selection.filter_clause());
        let names = Vec::from_iter(self.sort.keys().iter().map(|(name, _)| name.as_str()));
        let mut sorter = Sorter::new(self.sort, self.limit.map(|limit| limit + self.skip));
        selection.run(session, &sql, |statement| {
            let mut rows = statement.raw_query();
            while let Some(row) = rows.next().classify()? {
                let (id, column) = columns(row)?;
                sorter.extend([jsonb::part(id, column, &names)?]);
            }
            Ok(())
        })?;
        let sql = format!("SELECT id, doc FROM {} WHERE id = ?", self.table.name);
        let (mut by_id, mut taken) =
            (session.connection.prepare_cached(&sql).classify()?, S::default());
        for keys in sorter.finish().iter().skip(self.skip as usize) {
            if let Some(row) = by_id.query([keys.id()]).classify()?.next().classify()? {
                let (id, column) = columns(row)?;
                if !take(&mut taken, id, column)? {
                    break;
                }
            }
        }
        Ok(taken)
    }

    fn run_in_sql<S: Default>(
        &self,
        session: &Session,
        take: &impl Fn(&mut S, &str, ValueRef<'_>) -> Result<bool>,
    ) -> Result<S> {
        if let Some(taken) = self.run_once(session, take)? {
            return Ok(taken);
        }
        let mut legs = self.legs.to_vec();
        for leg in &mut legs {
            // An index that only gave the order is slower to read than the table.
            leg.lookup.take_if(|it| it.prefixes == [[]] && it.range.0 == Bound::Unbounded);
            leg.lookup.iter_mut().for_each(|lookup| lookup.order = None);
        }
        Select { legs: &legs, ..*self }.run_once(session, take).map(Option::unwrap_or_default)
    }

    /// The statement, and how many of its rows the caller must skip itself.
    pub(crate) fn statement(&self, selection: &mut Selection<'_>) -> (String, u64) {
        let unskipped = if self.reads_backwards(selection) { self.skip } else { 0 };
        let order = selection.order_clause(self.sort);
        let limit = self.limit.map_or(-1, |n| (n + unskipped) as i64);
        let limit = selection.parameter(Sql::Integer(limit));
        let offset = selection.parameter(Sql::Integer((self.skip - unskipped) as i64));
        let (source, filter) = (&selection.source, selection.filter_clause());
        // Without the `+`, SQLite compiles the statement again whenever the limit is bound.
        let sql =
            format!("SELECT id, doc FROM {source}{filter}{order} LIMIT +{limit} OFFSET {offset}");
        (sql, unskipped)
    }

    /// Backwards, an index gives arrays and objects first and not last, so each row has to be looked at.
    fn reads_backwards(&self, selection: &Selection<'_>) -> bool {
        selection.is_in_index_order()
            && self.sort.id_direction() == Direction::Desc
            && !self.sort.paths().is_empty()
    }

    /// `None` if the index turned out not to give the order.
    fn run_once<S: Default>(
        &self,
        session: &Session,
        take: &impl Fn(&mut S, &str, ValueRef<'_>) -> Result<bool>,
    ) -> Result<Option<S>> {
        let mut selection = Selection::new(self.table, self.legs, self.filter);
        let backwards = self.reads_backwards(&selection);
        let (sql, mut unskipped) = self.statement(&mut selection);
        selection.run(session, &sql, |statement| {
            let (mut rows, mut taken) = (statement.raw_query(), S::default());
            while let Some(row) = rows.next().classify()? {
                let (id, column) = columns(row)?;
                if backwards && jsonb::has_unordered(id, column, self.sort)? {
                    return Ok(None);
                }
                if unskipped > 0 {
                    unskipped -= 1;
                } else if !take(&mut taken, id, column)? {
                    break;
                }
            }
            Ok(Some(taken))
        })
    }
}

fn columns<'a>(row: &'a rusqlite::Row<'_>) -> Result<(&'a str, ValueRef<'a>)> {
    let id = row.get_ref(0).and_then(|id| Ok(id.as_str()?));
    let id = id.classify().map_err(|error| error.context("a row's id is not text"))?;
    Ok((id, row.get_ref(1).classify()?))
}

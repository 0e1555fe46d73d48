//! What the core's planner asks of a table. Each answer costs a round trip, so a read first goes by a
//! guess: that a range is short unless its like was long the last time.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use dbspec_core::{
    Path, Result, Value,
    adapter::{Attempt, Entries, Filter, Find, Keyed, Leg, Lookup, Planner, Route, Sort, Walker},
};

use super::{
    page::{Fetched, PAGE_ROWS, Page},
    range::Range,
    reader::Reader,
    select::union,
    selection::at_most,
};
use crate::{
    catalog::Target,
    server::{Effect, column},
    sql::{Parameters, Statement, all, key, list},
};

/// A read that goes by a guess gives up at so many entries.
pub(super) const GUESSED_ENTRIES: u64 = 1024;

type Rows = Vec<Keyed<Fetched>>;

pub(crate) async fn route(target: &Target, find: &Find) -> Result<Route<Keyed<Fetched>>> {
    Ok(route_or_guess(target, find, false).await?.0)
}

/// Also says whether it is a guess.
pub(super) async fn route_or_guess(
    target: &Target,
    find: &Find,
    may_guess: bool,
) -> Result<(Route<Keyed<Fetched>>, bool)> {
    let probe = Probe { may_guess, ..Probe::new(target, &find.sort) };
    let route = probe.planner().route(&probe, &find.filter, &find.sort, find.wanted()).await?;
    Ok((route, probe.has_guessed.into_inner()))
}

/// The way to every match.
pub(crate) async fn legs_of(target: &Target, filter: &Filter) -> Result<Vec<Leg>> {
    let sort = &Sort::default();
    let probe = Probe::new(target, sort);
    Ok(probe.planner().route(&probe, filter, sort, None).await?.legs)
}

pub(crate) async fn distinct(
    target: &Target,
    filter: &Filter,
    path: &Path,
) -> Result<Attempt<Vec<Value>>> {
    let sort = &Sort::default();
    let probe = Probe::new(target, sort);
    probe.planner().distinct(&probe, filter, path).await
}

struct Probe<'a> {
    target: &'a Target,
    /// That of the whole read.
    sort: &'a Sort,
    may_guess: bool,
    has_guessed: AtomicBool,
}

impl<'a> Probe<'a> {
    fn new(target: &'a Target, sort: &'a Sort) -> Self {
        Self { target, sort, may_guess: false, has_guessed: false.into() }
    }

    fn planner(&self) -> Planner<'a> {
        Planner::new(&self.target.table.planned)
    }

    /// The first entries of a range. Asking for their order makes PostgreSQL walk the index.
    fn first_of(&self, range: Range<'_>, columns: &str, n: u64, parameters: &Parameters) -> String {
        let order = list(range.varying.iter().cloned().chain(["id".into()]));
        let n = at_most(self.target.session.schema(), n, parameters);
        format!(
            "SELECT {columns} FROM {} WHERE {} ORDER BY {order} LIMIT {n}",
            range.from,
            all(range.conditions)
        )
    }

    async fn count(&self, leg: &Leg, cap: u64) -> Result<u64> {
        let statement = Statement::new(|parameters| {
            let entries =
                self.first_of(Range::of_leg(self.target, leg, parameters), "", cap, parameters);
            format!("SELECT count(*) FROM ({entries}) entries")
        });
        column(&self.target.session.row(&statement, Effect::Reads).await?, 0).map(i64::unsigned_abs)
    }

    fn keyed(&self, rows: Vec<Fetched>) -> Result<Option<Rows>> {
        let keyed = rows.into_iter().map(|it| Ok(Keyed::new(it.row.sorted_by(self.sort)?, it)));
        keyed.collect::<Result<_>>().map(Some)
    }
}

impl Walker for Probe<'_> {
    type Row = Keyed<Fetched>;

    async fn first(
        &self,
        leg: &Leg,
        sort: &Sort,
        wanted: u64,
        budget: Option<u64>,
    ) -> Result<Option<Rows>> {
        let mut find = Find::matching(leg.filter.clone());
        (find.sort, find.limit) = (sort.clone(), Some(wanted));
        let read = |budget| {
            let mut reader = Reader::new(self.target.clone(), vec![leg.clone()], find.clone());
            reader.budget = budget;
            reader.all()
        };
        let mut rows = read(budget).await?;
        // Few rows do not tell whether the entries or the budget ran out.
        if let Some(budget) = budget.filter(|_| (rows.len() as u64) < wanted && !leg.is_exact()) {
            if self.count(leg, budget).await? == budget {
                return Ok(None);
            }
            rows = read(None).await?;
        }
        self.keyed(rows)
    }

    async fn first_of_all(
        &self,
        runs: impl Iterator<Item = Leg>,
        sort: &Sort,
        wanted: u64,
    ) -> Result<Option<Rows>> {
        let statement = union(self.target, &Vec::from_iter(runs), sort, wanted)?
            .filter(|_| wanted <= PAGE_ROWS as u64);
        let Some(statement) = statement else { return Ok(None) };
        let page = Page::of(&self.target.session, &statement).await?;
        if page.is_in_doubt || page.first_left().is_some() {
            Ok(None)
        } else {
            self.keyed(page.rows)
        }
    }
}

impl Entries for Probe<'_> {
    async fn size(&self, leg: &Leg, cap: u64) -> Result<u64> {
        let lookup = match (cap, &leg.lookup) {
            (0, _) => return Ok(0),
            // The planner relies on the answer to whether there is any entry at all.
            (1, _) | (_, None) => return self.count(leg, cap).await,
            (_, Some(lookup)) => lookup,
        };
        let was_long = &self.target.table.keys[lookup.index].was_long;
        if self.may_guess && cap <= GUESSED_ENTRIES {
            let is_long = was_long.load(Relaxed);
            self.has_guessed.fetch_or(!is_long, Relaxed);
            return Ok(if is_long { cap } else { 0 });
        }
        let n = self.count(leg, cap).await?;
        if n < cap || cap >= GUESSED_ENTRIES / 4 {
            was_long.store(n == cap || n >= GUESSED_ENTRIES, Relaxed);
        }
        Ok(n)
    }

    async fn keys(&self, lookup: &Lookup, n: u64) -> Result<Option<Vec<Value>>> {
        let parameters = Parameters::default();
        let range = Range::of_lookup(self.target, Some(lookup), &parameters);
        let Some(key) = range.varying.first().filter(|_| !range.is_cut) else { return Ok(None) };
        let (width, entries) =
            (range.width, self.first_of(range, &format!("{key} AS key"), n, &parameters));
        let statement = parameters.of(format!(
            "SELECT CASE WHEN length(key) < {width} THEN key END FROM ({entries}) entries"
        ));
        let rows = self.target.session.rows(&statement, Effect::Reads).await?;
        rows.iter().map(|row| Ok(column::<Option<&str>>(row, 0)?.and_then(key::value_of))).collect()
    }
}

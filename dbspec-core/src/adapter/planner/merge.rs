//! The first matches of several legs, or of one whose index gives only the start of the sort.

use std::{borrow::Borrow, collections::HashSet};

use super::{
    backend::Walker,
    leg::Leg,
    lookup::{Lookup, Order},
};
use crate::{Direction, Document, Path, Result, Value, id::ID, paging::tied_with, sort::Sort};

/// Past this, it pays that each run is bounded by those before it.
const MAX_JOINED: usize = 8;

pub(super) struct Merge<'a, W> {
    pub(super) walker: &'a W,
    pub(super) sort: &'a Sort,
    pub(super) wanted: usize,
    /// For each run.
    pub(super) budget: Option<u64>,
}

impl<W: Walker> Merge<'_, W> {
    /// The rows in order, or `None` if a run was past its budget.
    pub(super) async fn of(&self, legs: &[Leg]) -> Result<Option<Vec<W::Row>>> {
        if let Some(rows) = self.all_at_once(legs).await? {
            return Ok(Some(rows));
        }
        let mut best = Vec::new();
        for leg in legs {
            for position in 0..leg.runs() {
                let run = self.run_of(leg, position, best.get(self.wanted - 1));
                let Some(rows) = self.walk(run).await? else { return Ok(None) };
                self.add(&mut best, rows);
            }
        }
        Ok(Some(best))
    }

    async fn all_at_once(&self, legs: &[Leg]) -> Result<Option<Vec<W::Row>>> {
        let is_few = (2..=MAX_JOINED).contains(&legs.iter().map(Leg::runs).sum::<usize>());
        if self.budget.is_some()
            || !is_few
            || legs.iter().any(|leg| leg.gives(self.sort) != Order::Whole)
        {
            return Ok(None);
        }
        self.walker.first_of_all(self.runs(legs), self.sort, self.wanted as u64).await
    }

    fn runs(&self, legs: &[Leg]) -> impl Iterator<Item = Leg> {
        legs.iter().flat_map(|leg| (0..leg.runs()).map(|position| self.run_of(leg, position, None)))
    }

    /// The entries of one prefix, as far as they could displace the `worst` row so far.
    fn run_of(&self, leg: &Leg, position: usize, worst: Option<&W::Row>) -> Leg {
        let lookup = leg.lookup.as_ref().map(|whole| {
            let mut run = whole.within(whole.prefixes[position].clone(), self.sort);
            if let (Some(worst), [(path, direction), ..]) = (worst, self.sort.paths())
                && run.varying().first() == Some(path)
                && !key(path, worst).is_container()
                && run.orders_at(run.pinned(), self.sort)
                && (!self.sort.is_spread() || path.is_simple_in(worst.borrow()))
            {
                run.stop_at(key(path, worst), *direction);
            }
            run
        });
        Leg { filter: leg.filter.clone(), lookup, ..*leg }
    }

    /// Rows among which the first of the run are. Where the index gives only the next key, its first
    /// rows are the right ones but for the last tie, which is then read as a run of its own.
    async fn walk(&self, mut run: Leg) -> Result<Option<Vec<W::Row>>> {
        let (mut found, mut wanted) = (Vec::new(), self.wanted);
        while let Some(lookup) =
            run.lookup.as_ref().filter(|it| it.gives(self.sort) == Order::FirstKey)
            && let Some((path, direction)) = first_key(lookup, self.sort)
        {
            let by_index = in_one_direction(lookup.varying(), direction);
            let along = Leg::through(run.filter, lookup.clone().sorted(&by_index));
            let rows = self.walker.first(&along, &by_index, wanted as u64 + 1, self.budget).await?;
            let Some(rows) = rows else { return Ok(None) };
            let next = rows.get(wanted).map(|row| key(path, row).clone());
            let ties = |value: &Value| {
                rows[..wanted].iter().filter(|row| key(path, *row).sort_cmp(value).is_eq()).count()
            };
            let cut = next.map(|value| (ties(&value), value)).filter(|(ties, _)| *ties > 0);
            // The tied rows are kept too, lest a write in between leave the result short.
            found.extend(rows);
            let Some((ties, value)) = cut else { return Ok(Some(found)) };
            let filter = along.filter.narrowed(tied_with(path, &value).into_written()?);
            let prefix = [&lookup.prefixes[0][..], &[value]].concat();
            (run, wanted) = (Leg::through(filter, lookup.within(prefix, self.sort)), ties);
        }
        let rows = self.walker.first(&run, self.sort, wanted as u64, self.budget).await?;
        Ok(rows.map(|rows| rows.into_iter().chain(found).collect()))
    }

    fn add(&self, best: &mut Vec<W::Row>, rows: Vec<W::Row>) {
        if rows.is_empty() {
            return;
        }
        best.extend(rows);
        best.sort_by(|a, b| self.sort.compare(a.borrow(), b.borrow()));
        // By id and not by place: a document can be written between two runs.
        let mut ids =
            HashSet::with_capacity_and_hasher(best.len(), foldhash::fast::RandomState::default());
        let is_first = Vec::from_iter(best.iter().map(|row| ids.insert(row.borrow().id())));
        let mut is_first = is_first.into_iter();
        best.retain(|_| is_first.next() == Some(true));
        best.truncate(self.wanted);
    }
}

fn first_key<'s>(lookup: &Lookup, sort: &'s Sort) -> Option<(&'s Path, Direction)> {
    lookup.keys_left_of(sort).next()
}

fn key<'a>(path: &Path, row: &'a impl Borrow<Document>) -> &'a Value {
    path.get(row.borrow()).unwrap_or(&Value::Null)
}

fn in_one_direction(paths: &[Path], direction: Direction) -> Sort {
    let paths = paths.iter().cloned().chain([ID.into()]);
    Sort::new(paths.map(|path| (path, direction)).collect(), None)
}

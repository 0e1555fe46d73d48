//! The ways to a filter's matches that are worth a look. Nothing is read here.

use std::cmp::Reverse;

use super::{
    leg::{Leg, bounds_ids},
    lookup::{Lookup, Order},
    strays,
};
use crate::{
    Index,
    query::{Filter, Ids},
    sort::Sort,
};

/// The most legs of an `$or` that is the whole filter, and of one whose legs each copy other conditions.
const MAX_LEGS: usize = 256;
const MAX_COPIES: usize = 16;

/// Legs that between them have every match.
pub(super) type Candidate = Vec<Leg>;

pub(super) struct Search<'a> {
    pub(super) indexes: &'a [Index],
    pub(super) sort: &'a Sort,
    /// Only the first matches are wanted, so a way in their order can stop early.
    pub(super) is_limited: bool,
}

impl Search<'_> {
    /// At least one, and the likeliest first.
    pub(super) fn candidates(&self, filter: &Filter) -> Vec<Candidate> {
        if is_listed(filter) {
            return vec![vec![Leg::by_id(filter)]];
        }
        let lookups = self.useful_lookups(filter);
        let has_ids = bounds_ids(filter) && !lookups.iter().any(Lookup::bounds_ids);
        let leg = |lookup| vec![Leg::through(filter.clone(), lookup)];
        let mut candidates = Vec::from_iter(self.unions(filter, MAX_LEGS).take(2));
        candidates.extend(lookups.into_iter().map(leg));
        if has_ids || candidates.is_empty() {
            candidates.push(vec![Leg::by_id(filter)]);
        }
        candidates
    }

    fn lookups(&self, filter: &Filter) -> impl Iterator<Item = Lookup> {
        let plain = self.indexes.iter().enumerate().filter(|(_, it)| it.spreading().is_none());
        plain.map(move |(position, _)| strays::lookup(self.indexes, position, filter, self.sort))
    }

    fn rank(&self, lookup: &Lookup) -> impl Ord + use<> {
        (lookup.narrowing(), lookup.gives(self.sort), lookup.exact, !lookup.repeats)
    }

    /// Without those that another is sure to beat.
    fn useful_lookups(&self, filter: &Filter) -> Vec<Lookup> {
        let least_order = if self.is_limited { Order::FirstKey } else { Order::Whole };
        let sorts =
            |it: &Lookup| !self.sort.paths().is_empty() && it.gives(self.sort) >= least_order;
        let mut lookups =
            Vec::from_iter(self.lookups(filter).filter(|it| it.narrowing() > 0 || sorts(it)));
        lookups.sort_by_key(|lookup| Reverse(self.rank(lookup)));
        let beats = |a: &Lookup, b: &Lookup| {
            b.bounded().iter().all(|path| a.bounded().contains(path))
                && (a.bounds_ids() || !b.bounds_ids())
                && (!self.is_limited || a.gives(self.sort) >= b.gives(self.sort))
        };
        let mut useful = Vec::new();
        for lookup in lookups {
            if !useful.iter().any(|better| beats(better, &lookup)) {
                useful.push(lookup);
            }
        }
        useful
    }

    /// One for each `$or` all of whose branches narrow the search.
    fn unions(&self, filter: &Filter, room: usize) -> impl Iterator<Item = Candidate> {
        let conjuncts = filter.conjuncts();
        let room = if conjuncts.len() > 1 { room.min(MAX_COPIES) } else { room };
        let alternatives =
            conjuncts.iter().enumerate().filter_map(move |(position, it)| match it {
                // A pattern can fail, and must not see a document that an earlier branch has settled.
                Filter::Or(branches) if branches.len() <= room && !it.can_fail() => {
                    Some((position, branches))
                }
                _ => None,
            });
        alternatives.take(2).filter_map(move |(position, branches)| {
            let others = conjuncts.iter().enumerate().filter(|(other, _)| *other != position);
            let others = Filter::And(others.map(|(_, other)| other.clone()).collect());
            let before = Vec::from_iter(self.lookups(&others));
            let mut legs = Vec::new();
            for (done, branch) in branches.iter().enumerate() {
                let room = room - legs.len() - (branches.len() - done - 1);
                legs.extend(self.branch(&others, &before, branch, room)?);
            }
            Some(legs)
        })
    }

    /// The legs of a branch, if they read less than the `others` alone would, through `before`.
    fn branch(
        &self,
        others: &Filter,
        before: &[Lookup],
        branch: &Filter,
        room: usize,
    ) -> Option<Candidate> {
        let filter = others.clone().both(branch.clone());
        if is_listed(&filter) {
            return Some(vec![Leg::by_id(&filter)]);
        }
        // Only the branch's own `$or`s: going into the others too would multiply the search.
        let has_own = branch.conjuncts().iter().any(|it| matches!(it, Filter::Or(_)));
        let has_others = others.conjuncts().iter().any(|it| matches!(it, Filter::Or(_)));
        if let Some(legs) =
            (has_own && !has_others).then(|| self.unions(&filter, room).next()).flatten()
        {
            return Some(legs);
        }
        let narrower = self
            .lookups(&filter)
            .zip(before)
            .filter(|(it, before)| it.narrowing() > before.narrowing() || it.range != before.range);
        let lookup = narrower.map(|(it, _)| it).max_by_key(|it| self.rank(it));
        (lookup.is_some() || bounds_ids(branch))
            .then(|| vec![Leg { filter, lookup, is_stray: false }])
    }
}

fn is_listed(filter: &Filter) -> bool {
    matches!(filter.id_bounds().0, Ids::Listed(_))
}

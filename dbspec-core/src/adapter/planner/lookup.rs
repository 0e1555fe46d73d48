//! The use of one index for one filter.

use std::ops::Bound;

use super::{
    bounds::{Bounds, Tests},
    conditions::tighten,
};
use crate::{Direction, Index, Path, Value, query::Filter, sort::Sort};

/// The entries of an index among which all matches are.
///
/// The index is taken to hold every document, ordered by [`Value::sort_cmp`] at each of its
/// [`key_paths`](Index::key_paths), with a missing value as null, and then by `id`. On a path into an
/// array, a document has one entry for each of its values that sort apart, or else one for null.
/// A [spread](Index::spread) index has its [own entries](Index::spread_entries), in the same order.
///
/// ```
/// # use dbspec_core::{Index, Value, adapter::{Filter, Lookup, Sort}, field};
/// # use std::ops::Bound::Included;
/// let filter = Filter::of_computed(field("city").eq("Oslo").and(field("age").gte(18)), None)?;
/// let lookup = Lookup::choose(&[Index::new(["city", "age"])], &filter, &Sort::default()).unwrap();
/// assert_eq!(lookup.prefixes, [[Value::from("Oslo")]]);
/// assert_eq!((lookup.range.0, lookup.exact), (Included(18.into()), true));
/// # Ok::<(), dbspec_core::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Lookup {
    /// The position of the index among those offered.
    pub index: usize,
    /// The entries start with one of these. They are of one length, in order, and none ties with another.
    pub prefixes: Vec<Vec<Value>>,
    /// The bounds on the field after the prefix, in sort order. They may cross.
    pub range: (Bound<Value>, Bound<Value>),
    /// Every such entry matches.
    pub exact: bool,
    /// The direction in which the entries are in the order asked for. Backwards, that holds only up
    /// to the first that has an array or an object in a sorted field.
    pub order: Option<Direction>,
    /// A document may have several of these entries. They are then in no order that was asked for.
    pub repeats: bool,
    /// The index's key paths.
    pub(super) paths: Vec<Path>,
    /// Every condition bounds the entries, so that few of them fail to match.
    pub(super) is_tight: bool,
    /// The filter's range of ids bounds them too, since each path has its values listed.
    bounds_ids: bool,
    /// Whether the index is spread.
    pub(super) is_spread: bool,
    /// A bit for each position that a spread test bounds. A match that is not simple there may lie
    /// elsewhere: see [`strays`](super::strays).
    pub(super) spread_bounds: u32,
    /// The positions, from and before, at which the documents that matter are simple if the read is
    /// sorted there.
    pub(super) simple: (usize, usize),
}

/// How much of a sort the entries of one prefix give.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Order {
    None,
    /// Its first key that is not the same for them all.
    FirstKey,
    Whole,
}

impl Lookup {
    /// Picks the index that is likely to serve a read best, without a look at the data. It gives
    /// `None` if no index narrows the filter or gives the sort. A [`Planner`](super::Planner) also
    /// looks at how much each would read.
    ///
    /// ```
    /// # use dbspec_core::{Index, adapter::{Filter, Lookup, Sort}, field};
    /// let indexes = [Index::new(["city"]), Index::new(["age"])];
    /// let filter = Filter::of_computed(field("age").eq(36), None)?;
    /// assert_eq!(Lookup::choose(&indexes, &filter, &Sort::default()).unwrap().index, 1);
    /// assert!(Lookup::choose(&indexes, &Filter::EVERYTHING, &Sort::default()).is_none());
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn choose<'a>(
        indexes: impl IntoIterator<Item = &'a Index>,
        filter: &Filter,
        sort: &Sort,
    ) -> Option<Self> {
        let lookups = indexes.into_iter().enumerate().filter(|(_, it)| it.spreading().is_none());
        let lookups = lookups.map(|(position, index)| Self::through(position, index, filter, sort));
        let useful = lookups
            .filter(|it| it.narrowing() > 0 || (it.order.is_some() && !sort.keys().is_empty()));
        useful.max_by_key(|it| (it.narrowing(), it.order.is_some(), it.exact, !it.repeats))
    }

    /// By the plain tests alone, so that it holds every match by itself.
    pub(super) fn through(position: usize, index: &Index, filter: &Filter, sort: &Sort) -> Self {
        Self::new(position, Bounds::of(index, filter, Tests::Plain), (0, 0), sort)
    }

    pub(super) fn new(index: usize, bounds: Bounds, simple: (usize, usize), sort: &Sort) -> Self {
        let Bounds { paths, prefixes, range, exact, is_tight, bounds_ids, tests, spread } = bounds;
        let lookup = Self {
            index,
            prefixes,
            range,
            exact,
            order: None,
            repeats: false,
            paths,
            is_tight,
            bounds_ids,
            is_spread: tests == Tests::Spread,
            spread_bounds: spread,
            simple,
        };
        lookup.sorted(sort)
    }

    /// With [`order`](Self::order) and [`repeats`](Self::repeats) as they are under this sort.
    pub(super) fn sorted(mut self, sort: &Sort) -> Self {
        let is_one_run = self.prefixes.len() == 1;
        let is_in_order = is_one_run && self.gives(sort) == Order::Whole;
        self.order = is_in_order.then_some(sort.id_direction());
        let from = if is_one_run { self.pinned() } else { 0 };
        self.repeats = match self.is_spread {
            true => !(from..self.paths.len()).all(|position| self.is_simple_at(position)),
            false => self.paths[from..].iter().any(Path::has_each),
        };
        self
    }

    pub(super) fn gives(&self, sort: &Sort) -> Order {
        let (keys, varying) = (|| self.keys_left_of(sort), self.varying());
        let by_index = varying.iter().map(|path| (path, sort.id_direction()));
        let orders = |end| (self.pinned()..end).all(|position| self.orders_at(position, sort));
        if keys().eq(by_index) && orders(self.paths.len()) {
            Order::Whole
        } else if keys().next().is_some_and(|(path, _)| varying.first() == Some(path))
            && !varying.iter().any(Path::has_each)
            && orders(self.pinned() + 1)
        {
            Order::FirstKey
        } else {
            Order::None
        }
    }

    /// The keys of a sort on which the entries of one prefix differ.
    pub(super) fn keys_left_of<'s>(
        &self,
        sort: &'s Sort,
    ) -> impl Iterator<Item = (&'s Path, Direction)> {
        let keys = sort.paths().iter().map(|(path, direction)| (path, *direction));
        let ties = move |path: &Path| {
            (0..self.pinned()).any(|at| self.paths[at] == *path && self.orders_at(at, sort))
        };
        keys.filter(move |(path, _)| !ties(path))
    }

    /// Whether the key at this position is what the sort goes by.
    pub(super) fn orders_at(&self, position: usize, sort: &Sort) -> bool {
        !(self.is_spread || sort.is_spread()) || self.is_simple_at(position)
    }

    pub(super) fn is_simple_at(&self, position: usize) -> bool {
        (self.simple.0..self.simple.1).contains(&position)
    }

    /// The paths after the prefix.
    pub(super) fn varying(&self) -> &[Path] {
        &self.paths[self.pinned()..]
    }

    /// The paths that bound the entries.
    pub(super) fn bounded(&self) -> &[Path] {
        &self.paths[..self.pinned() + usize::from(self.range.0 != Bound::Unbounded)]
    }

    pub(super) fn bounds_ids(&self) -> bool {
        self.bounds_ids
    }

    /// A guess at how few entries it has, without a look at them.
    pub(super) fn narrowing(&self) -> usize {
        self.pinned() + self.bounded().len() + usize::from(self.bounds_ids)
    }

    /// The part of it that starts with this prefix, which may be longer than its own.
    pub(super) fn within(&self, prefix: Vec<Value>, sort: &Sort) -> Self {
        let range = match prefix.len() > self.pinned() {
            true => (Bound::Unbounded, Bound::Unbounded),
            false => self.range.clone(),
        };
        Self { prefixes: vec![prefix], range, paths: self.paths.clone(), ..*self }.sorted(sort)
    }

    /// Leaves out the entries that come after this value, when read in this direction.
    pub(super) fn stop_at(&mut self, last: &Value, direction: Direction) {
        let last = Bound::Included(last.clone());
        match direction {
            Direction::Asc => tighten(&mut self.range.1, last, Direction::Desc),
            Direction::Desc => tighten(&mut self.range.0, last, Direction::Asc),
        }
    }

    pub(super) fn pinned(&self) -> usize {
        self.prefixes.first().map_or(0, Vec::len)
    }
}

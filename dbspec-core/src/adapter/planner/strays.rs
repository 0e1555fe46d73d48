//! Plain indexes for spread filters and sorts.
//!
//! To a document that [is simple](crate::Path::is_simple_in) at an index's paths, a spread test is a
//! plain one and MongoDB's order is dbspec's. So the plain index serves those documents as it would
//! serve the builder. The others are *strays*, and get legs of their own: in the spread index on the
//! same paths, or else among the plain one's entries for arrays and for what is missing. Mostly
//! there are none, which one look shows.

use std::ops::Bound;

use super::{
    backend::Entries,
    bounds::{Bounds, Tests, longer},
    conditions::is_simple,
    leg::Leg,
    lookup::Lookup,
};
use crate::{Index, Path, Result, Value, query::Filter, sort::Sort};

/// The use of a plain index, which may need [`complete`] to hold every match.
pub(super) fn lookup(indexes: &[Index], position: usize, filter: &Filter, sort: &Sort) -> Lookup {
    let bounds = Bounds::of(&indexes[position], filter, Tests::Both);
    let simple = match sort.is_spread() {
        true if partner(indexes, &bounds.paths).is_some() => bounds.paths.len(),
        // Past the first path that varies, no prefix leads to the strays.
        true => bounds.prefixes.first().map_or(0, Vec::len) + 1,
        false => 0,
    };
    Lookup::new(position, bounds, (0, simple), sort)
}

/// Adds to each leg those of its strays.
pub(super) async fn complete(
    indexes: &[Index],
    entries: &impl Entries,
    legs: Vec<Leg>,
    sort: &Sort,
) -> Result<Vec<Leg>> {
    let relies =
        |leg: &Leg| leg.lookup.as_ref().is_some_and(|it| relied_on(it, sort).next().is_some());
    if !legs.iter().any(relies) {
        return Ok(legs);
    }
    let (search, mut all) = (Strays { indexes, entries, sort }, Vec::new());
    for leg in legs {
        match leg.lookup.as_ref().filter(|_| relies(&leg)) {
            Some(lookup) => {
                let strays = search.of(lookup, &leg.filter).await?;
                all.extend(search.beside(leg, strays).await?);
            }
            None => all.push(leg),
        }
    }
    Ok(all)
}

fn partner(indexes: &[Index], paths: &[Path]) -> Option<usize> {
    indexes.iter().position(|index| index.completes(paths))
}

/// The positions at which the lookup takes the documents for simple.
fn relied_on(lookup: &Lookup, sort: &Sort) -> impl Iterator<Item = usize> {
    (0..lookup.paths.len())
        .filter(move |&it| is_bounded_at(lookup, it) || sorts_at(lookup, it, sort))
}

fn is_bounded_at(lookup: &Lookup, position: usize) -> bool {
    // A spread index has each value of the first path but a decimal, whatever else the document holds.
    let is_whole = lookup.is_spread && position == 0 && !starts_with_number(lookup);
    lookup.spread_bounds >> position & 1 == 1 && !is_whole
}

fn starts_with_number(lookup: &Lookup) -> bool {
    let edges = [&lookup.range.0, &lookup.range.1].into_iter().filter_map(|edge| match edge {
        Bound::Included(edge) | Bound::Excluded(edge) if lookup.pinned() == 0 => Some(edge),
        _ => None,
    });
    lookup.prefixes.iter().filter_map(|it| it.first()).chain(edges).any(|it| it.as_f64().is_some())
}

fn sorts_at(lookup: &Lookup, position: usize, sort: &Sort) -> bool {
    lookup.is_simple_at(position) && sort.paths().iter().any(|it| it.0 == lookup.paths[position])
}

struct Strays<'a, E> {
    indexes: &'a [Index],
    entries: &'a E,
    sort: &'a Sort,
}

impl<E: Entries> Strays<'_, E> {
    async fn of(&self, plain: &Lookup, filter: &Filter) -> Result<Vec<Leg>> {
        let Some(position) = partner(self.indexes, &plain.paths) else {
            return self.within(plain, filter).await;
        };
        let mut whole = leg_of(plain, vec![Vec::new()], &Filter::EVERYTHING, self.sort);
        whole.lookup.iter_mut().for_each(|it| (it.index, it.is_spread) = (position, true));
        if self.is_empty(&whole).await? {
            return Ok(Vec::new());
        }
        let bounds = Bounds::of(&self.indexes[position], filter, Tests::Spread);
        let pinned = bounds.prefixes.first().map_or(0, Vec::len);
        // As in a list by tag and date, where the array is in the prefix.
        let orders = match &bounds.paths[pinned..] {
            [last] if pinned > 0 && self.sort.is_spread() => {
                self.sort.paths().iter().any(|it| it.0 == *last)
            }
            _ => false,
        };
        let spread =
            Lookup::new(position, bounds, (pinned, pinned + usize::from(orders)), self.sort);
        let strays = self.within(&spread, filter).await?;
        self.beside(Leg::through(filter.clone(), spread), strays).await
    }

    /// The legs in the lookup's own index that have any entries.
    async fn within(&self, lookup: &Lookup, filter: &Filter) -> Result<Vec<Leg>> {
        let mut legs = Vec::new();
        for position in relied_on(lookup, self.sort) {
            let are_among_nulls = match lookup.is_spread {
                true => sorts_at(lookup, position, self.sort),
                false => lookup.paths[position].as_name().is_none(),
            };
            let keys = [Value::Null, Value::Array(Vec::new())];
            let mut before =
                Vec::from_iter(lookup.prefixes.iter().map(|it| it[..position].to_vec()));
            before.dedup();
            let prefixes = longer(&before, keys.iter().skip(usize::from(!are_among_nulls)));
            let leg = leg_of(lookup, prefixes, filter, self.sort);
            if !self.is_empty(&leg).await? {
                legs.push(leg);
            }
        }
        Ok(legs)
    }

    /// The leg, less what its strays have, and then those.
    async fn beside(&self, mut leg: Leg, mut strays: Vec<Leg>) -> Result<Vec<Leg>> {
        let Some(lookup) = leg.lookup.as_mut().filter(|_| !strays.is_empty()) else {
            return Ok(vec![leg]);
        };
        let relied = Vec::from_iter(relied_on(lookup, self.sort));
        lookup
            .prefixes
            .retain(|it| !relied.iter().any(|&at| it.get(at).is_some_and(Value::is_container)));
        if lookup.prefixes.is_empty() {
            return Ok(strays);
        }
        let sorted =
            Vec::from_iter(relied.into_iter().filter(|&it| sorts_at(lookup, it, self.sort)));
        for position in sorted {
            lookup.exact = false;
            leg.filter = leg.filter.both(is_simple(&lookup.paths[position]));
        }
        leg.lookup = leg.lookup.map(|lookup| lookup.sorted(self.sort));
        if !self.is_empty(&leg).await? {
            strays.iter_mut().for_each(|stray| stray.is_stray = true);
            strays.insert(0, leg);
        }
        Ok(strays)
    }

    async fn is_empty(&self, leg: &Leg) -> Result<bool> {
        Ok(self.entries.size(leg, 1).await? == 0)
    }
}

/// Other entries of the lookup's index, of which nothing is known.
fn leg_of(lookup: &Lookup, prefixes: Vec<Vec<Value>>, filter: &Filter, sort: &Sort) -> Leg {
    let mut other = lookup.within(Vec::new(), sort);
    (other.prefixes, other.range) = (prefixes, (Bound::Unbounded, Bound::Unbounded));
    (other.exact, other.is_tight, other.spread_bounds, other.simple) = (false, false, 0, (0, 0));
    Leg::through(filter.clone(), other.sorted(sort))
}

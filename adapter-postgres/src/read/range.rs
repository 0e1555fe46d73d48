//! The conditions on an index's keys that one leg of a route makes.

use std::ops::Bound;

use dbspec_core::adapter::{Ids, Leg, Lookup};

use crate::{
    catalog::{Keys, Target},
    format::text::escape,
    sql::{Parameters, all, key},
};

/// The entries of one leg, in the collection's table or in one of their own.
pub(super) struct Range<'a> {
    pub(super) from: &'a str,
    pub(super) conditions: Vec<String>,
    /// The keys that differ among them.
    pub(super) varying: &'a [String],
    pub(super) width: usize,
    pub(super) is_apart: bool,
    /// An operand is so long that the entries do not tell it from others.
    pub(super) is_cut: bool,
}

impl<'a> Range<'a> {
    pub(super) fn of_leg(target: &'a Target, leg: &Leg, parameters: &Parameters) -> Self {
        let mut range = Self::of_lookup(target, leg.lookup.as_ref(), parameters);
        let stored = |id: &str| escape(id).into_owned();
        match leg.filter.id_bounds().0 {
            Ids::Listed(ids) => {
                range.one_of("id", ids.into_iter().map(stored).collect(), parameters)
            }
            Ids::Range(low, high) => {
                for (sign, edge) in edges(low, high) {
                    range.conditions.push(format!("id {sign} {}", parameters.unseen(stored(edge))));
                }
            }
        }
        range
    }

    pub(super) fn of_lookup(
        target: &'a Target,
        lookup: Option<&Lookup>,
        parameters: &Parameters,
    ) -> Self {
        let (from, conditions) = (target.table.name.as_str(), Vec::new());
        let mut range =
            Self { from, conditions, varying: &[], width: 0, is_apart: false, is_cut: false };
        let Some(lookup) = lookup else { return range };
        let Keys { entries, expressions, width, .. } = &target.table.keys[lookup.index];
        let (pinned, varying) = expressions.split_at(lookup.prefixes.first().map_or(0, Vec::len));
        (range.from, range.is_apart) = (entries.as_deref().unwrap_or(from), entries.is_some());
        (range.varying, range.width) = (varying, *width);
        range.conditions.extend(lookup.prefixes.is_empty().then(|| "false".into()));
        for (place, expression) in pinned.iter().enumerate() {
            let mut keys =
                Vec::from_iter(lookup.prefixes.iter().map(|it| key::of_value(&it[place])));
            keys.dedup();
            if keys.iter().all(|key| key.len() < *width) {
                range.one_of(expression, keys, parameters);
            } else {
                // The server cuts them, since what a character is depends on its encoding.
                let (cut, keys) = (key::cut("key", *width), parameters.add(keys));
                range.conditions.push(format!(
                    "{expression} = ANY(ARRAY(SELECT {cut} FROM unnest({keys}) key))"
                ));
                range.is_cut = true;
            }
        }
        for (sign, edge) in edges(lookup.range.0.as_ref(), lookup.range.1.as_ref()) {
            let (key, Some(expression)) = (key::of_value(edge), varying.first()) else { break };
            let is_cut = key.len() >= *width;
            range.is_cut |= is_cut;
            range.conditions.push(match parameters.add(key) {
                key if is_cut => format!("{expression} {}= {}", &sign[..1], key::cut(&key, *width)),
                key => format!("{expression} {sign} {key}"),
            });
        }
        range
    }

    fn one_of(&mut self, key: &str, values: Vec<String>, parameters: &Parameters) {
        self.conditions.push(match <[String; 1]>::try_from(values) {
            Ok([value]) => format!("{key} = {}", parameters.add(value)),
            Err(values) => format!("{key} = ANY({}::text[])", parameters.unseen(values)),
        });
    }

    /// As a condition on the collection's table, which gives each document once.
    pub(super) fn into_condition(self) -> String {
        match (all(self.conditions), self.is_apart) {
            (condition, true) => {
                format!("id = ANY(ARRAY(SELECT id FROM {} WHERE {condition}))", self.from)
            }
            (condition, false) => condition,
        }
    }
}

fn edges<T>(low: Bound<T>, high: Bound<T>) -> impl Iterator<Item = (&'static str, T)> {
    [(low, ">", ">="), (high, "<", "<=")].into_iter().filter_map(
        |(bound, open, closed)| match bound {
            Bound::Excluded(edge) => Some((open, edge)),
            Bound::Included(edge) => Some((closed, edge)),
            Bound::Unbounded => None,
        },
    )
}

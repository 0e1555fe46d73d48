//! The clauses that pick out a filter's matches along the legs of a route.

use dbspec_core::{
    Result,
    adapter::{Filter, Leg, Sort},
};

use super::{
    order::{Order, values},
    range::Range,
};
use crate::{
    catalog::Target,
    sql::{Conditions, Parameters, Schema, all, any},
};

pub(crate) struct Selection<'a> {
    pub(super) schema: &'a Schema,
    parameters: &'a Parameters,
    pub(crate) from: String,
    /// What an index serves.
    pub(super) bounds: String,
    /// The rest, which is tested on each row within those.
    pub(super) residual: Option<String>,
    /// Whether it takes nothing but the matches.
    pub(crate) is_exact: bool,
    /// If the rows can be read in the order asked for: by which keys before the id, and their width.
    walk: Option<(&'a [String], usize)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    /// In the order of its one leg, if that has any.
    Walk,
    Gather,
    /// From the collection's table alone, with a condition that is tested again on a row that another
    /// writer has just changed.
    Write,
}

impl<'a> Selection<'a> {
    pub(super) fn to_read(
        target: &'a Target,
        legs: &[Leg],
        filter: &Filter,
        may_walk: bool,
        parameters: &'a Parameters,
    ) -> Result<Self> {
        Self::new(
            target,
            legs,
            filter,
            if may_walk { Purpose::Walk } else { Purpose::Gather },
            parameters,
        )
    }

    pub(crate) fn to_write(
        target: &'a Target,
        legs: &[Leg],
        filter: &Filter,
        parameters: &'a Parameters,
    ) -> Result<Self> {
        Self::new(target, legs, filter, Purpose::Write, parameters)
    }

    fn new(
        target: &'a Target,
        legs: &[Leg],
        filter: &Filter,
        purpose: Purpose,
        parameters: &'a Parameters,
    ) -> Result<Self> {
        let (schema, table) = (target.session.schema(), &target.table.name);
        let mut ranges =
            Vec::from_iter(legs.iter().map(|leg| Range::of_leg(target, leg, parameters)));
        let is_enough =
            |range: &Range<'_>| !(range.is_cut || (range.is_apart && purpose == Purpose::Write));
        let (residual, is_exact) =
            match legs.iter().all(Leg::is_exact) && ranges.iter().all(is_enough) {
                true => (None, true),
                false => {
                    let (condition, is_exact) = Conditions::new(schema, parameters).of(filter)?;
                    // PostgreSQL cannot guess how few rows this takes, and so still walks the index.
                    (Some(format!("coalesce({condition}, false)")), is_exact)
                }
            };
        let has_order = |leg: &Leg| leg.lookup.as_ref().is_none_or(|lookup| lookup.order.is_some());
        let walked = match (legs, &ranges[..]) {
            ([leg], [range])
                if has_order(leg) && purpose != Purpose::Gather && is_enough(range) =>
            {
                ranges.pop()
            }
            _ => None,
        };
        let (walk, mut from) =
            (walked.as_ref().map(|it| (it.varying, it.width)), format!("{table} owner"));
        let bounds = match walked {
            Some(Range { from: entries, conditions, is_apart: true, .. }) => {
                // `OFFSET` keeps the join from being turned round.
                from = format!(
                    "{entries} entry, LATERAL (SELECT doc, field_order, layout, xmin, ctid FROM {table} \
                     WHERE id = entry.id OFFSET 0) owner"
                );
                all(conditions)
            }
            walked => any(ranges.into_iter().chain(walked).map(Range::into_condition)),
        };
        Ok(Self { schema, parameters, from, bounds, residual, is_exact, walk })
    }

    pub(crate) fn condition(&self) -> String {
        all([self.bounds.clone()].into_iter().chain(self.residual.clone()))
    }

    /// Whether an index gives the rows in this order, so that the statement can stop early.
    pub(super) fn walks(&self, sort: &Sort) -> bool {
        self.walk.is_some_and(|(_, width)| width > 0 || sort.paths().is_empty())
    }

    pub(crate) fn order(&self, sort: &Sort) -> Order {
        match self.walk.filter(|_| self.walks(sort)) {
            Some((keys, width)) => Order::of_index(
                keys.iter().map(|key| (key.as_str(), sort.id_direction())),
                width,
                sort,
            ),
            None => Order::of_values(
                self.schema,
                sort,
                &values(self.schema, sort, self.parameters),
                self.parameters,
            ),
        }
    }

    pub(super) fn at_most(&self, n: u64) -> String {
        at_most(self.schema, n, self.parameters)
    }
}

/// The limit of a statement that is to go through an index and stop early. PostgreSQL then plans for
/// the first rows, and starts no parallel workers.
pub(super) fn at_most(schema: &Schema, n: u64, parameters: &Parameters) -> String {
    schema.call("serially", &parameters.unseen(i64::try_from(n).unwrap_or(i64::MAX)))
}

//! Queries: built, parsed, checked, and reduced to the [`Filter`] that adapters see.

mod builder;
mod filter;
mod ids;
mod parse;
mod pattern;
mod simplify;

pub use builder::{Field, field};
pub use filter::{Comparison, Filter, Predicate, ValueSet};
pub use ids::Ids;
pub use pattern::Pattern;

use std::ops::Not;

use crate::{
    Document, Error, Result,
    limits::{MAX_BYTES, MAX_DEPTH, too_big, too_deep},
    value::Collation,
};

/// Which documents an operation is about.
///
/// Make one with [`field`], with [`query!`](crate::query!), or by parsing JSON. A malformed one that
/// was built in code is reported by the operation that it is given to.
///
/// ```
/// # use dbspec_core::{doc, field, query, Query};
/// let built = field("age").gte(18).and(!field("banned").eq(true));
/// let written = query! { "age": { "$gte": 18 }, "$not": { "banned": true } };
/// let parsed: Query = r#"{"age": {"$gte": 18}, "$not": {"banned": true}}"#.parse()?;
///
/// for query in [built, written, parsed] {
///     assert!(query.matches(&doc! { "age": 36 })?);
/// }
/// # Ok::<(), dbspec_core::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Query(Result<Checked>);

/// A filter within the limits. They are kept as it grows, so nothing ever walks one that is too deep.
#[derive(Clone, Debug)]
struct Checked {
    filter: Filter,
    depth: usize,
    bytes: usize,
}

impl Query {
    /// Matches every document: `{}`.
    pub fn all() -> Self {
        Self::checked(Filter::EVERYTHING, 1, 0)
    }

    /// Matches where every one of `queries` does: `$and`. Of none, matches all.
    pub fn all_of(queries: impl IntoIterator<Item = Query>) -> Self {
        queries.into_iter().fold(Self::all(), Self::and)
    }

    /// Matches where any one of `queries` does: `$or`. Of none, matches nothing.
    pub fn any_of(queries: impl IntoIterator<Item = Query>) -> Self {
        queries.into_iter().fold(Self::checked(Filter::NOTHING, 1, 0), Self::or)
    }

    /// Matches where both do.
    pub fn and(self, other: Query) -> Self {
        self.join(other, |a, b| (a.filter.and(b.filter), a.depth.max(b.depth)))
    }

    /// Matches where either does.
    pub fn or(self, other: Query) -> Self {
        self.join(other, |a, b| {
            let (mut branches, depth) = match a.filter {
                Filter::Or(branches) => (branches, a.depth),
                first => (vec![first], a.depth + 1),
            };
            branches.push(b.filter);
            (Filter::Or(branches), depth.max(b.depth + 1))
        })
    }

    /// Whether the document matches: the answer that every backend gives.
    ///
    /// # Errors
    /// If the query is malformed, or a pattern backtracks past its limit.
    pub fn matches(&self, document: &Document) -> Result<bool> {
        self.0.as_ref().map_err(Error::clone)?.filter.matches(document)
    }

    /// What an upsert starts its document from: the equalities at the top level or under `$and`.
    pub(crate) fn equalities(&self) -> Document {
        let conjuncts = self.0.iter().flat_map(|checked| checked.filter.conjuncts());
        conjuncts.filter_map(Filter::as_equality).collect()
    }

    /// Changes each condition on a field in place.
    pub(crate) fn for_each_field(&mut self, visit: &impl Fn(&mut String, &mut Predicate)) {
        fn walk(filter: &mut Filter, visit: &impl Fn(&mut String, &mut Predicate)) {
            match filter {
                Filter::And(parts) | Filter::Or(parts) => {
                    parts.iter_mut().for_each(|part| walk(part, visit));
                }
                Filter::Not(part) => walk(part, visit),
                Filter::Field(name, predicate) => visit(name, predicate),
            }
        }
        if let Ok(checked) = &mut self.0 {
            walk(&mut checked.filter, visit);
        }
    }

    pub(crate) fn into_filter(self, collation: Option<&Collation>) -> Result<Filter> {
        Ok(simplify::simplify(self.into_written()?, collation))
    }

    pub(crate) fn into_written(self) -> Result<Filter> {
        self.0.map(|checked| checked.filter)
    }

    fn join(self, other: Self, join: impl FnOnce(Checked, Checked) -> (Filter, usize)) -> Self {
        match (self.0, other.0) {
            (Ok(a), Ok(b)) => {
                let bytes = a.bytes + b.bytes;
                let (filter, depth) = join(a, b);
                Self::checked(filter, depth, bytes)
            }
            (Err(error), _) | (_, Err(error)) => Self(Err(error)),
        }
    }

    fn checked(filter: Filter, depth: usize, bytes: usize) -> Self {
        Self(if depth > MAX_DEPTH {
            Err(too_deep().context("query"))
        } else if bytes > MAX_BYTES {
            Err(too_big().context("query"))
        } else {
            Ok(Checked { filter, depth, bytes })
        })
    }
}

/// Plain negation, `$not`: `!field("a").eq(1)` also matches a document without `a`.
impl Not for Query {
    type Output = Self;

    fn not(self) -> Self {
        match self.0 {
            Ok(Checked { filter, depth, bytes }) => Self::checked(!filter, depth + 1, bytes),
            malformed => Self(malformed),
        }
    }
}

impl From<&Query> for Query {
    fn from(query: &Query) -> Self {
        query.clone()
    }
}

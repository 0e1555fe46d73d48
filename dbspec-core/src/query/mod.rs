//! Queries: built, parsed, checked, and reduced to the [`Filter`] that adapters see.

mod builder;
mod condition;
mod filter;
mod ids;
mod mistakes;
mod parse;
mod pattern;
mod simplify;

pub use builder::{Field, Size, by_id, element, field};
pub use condition::Condition;
pub use filter::{Comparison, Filter, Predicate, ValueSet};
pub use ids::Ids;
pub use pattern::Pattern;

use std::ops::Not;

use crate::{
    Document, Error, Result,
    limits::{MAX_BYTES, MAX_DEPTH, too_big, too_deep},
    value::Collation,
};
use mistakes::{warn_of_dotted_names, warn_of_numeric_ids};
pub use simplify::end_of_prefix;
use simplify::{Subject, conjunction, simplify};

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
    /// It tests an [`element`] itself, which a document is not.
    needs_element: bool,
}

impl Query {
    /// Matches every document: `{}`.
    ///
    /// ```
    /// # use dbspec_core::{Query, doc};
    /// assert!(Query::all().matches(&doc! {})?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn all() -> Self {
        Self::constant(Filter::EVERYTHING)
    }

    /// Matches where every one of `queries` does: `$and`. Of none, matches all.
    ///
    /// ```
    /// # use dbspec_core::{Query, doc, field};
    /// let complete = Query::all_of(["name", "email"].map(|name| field(name).exists(true)));
    /// assert!(!complete.matches(&doc! { "name": "Ada" })?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn all_of(queries: impl IntoIterator<Item = Query>) -> Self {
        queries.into_iter().fold(Self::all(), Self::and)
    }

    /// Matches where any one of `queries` does: `$or`. Of none, matches nothing.
    ///
    /// ```
    /// # use dbspec_core::{Query, doc, field};
    /// let reachable = Query::any_of(["phone", "email"].map(|name| field(name).exists(true)));
    /// assert!(reachable.matches(&doc! { "email": "ada@example.com" })?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn any_of(queries: impl IntoIterator<Item = Query>) -> Self {
        queries.into_iter().fold(Self::constant(Filter::NOTHING), Self::or)
    }

    /// Matches where both do.
    ///
    /// ```
    /// # use dbspec_core::{doc, field};
    /// let teenager = field("age").gte(13).and(field("age").lt(20));
    /// assert!(teenager.matches(&doc! { "age": 15 })? && !teenager.matches(&doc! { "age": 36 })?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn and(self, other: Query) -> Self {
        self.join(other, |a, b| (a.filter.and(b.filter), a.depth.max(b.depth)))
    }

    /// Matches where either does.
    ///
    /// ```
    /// # use dbspec_core::{doc, field};
    /// let reduced = field("age").lt(18).or(field("student").eq(true));
    /// assert!(reduced.matches(&doc! { "age": 36, "student": true })?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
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
    /// ```
    /// # use dbspec_core::{doc, query};
    /// assert!(query! { "age": { "$gte": 18 } }.matches(&doc! { "age": 36 })?);
    /// assert!(query! { "age": { "$above": 18 } }.matches(&doc! {}).is_err());
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the query is malformed. `TooLarge` if it is past a [limit](crate::limits),
    /// or if a pattern backtracks past its own.
    pub fn matches(&self, document: &Document) -> Result<bool> {
        self.of_documents()?.matches(document)
    }

    /// For layers: what an upsert starts its document from. Those are the equalities at the top
    /// level, under `$and` or under `$fields`.
    ///
    /// ```
    /// # use dbspec_core::{doc, query};
    /// assert_eq!(query! { "a": 1, "b": { "$gt": 2 } }.equalities()?, doc! { "a": 1 });
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the query is malformed, and `TooLarge` if it is past a
    /// [limit](crate::limits). `InvalidDocument` if one equality is in the way of another.
    pub fn equalities(&self) -> Result<Document> {
        let mut found = Document::new();
        for conjunct in self.of_documents()?.conjuncts() {
            match conjunct {
                Filter::Field(name, Predicate::Eq(value)) => drop(found.insert(name, value)),
                Filter::Path(path, Predicate::Eq(value)) => path.set(&mut found, value)?,
                _ => {}
            }
        }
        Ok(found)
    }

    /// For layers: moves the conditions on one top-level field to another.
    ///
    /// ```
    /// # use dbspec_core::{doc, field};
    /// assert!(field("_id").eq("ada").rename_field("_id", "id").matches(&doc! { "id": "ada" })?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn rename_field(mut self, from: &str, to: &str) -> Self {
        if let Ok(checked) = &mut self.0 {
            checked.filter.map_tests(&|path, test| Filter::test(path.rename_field(from, to), test));
        }
        self
    }

    pub(crate) fn into_filter(self, collation: Option<&Collation>) -> Result<Filter> {
        self.into_filter_of(Subject::Stored, collation)
    }

    pub(crate) fn into_written(self) -> Result<Filter> {
        self.of_documents()?;
        self.0.map(|checked| checked.filter)
    }

    fn into_filter_of(self, subject: Subject, collation: Option<&Collation>) -> Result<Filter> {
        let mut filter = self.into_written()?;
        warn_of_dotted_names(&filter);
        if matches!(subject, Subject::Stored) {
            warn_of_numeric_ids(&filter);
        }
        if let Some(collation) = collation {
            filter.collate(collation);
        }
        Ok(simplify(filter, subject))
    }

    /// The filter, if it can be put to a document.
    fn of_documents(&self) -> Result<&Filter> {
        match &self.0 {
            Ok(Checked { needs_element: true, .. }) => Err(Error::invalid_query(
                "query: a path is empty; `element()` stands only in a condition on an array's elements",
            )),
            Ok(checked) => Ok(&checked.filter),
            Err(error) => Err(error.clone()),
        }
    }

    fn join(self, other: Self, join: impl FnOnce(Checked, Checked) -> (Filter, usize)) -> Self {
        match (self.0, other.0) {
            (Ok(a), Ok(b)) => {
                let (bytes, needs_element) =
                    (a.bytes + b.bytes, a.needs_element || b.needs_element);
                let (filter, depth) = join(a, b);
                Checked { filter, depth, bytes, needs_element }.within_limits()
            }
            (Err(error), _) | (_, Err(error)) => Self(Err(error)),
        }
    }

    fn constant(filter: Filter) -> Self {
        Self(Ok(Checked { filter, depth: 1, bytes: 0, needs_element: false }))
    }
}

impl Checked {
    fn within_limits(self) -> Query {
        Query(if self.depth > MAX_DEPTH {
            Err(too_deep().context("query"))
        } else if self.bytes > MAX_BYTES {
            Err(too_big().context("query"))
        } else {
            Ok(self)
        })
    }
}

impl Filter {
    /// Matches the stored documents that both do, in the simple form that adapters are given.
    pub(crate) fn narrowed(self, by: Self) -> Self {
        self.both(simplify(by, Subject::Stored))
    }

    /// As [`narrowed`](Self::narrowed), by one that is in that form already.
    pub(crate) fn both(self, other: Self) -> Self {
        conjunction([self, other].into_iter())
    }

    /// For layers: a filter on stored documents that was put together from nodes, in the simple form
    /// that the engine must be given.
    ///
    /// ```
    /// # use dbspec_core::adapter::Filter;
    /// assert_eq!(Filter::Or(vec![Filter::ids(["ada"])]).simplified().as_id(), Some("ada"));
    /// ```
    #[must_use]
    pub fn simplified(self) -> Self {
        simplify(self, Subject::Stored)
    }

    /// For layers: a query as a filter on computed documents, which may have any `id` or none.
    ///
    /// ```
    /// # use dbspec_core::{adapter::Filter, doc, field};
    /// assert!(Filter::of_computed(field("id").exists(false), None)?.matches(&doc! {})?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the query is malformed, and `TooLarge` if it is past a
    /// [limit](crate::limits).
    pub fn of_computed(query: Query, collation: Option<&Collation>) -> Result<Self> {
        query.into_filter_of(Subject::Other, collation)
    }

    /// For layers: a query as a filter on the elements of an array, as in an update's operators.
    ///
    /// ```
    /// # use dbspec_core::{doc, element};
    /// # use dbspec_core::adapter::{Edit, Filter};
    /// # use dbspec_core::engine::{Mutation, Operator, Patch};
    /// let negative = Filter::of_elements(element().lt(0))?;
    /// let pull = Mutation::Patch(Patch::new().with("n".into(), Operator::Pull(negative)));
    /// let edit = pull.edit(&doc! { "id": "a", "n": [-1, 2] })?;
    /// assert!(matches!(edit, Edit::Replace(after) if after["n"] == [2].into()));
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the query is malformed, and `TooLarge` if it is past a
    /// [limit](crate::limits).
    pub fn of_elements(query: Query) -> Result<Self> {
        let filter = query.0?.filter;
        warn_of_dotted_names(&filter);
        Ok(simplify(filter, Subject::Other))
    }
}

/// Plain negation, `$not`: `!field("a").eq(1)` also matches a document without `a`.
impl Not for Query {
    type Output = Self;

    fn not(self) -> Self {
        match self.0 {
            Ok(it) => Checked { filter: !it.filter, depth: it.depth + 1, ..it }.within_limits(),
            malformed => Self(malformed),
        }
    }
}

impl From<&Query> for Query {
    fn from(query: &Query) -> Self {
        query.clone()
    }
}

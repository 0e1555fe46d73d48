//! The query AST and its evaluator, which defines every answer.

use std::{cmp::Ordering, collections::BTreeSet, ops::Not, sync::Arc};

use indexmap::IndexSet;

use super::Pattern;
use crate::{Document, Result, Value, value::Collation};

/// A checked query, as an adapter sees it.
///
/// `$ne`, `$nin` and `$exists: false` arrive spelled out with `Not` and `Exists`. An empty `And` or
/// `Or` stands only at the root. A node that an adapter does not know is one that it cannot run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Filter {
    /// Every part matches.
    And(Vec<Filter>),
    /// At least one part matches.
    Or(Vec<Filter>),
    /// The part does not match. Negating a superset does not give a superset.
    Not(Box<Filter>),
    /// The top-level field of this literal name is there, and its value passes.
    Field(String, Predicate),
}

/// A test of one value. None looks inside an array.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Predicate {
    /// Any value passes, `null` too.
    Exists,
    /// The value equals this one.
    Eq(Value),
    /// The value equals one of these.
    In(ValueSet),
    /// The value has the type of this number, string, boolean or date, and compares so with it.
    Compare(Comparison, Value),
    /// The value is a string in which the pattern is found.
    Regex(Pattern),
    /// The predicate, with strings compared by a collation that only the core can run.
    #[doc(hidden)]
    Collated(Box<Predicate>, Collation),
}

/// How a field's value must stand to the operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    /// Greater.
    Gt,
    /// Greater or equal.
    Gte,
    /// Less.
    Lt,
    /// Less or equal.
    Lte,
}

impl Comparison {
    fn holds(self, order: Option<Ordering>) -> bool {
        order.is_some_and(match self {
            Self::Gt => Ordering::is_gt,
            Self::Gte => Ordering::is_ge,
            Self::Lt => Ordering::is_lt,
            Self::Lte => Ordering::is_le,
        })
    }
}

/// The distinct operands of an `$in`, of any types. Cheap to clone.
#[derive(Clone, Debug)]
pub struct ValueSet(Arc<IndexSet<Value, foldhash::fast::RandomState>>);

impl ValueSet {
    /// The values, in the order first written.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Value> + Clone {
        self.0.iter()
    }
}

impl FromIterator<Value> for ValueSet {
    fn from_iter<I: IntoIterator<Item = Value>>(values: I) -> Self {
        Self(Arc::new(values.into_iter().collect()))
    }
}

impl Filter {
    /// Matches every document.
    pub const EVERYTHING: Self = Self::And(Vec::new());
    /// Matches no document.
    pub const NOTHING: Self = Self::Or(Vec::new());

    /// Whether the document matches.
    ///
    /// # Errors
    /// `TooLarge` if a pattern backtracks past its limit.
    pub fn matches(&self, document: &Document) -> Result<bool> {
        self.matches_fields(&|name| document.get(name))
    }

    /// [`matches`](Self::matches), for a document of which only the [`fields`](Self::fields) were
    /// decoded.
    ///
    /// # Errors
    /// `TooLarge` if a pattern backtracks past its limit.
    pub fn matches_fields<'a>(&self, field: &impl Fn(&str) -> Option<&'a Value>) -> Result<bool> {
        let any_gives = |parts: &[Self], verdict: bool| {
            for part in parts {
                if part.matches_fields(field)? == verdict {
                    return Ok(true);
                }
            }
            Ok(false)
        };
        match self {
            Self::Field(name, test) => field(name).map_or(Ok(false), |value| test.matches(value)),
            Self::And(parts) => any_gives(parts, false).map(bool::not),
            Self::Or(parts) => any_gives(parts, true),
            Self::Not(part) => part.matches_fields(field).map(bool::not),
        }
    }

    /// The names of the fields that the filter reads.
    pub fn fields(&self) -> BTreeSet<&str> {
        match self {
            Self::And(parts) | Self::Or(parts) => parts.iter().flat_map(Self::fields).collect(),
            Self::Not(part) => part.fields(),
            Self::Field(name, _) => BTreeSet::from([name.as_str()]),
        }
    }

    /// The parts that must all match: none for [`EVERYTHING`](Self::EVERYTHING), and no `And`.
    pub fn conjuncts(&self) -> &[Self] {
        match self {
            Self::And(parts) => parts,
            single => std::slice::from_ref(single),
        }
    }

    /// Matches where both do.
    #[must_use]
    pub fn and(self, other: Self) -> Self {
        let mut parts = match self {
            Self::And(parts) if parts.is_empty() => return other,
            Self::And(parts) => parts,
            single => vec![single],
        };
        match other {
            Self::And(more) => parts.extend(more),
            single => parts.push(single),
        }
        Self::And(parts)
    }

    pub(crate) fn as_equality(&self) -> Option<(&str, &Value)> {
        match self {
            Self::Field(name, Predicate::Eq(value)) => Some((name, value)),
            _ => None,
        }
    }
}

impl Not for Filter {
    type Output = Self;

    fn not(self) -> Self {
        Self::Not(Box::new(self))
    }
}

impl Predicate {
    /// Whether the value of a field that is there passes.
    ///
    /// # Errors
    /// `TooLarge` if a pattern backtracks past its limit.
    pub fn matches(&self, value: &Value) -> Result<bool> {
        Ok(match self {
            Self::Exists => true,
            Self::Eq(operand) => value == operand,
            Self::In(operands) => operands.0.contains(value),
            Self::Compare(comparison, operand) => comparison.holds(value.natural_cmp(operand)),
            Self::Regex(pattern) => {
                return value.as_str().map_or(Ok(false), |s| pattern.is_match(s));
            }
            Self::Collated(predicate, collation) => match &**predicate {
                Self::Eq(operand) => collation.equal(value, operand),
                Self::In(operands) => {
                    operands.iter().any(|operand| collation.equal(value, operand))
                }
                Self::Compare(comparison, operand) => {
                    comparison.holds(collation.natural_cmp(value, operand))
                }
                other => return other.matches(value),
            },
        })
    }
}

//! What a filter means to MongoDB.

use std::{cmp::Ordering, ops::ControlFlow};

use dbspec_core::{
    adapter::Comparison,
    engine::{Collation, decimal_order},
};

use super::{pattern::Pattern, walk::walk};
use crate::{
    Document, Result, Value,
    mql::{
        error::{Naming, unsupported},
        expression::{Budget, Evaluator, Expression},
        path::{Names, Reads},
        value::{Fields, Kind, as_object, compare, is_truthy, regex, truncated, type_number},
    },
};

#[derive(Clone, Debug)]
pub(in crate::mql) enum Match {
    And(Vec<Match>),
    Or(Vec<Match>),
    Not(Box<Match>),
    Leaf(Leaf),
    /// With its text, if that can go to a server.
    Expr(Expression, Option<Value>),
}

/// A test that one of the values at a path must pass.
#[derive(Clone, Debug)]
pub(in crate::mql) struct Leaf {
    pub(in crate::mql) path: Names,
    pub(in crate::mql) test: Test,
    /// Whether a MongoDB server would answer alike.
    pub(super) is_portable: bool,
}

#[derive(Clone, Debug)]
pub(in crate::mql) enum Test {
    Eq(Value),
    Compare(Comparison, Value),
    /// The values are in order.
    In(Vec<Value>),
    Regex(Pattern),
    Exists,
    /// BSON's numbers for the types.
    Type(Vec<i64>),
    Mod {
        divisor: i64,
        remainder: i64,
    },
    Size(i64),
    /// An element matches, either as a value or by its fields. The text is for a server.
    Element {
        filter: Box<Match>,
        as_value: bool,
        written: Value,
    },
}

impl Match {
    pub(in crate::mql) const NOTHING: Self = Self::Or(Vec::new());

    pub(in crate::mql) fn matches(
        &self,
        fields: Fields<'_>,
        collation: Option<&Collation>,
    ) -> Result<bool> {
        let any_gives = |parts: &[Self], verdict: bool| {
            for part in parts {
                if part.matches(fields, collation)? == verdict {
                    return Ok(true);
                }
            }
            Ok(false)
        };
        match self {
            Self::And(parts) => any_gives(parts, false).map(|any| !any),
            Self::Or(parts) => any_gives(parts, true),
            Self::Not(part) => part.matches(fields, collation).map(|holds| !holds),
            Self::Leaf(leaf) => leaf.first_match(fields, collation).map(|found| found.is_some()),
            Self::Expr(expression, _) => {
                let budget = Budget::default();
                let found = Evaluator::new(fields, collation, &budget).evaluate(expression);
                Ok(is_truthy(found.naming("$expr")?.as_deref()))
            }
        }
    }

    /// The place in an array that made a match one, which is what `$` stands for. Of several
    /// conditions that have one, the last in MongoDB's own order of them counts.
    pub(in crate::mql) fn position(
        &self,
        document: &Document,
        collation: Option<&Collation>,
    ) -> Result<Option<usize>> {
        let mut leaves = Vec::new();
        self.required_leaves(&mut leaves);
        leaves.sort_by_key(|leaf| (leaf.test.rank(), &leaf.path));
        for leaf in leaves.into_iter().rev() {
            if let Some(place @ Some(_)) = leaf.first_match(Fields::Object(document), collation)? {
                return Ok(place);
            }
        }
        Ok(None)
    }

    /// The tests that every match passes.
    pub(in crate::mql) fn required_leaves<'a>(&'a self, leaves: &mut Vec<&'a Leaf>) {
        match self {
            Self::And(parts) => parts.iter().for_each(|part| part.required_leaves(leaves)),
            Self::Leaf(leaf) => leaves.push(leaf),
            _ => {}
        }
    }

    pub(in crate::mql) fn add_reads(&self, reads: &mut Reads) {
        match self {
            Self::And(parts) | Self::Or(parts) => {
                parts.iter().for_each(|part| part.add_reads(reads))
            }
            Self::Not(part) => part.add_reads(reads),
            Self::Leaf(leaf) => reads.add(&leaf.path),
            Self::Expr(expression, _) => expression.add_reads(reads),
        }
    }

    /// Whether it has a pattern or an expression.
    pub(super) fn can_fail(&self) -> bool {
        match self {
            Self::And(parts) | Self::Or(parts) => parts.iter().any(Self::can_fail),
            Self::Not(part) | Self::Leaf(Leaf { test: Test::Element { filter: part, .. }, .. }) => {
                part.can_fail()
            }
            Self::Leaf(leaf) => matches!(leaf.test, Test::Regex(_)),
            Self::Expr(..) => true,
        }
    }
}

impl Leaf {
    /// If a value passes, its place in the first array on the way.
    fn first_match(
        &self,
        fields: Fields<'_>,
        collation: Option<&Collation>,
    ) -> Result<Option<Option<usize>>> {
        let mut visit = |value, place: Option<usize>| match self.test.passes(value, collation) {
            Ok(None) => ControlFlow::Continue(()),
            verdict => ControlFlow::Break(verdict.map(|inner| place.or(inner.flatten()))),
        };
        let found = match (self.path.split_first(), fields) {
            (Some((first, rest)), _) => {
                let spreads_last = !matches!(self.test, Test::Size(_) | Test::Element { .. });
                walk(fields.get(first), rest, spreads_last, &mut visit)
            }
            // An element under `$elemMatch` is tested as a whole.
            (None, element) => visit(element.get(""), None),
        };
        found.break_value().transpose()
    }
}

impl Test {
    /// The place of the first element that an `$elemMatch` takes.
    pub(in crate::mql) fn first_element(
        &self,
        items: &[Value],
        collation: Option<&Collation>,
    ) -> Result<Option<usize>> {
        let Self::Element { filter, as_value, .. } = self else { return Ok(None) };
        for (index, item) in items.iter().enumerate() {
            let fields = match item {
                _ if *as_value => Some(Fields::Only(item)),
                Value::Array(inner) => Some(Fields::Array(inner)),
                _ => as_object(item).map(Fields::Object),
            };
            if fields.map_or(Ok(false), |fields| filter.matches(fields, collation))? {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    /// If the value passes, the place of the element that does, for an `$elemMatch`.
    fn passes(
        &self,
        found: Option<&Value>,
        collation: Option<&Collation>,
    ) -> Result<Option<Option<usize>>> {
        // To a comparison, what is missing is null.
        let value = found.unwrap_or(&Value::Null);
        let passes = match self {
            Self::Eq(operand) => compare(value, operand, collation).is_eq(),
            Self::Compare(comparison, operand)
                if Kind::of(value) == Kind::Decimal && operand.as_f64().is_some() =>
            {
                decimal_order(value, operand).is_some_and(|order| holds(*comparison, order))
            }
            Self::Compare(comparison, operand) => {
                let kind = Kind::of(operand);
                let is_comparable =
                    kind == Kind::of(value) || matches!(kind, Kind::MinKey | Kind::MaxKey);
                is_comparable && holds(*comparison, compare(value, operand, collation))
            }
            Self::In(operands) => {
                operands.binary_search_by(|it| compare(it, value, collation)).is_ok()
            }
            Self::Regex(pattern) => match value.as_str() {
                Some(text) => pattern.is_match(text)?,
                None => regex(value) == Some((&pattern.source, &pattern.options)),
            },
            Self::Exists => found.is_some(),
            Self::Type(numbers) => found.is_some_and(|value| numbers.contains(&type_number(value))),
            Self::Mod { .. } if Kind::of(value) == Kind::Decimal => {
                return Err(unsupported("`$mod` of a decimal"));
            }
            Self::Mod { divisor, remainder } => {
                truncated(value).is_some_and(|number| number.wrapping_rem(*divisor) == *remainder)
            }
            Self::Size(len) => value.as_array().is_some_and(|items| items.len() as i64 == *len),
            Self::Element { .. } => {
                return Ok(self
                    .first_element(value.as_array().unwrap_or_default(), collation)?
                    .map(Some));
            }
        };
        Ok(passes.then_some(None))
    }

    /// Where MongoDB puts such a test among those that must all hold.
    fn rank(&self) -> u8 {
        match self {
            Self::Element { as_value, .. } => u8::from(*as_value),
            Self::Size(_) => 2,
            Self::Eq(_) => 3,
            Self::Compare(Comparison::Lte, _) => 4,
            Self::Compare(Comparison::Lt, _) => 5,
            Self::Compare(Comparison::Gt, _) => 6,
            Self::Compare(Comparison::Gte, _) => 7,
            Self::Regex(_) => 8,
            Self::Mod { .. } => 9,
            Self::Exists => 10,
            Self::In(_) => 11,
            Self::Type(_) => 12,
        }
    }
}

fn holds(comparison: Comparison, order: Ordering) -> bool {
    match comparison {
        Comparison::Gt => order.is_gt(),
        Comparison::Gte => order.is_ge(),
        Comparison::Lt => order.is_lt(),
        Comparison::Lte => order.is_le(),
    }
}

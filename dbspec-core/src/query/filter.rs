//! The query AST and its evaluator, which defines every answer.

use std::{borrow::Cow, cmp::Ordering, collections::BTreeSet, mem, ops::Not, sync::Arc};

use indexmap::IndexSet;

use super::{Condition, Pattern};
use crate::{
    Document, Error, ErrorKind, Path, Result, Value,
    value::Collation,
    value::decimal::{decimal, decimal_order},
};

/// A checked query, as an adapter sees it.
///
/// `$ne`, `$nin` and `$exists: false` arrive spelled out with `Not` and `Exists`. An empty `And` or
/// `Or` stands only at the root. A node that an adapter does not know is one that it cannot run.
///
/// ```
/// # use dbspec_core::{Options, adapter::{Filter, Find, Predicate}, field};
/// let Find { filter, .. } = Find::new(field("role").ne("admin"), Options::new(), None)?;
/// assert!(matches!(filter.conjuncts(), [Filter::Field(_, Predicate::Exists), Filter::Not(_)]));
/// # Ok::<(), dbspec_core::Error>(())
/// ```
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
    /// The path leads to a value, and that passes. It is not one name, and goes into no array. In a
    /// filter on an element it may be empty, for the element itself.
    Path(Path, Predicate),
    /// One of the values passes that the path leads to if it is *spread*: it then goes into each
    /// array on its way, and gives the elements of one at its end. The path has only names, and
    /// does not start with `id`. A decimal counts as a number. This node and the next stand in no filter on an element.
    Spread(Path, Predicate),
    /// A layer's own condition holds.
    Custom(Arc<dyn Condition>),
}

/// A test of one value. Only `Any` looks inside an array.
///
/// ```
/// # use dbspec_core::{Value, adapter::{Filter, Predicate}, element};
/// let tags = Value::from(["db", "rust"]);
/// assert!(!Predicate::Eq("rust".into()).matches(&tags)?);
/// assert!(Predicate::Any(Filter::of_elements(element().eq("rust"))?.into()).matches(&tags)?);
/// # Ok::<(), dbspec_core::Error>(())
/// ```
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
    /// The value is an array, and one element matches. The filter's paths start at the element, and
    /// `id` is an ordinary name there.
    Any(Box<Filter>),
    /// The value is an array, and its length matches. The filter's paths start at that number.
    Size(Box<Filter>),
    /// The predicate, with strings compared by a collation that only the core can run.
    #[doc(hidden)]
    Collated(Box<Predicate>, Collation),
}

/// How a field's value must stand to the operand.
///
/// ```
/// # use dbspec_core::adapter::{Comparison, Predicate};
/// assert!(Predicate::Compare(Comparison::Gt, 18.into()).matches(&36.into())?); // 36 > 18
/// # Ok::<(), dbspec_core::Error>(())
/// ```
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
///
/// ```
/// # use dbspec_core::{Value, adapter::{Predicate, ValueSet}};
/// let operands = ValueSet::from_iter([Value::from(1), Value::from("one")]);
/// assert!(Predicate::In(operands).matches(&1.0.into())?);
/// # Ok::<(), dbspec_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ValueSet(Arc<IndexSet<Value, foldhash::fast::RandomState>>);

impl ValueSet {
    /// The values, in the order first written.
    ///
    /// ```
    /// # use dbspec_core::{Value, adapter::ValueSet};
    /// let operands = ValueSet::from_iter([2, 1, 2].map(Value::from));
    /// assert!(operands.iter().eq(&[Value::Int(2), Value::Int(1)]));
    /// ```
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
    /// ```
    /// # use dbspec_core::{adapter::{Filter, Predicate}, doc};
    /// assert!(Filter::Field("age".into(), Predicate::Exists).matches(&doc! { "age": 36 })?);
    /// assert!(!Filter::NOTHING.matches(&doc! { "age": 36 })?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `TooLarge` if a pattern backtracks past its limit.
    pub fn matches(&self, document: &Document) -> Result<bool> {
        self.holds(Subject::Whole(document), &|name| document.get(name))
    }

    /// [`matches`](Self::matches), for a document of which only the [`fields`](Self::fields) were
    /// decoded.
    ///
    /// ```
    /// # use dbspec_core::{Value, adapter::Filter, field};
    /// let (adult, age) = (Filter::of_computed(field("age").gte(18), None)?, Value::Int(36));
    /// assert!(adult.matches_fields(&|name| (name == "age").then_some(&age))?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `TooLarge` if a pattern backtracks past its limit. `Unsupported` if the filter
    /// [needs the whole document](Self::needs_whole_document).
    pub fn matches_fields<'a>(&self, field: &impl Fn(&str) -> Option<&'a Value>) -> Result<bool> {
        self.holds(Subject::Fields, field)
    }

    /// Whether an array's element matches.
    pub(crate) fn matches_value(&self, value: &Value) -> Result<bool> {
        self.holds(Subject::Element(value), &|name| value.as_object()?.get(name))
    }

    fn holds<'a>(
        &self,
        subject: Subject<'a>,
        field: &impl Fn(&str) -> Option<&'a Value>,
    ) -> Result<bool> {
        let any_gives = |parts: &[Self], verdict: bool| {
            for part in parts {
                if part.holds(subject, field)? == verdict {
                    return Ok(true);
                }
            }
            Ok(false)
        };
        let (value, test) = match self {
            Self::And(parts) => return any_gives(parts, false).map(bool::not),
            Self::Or(parts) => return any_gives(parts, true),
            Self::Not(part) => return part.holds(subject, field).map(bool::not),
            Self::Field(name, test) => (field(name), test),
            Self::Path(path, test) if path.steps().is_empty() => (subject.element(), test),
            Self::Path(path, test) => (path.get_from(field), test),
            Self::Spread(path, test) => {
                return path
                    .any_spread(path.field().and_then(field), &mut |it| test.matches_spread(it));
            }
            Self::Custom(condition) => return subject.meets(&**condition, field),
        };
        value.map_or(Ok(false), |value| test.matches(value))
    }

    /// The names of the top-level fields that the filter reads.
    ///
    /// ```
    /// # use dbspec_core::{adapter::Filter, field};
    /// let query = field("age").gte(18).or(field("address").at("city").eq("Oslo"));
    /// assert_eq!(Filter::of_computed(query, None)?.fields(), ["address", "age"].into());
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn fields(&self) -> BTreeSet<&str> {
        match self {
            Self::And(parts) | Self::Or(parts) => parts.iter().flat_map(Self::fields).collect(),
            Self::Not(part) => part.fields(),
            Self::Field(name, _) => BTreeSet::from([name.as_str()]),
            Self::Path(path, _) | Self::Spread(path, _) => path.field().into_iter().collect(),
            Self::Custom(condition) => {
                condition.fields().into_iter().flatten().map(String::as_str).collect()
            }
        }
    }

    /// Whether it has a [`Condition`] that reads more than [`fields`](Self::fields) can name.
    ///
    /// ```
    /// # use dbspec_core::adapter::Filter;
    /// assert!(!Filter::ids(["ada"]).needs_whole_document());
    /// ```
    pub fn needs_whole_document(&self) -> bool {
        match self {
            Self::And(parts) | Self::Or(parts) => parts.iter().any(Self::needs_whole_document),
            Self::Not(part) => part.needs_whole_document(),
            Self::Custom(condition) => condition.fields().is_none(),
            _ => false,
        }
    }

    /// The parts that must all match, of which none is an `And`. [`EVERYTHING`](Self::EVERYTHING)
    /// has no parts, and a filter that is not an `And` is its own only part.
    ///
    /// ```
    /// # use dbspec_core::{adapter::Filter, query};
    /// let filter = Filter::of_computed(query! { "city": "Oslo", "age": 36 }, None)?;
    /// assert_eq!((filter.conjuncts().len(), Filter::EVERYTHING.conjuncts().len()), (2, 0));
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn conjuncts(&self) -> &[Self] {
        match self {
            Self::And(parts) => parts,
            single => std::slice::from_ref(single),
        }
    }

    /// Matches where both do.
    ///
    /// ```
    /// # use dbspec_core::{adapter::{Filter, Predicate}, doc};
    /// let filter = Filter::ids(["ada"]).and(Filter::Field("age".into(), Predicate::Exists));
    /// assert!(!filter.matches(&doc! { "id": "ada" })?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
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

    /// The test of what a path leads to, in the one form that it has.
    pub(crate) fn test(path: Path, predicate: Predicate) -> Self {
        match path.into_name() {
            Ok(name) => Self::Field(name, predicate),
            Err(path) => Self::Path(path, predicate),
        }
    }

    pub(crate) fn as_test(&self) -> Option<(Cow<'_, Path>, &Predicate)> {
        match self {
            Self::Field(name, predicate) => Some((Cow::Owned(name.into()), predicate)),
            Self::Path(path, predicate) => Some((Cow::Borrowed(path), predicate)),
            _ => None,
        }
    }

    /// Rewrites each test in place.
    pub(crate) fn map_tests(&mut self, map: &impl Fn(Path, Predicate) -> Self) {
        *self = match mem::replace(self, Self::NOTHING) {
            Self::Field(name, predicate) => map(name.into(), predicate),
            Self::Path(path, predicate) => map(path, predicate),
            mut logic => {
                let parts = match &mut logic {
                    Self::And(parts) | Self::Or(parts) => &mut parts[..],
                    Self::Not(part) => std::slice::from_mut(&mut **part),
                    _ => &mut [],
                };
                parts.iter_mut().for_each(|part| part.map_tests(map));
                logic
            }
        };
    }

    pub(crate) fn collate(&mut self, collation: &Collation) {
        self.map_tests(&|path, predicate| Self::test(path, predicate.collated(collation)));
    }

    /// Whether it has a pattern, or another test that can end in an error.
    pub(crate) fn can_fail(&self) -> bool {
        match self {
            Self::And(parts) | Self::Or(parts) => parts.iter().any(Self::can_fail),
            Self::Not(part) => part.can_fail(),
            Self::Custom(condition) => condition.can_fail(),
            Self::Field(_, predicate) | Self::Path(_, predicate) | Self::Spread(_, predicate) => {
                match predicate {
                    Predicate::Any(filter) => filter.can_fail(),
                    other => matches!(other, Predicate::Regex(_)),
                }
            }
        }
    }

    pub(crate) fn as_equality(&self) -> Option<(&str, &Value)> {
        match self {
            Self::Field(name, Predicate::Eq(value)) => Some((name, value)),
            _ => None,
        }
    }
}

/// How much there is of what a filter is put to.
#[derive(Clone, Copy)]
enum Subject<'a> {
    Whole(&'a Document),
    Fields,
    Element(&'a Value),
}

impl<'a> Subject<'a> {
    fn element(self) -> Option<&'a Value> {
        if let Self::Element(value) = self { Some(value) } else { None }
    }

    fn meets(
        self,
        condition: &dyn Condition,
        field: &impl Fn(&str) -> Option<&'a Value>,
    ) -> Result<bool> {
        match (self, condition.fields()) {
            (Self::Whole(document), _) => condition.holds_for(document),
            (_, Some(_)) => condition.holds(field),
            (_, None) => {
                Err(Error::new(ErrorKind::Unsupported, "this backend cannot test a whole document"))
            }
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
    /// As [`matches`](Self::matches), but a decimal is a number.
    fn matches_spread(&self, value: &Value) -> Result<bool> {
        let equals = |operand| decimal_order(value, operand).is_some_and(Ordering::is_eq);
        Ok(match (self, decimal(value)) {
            (Self::Eq(operand), Some(_)) => equals(operand),
            (Self::In(operands), Some(_)) => operands.iter().any(equals),
            (Self::Compare(comparison, edge), Some(_)) => {
                comparison.holds(decimal_order(value, edge))
            }
            _ => return self.matches(value),
        })
    }

    /// Whether a decimal can pass it in a spread test.
    pub(crate) fn has_number(&self) -> bool {
        match self {
            Self::Eq(operand) | Self::Compare(_, operand) => operand.as_f64().is_some(),
            Self::In(operands) => operands.iter().any(|it| it.as_f64().is_some()),
            _ => false,
        }
    }

    /// One that compares no strings stays plain, so that an index can serve it.
    fn collated(mut self, collation: &Collation) -> Self {
        match &mut self {
            Self::Any(filter) => {
                filter.collate(collation);
                self
            }
            Self::Eq(operand) | Self::Compare(_, operand)
                if operand.as_str().is_none() && !operand.is_container() =>
            {
                self
            }
            Self::Eq(_) | Self::Compare(..) | Self::In(_) => {
                Self::Collated(Box::new(self), collation.clone())
            }
            _ => self,
        }
    }

    /// Whether a value passes. This is asked only of a field that is there.
    ///
    /// ```
    /// # use dbspec_core::{Value, adapter::Predicate};
    /// assert!(Predicate::Eq(1.into()).matches(&1.0.into())?);
    /// assert!(Predicate::Exists.matches(&Value::Null)?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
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
            Self::Any(filter) => {
                let mut verdicts =
                    value.as_array().into_iter().flatten().map(|it| filter.matches_value(it));
                return verdicts.find(|verdict| !matches!(verdict, Ok(false))).unwrap_or(Ok(false));
            }
            Self::Size(filter) => {
                let length = value.as_array().map(|items| items.len().into());
                return length.map_or(Ok(false), |length| filter.matches_value(&length));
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

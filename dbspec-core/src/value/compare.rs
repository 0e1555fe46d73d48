//! Equality and order: what every backend's answers are measured against.

use std::{
    cmp::Ordering,
    fmt,
    hash::{BuildHasher, Hash, Hasher},
    sync::Arc,
};

use super::{Date, Value};

/// 2^63, the first float past `i64::MAX`.
const INT_END: f64 = 9_223_372_036_854_775_808.0;

pub(super) fn exact_int(float: f64) -> Option<i64> {
    ((-INT_END..INT_END).contains(&float) && float.fract() == 0.0).then_some(float as i64)
}

/// Converting either number to the other's type would round it.
fn compare_mixed(int: i64, float: f64) -> Option<Ordering> {
    if !(-INT_END..INT_END).contains(&float) {
        return 0.0.partial_cmp(&float);
    }
    Some(int.cmp(&(float as i64)).then(0.0.partial_cmp(&float.fract())?))
}

impl Value {
    /// The order that `$gt` and its kin see: within numbers, strings, booleans or dates, and
    /// `None` for any other pair.
    pub(crate) fn natural_cmp(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => Some(a.cmp(b)),
            (Self::Float(a), Self::Float(b)) => a.partial_cmp(b),
            (Self::Int(a), Self::Float(b)) => compare_mixed(*a, *b),
            (Self::Float(a), Self::Int(b)) => compare_mixed(*b, *a).map(Ordering::reverse),
            (Self::String(a), Self::String(b)) => Some(a.cmp(b)),
            (Self::Bool(a), Self::Bool(b)) => Some(a.cmp(b)),
            (Self::Date(a), Self::Date(b)) => Some(a.cmp(b)),
            _ => None,
        }
    }

    /// The order of an ascending sort: null, numbers, strings, booleans, dates, and then arrays and
    /// objects, which all tie.
    ///
    /// ```
    /// # use dbspec_core::Value;
    /// assert!(Value::from(99).sort_cmp(&"1".into()).is_lt());
    /// assert!(Value::from([1]).sort_cmp(&[2].into()).is_eq());
    /// ```
    pub fn sort_cmp(&self, other: &Self) -> Ordering {
        self.natural_cmp(other).unwrap_or_else(|| self.sort_rank().cmp(&other.sort_rank()))
    }

    /// The first value of each type in a sort. Arrays and objects have none.
    pub(crate) fn least_of_types() -> [Self; 5] {
        [Self::Null, f64::MIN.into(), "".into(), false.into(), Date::MIN.into()]
    }

    pub(crate) fn sort_rank(&self) -> u8 {
        match self {
            Self::Null => 0,
            Self::Int(_) | Self::Float(_) => 1,
            Self::String(_) => 2,
            Self::Bool(_) => 3,
            Self::Date(_) => 4,
            Self::Array(_) | Self::Object(_) => 5,
        }
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Null, Self::Null) => true,
            (Self::String(a), Self::String(b)) => a == b,
            (Self::Array(a), Self::Array(b)) => a == b,
            (Self::Object(a), Self::Object(b)) => a == b,
            // NaN is never stored, but `Eq` needs it to equal itself.
            (Self::Float(a), Self::Float(b)) => a == b || (a.is_nan() && b.is_nan()),
            _ => self.natural_cmp(other) == Some(Ordering::Equal),
        }
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.sort_rank().hash(state);
        match self {
            Self::Null => {}
            Self::Bool(flag) => flag.hash(state),
            Self::Int(int) => int.hash(state),
            Self::Float(float) if float.is_nan() => {}
            Self::Float(float) => exact_int(*float).unwrap_or(float.to_bits() as i64).hash(state),
            Self::String(text) => text.hash(state),
            Self::Date(date) => date.hash(state),
            Self::Array(items) => items.hash(state),
            Self::Object(fields) => {
                // A sum, because key order does not count.
                let hasher = foldhash::quality::FixedState::default();
                let entries = fields.iter().map(|entry| hasher.hash_one(entry));
                entries.fold(0, u64::wrapping_add).hash(state);
            }
        }
    }
}

type CompareStrings = dyn Fn(&str, &str) -> Ordering + Send + Sync;

/// An order for strings that takes the place of code point order.
///
/// ```
/// # use dbspec_core::engine::Collation;
/// let ignoring_case = Collation::new(|a, b| a.to_lowercase().cmp(&b.to_lowercase()));
/// assert!(ignoring_case.equal(&"Ada".into(), &"ADA".into()));
/// ```
#[derive(Clone)]
pub struct Collation(Arc<CompareStrings>);

impl Collation {
    /// A collation that compares strings by this function, which must be a total order.
    ///
    /// ```
    /// # use dbspec_core::engine::Collation;
    /// let by_length = Collation::new(|a, b| a.len().cmp(&b.len()));
    /// assert!(by_length.sort_cmp(&"z".into(), &"aa".into()).is_lt());
    /// ```
    pub fn new(compare: impl Fn(&str, &str) -> Ordering + Send + Sync + 'static) -> Self {
        Self(Arc::new(compare))
    }

    /// [`Value::sort_cmp`] under this collation.
    ///
    /// ```
    /// # use dbspec_core::engine::Collation;
    /// let any_case = Collation::new(|a, b| a.to_lowercase().cmp(&b.to_lowercase()));
    /// assert!(any_case.sort_cmp(&"ada".into(), &"Bob".into()).is_lt());
    /// ```
    pub fn sort_cmp(&self, a: &Value, b: &Value) -> Ordering {
        self.natural_cmp(a, b).unwrap_or_else(|| a.sort_cmp(b))
    }

    /// Equality under this collation, for strings at any depth. Field names are not collated.
    ///
    /// ```
    /// # use dbspec_core::{doc, engine::Collation};
    /// let any_case = Collation::new(|a, b| a.to_lowercase().cmp(&b.to_lowercase()));
    /// assert!(any_case.equal(&doc! { "a": ["x"] }.into(), &doc! { "a": ["X"] }.into()));
    /// assert!(!any_case.equal(&doc! { "a": 1 }.into(), &doc! { "A": 1 }.into()));
    /// ```
    pub fn equal(&self, a: &Value, b: &Value) -> bool {
        match (a, b) {
            (Value::String(a), Value::String(b)) => (self.0)(a, b).is_eq(),
            (Value::Array(a), Value::Array(b)) => {
                a.len() == b.len() && a.iter().zip(b).all(|(a, b)| self.equal(a, b))
            }
            (Value::Object(a), Value::Object(b)) => {
                a.len() == b.len()
                    && a.iter().all(|(name, a)| b.get(name).is_some_and(|b| self.equal(a, b)))
            }
            _ => a == b,
        }
    }

    pub(crate) fn natural_cmp(&self, a: &Value, b: &Value) -> Option<Ordering> {
        match (a, b) {
            (Value::String(a), Value::String(b)) => Some((self.0)(a, b)),
            _ => a.natural_cmp(b),
        }
    }
}

impl fmt::Debug for Collation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Collation").finish_non_exhaustive()
    }
}

//! MongoDB's order of values, in which arrays and objects have a place too.

use std::cmp::Ordering;

use super::{Collation, Value};

/// The total order of `$min` and `$max`: null, numbers, strings, objects, arrays, booleans, dates.
///
/// ```
/// # use dbspec_core::engine::total_order;
/// assert!(total_order(&[1, 2].into(), &[1, 3].into(), None).is_lt());
/// ```
pub fn total_order(a: &Value, b: &Value, collation: Option<&Collation>) -> Ordering {
    let first_difference = match (a, b) {
        (Value::Array(a), Value::Array(b)) => {
            let mut pairs = a.iter().zip(b).map(|(a, b)| total_order(a, b, collation));
            pairs.find(|order| order.is_ne()).unwrap_or(a.len().cmp(&b.len()))
        }
        (Value::Object(a), Value::Object(b)) => {
            let mut pairs = a.iter().zip(b.iter()).map(|((a_name, a), (b_name, b))| {
                (rank(a), a_name).cmp(&(rank(b), b_name)).then_with(|| total_order(a, b, collation))
            });
            pairs.find(|order| order.is_ne()).unwrap_or(a.len().cmp(&b.len()))
        }
        _ => collation.map_or_else(|| a.sort_cmp(b), |collation| collation.sort_cmp(a, b)),
    };
    rank(a).cmp(&rank(b)).then(first_difference)
}

fn rank(value: &Value) -> u8 {
    match value {
        Value::Null => 0,
        Value::Int(_) | Value::Float(_) => 1,
        Value::String(_) => 2,
        Value::Object(_) => 3,
        Value::Array(_) => 4,
        Value::Bool(_) => 5,
        Value::Date(_) => 6,
    }
}

/// A value as the key of a sorted map: one key for values that are equal, in the order of an
/// ascending sort, with the ties among arrays and objects broken.
///
/// ```
/// # use dbspec_core::{Value, doc, engine::ValueKey};
/// let key = |object| ValueKey::new(&Value::Object(object), None);
/// assert_eq!(key(doc! { "x": 1, "y": 2 }), key(doc! { "y": 2.0, "x": 1 }));
/// ```
#[derive(Clone, Debug)]
pub struct ValueKey {
    canonical: Value,
    collation: Option<Collation>,
}

impl ValueKey {
    /// The key of a value, whose strings compare by the collation if there is one.
    ///
    /// ```
    /// # use dbspec_core::engine::{Collation, ValueKey};
    /// let any_case = Collation::new(|a, b| a.to_lowercase().cmp(&b.to_lowercase()));
    /// let key = |name: &str| ValueKey::new(&name.into(), Some(&any_case));
    /// assert_eq!(key("Ada"), key("ADA"));
    /// ```
    pub fn new(value: &Value, collation: Option<&Collation>) -> Self {
        Self { canonical: with_sorted_fields(value), collation: collation.cloned() }
    }
}

fn with_sorted_fields(value: &Value) -> Value {
    match value {
        Value::Array(items) => items.iter().map(with_sorted_fields).collect(),
        Value::Object(fields) => {
            let mut fields = Vec::from_iter(fields.iter());
            fields.sort_unstable_by_key(|(name, _)| *name);
            let fields = fields.into_iter().map(|(name, value)| (name, with_sorted_fields(value)));
            Value::Object(fields.collect())
        }
        scalar => scalar.clone(),
    }
}

impl Ord for ValueKey {
    fn cmp(&self, other: &Self) -> Ordering {
        let (a, b) = (&self.canonical, &other.canonical);
        a.is_container()
            .cmp(&b.is_container())
            .then_with(|| total_order(a, b, self.collation.as_ref()))
    }
}

impl PartialOrd for ValueKey {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for ValueKey {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for ValueKey {}

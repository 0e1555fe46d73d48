//! MongoDB's order, which is also its equality.

use std::cmp::Ordering;

use base64::{Engine, prelude::BASE64_STANDARD};
use dbspec_core::engine::{Collation, decimal_order};

use super::Kind;
use crate::{Document, Value};

pub(in crate::mql) fn compare(a: &Value, b: &Value, collation: Option<&Collation>) -> Ordering {
    if let (Value::Int(_) | Value::Float(_), Value::Int(_) | Value::Float(_)) = (a, b) {
        return a.sort_cmp(b);
    }
    let kind = Kind::in_order(a);
    kind.cmp(&Kind::in_order(b)).then_with(|| match (a, b) {
        (Value::Object(_), _) | (_, Value::Object(_)) if kind == Kind::Number => {
            let is_not_nan = |it| decimal_order(it, it).is_some();
            decimal_order(a, b).unwrap_or_else(|| is_not_nan(a).cmp(&is_not_nan(b)))
        }
        (Value::Array(a), Value::Array(b)) => {
            let mut pairs = a.iter().zip(b).map(|(a, b)| compare(a, b, collation));
            pairs.find(|order| order.is_ne()).unwrap_or(a.len().cmp(&b.len()))
        }
        (Value::Object(a), Value::Object(b)) => match kind {
            Kind::Object => compare_fields(a, b, collation),
            Kind::Binary => binary(a).cmp(&binary(b)),
            _ => compare_fields(a, b, None),
        },
        _ => collation.map_or_else(|| a.sort_cmp(b), |collation| collation.sort_cmp(a, b)),
    })
}

/// With a missing value below null.
pub(in crate::mql) fn compare_found(
    a: Option<&Value>,
    b: Option<&Value>,
    collation: Option<&Collation>,
) -> Ordering {
    match a.zip(b) {
        Some((a, b)) => compare(a, b, collation),
        None => a.map_or(Kind::Missing, Kind::of).cmp(&b.map_or(Kind::Missing, Kind::of)),
    }
}

fn compare_fields(a: &Document, b: &Document, collation: Option<&Collation>) -> Ordering {
    let mut pairs = a.iter().zip(b.iter()).map(|((a_name, a), (b_name, b))| {
        (Kind::in_order(a), a_name)
            .cmp(&(Kind::in_order(b), b_name))
            .then_with(|| compare(a, b, collation))
    });
    pairs.find(|order| order.is_ne()).unwrap_or(a.len().cmp(&b.len()))
}

/// The length, the subtype and the bytes.
fn binary(object: &Document) -> Option<(usize, &str, Vec<u8>)> {
    let parts = object["$binary"].as_object()?;
    let bytes = BASE64_STANDARD.decode(parts["base64"].as_str()?).ok()?;
    Some((bytes.len(), parts["subType"].as_str()?, bytes))
}

/// Whether two values are stored alike, so that one in place of the other is no change.
pub(in crate::mql) fn is_identical(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Float(a), Value::Float(b)) => a.to_bits() == b.to_bits(),
        (Value::Float(_), _) | (_, Value::Float(_)) => false,
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_identical(a, b))
        }
        (Value::Object(a), Value::Object(b)) => {
            a.keys().eq(b.keys()) && a.iter().zip(b.iter()).all(|(a, b)| is_identical(a.1, b.1))
        }
        _ => a == b,
    }
}

/// A value as the key of a sorted map.
#[derive(Clone, Debug)]
pub(in crate::mql) struct Key {
    pub(in crate::mql) value: Value,
    collation: Option<Collation>,
}

impl Key {
    pub(in crate::mql) fn new(value: Value, collation: Option<&Collation>) -> Self {
        Self { value, collation: collation.cloned() }
    }
}

impl Ord for Key {
    fn cmp(&self, other: &Self) -> Ordering {
        compare(&self.value, &other.value, self.collation.as_ref())
    }
}

impl PartialOrd for Key {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Key {}

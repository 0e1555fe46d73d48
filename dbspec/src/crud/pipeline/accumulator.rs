//! What `$group` gathers for one field of one group.

use std::{borrow::Cow, cmp::Ordering};

use dbspec_core::engine::{Collation, check_field, total_order};

use crate::{Result, Value, crud::input::invalid_document};

#[derive(Clone, Debug)]
pub(super) enum Accumulator {
    Sum(Total),
    Avg(Total),
    /// The value so far, which another replaces if it compares so.
    Extreme(Ordering, Value),
    First(Option<Value>),
    Last(Value),
    Push(Vec<Value>),
}

impl Accumulator {
    pub(super) const SUM: Self = Self::Sum(Total::ZERO);
    pub(super) const AVG: Self = Self::Avg(Total::ZERO);
    pub(super) const MIN: Self = Self::Extreme(Ordering::Less, Value::Null);
    pub(super) const MAX: Self = Self::Extreme(Ordering::Greater, Value::Null);
    pub(super) const FIRST: Self = Self::First(None);
    pub(super) const LAST: Self = Self::Last(Value::Null);
    pub(super) const PUSH: Self = Self::Push(Vec::new());

    /// Takes a document's value, which is `None` if the field is missing.
    pub(super) fn add(
        &mut self,
        value: Option<Cow<Value>>,
        collation: Option<&Collation>,
    ) -> Result<()> {
        match (self, value) {
            (Self::Sum(total) | Self::Avg(total), Some(value)) => total.add(&value),
            (Self::Extreme(wanted, best), Some(value))
                if !value.is_null()
                    && (best.is_null() || total_order(&value, best, collation) == *wanted) =>
            {
                *best = value.into_owned();
            }
            (Self::First(first @ None), value) => {
                *first = Some(value.unwrap_or_default().into_owned())
            }
            (Self::Last(last), value) => *last = value.unwrap_or_default().into_owned(),
            (Self::Push(items), Some(value)) => {
                // Each `$push` nests one level deeper.
                if value.is_container() {
                    check_field("(pushed)", &value)?;
                }
                items.push(value.into_owned());
            }
            _ => {}
        }
        Ok(())
    }

    pub(super) fn finish(self) -> Result<Value> {
        let value = match self {
            Self::Sum(total) => total.sum(),
            Self::Avg(total) if total.count == 0 => Value::Null,
            Self::Avg(total) => Value::Float(total.as_float() / total.count as f64),
            Self::Extreme(_, value) | Self::Last(value) => value,
            Self::First(value) => value.unwrap_or_default(),
            Self::Push(items) => Value::Array(items),
        };
        match value {
            Value::Float(float) if !float.is_finite() => Err(invalid_document("the sum overflows")),
            value => Ok(value),
        }
    }
}

/// A sum that is exact for integers, and keeps what rounding takes from floats.
#[derive(Clone, Debug)]
pub(super) struct Total {
    count: u64,
    integers: i128,
    has_floats: bool,
    floats: f64,
    lost: f64,
}

impl Total {
    const ZERO: Self = Self { count: 0, integers: 0, has_floats: false, floats: 0.0, lost: 0.0 };

    fn add(&mut self, value: &Value) {
        match *value {
            Value::Int(int) => self.integers += i128::from(int),
            Value::Float(float) => self.add_float(float),
            _ => return,
        }
        self.count += 1;
    }

    /// Neumaier's compensated summation.
    fn add_float(&mut self, float: f64) {
        let sum = self.floats + float;
        let (large, small) = if self.floats.abs() >= float.abs() {
            (self.floats, float)
        } else {
            (float, self.floats)
        };
        self.lost += (large - sum) + small;
        (self.floats, self.has_floats) = (sum, true);
    }

    /// As in MongoDB, a sum of integers that passes 64 bits becomes a float.
    fn sum(&self) -> Value {
        let exact = i64::try_from(self.integers).ok().filter(|_| !self.has_floats);
        exact.map_or_else(|| Value::Float(self.as_float()), Value::Int)
    }

    fn as_float(&self) -> f64 {
        let mut total = self.clone();
        let rounded = self.integers as f64;
        total.add_float(rounded);
        total.add_float((self.integers - rounded as i128) as f64);
        total.floats + total.lost
    }
}

use crate::{
    Result, Value,
    mql::{
        error::{invalid_document, unsupported},
        value::Kind,
    },
};

/// A sum that keeps the digits which each addition rounds off, as MongoDB's does.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::mql) struct Sum {
    integers: i128,
    has_float: bool,
    count: u64,
    rounded: f64,
    remainder: f64,
}

impl Sum {
    /// Passes over what is no number.
    pub(in crate::mql) fn add(&mut self, value: &Value) -> Result<()> {
        match *value {
            Value::Int(int) => {
                self.integers += i128::from(int);
                // Each half is exact as a float.
                let high = int / (1 << 32) * (1 << 32);
                self.add_float((int - high) as f64);
                if high != 0 {
                    self.add_float(high as f64);
                }
            }
            Value::Float(float) => {
                self.has_float = true;
                self.add_float(float);
            }
            _ if Kind::of(value) == Kind::Decimal => return Err(unsupported("decimal arithmetic")),
            _ => return Ok(()),
        }
        self.count += 1;
        Ok(())
    }

    pub(in crate::mql) fn total(&self) -> Result<Value> {
        match i64::try_from(self.integers) {
            Ok(int) if !self.has_float => Ok(int.into()),
            _ => finite(self.rounded),
        }
    }

    pub(in crate::mql) fn average(&self) -> Result<Value> {
        if self.count == 0 { Ok(Value::Null) } else { finite(self.rounded / self.count as f64) }
    }

    fn add_float(&mut self, float: f64) {
        let carried = float + self.remainder;
        let (sum, before) = (self.rounded + carried, self.rounded);
        let lost = (before - (sum - carried)) + (carried - (sum - (sum - carried)));
        (self.rounded, self.remainder) = (sum, self.remainder - (carried - float) + lost);
    }
}

pub(super) fn finite(float: f64) -> Result<Value> {
    match float.is_finite() {
        true => Ok(float.into()),
        false => Err(invalid_document("the result is not finite, and dbspec has no such number")),
    }
}

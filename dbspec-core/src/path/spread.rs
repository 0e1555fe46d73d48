//! A path that is *spread*: it goes into each array on its way, and into one at its end.

use super::{Path, Step};
use crate::{Document, Result, Value};

impl Path {
    /// The values that it leads to if it is [spread](crate::adapter::Filter::Spread), in order.
    ///
    /// ```
    /// # use dbspec_core::{Path, Value, doc};
    /// let order = doc! { "items": [{ "sku": ["tea"] }, 7, { "sku": "jam" }] };
    /// let skus = Path::new(["items", "sku"]).get_spread(&order);
    /// assert_eq!(skus, [&Value::from("tea"), &Value::from("jam")]);
    /// ```
    pub fn get_spread<'a>(&self, document: &'a Document) -> Vec<&'a Value> {
        let mut values = Vec::new();
        // Nothing passes, so every value is visited, and nothing fails.
        drop(self.any_spread(self.field().and_then(|name| document.get(name)), &mut |value| {
            values.push(value);
            Ok(false)
        }));
        values
    }

    /// Whether any value passes that the spread path leads to from `start`, the value of its first
    /// name. An array directly inside another is one value.
    pub(crate) fn any_spread<'a>(
        &self,
        start: Option<&'a Value>,
        passes: &mut impl FnMut(&'a Value) -> Result<bool>,
    ) -> Result<bool> {
        start.map_or(Ok(false), |start| any(start, self.0.get(1..).unwrap_or_default(), passes))
    }

    /// Whether the path leads to a scalar or to nothing, with no array on its way. Spreading it then
    /// makes no difference, and dbspec orders what is there as MongoDB does.
    pub(crate) fn is_simple_in(&self, mut document: &Document) -> bool {
        for name in self.0.iter().filter_map(Step::name) {
            match document.get(name) {
                Some(Value::Object(inner)) => document = inner,
                other => return !matches!(other, Some(Value::Array(_))),
            }
        }
        false
    }

    /// The paths that it goes through, the shortest first.
    pub(crate) fn way(&self) -> impl Iterator<Item = Self> {
        (1..self.0.len()).map(|end| Self(self.0[..end].into()))
    }
}

fn any<'a>(
    value: &'a Value,
    rest: &[Step],
    passes: &mut impl FnMut(&'a Value) -> Result<bool>,
) -> Result<bool> {
    for item in value.as_array().unwrap_or(std::slice::from_ref(value)) {
        let passed = match rest.split_first() {
            None => passes(item)?,
            Some((step, rest)) => match item.as_object().and_then(|it| it.get(step.name()?)) {
                Some(inner) => any(inner, rest, passes)?,
                None => false,
            },
        };
        if passed {
            return Ok(true);
        }
    }
    Ok(false)
}

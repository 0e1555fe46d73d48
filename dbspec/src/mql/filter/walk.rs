//! The values that a filter's path leads to.

use std::ops::ControlFlow;

use crate::{
    Value,
    mql::{path::exact_position, value::as_object},
};

/// Visits each value, or `None` for a missing one, with its place in the first array on the way.
///
/// An array at the end is visited after its elements, or alone unless `spreads_last`.
pub(in crate::mql) fn walk<'a, B>(
    start: Option<&'a Value>,
    rest: &[String],
    spreads_last: bool,
    visit: &mut dyn FnMut(Option<&'a Value>, Option<usize>) -> ControlFlow<B>,
) -> ControlFlow<B> {
    Walk { spreads_last, visit }.from(start, rest, None)
}

struct Walk<'a, 'v, B> {
    spreads_last: bool,
    visit: &'v mut dyn FnMut(Option<&'a Value>, Option<usize>) -> ControlFlow<B>,
}

impl<'a, B> Walk<'a, '_, B> {
    fn from(
        &mut self,
        value: Option<&'a Value>,
        rest: &[String],
        place: Option<usize>,
    ) -> ControlFlow<B> {
        match (value, rest.split_first()) {
            (Some(Value::Array(items)), None) if self.spreads_last => {
                for (index, item) in items.iter().enumerate() {
                    (self.visit)(Some(item), place.or(Some(index)))?;
                }
                (self.visit)(value, place)
            }
            (Some(Value::Array(items)), Some((name, rest))) => {
                self.through(items, name, rest, place)
            }
            (Some(other), Some((name, rest))) => {
                self.from(as_object(other).and_then(|it| it.get(name)), rest, place)
            }
            _ => (self.visit)(value, place),
        }
    }

    /// The name is a field of each object, and perhaps also a position.
    fn through(
        &mut self,
        items: &'a [Value],
        name: &str,
        rest: &[String],
        outer: Option<usize>,
    ) -> ControlFlow<B> {
        let position = exact_position(name);
        for (index, item) in items.iter().enumerate() {
            let place = outer.or(Some(index));
            if let Some(object) = as_object(item) {
                self.from(object.get(name), rest, place)?;
            }
            if position != Some(index) {
                continue;
            }
            match (item, rest.split_first()) {
                (_, None) => (self.visit)(Some(item), outer)?,
                (Value::Array(inner), Some((name, rest))) => {
                    self.through(inner, name, rest, outer)?
                }
                _ if as_object(item).is_some() => self.from(Some(item), rest, outer)?,
                _ => {}
            }
        }
        ControlFlow::Continue(())
    }
}

/// Adds the values that `distinct` and `$lookup` take from a path: the elements in place of an array,
/// and nothing for what is missing.
pub(in crate::mql) fn collect(value: Option<&Value>, rest: &[String], values: &mut Vec<Value>) {
    match (value, rest.split_first()) {
        (None, _) => {}
        (Some(Value::Array(items)), None) => values.extend_from_slice(items),
        (Some(other), None) => values.push(other.clone()),
        (Some(Value::Array(items)), Some((name, rest))) => match exact_position(name) {
            Some(index) => collect(items.get(index), rest, values),
            None => items
                .iter()
                .filter_map(as_object)
                .for_each(|it| collect(it.get(name), rest, values)),
        },
        (Some(other), Some((name, rest))) => {
            collect(as_object(other).and_then(|it| it.get(name)), rest, values)
        }
    }
}

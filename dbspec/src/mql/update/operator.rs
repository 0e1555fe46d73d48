//! What each update operator does at one place.

use std::{cmp::Ordering, collections::BTreeSet};

use dbspec_core::engine::Collation;

use super::place::{self, Place};
use crate::{
    Direction, Result, Value,
    mql::{
        error::invalid_document,
        filter::Match,
        path::{Names, is_operator},
        sort::directed,
        value::{Fields, Key, Kind, as_object, compare, is_identical},
    },
};

#[derive(Debug)]
pub(super) enum Operator {
    Set(Value),
    SetOnInsert(Value),
    Unset,
    Inc(Value),
    Mul(Value),
    /// `$min` and `$max`: how the value must stand to the one that is there.
    Bound(Value, Ordering),
    /// It stands at the new path.
    RenameFrom(Names),
    /// It stands at the old path, so that nothing else does.
    Renamed,
    Push(Push),
    AddToSet(Vec<Value>),
    Pull(Pull),
    Pop {
        first: bool,
    },
}

#[derive(Debug, Default)]
pub(super) struct Push {
    pub(super) values: Vec<Value>,
    pub(super) position: Option<i64>,
    /// The empty path is the element.
    pub(super) sort: Vec<(Names, Direction)>,
    pub(super) slice: Option<i64>,
}

/// Which elements go.
#[derive(Debug)]
pub(super) enum Pull {
    Values(BTreeSet<Key>),
    /// Those that match as a field's value would.
    Passing(Match),
    Objects(Match),
}

/// What holds for one application of an update.
pub(super) struct Occasion<'a> {
    pub(super) is_new: bool,
    pub(super) collation: Option<&'a Collation>,
    pub(super) padding: usize,
}

impl Operator {
    /// Says whether MongoDB counts it as a change.
    pub(super) fn apply(
        &self,
        root: &mut Value,
        names: &[impl AsRef<str>],
        occasion: &mut Occasion<'_>,
    ) -> Result<bool> {
        let created = match self {
            Self::Renamed => None,
            Self::SetOnInsert(_) if !occasion.is_new => None,
            Self::Unset => return Ok(place::remove(root, names).is_some()),
            Self::RenameFrom(old) => take_to_rename(root, old, names)?,
            _ => match place::find(root, names) {
                Place::Found(current) => return self.change(current, occasion.collation),
                Place::Missing => self.start(occasion.collation)?,
                Place::Blocked(error) => return Err(error),
            },
        };
        let Some(value) = created else { return Ok(false) };
        // MongoDB would take it for an operator when it reads the document back.
        if names.first().is_some_and(|name| is_operator(name.as_ref())) {
            return Err(invalid_document("a top-level name must not start with `$`"));
        }
        place::set(root, names, value, &mut occasion.padding).map(|()| true)
    }

    /// The value of a field that was missing, if it gets one.
    fn start(&self, collation: Option<&Collation>) -> Result<Option<Value>> {
        let mut value = match self {
            Self::Set(value)
            | Self::SetOnInsert(value)
            | Self::Inc(value)
            | Self::Bound(value, _) => return Ok(Some(value.clone())),
            Self::Mul(factor) => {
                return calculate(&0.into(), factor, i64::checked_mul, |a, b| a * b).map(Some);
            }
            Self::Push(_) | Self::AddToSet(_) => Value::Array(Vec::new()),
            _ => return Ok(None),
        };
        self.change(&mut value, collation).map(|_| Some(value))
    }

    fn change(&self, current: &mut Value, collation: Option<&Collation>) -> Result<bool> {
        let new = match (self, &mut *current) {
            (Self::Set(value) | Self::SetOnInsert(value), _) => {
                (!is_identical(value, current)).then(|| value.clone())
            }
            (Self::Inc(amount), _) => {
                differing(calculate(current, amount, i64::checked_add, |a, b| a + b)?, current)
            }
            (Self::Mul(factor), _) => {
                differing(calculate(current, factor, i64::checked_mul, |a, b| a * b)?, current)
            }
            (Self::Bound(value, wanted), _) => {
                (compare(value, current, collation) == *wanted).then(|| value.clone())
            }
            (_, Value::Array(items)) => return self.change_array(items, collation),
            (_, other) => return Err(wrong_type("an array", other)),
        };
        Ok(new.map(|new| *current = new).is_some())
    }

    fn change_array(&self, items: &mut Vec<Value>, collation: Option<&Collation>) -> Result<bool> {
        let len = items.len();
        match self {
            Self::Push(push) => return Ok(push.apply(items, collation)),
            Self::AddToSet(values) => {
                let key = |value: &Value| Key::new(value.clone(), collation);
                let mut present = BTreeSet::from_iter(items.iter().map(key));
                items.extend(values.iter().filter(|value| present.insert(key(value))).cloned());
            }
            Self::Pull(pull) => {
                let going = items
                    .iter()
                    .map(|item| pull.takes(item, collation))
                    .collect::<Result<Vec<_>>>()?;
                let mut going = going.into_iter();
                items.retain(|_| going.next() != Some(true));
            }
            Self::Pop { first: true } => drop(items.drain(..len.min(1))),
            _ => drop(items.pop()),
        }
        Ok(items.len() != len)
    }
}

impl Push {
    fn apply(&self, items: &mut Vec<Value>, collation: Option<&Collation>) -> bool {
        // A negative one counts from the end.
        let offset = |index: i64, len: usize| {
            let distance = usize::try_from(index.unsigned_abs()).unwrap_or(usize::MAX).min(len);
            if index < 0 { len - distance } else { distance }
        };
        let at = self.position.map_or(items.len(), |index| offset(index, items.len()));
        items.splice(at..at, self.values.iter().cloned());
        if !self.sort.is_empty() {
            items.sort_by(|a, b| self.compare(a, b, collation));
        }
        let len = items.len();
        match self.slice {
            Some(count @ 0..) => items.truncate(offset(count, len)),
            Some(count) => drop(items.drain(..offset(count, len))),
            None => {}
        }
        !self.values.is_empty() || (len > 0 && !self.sort.is_empty()) || items.len() != len
    }

    fn compare(&self, a: &Value, b: &Value, collation: Option<&Collation>) -> Ordering {
        let mut by_key = self.sort.iter().map(|(names, direction)| {
            let [a, b] = [a, b].map(|item| {
                let has_fields = names.is_empty() || as_object(item).is_some();
                place::get(item, names).filter(|_| has_fields).unwrap_or(&Value::Null)
            });
            directed(*direction, compare(a, b, collation))
        });
        by_key.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    }
}

impl Pull {
    fn takes(&self, item: &Value, collation: Option<&Collation>) -> Result<bool> {
        match self {
            Self::Values(values) => Ok(values.contains(&Key::new(item.clone(), collation))),
            Self::Passing(filter) => filter.matches(Fields::Only(item), collation),
            Self::Objects(filter) => as_object(item)
                .map_or(Ok(false), |it| filter.matches(Fields::Object(it), collation)),
        }
    }
}

fn calculate(
    current: &Value,
    operand: &Value,
    on_integers: fn(i64, i64) -> Option<i64>,
    on_floats: fn(f64, f64) -> f64,
) -> Result<Value> {
    let result = match (current, operand, current.as_f64().zip(operand.as_f64())) {
        (Value::Int(a), Value::Int(b), _) => on_integers(*a, *b).map(Value::Int),
        (.., Some((a, b))) => Some(on_floats(a, b)).filter(|it| it.is_finite()).map(Value::Float),
        _ => return Err(wrong_type("a number", current)),
    };
    result.ok_or_else(|| invalid_document("the result overflows"))
}

/// A float in place of an equal integer is a change, and one zero in place of the other is none.
fn differing(new: Value, current: &Value) -> Option<Value> {
    (new != *current || std::mem::discriminant(&new) != std::mem::discriminant(current))
        .then_some(new)
}

fn take_to_rename(
    root: &mut Value,
    old: &[String],
    new: &[impl AsRef<str>],
) -> Result<Option<Value>> {
    match place::find(root, old) {
        Place::Found(_) => {}
        Place::Missing => return Ok(None),
        Place::Blocked(error) => return Err(error),
    }
    let is_array = |found| matches!(found, Some(&Value::Array(_)));
    if (1..old.len()).any(|end| is_array(place::get(root, &old[..end])))
        || (1..new.len()).any(|end| is_array(place::get(root, &new[..end])))
    {
        return Err(invalid_document("it cannot move a value into or out of an array"));
    }
    Ok(place::remove(root, old))
}

fn wrong_type(needed: &str, found: &Value) -> crate::Error {
    invalid_document(format!(
        "it needs {needed}, and the field holds {}",
        Kind::name_of(Some(found))
    ))
}

//! Sorts. An array sorts by its least element going up, and by its greatest going down.

use std::cmp::Ordering;

use dbspec_core::{
    adapter::{Sort, Step, quote},
    engine::Collation,
};

use super::{
    error::{expected, invalid_query, too_large, unknown},
    path::{self, Names, exact_position},
    value::{as_object, compare, compare_found, truncated},
};
use crate::{Direction, Document, Path, Result, Value};

/// As in MongoDB.
const MAX_KEYS: usize = 32;

/// The most that is skipped or taken. Backends count in `i64`.
pub(super) const MAX_COUNT: u64 = 1 << 61;

pub(super) type Keys = Vec<(Names, Direction)>;

pub(super) fn parse(written: &Value) -> Result<Keys> {
    let keys = as_object(written).ok_or_else(|| expected("an object", written))?;
    if keys.len() > MAX_KEYS {
        return Err(too_large("a sort", format_args!("{MAX_KEYS} keys")));
    }
    let key = |(dotted, direction): (&str, &Value)| {
        let operator = as_object(direction).and_then(|it| it.keys().next());
        match (truncated(direction), operator.unwrap_or(dotted)) {
            (_, operator) if path::is_operator(operator) => Err(unknown(operator, "a sort")),
            (Some(1), _) => Ok((path::parse(dotted)?, Direction::Asc)),
            (Some(-1), _) => Ok((path::parse(dotted)?, Direction::Desc)),
            _ => Err(invalid_query(format!("the direction of {} must be 1 or -1", quote(dotted)))),
        }
    };
    keys.iter().map(key).collect()
}

/// The sort of stored documents, for the core.
pub(super) fn of_stored(keys: &Keys, collation: Option<&Collation>) -> Sort {
    let keys = keys.iter().map(|(names, direction)| (path::stored(names), *direction));
    Sort::of_mongodb(keys.collect(), collation.cloned(), |keys, collation, a, b| {
        if let Some(order) = order_without_arrays(keys, collation, a, b) {
            return order;
        }
        let [a, b] = [a, b].map(|document| values(keys, collation, document));
        order(keys, collation, a.into_iter(), b.into_iter())
    })
}

/// `None` if an array is met before the order is settled.
fn order_without_arrays(
    keys: &[(Path, Direction)],
    collation: Option<&Collation>,
    a: &Document,
    b: &Document,
) -> Option<Ordering> {
    for (path, direction) in keys {
        let order = compare(only_value(path, a)?, only_value(path, b)?, collation);
        if order.is_ne() {
            return Some(directed(*direction, order));
        }
    }
    Some(Ordering::Equal)
}

fn only_value<'a>(path: &Path, document: &'a Document) -> Option<&'a Value> {
    let (mut object, mut value) = (Some(document), None);
    for name in path.steps().iter().filter_map(Step::name) {
        value = object.and_then(|it| it.get(name));
        if let Some(Value::Array(_)) = value {
            return None;
        }
        object = value.and_then(as_object);
    }
    value.or(Some(&Value::Null))
}

/// The order of two documents' [`values`].
pub(super) fn order<'a>(
    keys: &[(Path, Direction)],
    collation: Option<&Collation>,
    a: impl Iterator<Item = Option<&'a Value>>,
    b: impl Iterator<Item = Option<&'a Value>>,
) -> Ordering {
    let mut by_key = keys
        .iter()
        .zip(a.zip(b))
        .map(|((_, to), (a, b))| directed(*to, compare_found(a, b, collation)));
    by_key.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}

pub(super) fn directed(direction: Direction, ascending: Ordering) -> Ordering {
    if direction == Direction::Asc { ascending } else { ascending.reverse() }
}

/// What a document sorts by at each key. An empty array is `None`, which comes before null.
///
/// Keys that go through one array take their values from one element of it.
pub(super) fn values<'a>(
    keys: &[(Path, Direction)],
    collation: Option<&Collation>,
    document: &'a Document,
) -> Vec<Option<&'a Value>> {
    let mut ties = vec![Choices::new()];
    let value = |(position, (path, direction)): (usize, &(Path, Direction))| {
        let steps = path.steps();
        let in_common = |(later, _): &(Path, _)| {
            later.steps().iter().zip(steps).take_while(|(a, b)| a == b).count()
        };
        let shared = keys[position + 1..].iter().map(in_common).max().unwrap_or(0);
        let mut search = Search {
            steps,
            shared,
            direction: *direction,
            collation,
            best: None,
            ties: Vec::new(),
        };
        for mut choices in ties.drain(..) {
            search.from(path.field().and_then(|name| document.get(name)), 1, &mut choices);
        }
        ties = search.ties;
        ties.dedup();
        search.best.flatten()
    };
    keys.iter().enumerate().map(value).collect()
}

/// The element that was taken of each array that a later key goes through too.
type Choices = Vec<(*const Value, usize)>;

struct Search<'a, 'k> {
    steps: &'k [Step],
    /// How many of the first steps a later key has too.
    shared: usize,
    direction: Direction,
    collation: Option<&'k Collation>,
    best: Option<Option<&'a Value>>,
    /// The ways to the best value.
    ties: Vec<Choices>,
}

impl<'a> Search<'a, '_> {
    fn from(&mut self, value: Option<&'a Value>, taken: usize, choices: &mut Choices) {
        let name = self.steps.get(taken).and_then(Step::name);
        match (value, name) {
            (Some(Value::Array(items)), _)
                if let Some(item) = name.and_then(exact_position).and_then(|it| items.get(it)) =>
            {
                self.from(Some(item), taken + 1, choices);
            }
            (Some(Value::Array(items)), None) if items.is_empty() => self.offer(None, choices),
            (Some(Value::Array(items)), _) if !items.is_empty() => {
                let chosen =
                    choices.iter().find(|(array, _)| *array == items.as_ptr()).map(|it| it.1);
                let (len, is_new) = (choices.len(), chosen.is_none() && taken <= self.shared);
                for index in chosen.map_or(0..items.len(), |index| index..index + 1) {
                    choices.extend(is_new.then_some((items.as_ptr(), index)));
                    self.within(Some(&items[index]), taken, choices);
                    choices.truncate(len);
                }
            }
            _ => self.within(value, taken, choices),
        }
    }

    /// Goes on from a value that is not to be spread.
    fn within(&mut self, value: Option<&'a Value>, taken: usize, choices: &mut Choices) {
        match (self.steps.get(taken).and_then(Step::name), value.and_then(as_object)) {
            (Some(name), Some(object)) => self.from(object.get(name), taken + 1, choices),
            (Some(_), None) => self.offer(Some(&Value::Null), choices),
            (None, _) => self.offer(value.or(Some(&Value::Null)), choices),
        }
    }

    fn offer(&mut self, value: Option<&'a Value>, choices: &Choices) {
        let order = self
            .best
            .map(|best| directed(self.direction, compare_found(value, best, self.collation)));
        if order.is_none_or(Ordering::is_lt) {
            (self.best, self.ties) = (Some(value), Vec::new());
        }
        if order.is_none_or(Ordering::is_le) && self.ties.len() < MAX_TIES {
            self.ties.push(choices.clone());
        }
    }
}

/// Keys through several arrays would multiply their ties. MongoDB refuses to sort such a document.
const MAX_TIES: usize = 100_000;

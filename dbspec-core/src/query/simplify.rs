//! Rewrites that keep a filter's meaning and spare every adapter the same special cases.

use indexmap::IndexMap;

use super::{Comparison, Filter, Pattern, Predicate};
use crate::{Path, Value, id::ID};

/// What a filter is put to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Subject {
    /// A stored document, whose `id` is a string that is always there.
    Stored,
    /// Anything else, in which `id` is an ordinary name.
    Other,
}

pub(super) fn simplify(filter: Filter, subject: Subject) -> Filter {
    match filter {
        Filter::And(parts) => conjunction(parts.into_iter().map(|part| simplify(part, subject))),
        Filter::Or(parts) => disjunction(parts.into_iter().map(|part| simplify(part, subject))),
        Filter::Not(part) => match simplify(*part, subject) {
            Filter::And(parts) if parts.is_empty() => Filter::NOTHING,
            Filter::Or(parts) if parts.is_empty() => Filter::EVERYTHING,
            Filter::Not(inner) => *inner,
            part => !part,
        },
        Filter::Field(name, Predicate::Exists) if subject == Subject::Stored && name == ID => {
            Filter::EVERYTHING
        }
        Filter::Path(path, _) if subject == Subject::Stored && path.field() == Some(ID) => {
            Filter::NOTHING
        }
        // An element is always there.
        Filter::Path(path, Predicate::Exists) if path.steps().is_empty() => Filter::EVERYTHING,
        equality @ Filter::Field(_, Predicate::Eq(_)) => equality,
        Filter::Field(name, predicate) => leaf(name.into(), predicate),
        Filter::Path(path, predicate) => leaf(path, predicate),
        other @ (Filter::Spread(..) | Filter::Custom(_)) => other,
    }
}

pub(super) fn conjunction(parts: impl Iterator<Item = Filter>) -> Filter {
    let mut whole = Filter::EVERYTHING;
    for part in parts {
        match part {
            Filter::Or(branches) if branches.is_empty() => return Filter::NOTHING,
            Filter::And(parts) if parts.is_empty() => {}
            part => whole = whole.and(part),
        }
    }
    if let Filter::And(parts) = &mut whole {
        put_patterns_last(parts);
    }
    whole
}

/// A pattern can fail with `TooLarge`, so it must not see a document that another condition settles:
/// a backend or an index would have kept that one from it.
fn put_patterns_last(parts: &mut [Filter]) {
    parts.sort_by_cached_key(Filter::can_fail);
}

/// Equalities on one path become one `In`: a hash lookup here, and an index lookup on a backend. So
/// do those on the elements of one array.
fn disjunction(parts: impl Iterator<Item = Filter>) -> Filter {
    let mut equalities = IndexMap::<Path, Vec<Value>>::new();
    let mut on_elements = IndexMap::<Path, Vec<Filter>>::new();
    let mut branches = Vec::new();
    for part in parts {
        match part {
            Filter::And(parts) if parts.is_empty() => return Filter::EVERYTHING,
            Filter::Or(more) => branches.extend(more),
            Filter::Field(name, Predicate::Eq(value)) => {
                equalities.entry(name.into()).or_default().push(value);
            }
            Filter::Path(path, Predicate::Eq(value)) => {
                equalities.entry(path).or_default().push(value);
            }
            Filter::Field(name, Predicate::Any(filter)) => {
                on_elements.entry(name.into()).or_default().push(*filter);
            }
            Filter::Path(path, Predicate::Any(filter)) => {
                on_elements.entry(path).or_default().push(*filter);
            }
            part => branches.push(part),
        }
    }
    let lists = equalities.into_iter();
    branches.extend(lists.map(|(path, all)| leaf(path, Predicate::In(all.into_iter().collect()))));
    branches.extend(on_elements.into_iter().map(|(path, filters)| {
        Filter::test(path, Predicate::Any(disjunction(filters.into_iter()).into()))
    }));
    put_patterns_last(&mut branches);
    match <[Filter; 1]>::try_from(branches) {
        Ok([single]) => single,
        Err(branches) => Filter::Or(branches),
    }
}

fn leaf(path: Path, predicate: Predicate) -> Filter {
    match predicate {
        Predicate::Regex(pattern) => bounded_by_prefix(path, pattern),
        Predicate::In(values) if values.iter().len() <= 1 => {
            let only = values.iter().next().cloned();
            only.map_or(Filter::NOTHING, |value| Filter::test(path, Predicate::Eq(value)))
        }
        Predicate::Any(filter) => within_array(path, *filter, Predicate::Any),
        Predicate::Size(filter) => within_array(path, *filter, Predicate::Size),
        predicate => Filter::test(path, predicate),
    }
}

fn within_array(path: Path, filter: Filter, predicate: fn(Box<Filter>) -> Predicate) -> Filter {
    match simplify(filter, Subject::Other) {
        Filter::Or(branches) if branches.is_empty() => Filter::NOTHING,
        filter => Filter::test(path, predicate(filter.into())),
    }
}

/// `^abc` can match only from `"abc"` up to `"abd"`: a range that an index serves, and that
/// every backend runs exactly.
fn bounded_by_prefix(path: Path, pattern: Pattern) -> Filter {
    let prefix = pattern.prefix();
    let Some(end) = end_of_prefix(prefix) else {
        return Filter::test(path, Predicate::Regex(pattern));
    };
    let tests = [
        Some(Predicate::Compare(Comparison::Gte, prefix.into())),
        Some(Predicate::Compare(Comparison::Lt, end.into())),
        (!pattern.is_prefix()).then_some(Predicate::Regex(pattern)),
    ];
    Filter::And(tests.into_iter().flatten().map(|it| Filter::test(path.clone(), it)).collect())
}

/// The least string above all that start so.
///
/// ```
/// # use dbspec_core::engine::end_of_prefix;
/// assert_eq!(end_of_prefix("abc").as_deref(), Some("abd"));
/// ```
pub fn end_of_prefix(prefix: &str) -> Option<String> {
    let mut chars = prefix.chars();
    let next = (chars.next_back()?..=char::MAX).nth(1)?;
    Some(format!("{}{next}", chars.as_str()))
}

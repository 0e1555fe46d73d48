//! Rewrites that keep a filter's meaning and spare every adapter the same special cases.

use indexmap::IndexMap;

use super::{Comparison, Filter, Pattern, Predicate};
use crate::{Value, id::ID, value::Collation};

pub(super) fn simplify(filter: Filter, collation: Option<&Collation>) -> Filter {
    match filter {
        Filter::And(parts) => conjunction(parts.into_iter().map(|part| simplify(part, collation))),
        Filter::Or(parts) => disjunction(parts.into_iter().map(|part| simplify(part, collation))),
        Filter::Not(part) => match simplify(*part, collation) {
            Filter::And(parts) if parts.is_empty() => Filter::NOTHING,
            Filter::Or(parts) if parts.is_empty() => Filter::EVERYTHING,
            Filter::Not(inner) => *inner,
            part => !part,
        },
        Filter::Field(name, predicate) => leaf(name, predicate, collation),
    }
}

fn conjunction(parts: impl Iterator<Item = Filter>) -> Filter {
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
    fn has_pattern(filter: &Filter) -> bool {
        match filter {
            Filter::And(parts) | Filter::Or(parts) => parts.iter().any(has_pattern),
            Filter::Not(part) => has_pattern(part),
            Filter::Field(_, predicate) => matches!(predicate, Predicate::Regex(_)),
        }
    }
    parts.sort_by_cached_key(has_pattern);
}

/// Equalities on one field become one `In`: a hash lookup here, and an index lookup on a backend.
fn disjunction(parts: impl Iterator<Item = Filter>) -> Filter {
    let mut equalities = IndexMap::<String, Vec<Value>>::new();
    let mut branches = Vec::new();
    for part in parts {
        match part {
            Filter::And(parts) if parts.is_empty() => return Filter::EVERYTHING,
            Filter::Or(more) => branches.extend(more),
            Filter::Field(name, Predicate::Eq(value)) => {
                equalities.entry(name).or_default().push(value);
            }
            part => branches.push(part),
        }
    }
    let lists = equalities.into_iter();
    branches.extend(
        lists.map(|(name, values)| leaf(name, Predicate::In(values.into_iter().collect()), None)),
    );
    put_patterns_last(&mut branches);
    match <[Filter; 1]>::try_from(branches) {
        Ok([single]) => single,
        Err(branches) => Filter::Or(branches),
    }
}

fn leaf(name: String, predicate: Predicate, collation: Option<&Collation>) -> Filter {
    let predicate = match (predicate, collation) {
        (Predicate::Exists, _) if name == ID => return Filter::EVERYTHING,
        (Predicate::Regex(pattern), _) => return bounded_by_prefix(name, pattern),
        (Predicate::In(values), _) if values.iter().len() <= 1 => {
            let only = values.iter().next().cloned();
            return only
                .map_or(Filter::NOTHING, |value| leaf(name, Predicate::Eq(value), collation));
        }
        (predicate, Some(collation)) if may_compare_strings(&predicate) => {
            Predicate::Collated(Box::new(predicate), collation.clone())
        }
        (predicate, _) => predicate,
    };
    Filter::Field(name, predicate)
}

fn may_compare_strings(predicate: &Predicate) -> bool {
    match predicate {
        Predicate::Eq(operand) | Predicate::Compare(_, operand) => {
            operand.as_str().is_some() || operand.is_container()
        }
        Predicate::In(_) => true,
        _ => false,
    }
}

/// `^abc` can match only from `"abc"` up to `"abd"`: a range that an index serves.
fn bounded_by_prefix(name: String, pattern: Pattern) -> Filter {
    let prefix = pattern.prefix();
    let mut chars = prefix.chars();
    let next = chars.next_back().and_then(|last| (last..=char::MAX).nth(1));
    let Some(end) = next.map(|next| format!("{}{next}", chars.as_str())) else {
        return Filter::Field(name, Predicate::Regex(pattern));
    };
    Filter::And(vec![
        Filter::Field(name.clone(), Predicate::Compare(Comparison::Gte, prefix.into())),
        Filter::Field(name.clone(), Predicate::Compare(Comparison::Lt, end.into())),
        Filter::Field(name, Predicate::Regex(pattern)),
    ])
}

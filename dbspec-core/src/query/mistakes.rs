//! Warnings of queries that are valid, and nearly always miss what they were meant to find.

use super::{Filter, Predicate};
use crate::{id::ID, path::Use, warning::Warning};

pub(super) fn warn_of_dotted_names(filter: &Filter) {
    each_field(filter, &|name, _| Use::Query.warn_if_dotted(name));
}

/// An import turns the id 1 into "1", and its author goes on asking for 1.
pub(super) fn warn_of_numeric_ids(filter: &Filter) {
    static NUMERIC_ID: Warning = Warning::new();

    each_field(filter, &|name, predicate| {
        let number = match predicate {
            _ if name != ID => None,
            Predicate::Eq(value) | Predicate::Compare(_, value) => value.as_f64().map(|_| value),
            Predicate::In(values) => values.iter().find(|value| value.as_f64().is_some()),
            _ => None,
        };
        if let Some(number) = number {
            NUMERIC_ID.once((), || {
                format!(
                    "an id is a string, so none matches the number {number}; write \"{number}\""
                )
            });
        }
    });
}

fn each_field(filter: &Filter, visit: &impl Fn(&str, &Predicate)) {
    match filter {
        Filter::And(parts) | Filter::Or(parts) => parts.iter().for_each(|it| each_field(it, visit)),
        Filter::Not(part) => each_field(part, visit),
        Filter::Field(name, predicate) => visit(name, predicate),
        _ => {}
    }
}

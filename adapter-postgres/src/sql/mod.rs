//! The pieces that statements are made of. Nothing here talks to a server.

mod filter;
pub(crate) mod key;
mod names;
mod statement;

pub(crate) use filter::Conditions;
pub(crate) use names::{Schema, literal};
pub(crate) use statement::{Json, JsonPath, Parameters, Statement};

/// Holds where all of the conditions do.
pub(crate) fn all(conditions: impl IntoIterator<Item = String>) -> String {
    joined(conditions, " AND ").unwrap_or_else(|| "true".into())
}

/// Holds where one of the conditions does.
pub(crate) fn any(conditions: impl IntoIterator<Item = String>) -> String {
    joined(conditions, " OR ").unwrap_or_else(|| "false".into())
}

/// The items, with commas between them.
pub(crate) fn list(items: impl IntoIterator<Item = String>) -> String {
    Vec::from_iter(items).join(", ")
}

fn joined(conditions: impl IntoIterator<Item = String>, word: &str) -> Option<String> {
    let mut conditions = Vec::from_iter(conditions);
    if conditions.len() > 1 {
        Some(format!("({})", conditions.join(word)))
    } else {
        conditions.pop()
    }
}

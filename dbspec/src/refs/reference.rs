//! Finds the references in a document.

use std::iter;

use super::{dbref::Parts, forward};
use crate::{Document, Value};

/// A reference of either kind, borrowed from its document.
#[derive(Clone, Copy)]
pub(super) enum Reference<'a> {
    Forward(&'a str),
    Db(Parts<'a>),
}

impl<'a> Reference<'a> {
    pub fn of(value: &'a Value) -> Option<Self> {
        let object = value.as_object()?;
        forward::id_of(object).map(Self::Forward).or_else(|| Parts::of(object).ok().map(Self::Db))
    }

    /// Those at any depth, also among a DBRef's extra fields.
    pub fn all_in(document: &'a Document) -> impl Iterator<Item = Self> {
        descendants(document).filter_map(Self::of)
    }
}

/// Every value in a document. It does not recurse, since one built in code can be of any depth.
fn descendants(document: &Document) -> impl Iterator<Item = &Value> {
    let mut pending: Vec<_> = document.iter().map(|(_, value)| value).collect();
    iter::from_fn(move || {
        let value = pending.pop()?;
        match value {
            Value::Array(items) => pending.extend(items),
            Value::Object(fields) => pending.extend(fields.iter().map(|(_, value)| value)),
            _ => {}
        }
        Some(value)
    })
}

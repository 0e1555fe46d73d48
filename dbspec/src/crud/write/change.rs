//! What a write makes of one document.

use dbspec_core::layer::{self, Collation, UPDATE_OPERATORS, quote};
use serde::Serialize;

use super::id_of;
use crate::{
    Document, Error, ErrorKind, Result, Value,
    adapter::Edit,
    crud::{
        Update,
        input::{self, ID, invalid_document},
    },
};

#[derive(Clone, Debug)]
pub(in crate::crud) enum Change {
    Update(Update),
    Replace(Document),
    Delete,
}

impl Change {
    pub(in crate::crud) fn update(update: Update) -> Result<Self> {
        update.check().map(|()| Self::Update(update))
    }

    pub(in crate::crud) fn replace<T: Serialize + 'static>(replacement: &T) -> Result<Self> {
        let replacement = layer::encode(replacement)?;
        // Any `$` name in first place may be a mistyped operator, and would wipe the document.
        let first = replacement.keys().next().filter(|name| name.starts_with('$'));
        let operator = first.or(replacement.keys().find(|name| UPDATE_OPERATORS.contains(name)));
        if let Some(operator) = operator {
            return Err(invalid_document(format!(
                "a replacement holds plain fields, and {} reads as an operator; use an update",
                quote(operator)
            )));
        }
        layer::check_fields(&replacement, ErrorKind::InvalidDocument)?;
        input::document(replacement).map(Self::Replace)
    }

    /// What becomes of a stored document. One that would not change is kept.
    pub(super) fn edit(&self, before: &Document, collation: Option<&Collation>) -> Result<Edit> {
        let after = match self {
            Self::Delete => return Ok(Edit::Delete),
            Self::Update(update) => update.apply(before, false, collation),
            Self::Replace(replacement) => Ok(replacement.clone()),
        };
        let mut after = after
            .and_then(|after| keeping_id(before, after))
            .map_err(|error| error.context(format_args!("document {}", quote(id_of(before)))))?;
        if after.keys().next() != Some(ID) {
            after.set_id(id_of(before));
        }
        // The order of top-level fields is not promised, so it is not a change.
        let unchanged = before.len() == after.len()
            && after.iter().all(|(name, new)| before.get(name).is_some_and(|old| same(old, new)));
        Ok(if unchanged { Edit::Keep } else { Edit::Replace(after) })
    }

    /// The document that an upsert creates from the filter's equalities.
    pub(super) fn create(
        &self,
        seed: &Document,
        collation: Option<&Collation>,
    ) -> Result<Document> {
        let mut created = match self {
            Self::Update(update) => keeping_id(seed, update.apply(seed, true, collation)?)?,
            Self::Replace(replacement) => keeping_id(seed, replacement.clone())?,
            Self::Delete => {
                return Err(Error::new(ErrorKind::InvalidQuery, "a delete cannot upsert"));
            }
        };
        if let Some(id) = seed.get(ID) {
            created.insert(ID, id);
        }
        layer::prepare_document(created)
    }
}

fn keeping_id(before: &Document, after: Document) -> Result<Document> {
    match before.get(ID).zip(after.get(ID)) {
        Some((old, new)) if old != new => Err(invalid_document("`id` cannot be changed")),
        _ => Ok(after),
    }
}

/// Equal in all that every backend keeps, which is also the order of nested fields and the sign
/// of zero, but not whether 1 was written as 1.0.
fn same(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same(a, b))
        }
        (Value::Object(a), Value::Object(b)) => {
            a.keys().eq(b.keys()) && a.iter().zip(b.iter()).all(|((_, a), (_, b))| same(a, b))
        }
        _ => a == b && a.as_f64().map(f64::to_bits) == b.as_f64().map(f64::to_bits),
    }
}

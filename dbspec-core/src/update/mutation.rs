//! What a write makes of one document.

use std::sync::Arc;

use super::{Operator, Patch, Rewrite};
use crate::{
    Document, Error, ErrorKind, Path, Result, Value,
    error::quote,
    id::ID,
    path::Use,
    value::{
        Collation,
        check::{check_fields, prepare_document},
    },
};

/// What a write does to each document that it matches.
///
/// ```
/// # use dbspec_core::{doc, adapter::Edit, engine::{Mutation, Operator, Patch}};
/// let birthday = Mutation::Patch(Patch::new().with("age".into(), Operator::Inc(1.into())));
/// birthday.check()?;
/// let edit = birthday.edit(&doc! { "id": "ada", "age": 36 })?;
/// assert!(matches!(edit, Edit::Replace(ada) if ada == doc! { "id": "ada", "age": 37 }));
/// # Ok::<(), dbspec_core::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Mutation {
    /// Applies operators.
    Patch(Patch),
    /// Replaces all but the `id`.
    Replace(Document),
    /// Deletes it.
    Delete,
    /// Makes a change of a layer's own.
    Custom(Arc<dyn Rewrite>),
}

/// What becomes of a document that was read.
///
/// ```
/// # use dbspec_core::{adapter::Edit, doc, engine::Mutation};
/// let ada = doc! { "id": "ada", "age": 36 };
/// assert!(matches!(Mutation::Replace(doc! { "age": 36 }).edit(&ada)?, Edit::Keep));
/// assert!(matches!(Mutation::Replace(doc! { "age": 37 }).edit(&ada)?, Edit::Replace(_)));
/// # Ok::<(), dbspec_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub enum Edit {
    /// It stays as it is, and nothing is written.
    Keep,
    /// This one, with the same `id`, takes its place.
    Replace(Document),
    /// It is deleted.
    Delete,
}

impl Mutation {
    /// Makes its operators compare strings by a collation.
    ///
    /// ```
    /// # use dbspec_core::{adapter::Edit, doc, engine::{Collation, Mutation, Operator, Patch}};
    /// let any_case = Collation::new(|a, b| a.to_lowercase().cmp(&b.to_lowercase()));
    /// let add = Patch::new().with("tags".into(), Operator::AddToSet(vec!["RUST".into()]));
    /// let add = Mutation::Patch(add).collated(Some(&any_case));
    /// assert!(matches!(add.edit(&doc! { "id": "a", "tags": ["rust"] })?, Edit::Keep));
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    #[must_use]
    pub fn collated(mut self, collation: Option<&Collation>) -> Self {
        if let (Self::Patch(patch), Some(collation)) = (&mut self, collation) {
            patch.collate(collation);
        }
        self
    }

    /// Refuses what is wrong whatever the document. An adapter is given only those that pass.
    ///
    /// ```
    /// # use dbspec_core::{ErrorKind, engine::{Mutation, Operator, Patch}};
    /// let remove_id = Mutation::Patch(Patch::new().with("id".into(), Operator::Unset));
    /// assert_eq!(remove_id.check().unwrap_err().kind(), ErrorKind::InvalidDocument);
    /// ```
    ///
    /// # Errors
    /// For a patch: those of [`Patch::check`], `InvalidQuery` for an empty path, and
    /// `InvalidDocument` if `id` would be removed. For a replacement: `InvalidDocument` or
    /// `TooLarge` if it cannot be stored.
    pub fn check(&self) -> Result<()> {
        match self {
            Self::Patch(patch) => patch.check().and_then(|()| check_at_top_level(patch)),
            Self::Replace(replacement) => check_fields(replacement, ErrorKind::InvalidDocument),
            Self::Delete | Self::Custom(_) => Ok(()),
        }
    }

    /// What becomes of a stored document. One that would not change is kept.
    ///
    /// ```
    /// # use dbspec_core::{adapter::Edit, doc, engine::Mutation};
    /// let edit = Mutation::Replace(doc! { "age": 37 }).edit(&doc! { "id": "ada", "nick": "A" })?;
    /// assert!(matches!(edit, Edit::Replace(after) if after == doc! { "id": "ada", "age": 37 }));
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument` if an operator meets the wrong type, overflows or would change the `id`.
    /// `TooLarge` if a field would be past a limit.
    pub fn edit(&self, before: &Document) -> Result<Edit> {
        let id = before.id().unwrap_or_default();
        let after = match self {
            Self::Delete => return Ok(Edit::Delete),
            Self::Patch(patch) => patch.apply(before, false),
            Self::Replace(replacement) => Ok(replacement.clone()),
            Self::Custom(rewrite) => match rewrite.apply(before).transpose() {
                Some(after) => after,
                None => return Ok(Edit::Keep),
            },
        };
        let mut after = after
            .and_then(|after| keeping_id(before, after))
            .map_err(|error| error.context(format_args!("document {}", quote(id))))?;
        if after.keys().next() != Some(ID) {
            after.set_id(id);
        }
        // The order of top-level fields is not promised, so it is not a change.
        let unchanged = !matches!(self, Self::Custom(_))
            && before.len() == after.len()
            && after.iter().all(|(name, new)| before.get(name).is_some_and(|old| same(old, new)));
        Ok(if unchanged { Edit::Keep } else { Edit::Replace(after) })
    }

    /// The amounts, if all that this does is to add integers: see [`Patch::increments`].
    ///
    /// ```
    /// # use dbspec_core::adapter::Mutation;
    /// assert_eq!(Mutation::Delete.increments(), None);
    /// ```
    pub fn increments(&self) -> Option<Vec<(&Path, i64)>> {
        match self {
            Self::Patch(patch) => patch.increments(),
            Self::Custom(rewrite) => rewrite.as_increments()?.increments(),
            Self::Replace(_) | Self::Delete => None,
        }
    }

    /// The document that an upsert creates from the filter's equalities.
    pub(crate) fn create(&self, seed: &Document) -> Result<Document> {
        let mut created = match self {
            Self::Patch(patch) => keeping_id(seed, patch.apply(seed, true)?)?,
            Self::Replace(replacement) => keeping_id(seed, replacement.clone())?,
            Self::Custom(rewrite) => keeping_id(seed, rewrite.create(seed)?)?,
            Self::Delete => return Err(Error::invalid_query("a delete cannot upsert")),
        };
        if let Some(id) = seed.get(ID) {
            created.insert(ID, id);
        }
        prepare_document(created)
    }
}

/// The rules of a patch whose paths start at a document, and not at an element.
fn check_at_top_level(patch: &Patch) -> Result<()> {
    patch.steps().iter().try_for_each(|(path, operator)| {
        path.check().map_err(|error| error.context("update"))?;
        Use::Update.warn_if_dotted_name(path);
        let loses_id = match operator {
            Operator::Unset => path.is_id(),
            Operator::Rename(target) => path.is_id() || target.is_id(),
            _ => false,
        };
        match loses_id {
            true => Err(Error::invalid_document("update: `id` cannot be removed or renamed")),
            false => Ok(()),
        }
    })
}

fn keeping_id(before: &Document, after: Document) -> Result<Document> {
    match before.get(ID).zip(after.get(ID)) {
        Some((old, new)) if old != new => Err(Error::invalid_document("`id` cannot be changed")),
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

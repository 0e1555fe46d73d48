use std::fmt::Debug;

use super::Patch;
use crate::{Document, Result};

/// A change that a layer has and the core lacks, as a [`Mutation`](super::Mutation). The layer
/// keeps what it makes within the data model and the limits.
///
/// ```
/// # use dbspec_core::{Document, Result, adapter::{Edit, Mutation, Rewrite}, doc};
/// #[derive(Debug)]
/// struct Wipe;
///
/// impl Rewrite for Wipe {
///     fn apply(&self, before: &Document) -> Result<Option<Document>> {
///         Ok((before.len() > 1).then(|| doc! { "id": before.id() }))
///     }
///
///     fn create(&self, seed: &Document) -> Result<Document> {
///         Ok(seed.clone())
///     }
/// }
///
/// let wipe = Mutation::Custom(std::sync::Arc::new(Wipe));
/// assert!(matches!(wipe.edit(&doc! { "id": "ada" })?, Edit::Keep));
/// # Ok::<(), dbspec_core::Error>(())
/// ```
pub trait Rewrite: Debug + Send + Sync {
    /// The document after the change, or `None` if it stays as it is. Quick, and free of side effects.
    ///
    /// # Errors
    /// If the change does not fit the document.
    fn apply(&self, before: &Document) -> Result<Option<Document>>;

    /// The document that an upsert makes of its [seed](crate::engine::Request::or_create).
    ///
    /// # Errors
    /// As [`apply`](Self::apply).
    fn create(&self, seed: &Document) -> Result<Document>;

    /// A patch whose [`increments`](Patch::increments) are the whole change, wherever each of their
    /// paths leads to an integer.
    fn as_increments(&self) -> Option<&Patch> {
        None
    }

    /// The same change as MongoDB takes it, with its `arrayFilters`, if that does just the same.
    fn in_mongodb(&self) -> Option<(&Document, &[Document])> {
        None
    }
}

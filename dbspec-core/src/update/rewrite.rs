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
    /// The document after the change, or `None` if it stays as it is. It must be quick, and free of
    /// side effects.
    ///
    /// ```
    /// # use dbspec_core::{Document, Result, adapter::{Edit, Rewrite}, doc, engine::Mutation};
    /// # use std::sync::Arc;
    /// # #[derive(Debug)] struct Wipe;
    /// impl Rewrite for Wipe {
    ///     fn apply(&self, before: &Document) -> Result<Option<Document>> {
    ///         Ok((before.len() > 1).then(|| doc! { "id": before.id() }))
    ///     }
    /// #     fn create(&self, seed: &Document) -> Result<Document> { Ok(seed.clone()) }
    /// }
    ///
    /// let edit = Mutation::Custom(Arc::new(Wipe)).edit(&doc! { "id": "ada", "age": 36 })?;
    /// assert!(matches!(edit, Edit::Replace(after) if after == doc! { "id": "ada" }));
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// A kind that the layer chooses, usually `InvalidDocument`, if the change does not fit the
    /// document.
    fn apply(&self, before: &Document) -> Result<Option<Document>>;

    /// The document that an upsert makes of its [seed](crate::engine::Request::or_create).
    ///
    /// ```
    /// # use dbspec_core::{Database, Document, Result, doc};
    /// # use dbspec_core::adapter::{Filter, Rewrite};
    /// # use dbspec_core::engine::{Engine, Mutation, Request};
    /// # use std::sync::Arc;
    /// # #[derive(Debug)] struct Count;
    /// impl Rewrite for Count {
    ///     fn create(&self, seed: &Document) -> Result<Document> {
    ///         Ok(doc! { "id": seed.id(), "n": 1 })
    ///     }
    /// #     fn apply(&self, _: &Document) -> Result<Option<Document>> { Ok(None) }
    /// }
    ///
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let jobs = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("jobs")?;
    /// let request = Request::all(Filter::ids(["a"]), Mutation::Custom(Arc::new(Count)))?;
    /// let versions = Engine::of(&jobs).find_and_modify(request.or_create(doc! { "id": "a" })).await?;
    /// assert_eq!(versions.after, Some(doc! { "id": "a", "n": 1 }));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// A kind that the layer chooses, usually `InvalidDocument`, if the change does not fit the
    /// seed.
    fn create(&self, seed: &Document) -> Result<Document>;

    /// A patch whose [`increments`](Patch::increments) are the whole change to any document in
    /// which each of their paths leads to an integer. A backend may then add the amounts without
    /// reading the document.
    ///
    /// ```
    /// # use dbspec_core::{Document, Result};
    /// # use dbspec_core::adapter::Rewrite;
    /// # use dbspec_core::engine::{Mutation, Operator, Patch};
    /// # use std::sync::Arc;
    /// # #[derive(Debug)] struct Count(Patch);
    /// impl Rewrite for Count {
    ///     fn as_increments(&self) -> Option<&Patch> { Some(&self.0) }
    /// #     fn apply(&self, _: &Document) -> Result<Option<Document>> { Ok(None) }
    /// #     fn create(&self, seed: &Document) -> Result<Document> { Ok(seed.clone()) }
    /// }
    ///
    /// let count = Count(Patch::new().with("n".into(), Operator::Inc(1.into())));
    /// assert_eq!(Mutation::Custom(Arc::new(count)).increments(), Some(vec![(&"n".into(), 1)]));
    /// ```
    fn as_increments(&self) -> Option<&Patch> {
        None
    }

    /// The same change as an update of MongoDB's and its `arrayFilters`, if there is one that does
    /// exactly the same.
    ///
    /// ```
    /// # use dbspec_core::{Document, Result, adapter::Rewrite, doc};
    /// # #[derive(Debug)] struct Toggle(Document);
    /// impl Rewrite for Toggle {
    ///     fn in_mongodb(&self) -> Option<(&Document, &[Document])> { Some((&self.0, &[])) }
    /// #     fn apply(&self, _: &Document) -> Result<Option<Document>> { Ok(None) }
    /// #     fn create(&self, seed: &Document) -> Result<Document> { Ok(seed.clone()) }
    /// }
    ///
    /// let toggle = Toggle(doc! { "$bit": { "flags": { "xor": 1 } } });
    /// assert!(toggle.in_mongodb().is_some_and(|(update, _)| update.contains_key("$bit")));
    /// ```
    fn in_mongodb(&self) -> Option<(&Document, &[Document])> {
        None
    }
}

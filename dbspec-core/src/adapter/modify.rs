//! An update as an adapter is given it, and what the adapter says that it did.

use std::sync::Arc;

use super::{Filter, Find};
use crate::{
    Document, Result,
    id::ID,
    model::Model,
    update::{Edit, Mutation},
};

/// What [`Adapter::modify`](super::Adapter::modify) is given: a [`Mutation`] of the matches of a
/// read, atomic for each document. Cheap to clone.
///
/// Only the core makes one, from a layer's [`Request`](crate::engine::Request). In the examples,
/// `given_to_adapter` runs a request and returns what the adapter was given for it.
///
/// ```
/// # use dbspec_core::{CollectionInfo, Database, Result, doc};
/// # use dbspec_core::adapter::{Adapter, Applied, Attempt, Batches, Edit, Filter, Listing, Modify, Stored, Write, async_trait, closed};
/// # use dbspec_core::engine::{Engine, Mutation, Request};
/// # #[derive(Debug)] struct Spy(std::sync::mpsc::Sender<Modify>);
/// # #[async_trait] impl Adapter for Spy {
/// #     fn name(&self) -> &'static str { "spy" }
/// #     async fn scan(&self, _: &str, _: &Filter) -> Result<Batches<Stored>> { Err(closed()) }
/// #     async fn write(&self, _: &str, _: Vec<Write>) -> Result<Vec<Result<()>>> { Err(closed()) }
/// #     async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> { Ok(vec![]) }
/// #     async fn drop_collection(&self, _: &str) -> Result<()> { Ok(()) }
/// #     async fn modify(&self, _: &str, it: &Modify) -> Result<Attempt<Applied>> { self.0.send(it.clone()).ok(); Err(closed()) }
/// # }
/// # async fn given_to_adapter(request: Request) -> Modify {
/// #     let (spy, seen) = std::sync::mpsc::channel();
/// #     let _ = Engine::of(&Database::new(Spy(spy)).collection("users").unwrap()).run(&request).await;
/// #     seen.try_recv().unwrap()
/// # }
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// let request = Request::all(Filter::ids(["ada"]), Mutation::Replace(doc! { "age": 37 }))?;
/// let modify = given_to_adapter(request).await;
/// assert_eq!(modify.find().filter.as_id(), Some("ada"));
/// assert!(matches!(modify.edit(doc! { "id": "ada", "age": 36 })?.edit, Edit::Replace(_)));
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
pub struct Modify {
    find: Arc<Find>,
    mutation: Arc<Mutation>,
    pub(crate) needs_document: bool,
    /// What each changed document must still fit.
    model: Option<&'static Model>,
    unharmed: Option<Filter>,
    /// Whether it is an upsert by an id alone.
    pub(crate) creates: bool,
}

impl Modify {
    pub(crate) fn new(find: Find, mutation: Mutation) -> Self {
        let (find, mutation, unharmed) = (find.into(), mutation.into(), Some(Filter::EVERYTHING));
        Self { find, mutation, needs_document: false, model: None, unharmed, creates: false }
    }

    /// The same, but it refuses to leave a document that the model cannot read.
    pub(crate) fn held_to(&self, model: Option<&'static Model>) -> Self {
        let unharmed = match (model, self.mutation()) {
            (None, _) | (_, Mutation::Delete) => Some(Filter::EVERYTHING),
            (Some(model), Mutation::Patch(patch)) => model.unharmed_by(patch),
            (_, Mutation::Replace(_) | Mutation::Custom(_)) => None,
        };
        let creates = self.creates && model.is_none();
        let model = model.filter(|_| unharmed.as_ref().is_none_or(|it| !it.conjuncts().is_empty()));
        let needs_document = self.needs_document || model.is_some();

        Self { model, unharmed, needs_document, creates, ..self.clone() }
    }

    /// The read that gives the documents to change. It reads them whole and skips none, and it has
    /// a limit of 1 if only the first is meant.
    ///
    /// ```
    /// # use dbspec_core::{CollectionInfo, Database, Result};
    /// # use dbspec_core::adapter::{Adapter, Applied, Attempt, Batches, Filter, Listing, Modify, Sort, Stored, Write, async_trait, closed};
    /// # use dbspec_core::engine::{Engine, Mutation, Request};
    /// # #[derive(Debug)] struct Spy(std::sync::mpsc::Sender<Modify>);
    /// # #[async_trait] impl Adapter for Spy {
    /// #     fn name(&self) -> &'static str { "spy" }
    /// #     async fn scan(&self, _: &str, _: &Filter) -> Result<Batches<Stored>> { Err(closed()) }
    /// #     async fn write(&self, _: &str, _: Vec<Write>) -> Result<Vec<Result<()>>> { Err(closed()) }
    /// #     async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> { Ok(vec![]) }
    /// #     async fn drop_collection(&self, _: &str) -> Result<()> { Ok(()) }
    /// #     async fn modify(&self, _: &str, it: &Modify) -> Result<Attempt<Applied>> { self.0.send(it.clone()).ok(); Err(closed()) }
    /// # }
    /// # async fn given_to_adapter(request: Request) -> Modify {
    /// #     let (spy, seen) = std::sync::mpsc::channel();
    /// #     let _ = Engine::of(&Database::new(Spy(spy)).collection("users").unwrap()).run(&request).await;
    /// #     seen.try_recv().unwrap()
    /// # }
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// let pop = Request::first(Filter::EVERYTHING, Sort::default(), Mutation::Delete)?;
    /// assert_eq!(given_to_adapter(pop).await.find().limit, Some(1));
    /// # Ok(()) }
    /// ```
    pub fn find(&self) -> &Find {
        &self.find
    }

    /// Whether only the first match is meant, and not all.
    ///
    /// ```
    /// # use dbspec_core::{CollectionInfo, Database, Result};
    /// # use dbspec_core::adapter::{Adapter, Applied, Attempt, Batches, Filter, Listing, Modify, Sort, Stored, Write, async_trait, closed};
    /// # use dbspec_core::engine::{Engine, Mutation, Request};
    /// # #[derive(Debug)] struct Spy(std::sync::mpsc::Sender<Modify>);
    /// # #[async_trait] impl Adapter for Spy {
    /// #     fn name(&self) -> &'static str { "spy" }
    /// #     async fn scan(&self, _: &str, _: &Filter) -> Result<Batches<Stored>> { Err(closed()) }
    /// #     async fn write(&self, _: &str, _: Vec<Write>) -> Result<Vec<Result<()>>> { Err(closed()) }
    /// #     async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> { Ok(vec![]) }
    /// #     async fn drop_collection(&self, _: &str) -> Result<()> { Ok(()) }
    /// #     async fn modify(&self, _: &str, it: &Modify) -> Result<Attempt<Applied>> { self.0.send(it.clone()).ok(); Err(closed()) }
    /// # }
    /// # async fn given_to_adapter(request: Request) -> Modify {
    /// #     let (spy, seen) = std::sync::mpsc::channel();
    /// #     let _ = Engine::of(&Database::new(Spy(spy)).collection("users").unwrap()).run(&request).await;
    /// #     seen.try_recv().unwrap()
    /// # }
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// let pop = Request::first(Filter::EVERYTHING, Sort::default(), Mutation::Delete)?;
    /// assert!(given_to_adapter(pop).await.is_of_first());
    /// # Ok(()) }
    /// ```
    pub fn is_of_first(&self) -> bool {
        self.find.limit.is_some()
    }

    /// The change itself, for a backend that can translate it and run it without reading the
    /// document.
    ///
    /// ```
    /// # use dbspec_core::{CollectionInfo, Database, Result};
    /// # use dbspec_core::adapter::{Adapter, Applied, Attempt, Batches, Filter, Listing, Modify, Sort, Stored, Write, async_trait, closed};
    /// # use dbspec_core::engine::{Engine, Mutation, Request};
    /// # #[derive(Debug)] struct Spy(std::sync::mpsc::Sender<Modify>);
    /// # #[async_trait] impl Adapter for Spy {
    /// #     fn name(&self) -> &'static str { "spy" }
    /// #     async fn scan(&self, _: &str, _: &Filter) -> Result<Batches<Stored>> { Err(closed()) }
    /// #     async fn write(&self, _: &str, _: Vec<Write>) -> Result<Vec<Result<()>>> { Err(closed()) }
    /// #     async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> { Ok(vec![]) }
    /// #     async fn drop_collection(&self, _: &str) -> Result<()> { Ok(()) }
    /// #     async fn modify(&self, _: &str, it: &Modify) -> Result<Attempt<Applied>> { self.0.send(it.clone()).ok(); Err(closed()) }
    /// # }
    /// # async fn given_to_adapter(request: Request) -> Modify {
    /// #     let (spy, seen) = std::sync::mpsc::channel();
    /// #     let _ = Engine::of(&Database::new(Spy(spy)).collection("users").unwrap()).run(&request).await;
    /// #     seen.try_recv().unwrap()
    /// # }
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// let pop = Request::first(Filter::EVERYTHING, Sort::default(), Mutation::Delete)?;
    /// assert!(matches!(given_to_adapter(pop).await.mutation(), Mutation::Delete));
    /// # Ok(()) }
    /// ```
    pub fn mutation(&self) -> &Mutation {
        &self.mutation
    }

    /// Whether each document must pass through [`edit`](Self::edit), because the caller is to get
    /// it or it is to be checked against the caller's type. An answer with counts alone is then not
    /// enough.
    ///
    /// ```
    /// # use dbspec_core::{CollectionInfo, Database, Result};
    /// # use dbspec_core::adapter::{Adapter, Applied, Attempt, Batches, Filter, Listing, Modify, Sort, Stored, Write, async_trait, closed};
    /// # use dbspec_core::engine::{Engine, Mutation, Request};
    /// # #[derive(Debug)] struct Spy(std::sync::mpsc::Sender<Modify>);
    /// # #[async_trait] impl Adapter for Spy {
    /// #     fn name(&self) -> &'static str { "spy" }
    /// #     async fn scan(&self, _: &str, _: &Filter) -> Result<Batches<Stored>> { Err(closed()) }
    /// #     async fn write(&self, _: &str, _: Vec<Write>) -> Result<Vec<Result<()>>> { Err(closed()) }
    /// #     async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> { Ok(vec![]) }
    /// #     async fn drop_collection(&self, _: &str) -> Result<()> { Ok(()) }
    /// #     async fn modify(&self, _: &str, it: &Modify) -> Result<Attempt<Applied>> { self.0.send(it.clone()).ok(); Err(closed()) }
    /// # }
    /// # async fn given_to_adapter(request: Request) -> Modify {
    /// #     let (spy, seen) = std::sync::mpsc::channel();
    /// #     let _ = Engine::of(&Database::new(Spy(spy)).collection("users").unwrap()).run(&request).await;
    /// #     seen.try_recv().unwrap()
    /// # }
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// let pop = Request::first(Filter::EVERYTHING, Sort::default(), Mutation::Delete)?;
    /// assert!(!given_to_adapter(pop).await.needs_document()); // `Engine::run` wants only counts
    /// # Ok(()) }
    /// ```
    pub fn needs_document(&self) -> bool {
        self.needs_document
    }

    /// A filter for the documents whose change needs no check against the caller's type, if any
    /// such are known. A backend may write those without reading them, and pass the first through
    /// [`edit`](Self::edit) afterwards.
    ///
    /// ```
    /// # use dbspec_core::{CollectionInfo, Database, Result, doc};
    /// # use dbspec_core::adapter::{Adapter, Applied, Attempt, Batches, Filter, Listing, Modify, Stored, Write, async_trait, closed};
    /// # use dbspec_core::engine::{Engine, Mutation, Request};
    /// # #[derive(Debug)] struct Spy(std::sync::mpsc::Sender<Modify>);
    /// # #[async_trait] impl Adapter for Spy {
    /// #     fn name(&self) -> &'static str { "spy" }
    /// #     async fn scan(&self, _: &str, _: &Filter) -> Result<Batches<Stored>> { Err(closed()) }
    /// #     async fn write(&self, _: &str, _: Vec<Write>) -> Result<Vec<Result<()>>> { Err(closed()) }
    /// #     async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> { Ok(vec![]) }
    /// #     async fn drop_collection(&self, _: &str) -> Result<()> { Ok(()) }
    /// #     async fn modify(&self, _: &str, it: &Modify) -> Result<Attempt<Applied>> { self.0.send(it.clone()).ok(); Err(closed()) }
    /// # }
    /// # async fn given_to_adapter(request: Request) -> Modify {
    /// #     let (spy, seen) = std::sync::mpsc::channel();
    /// #     let _ = Engine::of(&Database::new(Spy(spy)).collection("users").unwrap()).run(&request).await;
    /// #     seen.try_recv().unwrap()
    /// # }
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// let request = Request::all(Filter::ids(["ada"]), Mutation::Replace(doc! { "age": 37 }))?;
    /// let modify = given_to_adapter(request).await; // on a collection without a type
    /// assert!(modify.needs_no_check().unwrap().matches(&doc! { "any": "document" })?);
    /// # Ok(()) }
    /// ```
    pub fn needs_no_check(&self) -> Option<&Filter> {
        self.unharmed.as_ref()
    }

    /// For an upsert by an id alone: the document to store if there is none. A backend that stores it
    /// in the same step says so with [`Applied::creating`]. Otherwise the core does it afterwards.
    ///
    /// ```
    /// # use dbspec_core::{CollectionInfo, Database, Result, doc};
    /// # use dbspec_core::adapter::{Adapter, Applied, Attempt, Batches, Filter, Listing, Modify, Stored, Write, async_trait, closed};
    /// # use dbspec_core::engine::{Engine, Mutation, Request};
    /// # #[derive(Debug)] struct Spy(std::sync::mpsc::Sender<Modify>);
    /// # #[async_trait] impl Adapter for Spy {
    /// #     fn name(&self) -> &'static str { "spy" }
    /// #     async fn scan(&self, _: &str, _: &Filter) -> Result<Batches<Stored>> { Err(closed()) }
    /// #     async fn write(&self, _: &str, _: Vec<Write>) -> Result<Vec<Result<()>>> { Err(closed()) }
    /// #     async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> { Ok(vec![]) }
    /// #     async fn drop_collection(&self, _: &str) -> Result<()> { Ok(()) }
    /// #     async fn modify(&self, _: &str, it: &Modify) -> Result<Attempt<Applied>> { self.0.send(it.clone()).ok(); Err(closed()) }
    /// # }
    /// # async fn given_to_adapter(request: Request) -> Modify {
    /// #     let (spy, seen) = std::sync::mpsc::channel();
    /// #     let _ = Engine::of(&Database::new(Spy(spy)).collection("users").unwrap()).run(&request).await;
    /// #     seen.try_recv().unwrap()
    /// # }
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// let request = Request::all(Filter::ids(["ada"]), Mutation::Replace(doc! { "age": 37 }))?;
    /// let upsert = given_to_adapter(request.or_create(doc! { "id": "ada" })).await;
    /// assert_eq!(upsert.to_create(), Some(doc! { "id": "ada", "age": 37 }));
    /// # Ok(()) }
    /// ```
    pub fn to_create(&self) -> Option<Document> {
        let id = self.find.filter.as_id().filter(|_| self.creates)?;
        self.mutation.create(&Document::from_iter([(ID, id)])).ok()
    }

    /// Decides what becomes of a document. It is quick and has no side effects, so an adapter may
    /// call it under a lock.
    ///
    /// ```
    /// # use dbspec_core::{CollectionInfo, Database, Result, doc};
    /// # use dbspec_core::adapter::{Adapter, Applied, Attempt, Batches, Edit, Filter, Listing, Modify, Stored, Write, async_trait, closed};
    /// # use dbspec_core::engine::{Engine, Mutation, Operator, Patch, Request};
    /// # #[derive(Debug)] struct Spy(std::sync::mpsc::Sender<Modify>);
    /// # #[async_trait] impl Adapter for Spy {
    /// #     fn name(&self) -> &'static str { "spy" }
    /// #     async fn scan(&self, _: &str, _: &Filter) -> Result<Batches<Stored>> { Err(closed()) }
    /// #     async fn write(&self, _: &str, _: Vec<Write>) -> Result<Vec<Result<()>>> { Err(closed()) }
    /// #     async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> { Ok(vec![]) }
    /// #     async fn drop_collection(&self, _: &str) -> Result<()> { Ok(()) }
    /// #     async fn modify(&self, _: &str, it: &Modify) -> Result<Attempt<Applied>> { self.0.send(it.clone()).ok(); Err(closed()) }
    /// # }
    /// # async fn given_to_adapter(request: Request) -> Modify {
    /// #     let (spy, seen) = std::sync::mpsc::channel();
    /// #     let _ = Engine::of(&Database::new(Spy(spy)).collection("users").unwrap()).run(&request).await;
    /// #     seen.try_recv().unwrap()
    /// # }
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// let birthday = Mutation::Patch(Patch::new().with("age".into(), Operator::Inc(1.into())));
    /// let modify = given_to_adapter(Request::all(Filter::EVERYTHING, birthday)?).await;
    /// let modified = modify.edit(doc! { "id": "ada", "age": 36 })?;
    /// assert!(matches!(modified.edit, Edit::Replace(after) if after["age"] == 37.into()));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument` or `TooLarge` if the change does not fit the document, as for
    /// [`Mutation::edit`], and `InvalidDocument` if the result does not fit the caller's type. The
    /// document then stays as it is.
    pub fn edit(&self, before: Document) -> Result<Modified> {
        self.edit_of(&before).map(|edit| Modified { before, edit })
    }

    pub(crate) fn edit_of(&self, before: &Document) -> Result<Edit> {
        let edit = self.mutation.edit(before)?;
        if let (Some(model), Edit::Replace(after)) = (self.model, &edit) {
            model.check_edit(before, after)?;
        }
        Ok(edit)
    }
}

/// A document, and what became of it: the result of [`Modify::edit`].
///
/// ```
/// # use dbspec_core::{CollectionInfo, Database, Result, doc};
/// # use dbspec_core::adapter::{Adapter, Applied, Attempt, Batches, Edit, Filter, Listing, Modify, Sort, Stored, Write, async_trait, closed};
/// # use dbspec_core::engine::{Engine, Mutation, Request};
/// # #[derive(Debug)] struct Spy(std::sync::mpsc::Sender<Modify>);
/// # #[async_trait] impl Adapter for Spy {
/// #     fn name(&self) -> &'static str { "spy" }
/// #     async fn scan(&self, _: &str, _: &Filter) -> Result<Batches<Stored>> { Err(closed()) }
/// #     async fn write(&self, _: &str, _: Vec<Write>) -> Result<Vec<Result<()>>> { Err(closed()) }
/// #     async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> { Ok(vec![]) }
/// #     async fn drop_collection(&self, _: &str) -> Result<()> { Ok(()) }
/// #     async fn modify(&self, _: &str, it: &Modify) -> Result<Attempt<Applied>> { self.0.send(it.clone()).ok(); Err(closed()) }
/// # }
/// # async fn given_to_adapter(request: Request) -> Modify {
/// #     let (spy, seen) = std::sync::mpsc::channel();
/// #     let _ = Engine::of(&Database::new(Spy(spy)).collection("users").unwrap()).run(&request).await;
/// #     seen.try_recv().unwrap()
/// # }
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// let pop = Request::first(Filter::EVERYTHING, Sort::default(), Mutation::Delete)?;
/// let modified = given_to_adapter(pop).await.edit(doc! { "id": "ada" })?;
/// assert!(modified.before.id() == Some("ada") && matches!(modified.edit, Edit::Delete));
/// assert_eq!(Applied::from(Some(modified)).written, 1);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Modified {
    /// The document as it was.
    pub before: Document,
    /// What became of it.
    pub edit: Edit,
}

/// What an adapter did for a [`Modify`]. An adapter that read the document makes this from `Some`
/// of the [`Modified`], or from `None` if nothing matched.
///
/// ```
/// # use dbspec_core::adapter::Applied;
/// assert_eq!(Applied::counted(3, 2).written, 2);
/// assert_eq!(Applied::from(None).matched, 0);
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Applied {
    /// The documents that matched.
    pub matched: u64,
    /// Those of them that really changed, or were deleted.
    pub written: u64,
    /// The one document, if it was read.
    pub document: Option<Modified>,
    pub(crate) created: Option<Document>,
}

impl Applied {
    /// The result of a backend that only counts.
    ///
    /// ```
    /// # use dbspec_core::adapter::Applied;
    /// let applied = Applied::counted(3, 2); // one match already held the values
    /// assert_eq!((applied.matched, applied.written), (3, 2));
    /// ```
    pub fn counted(matched: u64, written: u64) -> Self {
        Self { matched, written, ..Self::default() }
    }

    /// The result of a backend that found no match, and stored what [`Modify::to_create`] gave.
    ///
    /// ```
    /// # use dbspec_core::{adapter::Applied, doc};
    /// assert_eq!(Applied::creating(doc! { "id": "ada" }).matched, 0);
    /// ```
    pub fn creating(document: Document) -> Self {
        Self { created: Some(document), ..Self::default() }
    }
}

impl From<Option<Modified>> for Applied {
    fn from(document: Option<Modified>) -> Self {
        let written = document.as_ref().is_some_and(|it| !matches!(it.edit, Edit::Keep));
        Self {
            matched: document.is_some().into(),
            written: written.into(),
            document,
            created: None,
        }
    }
}

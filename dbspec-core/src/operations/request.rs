//! An update, a replacement or a delete of what a filter matches, with or without an upsert.

use super::{Target, write::taken};
use crate::{
    Document, Error, ErrorKind, Result,
    adapter::{
        Applied, Backoff, Edit, Filter, Find, Ids, Modified, Modify, Mutation, Sort, Stored, Write,
        fallback::id_of,
    },
};

/// A write by query, checked and ready for [`Engine::run`](crate::engine::Engine::run).
///
/// ```
/// # use dbspec_core::{Database, doc};
/// # use dbspec_core::adapter::{Filter, Sort};
/// # use dbspec_core::engine::{Engine, Mutation, Request};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let jobs = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("jobs")?;
/// jobs.set([doc! { "id": "a" }, doc! { "id": "b" }]).await?;
/// let delete_one = Request::first(Filter::EVERYTHING, Sort::default(), Mutation::Delete)?;
/// assert_eq!(Engine::of(&jobs).run(&delete_one).await.0.deleted, 1);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Request {
    modify: Modify,
    /// What an upsert starts from.
    seed: Option<Document>,
}

/// What a [`Request`] did.
///
/// ```
/// # use dbspec_core::{Database, doc};
/// # use dbspec_core::adapter::Filter;
/// # use dbspec_core::engine::{Engine, Mutation, Operator, Patch, Request};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let jobs = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("jobs")?;
/// jobs.set([doc! { "done": true }, doc! { "done": false }]).await?;
/// let finish = Mutation::Patch(Patch::new().with("done".into(), Operator::Set(true.into())));
/// let (counts, _) = Engine::of(&jobs).run(&Request::all(Filter::EVERYTHING, finish)?).await;
/// assert_eq!((counts.matched, counts.modified), (2, 1));
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// The documents that an update or a replacement matched.
    pub matched: u64,
    /// Those of them that really changed.
    pub modified: u64,
    /// The documents that were deleted.
    pub deleted: u64,
    /// The `id` of the document that an upsert created.
    pub upserted: Option<String>,
}

/// The write that a [`Request`] comes to, if any, and what it will have done.
pub type Decision = Result<(Option<Write>, Counts)>;

/// The document that a [`Request`] was about.
///
/// ```
/// # use dbspec_core::{Database, doc};
/// # use dbspec_core::adapter::Filter;
/// # use dbspec_core::engine::{Engine, Mutation, Request, Versions};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
/// users.set(doc! { "id": "ada", "age": 36 }).await?;
/// let request = Request::all(Filter::ids(["ada"]), Mutation::Replace(doc! { "age": 37 }))?;
/// let Versions { before, after, .. } = Engine::of(&users).find_and_modify(request).await?;
/// assert_eq!((&before.unwrap()["age"], &after.unwrap()["age"]), (&36.into(), &37.into()));
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Versions {
    /// As it was: none if there was no match.
    pub before: Option<Document>,
    /// As it is now: none if it was deleted, or neither matched nor created.
    pub after: Option<Document>,
    /// Whether anything was written.
    pub written: bool,
}

impl Request {
    /// Changes the first match in this order.
    ///
    /// ```
    /// # use dbspec_core::{Database, Desc, Options, Query, doc};
    /// # use dbspec_core::adapter::Find;
    /// # use dbspec_core::engine::{Engine, Mutation, Request};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let jobs = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("jobs")?;
    /// jobs.set([doc! { "id": "a", "rank": 1 }, doc! { "id": "b", "rank": 9 }]).await?;
    /// let best = Find::new(Query::all(), Options::new().sort("rank", Desc), None)?;
    /// let take = Request::first(best.filter, best.sort, Mutation::Delete)?;
    /// assert_eq!(Engine::of(&jobs).find_and_modify(take).await?.before.unwrap().id(), Some("b"));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery`, `InvalidDocument` or `TooLarge` if the mutation fails [`Mutation::check`].
    pub fn first(filter: Filter, sort: Sort, mutation: Mutation) -> Result<Self> {
        Self::new(Find { sort, limit: Some(1), ..Find::matching(filter) }, mutation)
    }

    /// Changes every match, in `id` order up to the first that fails.
    ///
    /// ```
    /// # use dbspec_core::{Database, adapter::Filter, doc, engine::{Engine, Mutation, Request}};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let jobs = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("jobs")?;
    /// jobs.set(vec![doc! { "id": "a" }, doc! { "id": "b" }]).await?;
    /// let clear = Request::all(Filter::EVERYTHING, Mutation::Delete)?;
    /// let (counts, outcome) = Engine::of(&jobs).run(&clear).await;
    /// assert_eq!(counts.deleted, 2);
    /// # outcome }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery`, `InvalidDocument` or `TooLarge` if the mutation fails [`Mutation::check`].
    pub fn all(filter: Filter, mutation: Mutation) -> Result<Self> {
        let limit = only_id(&filter).map(|_| 1);
        Self::new(Find { limit, ..Find::matching(filter) }, mutation)
    }

    fn new(find: Find, mutation: Mutation) -> Result<Self> {
        mutation.check().map(|()| Self { modify: Modify::new(find, mutation), seed: None })
    }

    /// If nothing matches, creates a document by applying the mutation to `seed`, which is
    /// usually the query's [`equalities`](crate::Query::equalities).
    ///
    /// ```
    /// # use dbspec_core::{Database, adapter::Filter, doc, engine::{Engine, Mutation, Request}};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// let replace = Request::all(Filter::ids(["ada"]), Mutation::Replace(doc! { "age": 36 }))?;
    /// let (counts, _) = Engine::of(&users).run(&replace.or_create(doc! { "id": "ada" })).await;
    /// assert_eq!(counts.upserted.as_deref(), Some("ada"));
    /// # Ok(()) }
    /// ```
    pub fn or_create(mut self, seed: Document) -> Self {
        self.modify.creates =
            seed.len() == 1 && seed.id().is_some() && seed.id() == self.filter().as_id();
        Self { seed: Some(seed), ..self }
    }

    /// The id of the one document that this can change or create, if that is known beforehand.
    ///
    /// ```
    /// # use dbspec_core::{adapter::Filter, engine::{Mutation, Request}};
    /// assert_eq!(Request::all(Filter::ids(["ada"]), Mutation::Delete)?.id(), Some("ada"));
    /// assert_eq!(Request::all(Filter::EVERYTHING, Mutation::Delete)?.id(), None);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn id(&self) -> Option<&str> {
        let id = only_id(self.filter())?;
        self.seed.as_ref().is_none_or(|seed| seed.id() == Some(id)).then_some(id)
    }

    /// Which documents it is about.
    ///
    /// ```
    /// # use dbspec_core::{adapter::Filter, engine::{Mutation, Request}};
    /// assert_eq!(Request::all(Filter::ids(["ada"]), Mutation::Delete)?.filter().as_id(), Some("ada"));
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn filter(&self) -> &Filter {
        &self.modify.find().filter
    }

    /// Whether it is about the match with the lowest `id`.
    pub(super) fn is_of_lowest(&self) -> bool {
        self.modify.is_of_first() && self.modify.find().sort.is_default()
    }

    fn deletes(&self) -> bool {
        matches!(self.modify.mutation(), Mutation::Delete)
    }

    fn counts(&self, applied: &Applied, created: Option<&Document>) -> Counts {
        if self.deletes() {
            return Counts { deleted: applied.written, ..Counts::default() };
        }
        let upserted = created.map(|document| id_of(document).into());
        Counts { matched: applied.matched, modified: applied.written, deleted: 0, upserted }
    }
}

fn only_id(filter: &Filter) -> Option<&str> {
    filter.as_id().or_else(|| match filter.id_bounds().0 {
        Ids::Listed(ids) if ids.len() == 1 => ids.first().copied(),
        _ => None,
    })
}

impl Target<'_> {
    pub(crate) fn decide(self, request: &Request, current: Option<Stored>) -> Decision {
        let modify = self.check_modify(&request.modify)?;
        let is_taken = current.is_some();
        if let Some(Stored { document, revision }) = current
            && request.filter().matches(&document)?
        {
            let modified = modify.edit(document)?;
            let write = modified.edit.to_write(id_of(&modified.before), revision);
            return Ok((write, request.counts(&Some(modified).into(), None)));
        }
        let Some(seed) = &request.seed else { return Ok((None, Counts::default())) };
        let created = request.modify.mutation().create(seed)?;
        if is_taken {
            return Err(taken(id_of(&created)));
        }
        self.check_created(&created)?;
        let counts = request.counts(&Applied::default(), Some(&created));
        Ok((Some(Write::Insert(created)), counts))
    }

    pub(crate) async fn run(self, request: &Request) -> (Counts, Result<()>) {
        let takes_every_match = !request.modify.is_of_first() || request.id().is_some();
        if request.deletes() && takes_every_match && request.seed.is_none() {
            let outcome = self.delete(request.filter()).await;
            let deleted = outcome.as_ref().map_or_else(Error::n, |&n| n);
            return (Counts { deleted, ..Counts::default() }, outcome.map(drop));
        }
        let mut applied = Applied::default();
        let created = self.modify_or_create(request, &mut applied).await;
        let counts = request.counts(&applied, created.as_ref().ok().and_then(Option::as_ref));
        (counts, created.map(drop))
    }

    pub(crate) async fn find_and_modify(self, mut request: Request) -> Result<Versions> {
        if !request.modify.is_of_first() {
            return Err(Error::invalid_query("only a request about one document can return it"));
        }
        request.modify.needs_document = true;
        let mut applied = Applied::default();
        let created = self.modify_or_create(&request, &mut applied).await?;
        let written = applied.written > 0 || created.is_some();
        let (before, after) = match applied.document {
            Some(Modified { before, edit: Edit::Keep }) => (Some(before.clone()), Some(before)),
            Some(Modified { before, edit: Edit::Replace(after) }) => (Some(before), Some(after)),
            Some(Modified { before, edit: Edit::Delete }) => (Some(before), None),
            None if applied.matched == 0 => (None, created),
            None => {
                let withheld = Error::new(ErrorKind::Backend, "the backend gave no document");
                return Err(withheld.after_writing(applied.written));
            }
        };
        Ok(Versions { before, after, written })
    }

    /// Returns the document that was created, if one was.
    async fn modify_or_create(
        self,
        request: &Request,
        applied: &mut Applied,
    ) -> Result<Option<Document>> {
        let modify = self.check_modify(&request.modify)?;
        let mut backoff = Backoff::new();
        loop {
            self.modify(&modify, applied).await?;
            if applied.created.is_some() {
                return Ok(applied.created.take());
            }
            let (0, Some(seed)) = (applied.matched, &request.seed) else { return Ok(None) };
            let created = request.modify.mutation().create(seed)?;
            if self.create(request.filter(), &created).await? {
                return Ok(Some(created));
            }
            backoff.wait().await?;
        }
    }
}

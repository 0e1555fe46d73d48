//! What a layer is built on. Applications need none of this.
//!
//! A layer, such as the CRUD API, is a language of its own over any backend. It turns its input into
//! the core's trees, a [`Find`] to read and a [`Request`] to write, and hands them to the [`Engine`].
//! That runs them natively where the adapter can, finishes the rest, and retries after a lost race.
//!
//! This is a whole layer, of counters:
//!
//! ```
//! # use dbspec_core::{Collection, Options, Result, adapter::Find, field};
//! # use dbspec_core::engine::{Engine, Mutation, Operator, Patch, Request};
//! async fn next_number(counters: &Collection, name: &str) -> Result<Option<i64>> {
//!     let query = field("id").eq(name);
//!     let seed = query.equalities()?;
//!     let Find { filter, sort, .. } = Find::new(query, Options::new(), None)?;
//!     let add_one = Mutation::Patch(Patch::new().with("n".into(), Operator::Inc(1.into())));
//!     let request = Request::first(filter, sort, add_one)?.or_create(seed);
//!     let engine = Engine::of(counters);
//!     let writing = engine.start_write().await?;
//!     let versions = writing.finish(engine.find_and_modify(request).await)?;
//!     Ok(versions.after.and_then(|counter| counter["n"].as_i64()))
//! }
//!
//! # #[tokio::main] async fn main() -> Result<()> {
//! # let db = dbspec_core::Database::new(dbspec_adapter_memory::MemoryAdapter::new());
//! let counters = db.collection("counters")?;
//! assert_eq!(next_number(&counters, "invoice").await?, Some(1));
//! assert_eq!(next_number(&counters, "invoice").await?, Some(2));
//! # Ok(()) }
//! ```

use std::collections::HashMap;

use tracing::{Instrument, Span};

use crate::{
    Changed, Collection, Database, Document, Error, Index, Path, Plan, Query, Result, Value,
    adapter::{
        Attempt, Batches, Filter, Find, Grouping, Listing, Row, Stored, Subtotal, Write,
        fallback::{self, each_result, results_in_order},
    },
    limits::{SYSTEM_PREFIX, check_collection_name},
};
pub use crate::{
    attempt::Writing,
    operations::request::{Counts, Decision, Request, Versions},
    path::{paths_in, warn_if_dotted},
    query::end_of_prefix,
    row::swap_id_names,
    sort::sort_order,
    update::{Mutation, Operator, Patch, Push},
    value::ser::encode_as_bson,
    value::{
        Collation,
        check::{check_field, check_fields, prepare_document},
        decimal::decimal_order,
        order::{ValueKey, total_order},
        reader::parse_request,
    },
    values::UPDATE_OPERATORS,
};

/// The engine under a collection. Cheap to clone.
///
/// Its methods fail as those of [`Collection`] do. Documents given to [`write`](Self::write) and
/// [`write_in_order`](Self::write_in_order) must have passed [`prepare_document`].
///
/// ```
/// # use dbspec_core::{doc, adapter::{Filter, Write}, engine::{Engine, Mutation, Request}};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let db = dbspec_core::Database::new(dbspec_adapter_memory::MemoryAdapter::new());
/// let engine = Engine::of(&db.collection("users")?);
/// engine.put(vec![Ok(doc! { "id": "ada" }), Ok(doc! { "id": "bob" })]).await?;
///
/// let ada = engine.fetch(&["ada"]).await?.remove("ada").unwrap();
/// assert!(engine.write(vec![Write::Delete("ada".into(), ada.revision)]).await[0].is_ok());
/// assert_eq!(engine.count(Filter::EVERYTHING).await?, 1);
///
/// let (counts, outcome) = engine.run(&Request::all(Filter::EVERYTHING, Mutation::Delete)?).await;
/// assert_eq!(counts.deleted, 1);
/// # outcome }
/// ```
#[derive(Clone, Debug)]
pub struct Engine(Collection);

impl Engine {
    /// The engine under this collection.
    ///
    /// ```
    /// # use dbspec_core::{Database, adapter::Filter, doc, engine::Engine};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// users.set(doc! { "id": "ada" }).await?;
    /// assert_eq!(Engine::of(&users).count(Filter::EVERYTHING).await?, 1);
    /// # Ok(()) }
    /// ```
    pub fn of<T>(collection: &Collection<T>) -> Self {
        Self(collection.typed())
    }

    /// The `tracing` span to run an operation on this collection in. It names the operation, the
    /// collection and the backend.
    ///
    /// ```
    /// # use dbspec_core::{Database, adapter::Filter, engine::Engine};
    /// use tracing::Instrument;
    ///
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// let engine = Engine::of(&users);
    /// let count = engine.count(Filter::EVERYTHING).instrument(engine.span("count_documents"));
    /// assert_eq!(count.await?, 0);
    /// # Ok(()) }
    /// ```
    pub fn span(&self, operation: &'static str) -> Span {
        self.0.span(operation)
    }

    /// Marks the start of what a user sees as one write. That includes the checks of its input, so
    /// that refused input fails a transaction too. Inside a transaction, this waits for the write
    /// before it, so do not start one within another.
    ///
    /// ```
    /// # use dbspec_core::{Database, doc, engine::Engine};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// let engine = Engine::of(&users);
    /// let writing = engine.start_write().await?;
    /// let outcome = engine.put(vec![Ok(doc! { "id": "ada" })]).await;
    /// assert_eq!(writing.finish(outcome)?, 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unsupported` if the handle is of a transaction that has ended, or if it is used in the body
    /// of a transaction and is not that transaction's handle. `Unavailable` if the transaction is
    /// past its time limit. If the transaction has failed, the error that it failed with.
    pub async fn start_write(&self) -> Result<Writing> {
        self.0.database().start_write().await
    }

    /// Whether the collection is from [`Database::collection_of`]. The methods here then check the
    /// filters, paths and changes that they are given against its type.
    ///
    /// ```
    /// # use dbspec_core::{Database, engine::Engine};
    /// #[derive(serde::Serialize, serde::Deserialize)]
    /// struct User { age: u32 }
    ///
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// assert!(Engine::of(&db.collection_of::<User>("users")?).is_checked());
    /// assert!(!Engine::of(&db.collection("users")?).is_checked());
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn is_checked(&self) -> bool {
        self.0.target().model.is_some()
    }

    /// Its collection as one of plain documents, without the [checks against a
    /// type](Self::is_checked).
    ///
    /// ```
    /// # use dbspec_core::{Database, engine::Engine};
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// assert!(!Engine::of(&Engine::of(&users).into_unchecked()).is_checked());
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn into_unchecked(self) -> Collection {
        self.0.without_model()
    }

    /// [Checks](Self::is_checked) a filter and paths against the collection's type, for a layer
    /// that applies them to the documents itself. At each path of `unwound`, the layer has put an
    /// element in place of the array, as `$unwind` does. On a collection without a type, everything
    /// passes.
    ///
    /// ```
    /// # use dbspec_core::{Database, Path, adapter::Filter, engine::Engine, field};
    /// #[derive(serde::Serialize, serde::Deserialize)]
    /// struct Post { tags: Vec<String> }
    ///
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// let engine = Engine::of(&db.collection_of::<Post>("posts")?);
    /// let one_tag = Filter::of_computed(field("tags").eq("rust"), None)?;
    /// assert!(engine.is_checked() && engine.check_unwound(&one_tag, &[], &[]).is_err());
    /// engine.check_unwound(&one_tag, &[], &[&Path::from("tags")])?;
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` for a name or a kind of value that the type does not have.
    pub fn check_unwound(&self, filter: &Filter, paths: &[&Path], unwound: &[&Path]) -> Result<()> {
        let Some(model) = self.0.target().model else { return Ok(()) };
        let shape = model.shape.unwound(unwound);
        shape.check_filter(filter)?;
        shape.check_paths(paths.iter().copied())
    }

    /// [`Database::create_index`] on this collection. It starts its own write.
    ///
    /// ```
    /// # use dbspec_core::{Database, Index, engine::Engine};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// Engine::of(&db.collection("users")?).create_index(Index::new(["age"])).await?;
    /// assert_eq!(db.list_indexes("users").await?.len(), 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` for a name or a kind of value that a [checked](Self::is_checked) collection
    /// does not have. Otherwise those of [`Database::create_index`], such as `Duplicate` and
    /// `Unsupported`.
    pub async fn create_index(&self, index: Index) -> Result<()> {
        if let Some(model) = self.0.target().model {
            model.shape.check_paths(&index.paths()).map_err(|error| error.context("index"))?;
        }
        self.0.database().create_index(self.0.name(), index).await
    }

    /// Runs a read. [`Documents::new`](crate::Documents::new) makes its pages a stream for users.
    ///
    /// ```
    /// # use dbspec_core::{Database, Options, adapter::Find, doc, engine::Engine, field};
    /// # use futures_util::TryStreamExt;
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// users.set([doc! { "id": "ada", "age": 36 }, doc! { "id": "bob", "age": 7 }]).await?;
    /// let adults = Find::new(field("age").gte(18), Options::new().exclude("age"), None)?;
    /// let pages = Engine::of(&users).find(adults).await?;
    /// assert_eq!(pages.try_concat().await?, [doc! { "id": "ada" }]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` for a name or a kind of value that a [checked](Self::is_checked) collection
    /// does not have. `TooLarge` if a pattern backtracks past its limit. `Unavailable`, `Denied` or
    /// `Backend` if the backend is out of reach, refuses or fails. All but the first may also come
    /// as an item of the stream.
    pub async fn find(&self, find: Find) -> Result<Batches<Document>> {
        self.0.target().documents(find).await
    }

    /// As [`find`](Self::find), but the rows may still be in the backend's bytes. That is quicker
    /// for a result that the layer hands to the user without looking at it.
    ///
    /// ```
    /// # use dbspec_core::{Database, Documents, adapter::{Filter, Find}, doc, engine::Engine};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// users.set(doc! { "id": "ada" }).await?;
    /// let rows = Engine::of(&users).find_rows(Find::matching(Filter::EVERYTHING)).await?;
    /// let mut all: Documents = Documents::new(rows, tracing::Span::none());
    /// assert_eq!(all.try_next().await?, Some(doc! { "id": "ada" }));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// Those of [`find`](Self::find): `InvalidQuery`, `TooLarge`, `Unavailable`, `Denied` or
    /// `Backend`.
    pub async fn find_rows(&self, find: Find) -> Result<Batches<Row>> {
        self.0.target().stream(find).await
    }

    /// Counts the matches.
    ///
    /// ```
    /// # use dbspec_core::{Database, adapter::Filter, doc, engine::Engine};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// users.set([doc! { "id": "ada" }, doc! { "id": "bob" }]).await?;
    /// assert_eq!(Engine::of(&users).count(Filter::ids(["ada", "cy"])).await?, 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` for a name or a kind of value that a [checked](Self::is_checked) collection
    /// does not have. `TooLarge` if a pattern backtracks past its limit. `Unavailable`, `Denied` or
    /// `Backend` if the backend is out of reach, refuses or fails.
    pub async fn count(&self, filter: Filter) -> Result<u64> {
        self.0.target().count(filter).await
    }

    /// The values that a path leads to in the matches. An array there counts as its elements. Each
    /// value comes once, in the order of [`ValueKey`].
    ///
    /// ```
    /// # use dbspec_core::{Database, Value, adapter::Filter, doc, engine::Engine};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let posts = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("posts")?;
    /// posts.set([doc! { "tags": ["tea", "jam"] }, doc! { "tags": "tea" }]).await?;
    /// let tags = Engine::of(&posts).distinct(Filter::EVERYTHING, &"tags".into(), None).await?;
    /// assert_eq!(tags, ["jam", "tea"].map(Value::from));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` or `TooLarge` for a path that fails [`Path::check`], and those of
    /// [`find`](Self::find).
    pub async fn distinct(
        &self,
        filter: Filter,
        path: &Path,
        collation: Option<&Collation>,
    ) -> Result<Vec<Value>> {
        self.0.target().distinct(filter, path, collation).await
    }

    /// Has the backend group the matches. If it declines, the layer is to read the matches and
    /// group them itself.
    ///
    /// ```
    /// # use dbspec_core::{Database, adapter::{Attempt, Filter, Grouping, Measure}, engine::Engine};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let in_memory = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// let count = Grouping::new(Filter::EVERYTHING, None, vec![Measure::Count]);
    /// assert_eq!(Engine::of(&in_memory).group(&count).await?, Attempt::Declined);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` for a name or a kind of value that a [checked](Self::is_checked) collection
    /// does not have. `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses
    /// or fails.
    pub async fn group(&self, grouping: &Grouping) -> Result<Attempt<Vec<Subtotal>>> {
        let target = self.0.target();
        target.check_filter(&grouping.filter)?;
        target.adapter.group(target.name, grouping).await
    }

    /// Has the backend run [MongoDB's stages](crate::adapter::Adapter::aggregate) on a read. If it
    /// declines, the layer is to run them.
    ///
    /// ```
    /// # use dbspec_core::{Database, adapter::{Attempt, Filter, Find}, doc, engine::Engine};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let in_memory = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// let (all, stages) = (Find::matching(Filter::EVERYTHING), [doc! { "$count": "n" }]);
    /// assert!(matches!(Engine::of(&in_memory).aggregate(&all, &stages).await?, Attempt::Declined));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// Those of [`Adapter::aggregate`](crate::adapter::Adapter::aggregate): `Unavailable`, `Denied`
    /// or `Backend` if the backend is out of reach, refuses or fails.
    pub async fn aggregate(
        &self,
        find: &Find,
        stages: &[Document],
    ) -> Result<Attempt<Batches<Document>>> {
        let target = self.0.target();
        match target.understands(&find.sort) && find.limit != Some(0) {
            true => target.adapter.aggregate(target.name, find, stages).await,
            false => Ok(Attempt::Declined),
        }
    }

    /// Says how a read would run.
    ///
    /// ```
    /// # use dbspec_core::{Database, adapter::{Filter, Find}, engine::Engine};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// assert_eq!(Engine::of(&users).explain(&Find::matching(Filter::EVERYTHING)).await?.index, None);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` for a name or a kind of value that a [checked](Self::is_checked) collection
    /// does not have. `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses
    /// or fails.
    pub async fn explain(&self, find: &Find) -> Result<Plan> {
        self.0.target().explain(find).await
    }

    /// Runs a write by query, and gives what it did together with its outcome. The counts are true
    /// even if the outcome is an error.
    ///
    /// ```
    /// # use dbspec_core::{Database, ErrorKind, doc};
    /// # use dbspec_core::adapter::Filter;
    /// # use dbspec_core::engine::{Engine, Mutation, Operator, Patch, Request};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let jobs = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("jobs")?;
    /// jobs.set([doc! { "tries": 1 }, doc! { "tries": "many" }]).await?;
    /// let retry = Mutation::Patch(Patch::new().with("tries".into(), Operator::Inc(1.into())));
    /// let (counts, outcome) = Engine::of(&jobs).run(&Request::all(Filter::EVERYTHING, retry)?).await;
    /// assert_eq!((counts.modified, outcome.unwrap_err().kind()), (1, ErrorKind::Partial));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` for a name or a kind of value that a [checked](Self::is_checked) collection
    /// does not have. `InvalidDocument` or `TooLarge` if the change does not fit a document.
    /// `Conflict` if an upsert's `id` belongs to a document that does not match, and `Duplicate` if
    /// a unique index would break. `Unavailable`, `Denied` or `Backend` if the backend is out of
    /// reach, refuses or fails. `Partial` if any of those comes after a write, and `OutcomeUnknown`
    /// if the backend did not confirm the change.
    pub async fn run(&self, request: &Request) -> (Counts, Result<()>) {
        self.0.target().run(request).await
    }

    /// Runs a [`Request::first`], and returns its document as it was before and as it is after.
    ///
    /// ```
    /// # use dbspec_core::{Database, doc};
    /// # use dbspec_core::adapter::{Filter, Sort};
    /// # use dbspec_core::engine::{Engine, Mutation, Request};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let jobs = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("jobs")?;
    /// jobs.set([doc! { "id": "a" }, doc! { "id": "b" }]).await?;
    /// let pop = Request::first(Filter::EVERYTHING, Sort::default(), Mutation::Delete)?;
    /// let versions = Engine::of(&jobs).find_and_modify(pop).await?;
    /// assert_eq!((versions.before, versions.after), (Some(doc! { "id": "a" }), None));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` for a request that can be about several documents, and those of
    /// [`run`](Self::run).
    pub async fn find_and_modify(&self, request: Request) -> Result<Versions> {
        self.0.target().find_and_modify(request).await
    }

    /// Changes every match and creates nothing. It reports as [`Collection::set`] does: `n` counts
    /// the matches. It [starts its own write](Self::start_write), and takes the patch as a
    /// `Result`, so that a patch that was refused fails a transaction.
    ///
    /// ```
    /// # use dbspec_core::{Database, Values, by_id, doc, engine::{Engine, Patch}};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// users.set(doc! { "id": "ada" }).await?;
    /// let patch = Patch::try_from(Values::new().set("age", 37));
    /// assert_eq!(Engine::of(&users).update(by_id("ada"), patch).await?.n, 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// The error in `patch`, if it is one. `InvalidQuery` if the query is malformed, and `TooLarge`
    /// if it is past a [limit](crate::limits). Those of [`Mutation::check`],
    /// [`start_write`](Self::start_write) and [`run`](Self::run).
    pub async fn update(&self, query: Query, patch: Result<Patch>) -> Result<Changed> {
        let update = async {
            let (filter, patch) = (query.into_filter(None)?, patch?);
            self.0.target().check_renames(&patch).await?;
            let request = Request::all(filter, Mutation::Patch(patch))?;
            let (counts, outcome) = self.run(&request).await;
            outcome.map(|()| Changed { n: counts.matched })
        };
        let written = async { self.start_write().await?.finish(update.await) };
        written.instrument(self.span("update")).await
    }

    /// Works out the write that a request needs, and the counts that it will then have, without
    /// making it. `current` is the document with the request's [`id`](Request::id) as it was read,
    /// if there is one. A layer can send many such writes as one batch.
    ///
    /// ```
    /// # use dbspec_core::{Database, adapter::Filter, doc, engine::{Engine, Mutation, Request}};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// users.set(doc! { "id": "ada" }).await?;
    /// let (engine, delete) = (Engine::of(&users), Request::all(Filter::ids(["ada"]), Mutation::Delete)?);
    /// let (write, counts) = engine.decide(&delete, engine.fetch(&["ada"]).await?.remove("ada"))?;
    /// assert!(write.is_some() && counts.deleted == 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` for a name or a kind of value that a [checked](Self::is_checked) collection
    /// does not have. `InvalidDocument` or `TooLarge` as for [`Mutation::edit`], and `Conflict` if
    /// an upsert's `id` is taken.
    pub fn decide(&self, request: &Request, current: Option<Stored>) -> Decision {
        self.0.target().decide(request, current)
    }

    /// Reads once, and [decides](Self::decide) the first requests, for as long as none of them can
    /// affect another. Each of those must be a [`Request::first`] that asks for different values at
    /// the same paths, as upserts by a key do. It gives `None` if so many documents have those
    /// values that one read saves nothing.
    ///
    /// ```
    /// # use dbspec_core::{Database, Result, adapter::{Filter, Sort}, doc, engine::{Engine, Mutation, Request}, field};
    /// # #[tokio::main] async fn main() -> Result<()> {
    /// # let stock = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("stock")?;
    /// stock.set([doc! { "sku": "tea" }, doc! { "sku": "jam" }]).await?;
    /// let delete = |sku| Request::first(Filter::of_computed(field("sku").eq(sku), None)?, Sort::default(), Mutation::Delete);
    /// let requests = [delete("tea")?, delete("jam")?, delete("tea")?];
    /// assert_eq!(Engine::of(&stock).decide_by_key(requests.iter()).await?.map(|it| it.len()), Some(2));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses or fails. The
    /// error of a single request is in its [`Decision`].
    pub async fn decide_by_key<'a>(
        &self,
        requests: impl Iterator<Item = &'a Request>,
    ) -> Result<Option<Vec<Decision>>> {
        self.0.target().decide_by_key(requests).await
    }

    /// The documents that have these ids, with their revisions.
    ///
    /// ```
    /// # use dbspec_core::{Database, doc, engine::Engine};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// users.set(doc! { "id": "ada" }).await?;
    /// let found = Engine::of(&users).fetch(&["ada", "nobody"]).await?;
    /// assert_eq!((found.len(), &found["ada"].document), (1, &doc! { "id": "ada" }));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses or fails.
    pub async fn fetch(&self, ids: &[&str]) -> Result<HashMap<String, Stored>> {
        let target = self.0.target();
        fallback::fetch(target.adapter, target.name, &Filter::ids(ids.iter().copied())).await
    }

    /// Makes conditional writes on distinct ids, and gives a result for each.
    ///
    /// ```
    /// # use dbspec_core::{Database, adapter::Write, doc, engine::Engine};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// users.set(doc! { "id": "ada" }).await?;
    /// let inserts = ["ada", "bob"].map(|id| Write::Insert(doc! { "id": id }));
    /// let results = Engine::of(&users).write(inserts.into()).await;
    /// assert!(results[0].is_err() && results[1].is_ok());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// For each write: `Conflict` if its condition does not hold, and `Duplicate` if it would break
    /// a unique index. `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses
    /// or fails. `OutcomeUnknown` if the backend did not confirm the change.
    pub async fn write(&self, writes: Vec<Write>) -> Vec<Result<()>> {
        let (target, len) = (self.0.target(), writes.len());
        each_result(target.adapter.write(target.name, writes).await, len)
    }

    /// Stores a batch as [`Collection::set`] does, and counts what it stored. A document that the
    /// layer has already refused is given as its error, which is then reported at its position.
    ///
    /// ```
    /// # use dbspec_core::{Database, doc, engine::Engine};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// let batch = vec![Ok(doc! { "id": "ada" }), "not JSON".parse()];
    /// let error = Engine::of(&users).put(batch).await.unwrap_err();
    /// assert_eq!((error.n(), error.failures()[0].index), (1, Some(1)));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Partial` if only some documents were stored. If none was, the kind of the cause:
    /// `InvalidDocument`, `TooLarge`, `Duplicate`, or one of the backend's, as for `set`.
    pub async fn put(&self, documents: Vec<Result<Document>>) -> Result<u64> {
        self.0.target().put_many(documents).instrument(self.span("set")).await
    }

    /// As [`write`](Self::write), but the results may end at a failure, and those after it are then
    /// not tried: see [`Adapter::write_in_order`](crate::adapter::Adapter::write_in_order).
    ///
    /// ```
    /// # use dbspec_core::{Database, adapter::Write, doc, engine::Engine};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// users.set(doc! { "id": "bob" }).await?;
    /// let inserts = ["ada", "bob", "cy"].map(|id| Write::Insert(doc! { "id": id }));
    /// let results = Engine::of(&users).write_in_order(inserts.into()).await;
    /// assert!(matches!(results[..], [Ok(()), Err(_)])); // Cy was not tried
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// For each write, those of [`write`](Self::write), such as `Conflict` and `Duplicate`.
    pub async fn write_in_order(&self, writes: Vec<Write>) -> Vec<Result<()>> {
        let (target, len) = (self.0.target(), writes.len());
        results_in_order(target.adapter.write_in_order(target.name, writes).await, len)
    }

    /// Names what the backend holds for this collection and these documents that a copy or an
    /// export cannot carry: see [`Adapter::left_out`](crate::adapter::Adapter::left_out).
    ///
    /// ```
    /// # use dbspec_core::{Database, Query, engine::Engine};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// assert!(Engine::of(&users).left_out(Query::all()).await?.is_empty()); // memory hides nothing
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the query is malformed, and `TooLarge` if it is past a
    /// [limit](crate::limits). `Unavailable`, `Denied` or `Backend` if the backend is out of reach,
    /// refuses or fails.
    pub async fn left_out(&self, query: Query) -> Result<Vec<String>> {
        let target = self.0.target();
        target.adapter.left_out(target.name, &query.into_filter(None)?).await
    }
}

/// The collections that listings leave out because their names are not allowed here. For each, it
/// gives the `InvalidName` error that says why.
///
/// ```
/// # use dbspec_core::engine::unreachable_collections;
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let db = dbspec_core::Database::new(dbspec_adapter_memory::MemoryAdapter::new());
/// assert!(unreachable_collections(&db).await?.is_empty());
/// # Ok(()) }
/// ```
///
/// # Errors
/// `Unsupported` inside a transaction. `Unavailable`, `Denied` or `Backend` if the backend is out
/// of reach, refuses or fails.
pub async fn unreachable_collections(database: &Database) -> Result<Vec<Error>> {
    let listing = Listing { names_only: true, ..Listing::default() };
    let mut listed = database.adapter().list_collections(&listing).await?;
    listed.retain(|info| !info.name.starts_with(SYSTEM_PREFIX));
    listed.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(listed.iter().filter_map(|info| check_collection_name(&info.name).err()).collect())
}

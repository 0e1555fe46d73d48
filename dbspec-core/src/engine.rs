//! What a layer is built on. Applications need none of this.
//!
//! A layer, such as the CRUD API, is a language of its own over any backend. It turns its input into
//! the core's trees, a [`Find`] to read and a [`Request`] to write, and hands them to the [`Engine`].
//! That runs them natively where the adapter can, finishes the rest, and retries after a lost race.
//!
//! This is a whole layer, of counters:
//!
//! ```
//! use dbspec_core::{
//!     Collection, Options, Result, field,
//!     adapter::Find,
//!     engine::{Engine, Mutation, Operator, Patch, Request},
//! };
//!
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
    pub fn of<T>(collection: &Collection<T>) -> Self {
        Self(collection.typed())
    }

    /// The span to run an operation on this collection in.
    pub fn span(&self, operation: &'static str) -> Span {
        self.0.span(operation)
    }

    /// Marks the start of what a user sees as one write, with the checks of its input. Inside a
    /// transaction, it waits for the write before it, so do not start one within another.
    ///
    /// # Errors
    /// If the transaction is over or has failed, or if this is not its handle but is used in its body.
    pub async fn start_write(&self) -> Result<Writing> {
        self.0.database().start_write().await
    }

    /// Whether the collection is from [`Database::collection_of`]. The methods here then hold
    /// what they are given against its type.
    pub fn is_checked(&self) -> bool {
        self.0.target().model.is_some()
    }

    /// Its collection as plain documents, without those checks.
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

    /// That check, for a filter and paths that the layer itself puts to the collection's documents,
    /// after it has put an element in place of the array at each path of `unwound`.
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
    pub async fn create_index(&self, index: Index) -> Result<()> {
        if let Some(model) = self.0.target().model {
            model.shape.check_paths(&index.paths()).map_err(|error| error.context("index"))?;
        }
        self.0.database().create_index(self.0.name(), index).await
    }

    /// Runs a read. [`Documents::new`](crate::Documents::new) makes its pages a stream for users.
    pub async fn find(&self, find: Find) -> Result<Batches<Document>> {
        self.0.target().documents(find).await
    }

    /// As [`find`](Self::find), for a result that goes to the user without a look at it.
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
    pub async fn find_rows(&self, find: Find) -> Result<Batches<Row>> {
        self.0.target().stream(find).await
    }

    /// Counts the matches.
    pub async fn count(&self, filter: Filter) -> Result<u64> {
        self.0.target().count(filter).await
    }

    /// The values that a path leads to in the matches, with its elements in place of an array: each
    /// once, in the order of [`ValueKey`].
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
    pub async fn distinct(
        &self,
        filter: Filter,
        path: &Path,
        collation: Option<&Collation>,
    ) -> Result<Vec<Value>> {
        self.0.target().distinct(filter, path, collation).await
    }

    /// Has the backend group the matches. If it declines, the layer is to read them and do that.
    ///
    /// ```
    /// # use dbspec_core::{Database, adapter::{Attempt, Filter, Grouping, Measure}, engine::Engine};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let in_memory = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// let count = Grouping::new(Filter::EVERYTHING, None, vec![Measure::Count]);
    /// assert_eq!(Engine::of(&in_memory).group(&count).await?, Attempt::Declined);
    /// # Ok(()) }
    /// ```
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
    pub async fn explain(&self, find: &Find) -> Result<Plan> {
        self.0.target().explain(find).await
    }

    /// Runs a write by query. The counts hold also if it then failed.
    pub async fn run(&self, request: &Request) -> (Counts, Result<()>) {
        self.0.target().run(request).await
    }

    /// Runs a [`Request::first`], and returns its document.
    pub async fn find_and_modify(&self, request: Request) -> Result<Versions> {
        self.0.target().find_and_modify(request).await
    }

    /// Changes every match and creates nothing, as one write in the terms of the four methods: `n`
    /// counts the matches. It starts its own write, so that a patch that was refused fails a transaction.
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

    /// The write that a request comes to, given the document of its [`id`](Request::id) as it was
    /// read, and what it will have done. A layer can send many of those as one batch.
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
    /// Those of [`Mutation::edit`], and `Conflict` if an upsert's `id` is taken.
    pub fn decide(&self, request: &Request, current: Option<Stored>) -> Decision {
        self.0.target().decide(request, current)
    }

    /// Reads once, and [decides](Self::decide) as many of the first requests as cannot bear on each
    /// other. Each of those is a [`Request::first`] that asks for other values at the same paths, as
    /// upserts by a key do. `None` if so many documents have those values that this saves nothing.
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
    pub async fn decide_by_key<'a>(
        &self,
        requests: impl Iterator<Item = &'a Request>,
    ) -> Result<Option<Vec<Decision>>> {
        self.0.target().decide_by_key(requests).await
    }

    /// The documents that have these ids, with their revisions.
    pub async fn fetch(&self, ids: &[&str]) -> Result<HashMap<String, Stored>> {
        let target = self.0.target();
        fallback::fetch(target.adapter, target.name, &Filter::ids(ids.iter().copied())).await
    }

    /// Makes conditional writes on distinct ids, and gives a result for each.
    pub async fn write(&self, writes: Vec<Write>) -> Vec<Result<()>> {
        let (target, len) = (self.0.target(), writes.len());
        each_result(target.adapter.write(target.name, writes).await, len)
    }

    /// Stores a batch as `set` does, in which some documents may already have been refused.
    pub async fn put(&self, documents: Vec<Result<Document>>) -> Result<u64> {
        self.0.target().put_many(documents).instrument(self.span("set")).await
    }

    /// As [`write`](Self::write), but the results may end at a failure, and those after it are then
    /// not tried: see [`Adapter::write_in_order`](crate::adapter::Adapter::write_in_order).
    pub async fn write_in_order(&self, writes: Vec<Write>) -> Vec<Result<()>> {
        let (target, len) = (self.0.target(), writes.len());
        results_in_order(target.adapter.write_in_order(target.name, writes).await, len)
    }

    /// See [`Adapter::left_out`](crate::adapter::Adapter::left_out).
    pub async fn left_out(&self, query: Query) -> Result<Vec<String>> {
        let target = self.0.target();
        target.adapter.left_out(target.name, &query.into_filter(None)?).await
    }
}

/// The collections that listings pass over, since their names are not allowed: the error of each.
///
/// ```
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let db = dbspec_core::Database::new(dbspec_adapter_memory::MemoryAdapter::new());
/// assert!(dbspec_core::engine::unreachable_collections(&db).await?.is_empty());
/// # Ok(()) }
/// ```
///
/// # Errors
/// Those of a listing.
pub async fn unreachable_collections(database: &Database) -> Result<Vec<Error>> {
    let listing = Listing { names_only: true, ..Listing::default() };
    let mut listed = database.adapter().list_collections(&listing).await?;
    listed.retain(|info| !info.name.starts_with(SYSTEM_PREFIX));
    listed.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(listed.iter().filter_map(|info| check_collection_name(&info.name).err()).collect())
}

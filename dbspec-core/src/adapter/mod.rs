//! What a backend implements. Applications need none of this.
//!
//! Four methods are required, and an adapter with only those is correct: the core builds every
//! operation on them. The rest are accelerations, each of which may decline. Input has been checked
//! before an adapter sees it, and the core's evaluator defines the right answer.

mod backoff;
mod bells;
mod capabilities;
mod catalog;
pub(crate) mod fallback;
mod feed;
mod grouping;
mod modify;
mod planner;
mod read;
mod sorter;
mod transaction;
mod translate;
mod url;
mod write;

use std::{any::Any, fmt::Debug, time::Duration};

pub use async_trait::async_trait;
pub use backoff::Backoff;
pub use bells::{Bells, Listener};
pub use capabilities::Capabilities;
pub use catalog::Listing;
pub use feed::{Feed, FeedEntry, FeedPage, history_lost, last_of_each};
use futures_util::TryStreamExt;
pub use grouping::{Grouping, Measure, Subtotal};
pub use modify::{Applied, Modified, Modify};
pub use planner::{Entries, Leg, Lookup, Planner, Route, Walker, at_once};
pub(crate) use read::decoded;
pub use read::{Batches, Find, Found, Progress, Revision, Stored, batch};
pub use sorter::{Keyed, Sorter};
pub use transaction::{Begun, Ending};
pub use translate::{Dialect, Translation};
pub use url::UrlOptions;
pub use write::{Attempt, Write, conflict, duplicate, duplicates_among};

pub use crate::{
    error::quote,
    index::{Branch, Claim, Spread},
    path::Step,
    projection::Projection,
    query::{Comparison, Condition, Filter, Ids, Pattern, Predicate, ValueSet},
    row::Row,
    sort::{KeyOrder, Sort},
    update::{Edit, Mutation, Operator, Patch, Rewrite},
    value::{
        digits::{keep_long_numbers, may_hold_long_numbers},
        encoded::{Format, Token},
        notation::stored_date,
        reader::{STORED_DEPTH, deserialize_stored, parse_stored},
    },
};

use crate::{CollectionInfo, Document, Error, ErrorKind, Index, Path, Plan, Result, Value, Values};

/// A backend.
///
/// Every method may be called from many tasks at once, and its future may be dropped at any point.
/// A collection that does not exist reads as empty, and only a stored document, an index or
/// [`create_collection`](Self::create_collection) makes one. An error's kind must be true: any but
/// `Partial` and `OutcomeUnknown` promises that nothing was written. Beside the kinds that a method
/// names, it may give `TooLarge`, `InvalidDocument` or `Unsupported` for what only its own backend
/// refuses.
///
/// The examples of the methods call the memory backend, as `adapter`. This one is a whole adapter,
/// which keeps each document with a version number:
///
/// ```
/// # use dbspec_core::{CollectionInfo, Database, Delete, Desc, Query, Result, doc, field};
/// # use dbspec_core::adapter::{Adapter, Batches, Filter, Listing, Revision, Stored, Write, async_trait, batch, conflict};
/// # use std::{collections::BTreeMap, sync::Mutex};
/// #[derive(Debug, Default)]
/// struct Maps(Mutex<(BTreeMap<String, BTreeMap<String, Stored>>, u64)>);
///
/// #[async_trait]
/// impl Adapter for Maps {
///     fn name(&self) -> &'static str {
///         "maps"
///     }
///
///     async fn scan(&self, collection: &str, _: &Filter) -> Result<Batches<Stored>> {
///         let (tables, _) = &*self.0.lock().unwrap();
///         Ok(batch(tables.get(collection).into_iter().flat_map(|it| it.values().cloned()).collect()))
///     }
///
///     async fn write(&self, collection: &str, writes: Vec<Write>) -> Result<Vec<Result<()>>> {
///         let (tables, last_version) = &mut *self.0.lock().unwrap();
///         let apply = |write: Write| {
///             let id = write.id().to_owned();
///             let (expected, document) = match write {
///                 Write::Insert(document) => (None, Some(document)),
///                 Write::Replace(document, revision) => (Some(revision), Some(document)),
///                 Write::Delete(_, revision) => (Some(revision), None),
///             };
///             let current = tables.get(collection).and_then(|table| table.get(&id));
///             let version = current.and_then(|stored| stored.revision.get::<u64>());
///             if version != expected.as_ref().and_then(Revision::get) {
///                 return Err(conflict(&id));
///             }
///             *last_version += 1;
///             let revision = Revision::new(*last_version);
///             let table = tables.entry(collection.into()).or_default();
///             match document {
///                 Some(document) => table.insert(id, Stored { document, revision }),
///                 None => table.remove(&id),
///             };
///             Ok(())
///         };
///         Ok(writes.into_iter().map(apply).collect())
///     }
///
///     async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> {
///         Ok(self.0.lock().unwrap().0.keys().map(CollectionInfo::new).collect())
///     }
///
///     async fn drop_collection(&self, collection: &str) -> Result<()> {
///         self.0.lock().unwrap().0.remove(collection);
///         Ok(())
///     }
/// }
///
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// let users = Database::new(Maps::default()).collection("users")?;
/// users.set([36, 7, 52].map(|age| doc! { "age": age })).await?;
/// assert_eq!(users.set((field("age").lt(18), Delete)).await?.n, 1);
/// assert_eq!(users.all(Query::all()).sort("age", Desc).await?[0]["age"], 52.into());
/// # Ok(()) }
/// ```
#[async_trait]
pub trait Adapter: Any + Debug + Send + Sync {
    /// The backend's name, for traces and plans.
    ///
    /// ```
    /// # use dbspec_core::adapter::Adapter;
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// assert_eq!(adapter.name(), "memory");
    /// ```
    fn name(&self) -> &'static str;

    /// Streams documents in the byte order of their ids, each at most once.
    ///
    /// All that match `filter` must come. Others may, so the filter can be ignored. The core may
    /// write to the collection while the stream is open.
    ///
    /// ```
    /// # use dbspec_core::{adapter::{Adapter, Filter}, doc};
    /// # use futures_util::TryStreamExt;
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// adapter.put("users", vec![doc! { "id": "bob" }, doc! { "id": "ada" }]).await?;
    /// let all = adapter.scan("users", &Filter::EVERYTHING).await?.try_concat().await?;
    /// assert!(all.iter().map(|stored| stored.document.id()).eq([Some("ada"), Some("bob")]));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses or fails. A
    /// stream that breaks must end in such an error.
    async fn scan(&self, collection: &str, filter: &Filter) -> Result<Batches<Stored>>;

    /// Applies each write atomically and on its own, and returns their results in order. No two
    /// writes are about the same id.
    ///
    /// ```
    /// # use dbspec_core::{ErrorKind, adapter::{Adapter, Write}, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// let insert = |id| Write::Insert(doc! { "id": id });
    /// adapter.write("users", vec![insert("ada")]).await?;
    /// let results = adapter.write("users", vec![insert("ada"), insert("bob")]).await?;
    /// assert_eq!(results[0].as_ref().unwrap_err().kind(), ErrorKind::Conflict);
    /// assert!(results[1].is_ok());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// A write whose condition does not hold fails with `Conflict`, from [`conflict`]. One that
    /// would break a unique index, as the writes before it have left that index, fails with
    /// `Duplicate`, from [`duplicate`].
    ///
    /// An outer error stands for the result of every write: `Unavailable`, `Denied` or `Backend` if
    /// none was made, and `OutcomeUnknown` if the backend did not confirm.
    async fn write(&self, collection: &str, writes: Vec<Write>) -> Result<Vec<Result<()>>>;

    /// The collections, in any order, without internal or foreign entries.
    ///
    /// ```
    /// # use dbspec_core::{adapter::{Adapter, Listing}, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// adapter.put("users", vec![doc! { "id": "ada" }]).await?;
    /// assert_eq!(adapter.list_collections(&Listing::default()).await?[0].name, "users");
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses or fails.
    async fn list_collections(&self, listing: &Listing) -> Result<Vec<CollectionInfo>>;

    /// Removes a collection with its indexes. Succeeds if there is none.
    ///
    /// ```
    /// # use dbspec_core::{adapter::{Adapter, Listing}, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// adapter.put("users", vec![doc! { "id": "ada" }]).await?;
    /// adapter.drop_collection("users").await?;
    /// assert!(adapter.list_collections(&Listing::default()).await?.is_empty());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses or fails.
    /// `OutcomeUnknown` if the backend did not confirm the change.
    async fn drop_collection(&self, collection: &str) -> Result<()>;

    /// What the adapter does beyond the required methods. The answer must never change. The default
    /// claims nothing.
    ///
    /// ```
    /// # use dbspec_core::{Capability, adapter::Adapter};
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// assert!(adapter.capabilities().has(Capability::Transactions));
    /// ```
    fn capabilities(&self) -> Capabilities {
        Capabilities::default()
    }

    /// Runs as much of a read as the backend can, and says how much that was. The core does the
    /// rest. The default [scans](Self::scan).
    ///
    /// ```
    /// # use dbspec_core::{adapter::{Adapter, Filter, Find}, doc};
    /// # use futures_util::TryStreamExt;
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// adapter.put("users", vec![doc! { "id": "ada" }, doc! { "id": "bob" }]).await?;
    /// let found = adapter.find("users", &Find::matching(Filter::ids(["bob"]))).await?;
    /// assert!(found.progress.filtered);
    /// assert_eq!(found.rows.try_concat().await?, [doc! { "id": "bob" }]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses or fails.
    /// `TooLarge` from [`Filter::matches`], if the adapter tests documents itself. A stream that
    /// breaks must end in such an error.
    async fn find(&self, collection: &str, find: &Find) -> Result<Found> {
        fallback::find(self, collection, find).await
    }

    /// As [`find`](Self::find), with rows that may still be in the backend's bytes. The default
    /// calls `find`.
    ///
    /// ```
    /// # use dbspec_core::{adapter::{Adapter, Filter, Find}, doc};
    /// # use futures_util::TryStreamExt;
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// adapter.put("users", vec![doc! { "id": "ada" }]).await?;
    /// let found = adapter.find_rows("users", &Find::matching(Filter::EVERYTHING)).await?;
    /// assert_eq!(found.rows.try_concat().await?[0].id(), Some("ada"));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// Those of [`find`](Self::find): `Unavailable`, `Denied`, `Backend` or `TooLarge`.
    async fn find_rows(&self, collection: &str, find: &Find) -> Result<Found<Row>> {
        let Found { rows, progress } = self.find(collection, find).await?;
        let rows = rows.map_ok(|page| page.into_iter().map(Row::from).collect());
        Ok(Found { rows: Box::pin(rows), progress })
    }

    /// Says what [`find`](Self::find) would run.
    ///
    /// ```
    /// # use dbspec_core::{Index, Options, adapter::{Adapter, Find}, field};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// adapter.create_index("users", &Index::new(["age"])).await?;
    /// let adults = Find::new(field("age").gte(18), Options::new(), None)?;
    /// assert_eq!(adapter.explain("users", &adults).await?.index, Some(Index::new(["age"])));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses or fails.
    async fn explain(&self, _collection: &str, find: &Find) -> Result<Plan> {
        Ok(Plan::new("a scan in id order", find, Progress::of_scan(find)))
    }

    /// Counts exactly the documents that match. If it declines, as the default does, the core reads
    /// and counts them.
    ///
    /// ```
    /// # use dbspec_core::{adapter::{Adapter, Attempt, Filter}, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// adapter.put("users", vec![doc! { "id": "ada" }, doc! { "id": "bob" }]).await?;
    /// assert_eq!(adapter.count("users", &Filter::EVERYTHING).await?, Attempt::Done(2));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses or fails. A
    /// filter that it cannot run exactly is no error: it declines.
    async fn count(&self, _collection: &str, _filter: &Filter) -> Result<Attempt<u64>> {
        Ok(Attempt::Declined)
    }

    /// Gives exactly the values that a path leads to in the matches. An array there counts as its
    /// elements. The values may repeat, and be in any order. If it declines, as the default does,
    /// the core reads the matches.
    ///
    /// ```
    /// # use dbspec_core::{Index, adapter::{Adapter, Attempt, Filter}, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// adapter.create_index("users", &Index::new(["city"])).await?;
    /// adapter.put("users", vec![doc! { "id": "ada", "city": "London" }]).await?;
    /// let cities = adapter.distinct("users", &Filter::EVERYTHING, &"city".into()).await?;
    /// assert_eq!(cities, Attempt::Done(vec!["London".into()]));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses or fails.
    async fn distinct(
        &self,
        _collection: &str,
        _filter: &Filter,
        _path: &Path,
    ) -> Result<Attempt<Vec<Value>>> {
        Ok(Attempt::Declined)
    }

    /// Gives exactly the groups of the matches, each once and in any order. If it declines, as the
    /// default does, the layer reads the matches and groups them.
    ///
    /// ```
    /// # use dbspec_core::adapter::{Adapter, Attempt, Filter, Grouping, Measure};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// let per_city = Grouping::new(Filter::EVERYTHING, Some("city".into()), vec![Measure::Count]);
    /// assert_eq!(adapter.group("users", &per_city).await?, Attempt::Declined);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses or fails.
    async fn group(
        &self,
        _collection: &str,
        _grouping: &Grouping,
    ) -> Result<Attempt<Vec<Subtotal>>> {
        Ok(Attempt::Declined)
    }

    /// For MongoDB and backends like it: runs these stages of an aggregation, written as MongoDB
    /// takes them, on the documents of a read. The stages see a document's `id` as the string
    /// `_id`. If it declines, as the default does, the layer runs the stages.
    ///
    /// ```
    /// # use dbspec_core::{adapter::{Adapter, Attempt, Filter, Find}, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// let (all, stages) = (Find::matching(Filter::EVERYTHING), [doc! { "$count": "n" }]);
    /// assert!(matches!(adapter.aggregate("users", &all, &stages).await?, Attempt::Declined));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses or fails. A
    /// stream that breaks must end in an error.
    async fn aggregate(
        &self,
        _collection: &str,
        _find: &Find,
        _stages: &[Document],
    ) -> Result<Attempt<Batches<Document>>> {
        Ok(Attempt::Declined)
    }

    /// Stores each document whether or not its id is taken, and is otherwise like
    /// [`write`](Self::write). The default reads the revisions, calls `write`, and retries after a
    /// lost race.
    ///
    /// ```
    /// # use dbspec_core::{adapter::Adapter, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// adapter.put("users", vec![doc! { "id": "ada", "age": 36 }]).await?;
    /// assert!(adapter.put("users", vec![doc! { "id": "ada", "age": 37 }]).await?[0].is_ok());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Duplicate` for a document that would break a unique index. An outer error stands for the
    /// result of every document, as for [`write`](Self::write).
    async fn put(&self, collection: &str, documents: Vec<Document>) -> Result<Vec<Result<()>>> {
        fallback::put(self, collection, documents).await
    }

    /// As [`write`](Self::write), but it stops at the first write that fails, and the results end
    /// with that one.
    ///
    /// A backend may go on past a `Replace` or a `Delete` that lost a race, and one without unique
    /// indexes may go on past any failure. The results must cover every write that was made.
    ///
    /// ```
    /// # use dbspec_core::{adapter::{Adapter, Write}, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// adapter.put("users", vec![doc! { "id": "bob" }]).await?;
    /// let inserts = ["ada", "bob", "cy"].map(|id| Write::Insert(doc! { "id": id }));
    /// let results = adapter.write_in_order("users", inserts.into()).await?;
    /// assert!(matches!(results[..], [Ok(()), Err(_)])); // Cy was not tried
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Conflict` or `Duplicate` for a single write, and an outer error for all, as for
    /// [`write`](Self::write).
    async fn write_in_order(
        &self,
        collection: &str,
        writes: Vec<Write>,
    ) -> Result<Vec<Result<()>>> {
        fallback::write_in_order(self, collection, writes).await
    }

    /// Superseded by [`write_in_order`](Self::write_in_order), whose default calls it. Inserts
    /// documents of distinct ids up to the first that fails.
    ///
    /// ```
    /// # use dbspec_core::{adapter::Adapter, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// adapter.put("users", vec![doc! { "id": "bob" }]).await?;
    /// let documents = ["ada", "bob", "cy"].map(|id| doc! { "id": id });
    /// let results = adapter.insert_in_order("users", documents.into()).await?;
    /// assert!(matches!(results[..], [Ok(()), Err(_)]));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Conflict` or `Duplicate` for a single document, and an outer error for all, as for
    /// [`write`](Self::write).
    async fn insert_in_order(
        &self,
        collection: &str,
        documents: Vec<Document>,
    ) -> Result<Vec<Result<()>>> {
        fallback::insert_in_order(self, collection, documents).await
    }

    /// Merges `values`, which hold no `id`, into exactly the documents that match at the moment
    /// when each is written, and into each once. It counts them all, changed or not, and never
    /// creates one. If it declines, as the default does, the core reads and writes each match.
    ///
    /// ```
    /// # use dbspec_core::{Values, adapter::{Adapter, Attempt, Filter}, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// adapter.put("users", vec![doc! { "id": "ada" }, doc! { "id": "bob" }]).await?;
    /// let active = Values::new().set("active", true);
    /// assert_eq!(adapter.merge("users", &Filter::EVERYTHING, &active).await?, Attempt::Done(2));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Duplicate` if it would break a unique index. `Unavailable`, `Denied` or `Backend` if the
    /// backend is out of reach, refuses or fails. `Partial`, from [`Error::after_writing`], if it
    /// fails after some were written, and `OutcomeUnknown` if the backend did not confirm the
    /// change.
    async fn merge(
        &self,
        _collection: &str,
        _filter: &Filter,
        _values: &Values,
    ) -> Result<Attempt<u64>> {
        Ok(Attempt::Declined)
    }

    /// Deletes exactly the documents that match at the moment when each is deleted, and counts
    /// them. If it declines, as the default does, the core reads and deletes each match.
    ///
    /// ```
    /// # use dbspec_core::{adapter::{Adapter, Attempt, Filter}, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// adapter.put("users", vec![doc! { "id": "ada" }, doc! { "id": "bob" }]).await?;
    /// assert_eq!(adapter.delete("users", &Filter::ids(["ada", "cy"])).await?, Attempt::Done(1));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses or fails.
    /// `Partial`, from [`Error::after_writing`], if it fails after some were deleted, and
    /// `OutcomeUnknown` if the backend did not confirm the change.
    async fn delete(&self, _collection: &str, _filter: &Filter) -> Result<Attempt<u64>> {
        Ok(Attempt::Declined)
    }

    /// Applies an update, a replacement or a delete to the matches, each atomically and exactly as
    /// [`Modify::edit`] would. Of several matches, it stops at the first that fails. It never
    /// creates a document, other than that of [`Modify::to_create`]. If it declines, the core
    /// reads, edits and writes each match.
    ///
    /// ```
    /// # use dbspec_core::{CollectionInfo, Database, Query, Result, Values};
    /// # use dbspec_core::adapter::{Adapter, Applied, Attempt, Batches, Filter, Listing, Modify, Stored, Write, async_trait, closed};
    /// # use dbspec_core::engine::{Engine, Patch};
    /// # #[derive(Debug)] struct Empty;
    /// #[async_trait]
    /// impl Adapter for Empty {
    ///     async fn modify(&self, _collection: &str, _: &Modify) -> Result<Attempt<Applied>> {
    ///         Ok(Attempt::Done(Applied::counted(0, 0))) // this backend holds nothing
    ///     }
    /// #     fn name(&self) -> &'static str { "stub" }
    /// #     async fn scan(&self, _: &str, _: &Filter) -> Result<Batches<Stored>> { Err(closed()) }
    /// #     async fn write(&self, _: &str, _: Vec<Write>) -> Result<Vec<Result<()>>> { Err(closed()) }
    /// #     async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> { Ok(vec![]) }
    /// #     async fn drop_collection(&self, _: &str) -> Result<()> { Ok(()) }
    /// }
    ///
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// let users = Database::new(Empty).collection("users")?;
    /// let patch = Patch::try_from(Values::new().set("age", 37));
    /// assert_eq!(Engine::of(&users).update(Query::all(), patch).await?.n, 0);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument` or `TooLarge` from [`Modify::edit`], and `Duplicate` if a unique index
    /// would break. `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses or
    /// fails. `Partial`, from [`Error::after_writing`], if it fails after some were written, and
    /// `OutcomeUnknown` if the backend did not confirm the change.
    async fn modify(&self, collection: &str, modify: &Modify) -> Result<Attempt<Applied>> {
        fallback::modify(self, collection, modify).await
    }

    /// Superseded by [`modify`](Self::modify), whose default calls it. Finds the first match, edits
    /// it and stores the result, all in one atomic step.
    ///
    /// ```
    /// # use dbspec_core::{CollectionInfo, Database, Result, doc};
    /// # use dbspec_core::adapter::{Adapter, Attempt, Batches, Filter, Listing, Modified, Modify, Sort, Stored, Write, async_trait, closed};
    /// # use dbspec_core::engine::{Engine, Mutation, Request};
    /// # #[derive(Debug)] struct OnlyAda;
    /// #[async_trait]
    /// impl Adapter for OnlyAda {
    ///     async fn modify_first(&self, _: &str, it: &Modify) -> Result<Attempt<Option<Modified>>> {
    ///         let modified = it.edit(doc! { "id": "ada" })?; // read and stored under one lock
    ///         Ok(Attempt::Done(Some(modified)))
    ///     }
    /// #     fn name(&self) -> &'static str { "stub" }
    /// #     async fn scan(&self, _: &str, _: &Filter) -> Result<Batches<Stored>> { Err(closed()) }
    /// #     async fn write(&self, _: &str, _: Vec<Write>) -> Result<Vec<Result<()>>> { Err(closed()) }
    /// #     async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> { Ok(vec![]) }
    /// #     async fn drop_collection(&self, _: &str) -> Result<()> { Ok(()) }
    /// }
    ///
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(OnlyAda).collection("users")?;
    /// let pop = Request::first(Filter::EVERYTHING, Sort::default(), Mutation::Delete)?;
    /// assert_eq!(Engine::of(&users).find_and_modify(pop).await?.before, Some(doc! { "id": "ada" }));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument` or `TooLarge` from [`Modify::edit`], and `Duplicate` if a unique index
    /// would break. `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses or
    /// fails. `OutcomeUnknown` if the backend did not confirm the change.
    async fn modify_first(
        &self,
        _collection: &str,
        _modify: &Modify,
    ) -> Result<Attempt<Option<Modified>>> {
        Ok(Attempt::Declined)
    }

    /// Superseded by [`modify`](Self::modify), whose default calls it. Atomically adds to distinct
    /// fields, none of them `id`, of one document. Declines, with nothing written, unless the
    /// document exists and each sum is an `i64` made of two integers.
    ///
    /// ```
    /// # use dbspec_core::adapter::{Adapter, Attempt};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// let by_one = [("age".to_owned(), 1)];
    /// assert_eq!(adapter.increment("users", "nobody", &by_one).await?, Attempt::Declined);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Duplicate` if a unique index would break. `Unavailable`, `Denied` or `Backend` if the
    /// backend is out of reach, refuses or fails. `OutcomeUnknown` if the backend did not confirm
    /// the change.
    async fn increment(
        &self,
        _collection: &str,
        _id: &str,
        _amounts: &[(String, i64)],
    ) -> Result<Attempt<()>> {
        Ok(Attempt::Declined)
    }

    /// Creates an empty collection. Without options it succeeds if the collection is there.
    ///
    /// ```
    /// # use dbspec_core::{ErrorKind, adapter::Adapter, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// adapter.create_collection("users", &doc! {}).await?;
    /// let capped = adapter.create_collection("log", &doc! { "capped": true }).await;
    /// assert_eq!(capped.unwrap_err().kind(), ErrorKind::Unsupported);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unsupported` for an option that the backend lacks, and always from the default.
    /// `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses or fails.
    /// `OutcomeUnknown` if the backend did not confirm the change.
    async fn create_collection(&self, _collection: &str, _options: &Document) -> Result<()> {
        Err(unsupported(self.name(), "create an empty collection"))
    }

    /// Creates an index, and its collection, unless it is there. An index must never change an
    /// answer, nor make a write fail unless it is unique. A unique one takes the place of a plain
    /// one on the same paths, and never the other way round.
    ///
    /// ```
    /// # use dbspec_core::{Index, adapter::Adapter};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// adapter.create_index("users", &Index::new(["email"]).unique()).await?;
    /// adapter.create_index("users", &Index::new(["email"])).await?;
    /// assert_eq!(adapter.list_indexes("users").await?, [Index::new(["email"]).unique()]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Duplicate`, from [`duplicates_among`], if two documents break a unique index. The indexes
    /// then stay as they were. `Unsupported` from the default. `Unavailable`, `Denied` or `Backend`
    /// if the backend is out of reach, refuses or fails. `OutcomeUnknown` if the backend did not
    /// confirm the change.
    async fn create_index(&self, _collection: &str, _index: &Index) -> Result<()> {
        Err(unsupported(self.name(), "create an index"))
    }

    /// The indexes that [`create_index`](Self::create_index) made, in any order.
    ///
    /// ```
    /// # use dbspec_core::{Index, adapter::Adapter};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// adapter.create_index("users", &Index::new(["age"])).await?;
    /// assert_eq!(adapter.list_indexes("users").await?, [Index::new(["age"])]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses or fails.
    async fn list_indexes(&self, _collection: &str) -> Result<Vec<Index>> {
        Ok(Vec::new())
    }

    /// Removes the index on these paths, unique or not. Succeeds if there is none.
    ///
    /// ```
    /// # use dbspec_core::{Index, adapter::Adapter};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// adapter.create_index("users", &Index::new(["email"]).unique()).await?;
    /// adapter.drop_index("users", &Index::new(["email"])).await?;
    /// assert!(adapter.list_indexes("users").await?.is_empty());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses or fails.
    /// `OutcomeUnknown` if the backend did not confirm the change.
    async fn drop_index(&self, _collection: &str, _index: &Index) -> Result<()> {
        Ok(())
    }

    /// For an adapter that [claims expiry](Capabilities::expiry): stores the age that an index of
    /// the collection [expires after](Index::expire_after), in place of any earlier one. Given an
    /// index that does not expire, it removes the stored age. The index is never unique. The
    /// adapter only keeps this note, and the core does the deleting.
    ///
    /// ```
    /// # use dbspec_core::{Index, adapter::Adapter};
    /// # use std::time::Duration;
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// let seen = Index::new(["seen"]);
    /// adapter.create_index("sessions", &seen).await?;
    /// adapter.set_expiry("sessions", &seen.clone().expire_after(Duration::from_secs(60))).await?;
    /// adapter.set_expiry("sessions", &seen).await?; // removes the note
    /// assert!(adapter.list_expiring("sessions").await?.is_empty());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unsupported` from the default. `Unavailable`, `Denied` or `Backend` if the backend is out
    /// of reach, refuses or fails. `OutcomeUnknown` if the backend did not confirm the change.
    async fn set_expiry(&self, _collection: &str, _index: &Index) -> Result<()> {
        Err(unsupported(self.name(), "expire documents"))
    }

    /// The indexes that [`set_expiry`](Self::set_expiry) has noted, as it was given them. Dropping
    /// a collection removes its notes.
    ///
    /// ```
    /// # use dbspec_core::{Index, adapter::Adapter};
    /// # use std::time::Duration;
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// let expiring = Index::new(["seen"]).expire_after(Duration::from_secs(60));
    /// adapter.create_index("sessions", &expiring.plain()).await?;
    /// adapter.set_expiry("sessions", &expiring).await?;
    /// assert_eq!(adapter.list_expiring("sessions").await?, [expiring]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses or fails.
    async fn list_expiring(&self, _collection: &str) -> Result<Vec<Index>> {
        Ok(Vec::new())
    }

    /// For an adapter that has the [capability](Self::capabilities): opens a feed of the changes
    /// that any handle or process commits to a collection. It starts after `since`, which is a
    /// position of an earlier feed, or else now. No change may be missed. The collection need not
    /// exist, and this does not create it.
    ///
    /// ```
    /// # use dbspec_core::{ErrorKind, adapter::Adapter};
    /// # #[tokio::main] async fn main() {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// assert!(adapter.watch("users", None).await.is_ok());
    /// let foreign = adapter.watch("users", Some("a position of another database")).await;
    /// assert_eq!(foreign.unwrap_err().kind(), ErrorKind::HistoryLost);
    /// # }
    /// ```
    ///
    /// # Errors
    /// `HistoryLost`, from [`history_lost`], if changes would be missed, as after a drop.
    /// `Unsupported` from the default. `Unavailable`, `Denied` or `Backend` if the backend is out
    /// of reach, refuses or fails.
    async fn watch(&self, _collection: &str, _since: Option<&str>) -> Result<Feed> {
        Err(unsupported(self.name(), "watch a collection"))
    }

    /// Opens a transaction, for an adapter that has the [capability](Self::capabilities). The core
    /// drops it once `limit` has passed.
    ///
    /// ```
    /// # use dbspec_core::{adapter::Adapter, doc};
    /// # use std::time::Duration;
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// let begun = adapter.begin(Duration::from_secs(20)).await?;
    /// drop(begun); // rolls back, and lets other writers go on
    /// assert!(adapter.put("users", vec![doc! { "id": "ada" }]).await?[0].is_ok());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unsupported` from the default. `Unavailable`, `Denied` or `Backend` if the backend is out
    /// of reach, refuses or fails.
    async fn begin(&self, _limit: Duration) -> Result<Begun> {
        Err(unsupported(self.name(), "begin a transaction"))
    }

    /// Names what the backend holds, for a collection and for its documents that match, that
    /// neither reads nor listings show: attachments, say, or another program's indexes. A copy or
    /// an export cannot carry these, and tells the user so. Each is a phrase, such as
    /// `the unique index "mail_1"`.
    ///
    /// ```
    /// # use dbspec_core::adapter::{Adapter, Filter};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// assert!(adapter.left_out("users", &Filter::EVERYTHING).await?.is_empty());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses or fails.
    async fn left_out(&self, _collection: &str, _filter: &Filter) -> Result<Vec<String>> {
        Ok(Vec::new())
    }

    /// Waits for the writes that have reached the backend's queue, and frees its connections and
    /// files. The core starts no operation afterwards, but one that is under way may call again.
    ///
    /// ```
    /// # use dbspec_core::adapter::Adapter;
    /// # #[tokio::main] async fn main() {
    /// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
    /// assert!(adapter.close().await.is_ok()); // the default has nothing to do
    /// # }
    /// ```
    ///
    /// # Errors
    /// Usually `Backend`, if the backend could not finish, as on a full disk. That must lose no
    /// acknowledged write.
    async fn close(&self) -> Result<()> {
        Ok(())
    }
}

/// An adapter that hands out its driver's own handle through [`Database::data`](crate::Database::data).
///
/// ```
/// # use dbspec_core::{CollectionInfo, Database, Result};
/// # use dbspec_core::adapter::{Adapter, Batches, Filter, Listing, Native, Stored, Write, async_trait, closed};
/// # #[derive(Debug, PartialEq)] struct Pool { size: usize }
/// # #[derive(Debug)] struct MyAdapter { pool: Pool }
/// # #[async_trait] impl Adapter for MyAdapter {
/// #     fn name(&self) -> &'static str { "stub" }
/// #     async fn scan(&self, _: &str, _: &Filter) -> Result<Batches<Stored>> { Err(closed()) }
/// #     async fn write(&self, _: &str, _: Vec<Write>) -> Result<Vec<Result<()>>> { Err(closed()) }
/// #     async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> { Ok(vec![]) }
/// #     async fn drop_collection(&self, _: &str) -> Result<()> { Ok(()) }
/// # }
/// impl Native for MyAdapter {
///     type Handle = Pool;
///
///     fn handle(&self) -> &Pool { &self.pool }
/// }
///
/// let db = Database::new(MyAdapter { pool: Pool { size: 4 } });
/// assert_eq!(db.data::<MyAdapter>(), Some(&Pool { size: 4 }));
/// ```
pub trait Native: Adapter {
    /// The driver's handle.
    type Handle;

    /// The driver's handle, such as its client or its pool of connections.
    ///
    /// ```
    /// # use dbspec_core::{CollectionInfo, Result};
    /// # use dbspec_core::adapter::{Adapter, Batches, Filter, Listing, Native, Stored, Write, async_trait, closed};
    /// # #[derive(Debug)] struct Pool { size: usize }
    /// # #[derive(Debug)] struct MyAdapter { pool: Pool }
    /// # #[async_trait] impl Adapter for MyAdapter {
    /// #     fn name(&self) -> &'static str { "stub" }
    /// #     async fn scan(&self, _: &str, _: &Filter) -> Result<Batches<Stored>> { Err(closed()) }
    /// #     async fn write(&self, _: &str, _: Vec<Write>) -> Result<Vec<Result<()>>> { Err(closed()) }
    /// #     async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> { Ok(vec![]) }
    /// #     async fn drop_collection(&self, _: &str) -> Result<()> { Ok(()) }
    /// # }
    /// # impl Native for MyAdapter { type Handle = Pool; fn handle(&self) -> &Pool { &self.pool } }
    /// assert_eq!(MyAdapter { pool: Pool { size: 4 } }.handle().size, 4);
    /// ```
    fn handle(&self) -> &Self::Handle;
}

/// The error of an operation that comes after [`Adapter::close`].
///
/// ```
/// # use dbspec_core::{ErrorKind, adapter::closed};
/// assert_eq!(closed().kind(), ErrorKind::Unavailable);
/// ```
pub fn closed() -> Error {
    Error::new(ErrorKind::Unavailable, "the database is closed")
}

/// The error of a backend that cannot do `what`.
///
/// ```
/// # use dbspec_core::adapter::unsupported;
/// let error = unsupported("csv", "create an index");
/// assert_eq!(error.to_string(), "the csv backend cannot create an index");
/// ```
pub fn unsupported(backend: &str, what: &str) -> Error {
    Error::new(ErrorKind::Unsupported, format!("the {backend} backend cannot {what}"))
}

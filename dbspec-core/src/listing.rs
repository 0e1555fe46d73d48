use std::{collections::BTreeMap, time::Duration};

use futures_util::{Stream, StreamExt, TryFutureExt, stream};
use serde::Serialize;
use tracing::Instrument;

use crate::{
    Collection, Database, Document, Error, ErrorKind, Query, Result,
    adapter::{Filter, Listing, Predicate},
    limits::check_collection_name,
};

const NAME: &str = "name";

/// A collection, as a listing describes it.
///
/// ```
/// # use dbspec_core::{CollectionInfo, Database, Query, doc};
/// # use futures_util::TryStreamExt;
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
/// db.create_collection("users", doc! {}).await?;
/// let listed: Vec<CollectionInfo> = db.list_collections(Query::all()).stream().try_collect().await?;
/// assert_eq!((&*listed[0].name, &listed[0].options), ("users", &doc! {}));
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CollectionInfo {
    /// Its name, as it was written.
    pub name: String,
    /// What it was created with. Empty except on MongoDB.
    pub options: Document,
}

impl CollectionInfo {
    /// For adapters: a collection without options.
    ///
    /// ```
    /// # use dbspec_core::CollectionInfo;
    /// assert!(CollectionInfo::new("users").options.is_empty());
    /// ```
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), options: Document::new() }
    }

    /// What a filter sees.
    fn flattened(&self) -> Document {
        let options = self.options.iter().map(|(key, value)| (format!("options.{key}"), value));
        let mut flat: Document = options.collect();
        flat.insert(NAME, &self.name);
        flat
    }
}

/// A listing from [`Database::list_collections`] that has not run yet. Each form gives the
/// collections once each, in the code point order of their names.
///
/// ```
/// # use dbspec_core::{Database, Query, doc};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
/// db.create_collection("users", doc! {}).await?;
/// db.create_collection("posts", doc! {}).await?;
/// assert_eq!(db.list_collections(Query::all()).names().await?, ["posts", "users"]);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
#[must_use = "nothing is listed until `names`, `handles` or `stream` is called"]
pub struct ListCollections {
    database: Database,
    filter: Query,
    listing: Listing,
    timeout: Option<Duration>,
}

impl ListCollections {
    pub(crate) fn new(database: Database, filter: Query) -> Self {
        Self { database, filter, listing: Listing::default(), timeout: None }
    }

    /// Fails with `Unavailable` if the whole listing takes longer.
    ///
    /// ```
    /// # use dbspec_core::{Database, Query};
    /// # use std::time::Duration;
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// let listing = db.list_collections(Query::all()).timeout(Duration::from_secs(5));
    /// assert!(listing.names().await?.is_empty());
    /// # Ok(()) }
    /// ```
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// On MongoDB, lets a user who may not list everything list the names of the collections that
    /// they may use.
    ///
    /// ```
    /// # use dbspec_core::{Database, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// db.create_collection("users", doc! {}).await?;
    /// let mine = db.list_collections(Query::all()).authorized_collections(true);
    /// assert_eq!(mine.names().await?, ["users"]);
    /// # Ok(()) }
    /// ```
    pub fn authorized_collections(mut self, only_authorized: bool) -> Self {
        self.listing.authorized_only = only_authorized;
        self
    }

    /// A hint: how many entries to fetch from the server at a time.
    ///
    /// ```
    /// # use dbspec_core::{Database, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// db.create_collection("users", doc! {}).await?;
    /// db.create_collection("posts", doc! {}).await?;
    /// assert_eq!(db.list_collections(Query::all()).batch_size(1).names().await?.len(), 2);
    /// # Ok(()) }
    /// ```
    pub fn batch_size(mut self, entries: u32) -> Self {
        self.listing.batch_size = Some(entries);
        self
    }

    /// Lists the names of the collections.
    ///
    /// ```
    /// # use dbspec_core::{Database, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// # let users = db.collection("users")?;
    /// users.set(doc! { "id": "ada" }).await?;
    /// assert_eq!(db.list_collections(Query::all()).names().await?, ["users"]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the filter is malformed, and `TooLarge` if it is past a
    /// [limit](crate::limits). `Unsupported` inside a transaction. `Unavailable` past the
    /// [`timeout`](Self::timeout). `Unavailable`, `Denied` or `Backend` if the backend is out of
    /// reach, refuses or fails.
    pub async fn names(self) -> Result<Vec<String>> {
        Ok(self.run(true).await?.into_iter().map(|info| info.name).collect())
    }

    /// Lists the collections as a handle on each.
    ///
    /// ```
    /// # use dbspec_core::{Database, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// # let users = db.collection("users")?;
    /// users.set(doc! { "id": "ada" }).await?;
    /// let all = db.list_collections(Query::all()).handles().await?;
    /// assert_eq!((all[0].name(), all[0].count(Query::all()).await?), ("users", 1));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// Those of [`names`](Self::names): `InvalidQuery` or `TooLarge` for the filter, `Unsupported`
    /// inside a transaction, and `Unavailable`, `Denied` or `Backend` from the backend.
    pub async fn handles(self) -> Result<Vec<Collection>> {
        let database = self.database.clone();
        self.names().await?.iter().map(|name| database.collection(name)).collect()
    }

    /// Lists the name and the options of each collection.
    ///
    /// ```
    /// # use dbspec_core::{CollectionInfo, Database, Query, doc};
    /// # use futures_util::TryStreamExt;
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// db.create_collection("users", doc! {}).await?;
    /// let listed: Vec<_> = db.list_collections(Query::all()).stream().try_collect().await?;
    /// assert_eq!(listed, [CollectionInfo::new("users")]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// An error of [`names`](Self::names), such as `InvalidQuery` or `Unavailable`, is the stream's
    /// only item.
    pub fn stream(self) -> impl Stream<Item = Result<CollectionInfo>> + Send + Unpin + 'static {
        self.run(false).map_ok(|listed| stream::iter(listed).map(Ok)).try_flatten_stream().boxed()
    }

    async fn run(mut self, names_only: bool) -> Result<Vec<CollectionInfo>> {
        // The query as written: simplifying would take every entry to have an `id`.
        let filter = self.filter.into_written()?;
        self.listing.names_only = names_only && filter.fields().iter().all(|field| *field == NAME);
        self.listing.among = filter.conjuncts().iter().find_map(names_listed);
        let listed = self.database.adapter().list_collections(&self.listing);
        let listed = listed.instrument(self.database.span("list_collections", ""));
        let listed = match self.timeout {
            None => listed.await?,
            Some(timeout) => tokio::time::timeout(timeout, listed).await.map_err(|_| {
                Error::new(ErrorKind::Unavailable, format!("no listing came within {timeout:?}"))
            })??,
        };
        let mut by_name = BTreeMap::new();
        for info in listed {
            if check_collection_name(&info.name).is_ok() && filter.matches(&info.flattened())? {
                by_name.insert(info.name.clone(), info);
            }
        }
        Ok(by_name.into_values().collect())
    }
}

/// The names of which a condition takes no others. Those that no collection can have are dropped.
fn names_listed(condition: &Filter) -> Option<Vec<String>> {
    let operands = match condition {
        Filter::Field(field, Predicate::Eq(name)) if field == NAME => vec![name],
        Filter::Field(field, Predicate::In(names)) if field == NAME => names.iter().collect(),
        _ => return None,
    };
    let names = operands.into_iter().filter_map(|operand| operand.as_str());
    Some(names.filter(|name| check_collection_name(name).is_ok()).map(Into::into).collect())
}

use std::fmt;

use futures_util::{TryFutureExt, future::BoxFuture};
use serde::de::DeserializeOwned;
use tracing::Instrument;

use super::{Collection, Documents};
use crate::{
    Direction, Document, Options, Page, Path, Plan, Query, Result,
    adapter::{Find, Row},
    limits::DEFAULT_LIMIT,
};

/// A read from [`Collection::all`] that has not run yet. Await it, take a [`page`](Self::page) of it,
/// [`stream`](Self::stream) it, keep it [`live`](Self::live), or have it [`explain`](Self::explain)ed.
///
/// ```
/// # use dbspec_core::{Database, Desc, doc, field};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
/// users.set([36, 7, 52].map(|age| doc! { "age": age })).await?;
/// let adults = users.all(field("age").gte(18)).sort("age", Desc); // nothing is read yet
/// assert_eq!(adults.limit(1).await?[0]["age"], 52.into());
/// # Ok(()) }
/// ```
#[must_use = "nothing is read until this is awaited or streamed"]
pub struct All<T = Document> {
    collection: Collection<T>,
    query: Query,
    options: Options,
}

impl<T> All<T> {
    pub(super) fn new(collection: Collection<T>, query: Query) -> Self {
        Self { collection, query, options: Options::new() }
    }

    pub(crate) fn into_parts(self) -> (Collection<T>, Result<Find>) {
        (self.collection, Find::new(self.query, self.options, None))
    }

    /// Sorts by a field or a path, after those given before. Ties break by `id`, in the last direction given.
    ///
    /// ```
    /// # use dbspec_core::{Asc, Database, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// users.set([doc! { "id": "ada", "age": 36 }, doc! { "id": "bob", "age": 7 }]).await?;
    /// assert_eq!(users.all(Query::all()).sort("age", Asc).await?[0].id(), Some("bob"));
    /// # Ok(()) }
    /// ```
    pub fn sort(self, field: impl Into<Path>, direction: Direction) -> Self {
        Self { options: self.options.sort(field, direction), ..self }
    }

    /// Leaves out the first `n` matches.
    ///
    /// ```
    /// # use dbspec_core::{Database, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// users.set([doc! { "id": "ada" }, doc! { "id": "bob" }]).await?;
    /// assert_eq!(users.all(Query::all()).skip(1).await?, [doc! { "id": "bob" }]);
    /// # Ok(()) }
    /// ```
    pub fn skip(self, n: u64) -> Self {
        Self { options: self.options.skip(n), ..self }
    }

    /// Returns at most `n` documents; 0 returns none.
    ///
    /// ```
    /// # use dbspec_core::{Database, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// users.set([doc! { "id": "ada" }, doc! { "id": "bob" }]).await?;
    /// assert_eq!(users.all(Query::all()).limit(1).await?, [doc! { "id": "ada" }]);
    /// # Ok(()) }
    /// ```
    pub fn limit(self, n: u64) -> Self {
        Self { options: self.options.limit(n), ..self }
    }

    /// Returns this field. Once any is included, only those and `id` come back.
    ///
    /// ```
    /// # use dbspec_core::{Database, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// users.set(doc! { "id": "ada", "age": 36, "city": "London" }).await?;
    /// assert_eq!(users.all(Query::all()).include("age").await?, [doc! { "id": "ada", "age": 36 }]);
    /// # Ok(()) }
    /// ```
    pub fn include(self, field: impl Into<Path>) -> Self {
        Self { options: self.options.include(field), ..self }
    }

    /// Leaves this field out, even `id`.
    ///
    /// ```
    /// # use dbspec_core::{Database, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// users.set(doc! { "id": "ada", "password": "secret" }).await?;
    /// assert_eq!(users.all(Query::all()).exclude("password").await?, [doc! { "id": "ada" }]);
    /// # Ok(()) }
    /// ```
    pub fn exclude(self, field: impl Into<Path>) -> Self {
        Self { options: self.options.exclude(field), ..self }
    }

    /// Takes all the options at once, in place of any given before.
    ///
    /// ```
    /// # use dbspec_core::{Database, Options, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// users.set([doc! { "id": "ada" }, doc! { "id": "bob" }]).await?;
    /// let last: Options = r#"{"sort": {"id": -1}, "limit": 1}"#.parse()?;
    /// assert_eq!(users.all(Query::all()).options(last).await?, [doc! { "id": "bob" }]);
    /// # Ok(()) }
    /// ```
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Up to `size` documents: the first ones, or those that a cursor of an earlier [`Page`] leads to.
    ///
    /// A cursor holds a place in the sort, not a count, so writes between two pages make no other
    /// document come twice or go missing. It is text that can go in a URL as it is. It is not
    /// encrypted: it shows the `id` and the sort's values of one document.
    ///
    /// ```
    /// # use dbspec_core::{Database, Desc, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let posts = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("posts")?;
    /// posts.set([3, 1, 2].map(|likes| doc! { "likes": likes })).await?;
    /// let best = || posts.all(Query::all()).sort("likes", Desc).exclude("id");
    ///
    /// let first = best().page(2, None).await?;
    /// let second = best().page(2, first.next.as_deref()).await?;
    /// assert_eq!((second.items, second.next), (vec![doc! { "likes": 1 }], None));
    /// assert_eq!(best().page(2, second.previous.as_deref()).await?.items, first.items);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` for a size of 0, for a read that has a `skip` or a `limit`, and for a cursor
    /// that was altered or made for another sort or collection. Otherwise it fails as
    /// [`Collection::all`] does.
    pub async fn page(self, size: u64, cursor: Option<&str>) -> Result<Page<T>>
    where
        T: DeserializeOwned + 'static,
    {
        let (collection, find) = (&self.collection, Find::new(self.query, self.options, None)?);
        collection.notice_projection(&find);
        let page = collection.target().page(find, size, cursor).instrument(collection.span("page"));
        let Page { items, next, previous } = page.await?;
        let items = items.into_iter().map(Row::into_typed).collect::<Result<_>>()?;
        Ok(Page { items, next, previous })
    }

    /// Streams a result of any size: here there is no default limit.
    ///
    /// It is not a snapshot. A document that is written meanwhile may or may not be seen, and if its
    /// place in the sort changes it may be seen twice.
    ///
    /// ```
    /// # use dbspec_core::{Database, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// users.set(vec![doc! {}; 1500]).await?;
    /// let (mut everyone, mut n) = (users.all(Query::all()).stream(), 0);
    /// while let Some(_user) = everyone.try_next().await? {
    ///     n += 1;
    /// }
    /// assert_eq!(n, 1500);
    /// # Ok(()) }
    /// ```
    pub fn stream(self) -> Documents<T> {
        let span = self.collection.span("stream");
        let collection = self.collection.typed::<Document>();
        let find = Find::new(self.query, self.options, None);
        let pages = async move { collection.target().stream(find?).await };
        Documents::new(Box::pin(pages.try_flatten_stream()), span)
    }

    /// Says how the read would run when awaited, without running it.
    ///
    /// ```
    /// # use dbspec_core::{Database, Index, field};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// # let users = db.collection("users")?;
    /// db.create_index("users", ["age"]).await?;
    /// let plan = users.all(field("age").gte(18)).explain().await?;
    /// assert_eq!(plan.index, Some(Index::new(["age"])));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the query or an option is malformed, and `TooLarge` if it is past a
    /// [limit](crate::limits). `Unavailable`, `Denied` or `Backend` if the backend is out of reach,
    /// refuses or fails.
    pub async fn explain(self) -> Result<Plan> {
        let mut find = Find::new(self.query, self.options, None)?;
        find.limit.get_or_insert(DEFAULT_LIMIT);
        self.collection.target().explain(&find).instrument(self.collection.span("explain")).await
    }
}

impl<T: DeserializeOwned + 'static> IntoFuture for All<T> {
    type Output = Result<Vec<T>>;
    type IntoFuture = BoxFuture<'static, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        let span = self.collection.span("all");
        let read = async move {
            let documents =
                self.collection.read(Find::new(self.query, self.options, None)?).await?;
            documents.into_iter().map(Row::into_typed).collect()
        };
        Box::pin(read.instrument(span))
    }
}

impl<T> fmt::Debug for All<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("All")
            .field("collection", &self.collection)
            .field("query", &self.query)
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}

mod all;
mod notice;
mod set;
mod stream;

use std::{fmt, marker::PhantomData, sync::Arc};

pub use all::All;
use serde::de::DeserializeOwned;
pub use set::{Changed, Delete, IntoWrite};
pub use stream::Documents;
use tracing::Instrument;

use crate::{
    Database, Document, Query, Result,
    adapter::{Find, Row},
    model::Model,
    operations::Target,
};
use set::Form;

/// One collection, with the four methods of dbspec: [`all`](Self::all), [`get`](Self::get),
/// [`count`](Self::count) and [`set`](Self::set). Cheap to clone.
///
/// From [`Database::collection_of`] it reads and writes a struct of your own, and from
/// [`Database::collection`] plain [`Document`]s.
///
/// Any method can fail because of the caller's input (`InvalidQuery`, `InvalidDocument`,
/// `TooLarge`) or because of the backend (`Unavailable`, `Denied`, `Backend`); see
/// [`ErrorKind`](crate::ErrorKind).
///
/// ```
/// # use dbspec_core::{Database, Query, by_id, doc, field};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
/// let users = db.collection("users")?;
/// users.set([doc! { "id": "ada", "age": 36 }, doc! { "id": "bob", "age": 7 }]).await?;
/// assert_eq!(users.get(by_id("ada")).await?.unwrap()["age"], 36.into());
/// assert_eq!(users.count(field("age").lt(18)).await?, 1);
/// assert_eq!(users.all(Query::all()).await?.len(), 2);
/// # Ok(()) }
/// ```
pub struct Collection<T = Document> {
    database: Database,
    name: Arc<str>,
    model: Option<&'static Model>,
    documents: PhantomData<fn() -> T>,
}

impl<T> Collection<T> {
    pub(crate) fn new(database: Database, name: Arc<str>) -> Self {
        Self { database, name, model: None, documents: PhantomData }
    }

    pub(crate) fn without_model(self) -> Self {
        Self { model: None, ..self }
    }

    pub(crate) fn with_model(self, model: &'static Model) -> Self {
        Self { model: Some(model), ..self }
    }

    /// The documents that match, in `id` order unless the result is told otherwise. Await it for a
    /// `Vec`, take a [`page`](All::page) of it, or [`stream`](All::stream) it.
    ///
    /// Awaited without a limit, it gives at most 1,000. If more match, that is `TooLarge` on a
    /// collection from [`Database::collection_of`], and a warning on any other.
    ///
    /// ```
    /// # use dbspec_core::{Database, Desc, doc, query};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// users.set([36, 7, 52].map(|age| doc! { "age": age })).await?;
    /// let adults = users.all(query! { "age": { "$gte": 18 } }).sort("age", Desc).exclude("id");
    /// assert_eq!(adults.limit(10).await?, [doc! { "age": 52 }, doc! { "age": 36 }]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// When awaited: `InvalidQuery` if the query or an option is malformed, or names what the type
    /// of a [`collection_of`](Database::collection_of) does not have. `TooLarge` as above, or if
    /// the query is past a [limit](crate::limits). `InvalidDocument` if a match does not fit `T`.
    /// `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses or fails.
    pub fn all(&self, query: impl Into<Query>) -> All<T> {
        All::new(self.clone(), query.into())
    }

    /// The document that matches, if any does. Of several, it is the one with the lowest `id`.
    ///
    /// ```
    /// # use dbspec_core::{Database, by_id, doc, field};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// users.set(doc! { "id": "ada", "age": 36 }).await?;
    /// assert_eq!(users.get(by_id("ada")).await?, Some(doc! { "id": "ada", "age": 36 }));
    /// assert_eq!(users.get(field("age").lt(18)).await?, None);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the query is malformed, or names what the type of a
    /// [`collection_of`](Database::collection_of) does not have. `TooLarge` if it is past a
    /// [limit](crate::limits). `InvalidDocument` if the match does not fit `T`. `Unavailable`,
    /// `Denied` or `Backend` if the backend is out of reach, refuses or fails.
    pub async fn get(&self, query: impl Into<Query>) -> Result<Option<T>>
    where
        T: DeserializeOwned + 'static,
    {
        let find = Find::matching(query.into().into_filter(None)?);
        let found = self.read(Find { limit: Some(1), ..find }).instrument(self.span("get")).await?;
        found.into_iter().next().map(Row::into_typed).transpose()
    }

    /// How many documents match.
    ///
    /// ```
    /// # use dbspec_core::{Database, doc, field};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// users.set([36, 7, 52].map(|age| doc! { "age": age })).await?;
    /// assert_eq!(users.count(field("age").gte(18)).await?, 2);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the query is malformed, or names what the type of a
    /// [`collection_of`](Database::collection_of) does not have. `TooLarge` if it is past a
    /// [limit](crate::limits). `Unavailable`, `Denied` or `Backend` if the backend is out of reach,
    /// refuses or fails.
    pub async fn count(&self, query: impl Into<Query>) -> Result<u64> {
        let filter = query.into().into_filter(None)?;
        self.target().count(filter).instrument(self.span("count")).await
    }

    /// The one way to write, in four forms. Each document's change is atomic.
    ///
    /// | Argument | Does |
    /// | --- | --- |
    /// | a document | Stores it, in place of any with its `id`. Without an `id` it gets one. |
    /// | a `Vec`, array or slice of them | Stores each on its own, in order. |
    /// | `(query, values)` | Merges the values into every match. With none, **creates one document** from the query's equalities and the values. `dbspec::CollectionExt::update` never does. |
    /// | `(query, Delete)` | Deletes every match. |
    ///
    /// ```
    /// # use dbspec_core::{Database, Delete, Values, doc, field};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// users.set(doc! { "id": "ada", "age": 36 }).await?;
    /// users.set([doc! { "age": 7 }, doc! { "age": 9 }]).await?;
    /// users.set((field("id").eq("ada"), Values::new().set("age", 37).unset("nick"))).await?;
    /// assert_eq!(users.set((field("age").lt(18), Delete)).await?.n, 2);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument` for a document or values that cannot be stored, `InvalidQuery` for a
    /// malformed query, and `TooLarge` for either past a [limit](crate::limits). The first two are
    /// also what the checks of a [`collection_of`](Database::collection_of) give. `Conflict` if the
    /// `id` to be created belongs to a document that does not match, and `Duplicate` if the write
    /// would break a unique index. `Unavailable`, `Denied` or `Backend` if the backend is out of
    /// reach, refuses or fails.
    ///
    /// After those, nothing was written. The kind is `Partial` if only some documents were, and
    /// `OutcomeUnknown` if the backend did not confirm. If the future is dropped, the write may
    /// still be made.
    pub fn set<F>(
        &self,
        write: impl IntoWrite<T, F>,
    ) -> impl Future<Output = Result<Changed>> + Send {
        let (database, target, form) = (&self.database, self.target(), write.into_form());
        let form = form.held_to::<T>(self.model);
        let written = async move {
            let writing = database.start_write().await?;
            let n = match form {
                Form::One(document) => target.put_one(document).await,
                Form::Many(documents) => target.put_many(documents).await,
                Form::Update(query, values) => {
                    target.upsert(query, values).await.map(|(n, created)| {
                        if created {
                            self.notice_upsert();
                        }
                        n
                    })
                }
                Form::Delete(query) => match query.into_filter(None) {
                    Ok(filter) => target.delete(&filter).await,
                    Err(error) => Err(error),
                },
            };
            writing.finish(n).map(|n| Changed { n })
        };
        written.instrument(self.span("set"))
    }

    /// The same collection, reading and writing `U` through serde, as a projection may need. It keeps
    /// the checks of [`Database::collection_of`] if it has them, and adds none.
    ///
    /// ```
    /// # use dbspec_core::{Database, Query, doc};
    /// #[derive(serde::Deserialize)]
    /// struct Name { name: String }
    ///
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// users.set(doc! { "name": "Ada", "age": 36 }).await?;
    /// let names = users.typed::<Name>().all(Query::all()).include("name").await?;
    /// assert_eq!(names[0].name, "Ada");
    /// # Ok(()) }
    /// ```
    pub fn typed<U>(&self) -> Collection<U> {
        self.on(self.database.clone())
    }

    /// The collection's name.
    ///
    /// ```
    /// # use dbspec_core::Database;
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// assert_eq!(db.collection("users")?.name(), "users");
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The database that it belongs to.
    ///
    /// ```
    /// # use dbspec_core::Database;
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// assert!(db.collection("users")?.database().is_clone_of(&db));
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn database(&self) -> &Database {
        &self.database
    }

    /// The collection of this name on another handle.
    pub(crate) fn on<U>(&self, database: Database) -> Collection<U> {
        Collection { model: self.model, ..Collection::new(database, self.name.clone()) }
    }

    pub(crate) fn target(&self) -> Target<'_> {
        Target { adapter: self.database.adapter(), name: &self.name, model: self.model }
    }

    pub(crate) fn span(&self, operation: &'static str) -> tracing::Span {
        self.database.span(operation, &self.name)
    }
}

impl<T> Clone for Collection<T> {
    fn clone(&self) -> Self {
        self.typed()
    }
}

impl<T> fmt::Debug for Collection<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Collection")
            .field("name", &self.name)
            .field("database", &self.database)
            .finish()
    }
}

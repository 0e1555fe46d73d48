//! What stands beside a collection's four methods.

use dbspec_core::engine::{Engine, Patch};

use crate::{
    Changed, Collection, Index, Query, Result, Values,
    crud::{Crud, Update},
};

/// Adds to a [`Collection`] an update that never inserts, indexes, and the way to the [CRUD
/// API](crate::crud). Import it to call these methods. It is sealed, so no other type can implement
/// it.
///
/// ```
/// # use dbspec::{Update, by_id, doc};
/// use dbspec::CollectionExt;
///
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let pages = dbspec::open("memory://").await?.collection("pages")?;
/// pages.set(doc! { "id": "home" }).await?;
/// assert_eq!(pages.update(by_id("home"), Update::new().inc("views", 1)).await?.n, 1);
/// # Ok(()) }
/// ```
pub trait CollectionExt<T>: sealed::Handle<T> {
    /// Changes every match, and creates nothing. Each document's change is atomic, and is made only
    /// while it still matches. `n` counts the matches, so 0 says that there was none.
    ///
    /// The change is an [`Update`], or the values that [`set`](Collection::set) takes.
    ///
    /// ```
    /// use dbspec::{CollectionExt, Update, by_id, doc, field};
    ///
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?;
    /// stock.set(doc! { "id": "tea", "left": 1 }).await?;
    /// assert_eq!(stock.update(by_id("jam"), doc! { "left": 9 }).await?.n, 0);
    ///
    /// let sell = || stock.update(by_id("tea").and(field("left").gt(0)), Update::new().inc("left", -1));
    /// assert_eq!((sell().await?.n, sell().await?.n), (1, 0));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// - `InvalidQuery` if the query or the update is malformed, and `TooLarge` if either is past a
    ///   [limit](crate::limits).
    /// - `InvalidDocument` if an operator meets a value of the wrong type, overflows or would
    ///   change the `id`. On a collection from `collection_of`, also if the result would not fit
    ///   its type.
    /// - `Duplicate` if the change would break a unique index.
    /// - `Partial` if a document fails after others were changed. It stops at the first that fails.
    /// - `Unavailable`, `Denied` or `Backend` if the backend fails, and `OutcomeUnknown` if it does
    ///   not confirm the write.
    fn update(
        &self,
        query: impl Into<Query>,
        change: impl sealed::Change,
    ) -> impl Future<Output = Result<Changed>> + Send {
        let (engine, query, patch) =
            (Engine::of(self.collection()), query.into(), change.into_patch());
        async move { engine.update(query, patch).await }
    }

    /// Creates an index on this collection unless it is there, as
    /// [`Database::create_index`](crate::Database::create_index) does.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Desc, Index, field};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// users.create_index(["city", "age"]).await?;
    /// let plan = users.all(field("city").eq("Oslo")).sort("age", Desc).explain().await?;
    /// assert_eq!(plan.index, Some(Index::new(["city", "age"])));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// - `InvalidQuery` if the index is malformed, or if the collection is from `collection_of` and
    ///   its type lacks one of the fields.
    /// - `Duplicate` if the index is unique and two stored documents share a value.
    /// - `Unsupported` if the backend has no such index, or inside a transaction.
    /// - Any other error of [`Database::create_index`](crate::Database::create_index).
    fn create_index(&self, index: impl Into<Index>) -> impl Future<Output = Result<()>> + Send {
        let (engine, index) = (Engine::of(self.collection()), index.into());
        async move { engine.create_index(index).await }
    }

    /// Gives the collection with the operations of the [CRUD API](crate::crud), which can insert only
    /// if an id is free, return the document that was changed, or group documents.
    ///
    /// ```
    /// use dbspec::{CollectionExt, ErrorKind, doc};
    ///
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let seats = dbspec::open("memory://").await?.collection("seats")?;
    /// seats.crud().insert_one(doc! { "id": "12A" }).await?;
    /// let again = seats.crud().insert_one(doc! { "id": "12A" }).await;
    /// assert_eq!(again.unwrap_err().kind(), ErrorKind::Conflict);
    /// # Ok(()) }
    /// ```
    fn crud(&self) -> Crud<T> {
        Crud::new(self.collection())
    }

    /// Gives the collection in [MongoDB's language](crate::mql), where `id` is named `_id`. That
    /// handle does not make the checks of `collection_of`.
    ///
    /// ```
    /// use dbspec::{CollectionExt, doc};
    ///
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?;
    /// posts.set(doc! { "id": "hello", "tags": ["rust", "db"] }).await?;
    /// assert_eq!(posts.mql().count_documents(doc! { "_id": "hello", "tags": "db" }).await?, 1);
    /// # Ok(()) }
    /// ```
    #[cfg(feature = "mql")]
    fn mql(&self) -> crate::mql::Mql<T> {
        crate::mql::Mql::new(self.collection())
    }
}

impl<T> CollectionExt<T> for Collection<T> {}

mod sealed {
    use super::*;

    pub trait Handle<T> {
        fn collection(&self) -> &Collection<T>;
    }

    impl<T> Handle<T> for Collection<T> {
        fn collection(&self) -> &Self {
            self
        }
    }

    #[diagnostic::on_unimplemented(
        message = "`{Self}` is not a change that `update` takes",
        note = "give an `Update`, as a typed path's `set` makes one, or `Values`, or a `doc!`",
        note = "a whole struct is stored by `set`, and a delete is `set((query, Delete))`"
    )]
    pub trait Change {
        fn into_patch(self) -> Result<Patch>;
    }

    impl Change for Update {
        fn into_patch(self) -> Result<Patch> {
            self.into_checked()
        }
    }

    #[diagnostic::do_not_recommend]
    impl<V: Into<Values>> Change for V {
        fn into_patch(self) -> Result<Patch> {
            self.into().try_into()
        }
    }
}

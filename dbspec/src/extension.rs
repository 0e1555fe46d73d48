//! What stands beside a collection's four methods.

use dbspec_core::engine::{Engine, Patch};

use crate::{
    Changed, Collection, Index, Query, Result, Values,
    crud::{Crud, Update},
};

/// The way on from the four methods: an update that never inserts, indexes, and the
/// [CRUD API](crate::crud). It is sealed.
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
    /// As `set`, and `InvalidDocument` if an operator meets the wrong type, overflows or would change
    /// the `id`. It stops at the first document that fails, and is `Partial` if it changed any before.
    fn update(
        &self,
        query: impl Into<Query>,
        change: impl sealed::Change,
    ) -> impl Future<Output = Result<Changed>> + Send {
        let (engine, query, patch) =
            (Engine::of(self.collection()), query.into(), change.into_patch());
        async move { engine.update(query, patch).await }
    }

    /// [`Database::create_index`](crate::Database::create_index) on this collection.
    ///
    /// ```
    /// use dbspec::{CollectionExt, Index};
    ///
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// users.create_index(Index::new(["email"]).unique()).await?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// Also `InvalidQuery` if the collection is from `collection_of`, and its type lacks a field.
    fn create_index(&self, index: impl Into<Index>) -> impl Future<Output = Result<()>> + Send {
        let (engine, index) = (Engine::of(self.collection()), index.into());
        async move { engine.create_index(index).await }
    }

    /// The collection with MongoDB's operations: to insert only if absent, to get the document that
    /// was changed, or to group.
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

    /// The collection in [MongoDB's language](crate::mql), where `id` is `_id`. It does not have the
    /// checks of `collection_of`.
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

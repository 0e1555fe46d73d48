//! A database's indexes, and the deletes that those call for.

use tracing::Instrument;

use crate::{
    Capability, Changed, Database, Index, Result, adapter::unsupported,
    limits::check_collection_name,
};

impl Database {
    /// Creates an index, and its collection, unless it is there. An index changes speed and never an
    /// answer: it serves equality, `$in`, ranges, counts, and sorts in both directions. A
    /// [unique](Index::unique) one takes the place of a plain one on the same paths, and one that
    /// [expires](Index::expire_after) gives that one its age.
    ///
    /// ```
    /// # use dbspec_core::{Asc, Database, Index, field};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// # let users = db.collection("users")?;
    /// db.create_index("users", ["city", "age"]).await?;
    /// db.create_index("posts", [field("tags").each(), field("stats").at("views")]).await?;
    /// let plan = users.all(field("city").eq("Oslo")).sort("age", Asc).explain().await?;
    /// assert_eq!(plan.index, Some(Index::new(["city", "age"])));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidName` if the collection's name is not allowed. `InvalidQuery` for no fields, a
    /// repeated one, an empty path or an expiry that is not allowed, and `TooLarge` past 31 fields.
    /// For a unique index, `Duplicate` with the ids of two documents that break it. `Unsupported`
    /// if the backend has no such index, and inside a transaction. `Unavailable`, `Denied` or
    /// `Backend` if the backend is out of reach, refuses or fails. `OutcomeUnknown` if the backend
    /// did not confirm the change.
    pub async fn create_index(&self, collection: &str, index: impl Into<Index>) -> Result<()> {
        let index = checked_index(collection, index.into())?;
        if index.is_unique() {
            self.check(Capability::Unique)?;
        }
        if !self.can_hold(&index) {
            return Err(unsupported(self.backend(), "create an index on a path"));
        }
        if index.expiry().is_some() && !self.adapter().capabilities().expiry {
            return Err(unsupported(self.backend(), "expire documents"));
        }
        self.change("create_index", collection, self.target(collection).create_index(&index))
            .await?;
        if index.expiry().is_some() {
            self.start_sweeping(Some(collection));
        }
        Ok(())
    }

    /// The indexes that [`create_index`](Self::create_index) made, in the order of their fields.
    ///
    /// ```
    /// # use dbspec_core::{Database, Index};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// db.create_index("users", ["city"]).await?;
    /// db.create_index("users", ["age"]).await?;
    /// assert_eq!(db.list_indexes("users").await?, [Index::new(["age"]), Index::new(["city"])]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidName` if the collection's name is not allowed. `Unavailable`, `Denied` or `Backend`
    /// if the backend is out of reach, refuses or fails.
    pub async fn list_indexes(&self, collection: &str) -> Result<Vec<Index>> {
        check_collection_name(collection)?;
        self.target(collection)
            .list_indexes()
            .instrument(self.span("list_indexes", collection))
            .await
    }

    /// Removes the index on these fields or paths, with its uniqueness and its expiry. Succeeds if
    /// there is none.
    ///
    /// ```
    /// # use dbspec_core::{Database, Index};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// db.create_index("users", Index::new(["email"]).unique()).await?;
    /// db.drop_index("users", ["email"]).await?;
    /// assert!(db.list_indexes("users").await?.is_empty());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidName` if the collection's name is not allowed. `InvalidQuery` or `TooLarge` for
    /// fields that no index can have. `Unsupported` inside a transaction. `Unavailable`, `Denied`
    /// or `Backend` if the backend is out of reach, refuses or fails. `OutcomeUnknown` if the
    /// backend did not confirm the change.
    pub async fn drop_index(&self, collection: &str, index: impl Into<Index>) -> Result<()> {
        let index = checked_index(collection, index.into().plain())?;
        if !self.can_hold(&index) {
            return Ok(());
        }
        self.change("drop_index", collection, self.target(collection).drop_index(&index)).await
    }

    /// Deletes now the documents that a collection's [expiring](Index::expire_after) indexes find too
    /// old. An open database does that by itself within about a minute.
    ///
    /// ```
    /// # use dbspec_core::{Database, Date, Index, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// db.create_index("codes", Index::new(["until"]).expire_after(std::time::Duration::ZERO)).await?;
    /// db.collection("codes")?.set(doc! { "until": Date::now() }).await?;
    /// assert_eq!(db.expire("codes").await?.n, 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidName` if the collection's name is not allowed. `Unavailable`, `Denied` or `Backend`
    /// if the backend is out of reach, refuses or fails. `Partial` if only some were deleted, and
    /// `OutcomeUnknown` if the backend did not confirm the change.
    pub async fn expire(&self, collection: &str) -> Result<Changed> {
        check_collection_name(collection)?;
        let target = self.target(collection);
        let expire = async { target.expire(&target.expiring().await?).await };
        self.change("expire", collection, expire).await.map(|n| Changed { n })
    }

    fn can_hold(&self, index: &Index) -> bool {
        let capabilities = self.adapter().capabilities();
        index.is_flat()
            || if index.spreading().is_some() { capabilities.spread } else { capabilities.paths }
    }
}

fn checked_index(collection: &str, index: Index) -> Result<Index> {
    check_collection_name(collection)?;
    index.check().map(|()| index)
}

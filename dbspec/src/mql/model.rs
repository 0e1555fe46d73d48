use std::{borrow::Borrow, fmt};

use dbspec_core::engine::encode_as_bson;
use serde::Serialize;

use super::{
    id,
    input::{IntoMql, checked},
    request::{Edit, Filter, Write},
};
use crate::{
    Document,
    crud::{self, language::Scope, options::Options},
};

/// One request of a [`bulk_write`](super::Mql::bulk_write). Each does what the method of its name
/// does.
///
/// ```
/// # use dbspec::{CollectionExt, doc, mql::WriteModel};
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let stock = dbspec::open("memory://").await?.collection("stock")?.mql();
/// let written = stock.bulk_write([
///     WriteModel::insert_one(doc! { "_id": "tea", "left": 0 }),
///     WriteModel::delete_many(doc! { "left": 0 }),
/// ]).await?;
/// assert_eq!((written.inserted_count, written.deleted_count), (1, 1));
/// # Ok(()) }
/// ```
#[must_use]
pub struct WriteModel<T = Document>(pub(super) crud::WriteModel<T>);

impl<T> WriteModel<T> {
    /// Inserts a document. The request fails if the `_id` is taken.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, mql::WriteModel};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?.mql();
    /// let request = WriteModel::insert_one(doc! { "_id": "tea" });
    /// assert_eq!(stock.bulk_write([request]).await?.inserted_ids[&0], "tea");
    /// # Ok(()) }
    /// ```
    pub fn insert_one(document: impl Borrow<T>) -> Self
    where
        T: Serialize + 'static,
    {
        Self(crud::WriteModel::insert(encode_as_bson(document.borrow()).and_then(id::stored)))
    }

    /// Replaces all but the `_id` of one match.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, mql::WriteModel};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?.mql();
    /// stock.insert_one(doc! { "_id": "tea", "left": 0 }).await?;
    /// stock.bulk_write([WriteModel::replace_one(doc! { "left": 0 }, doc! { "gone": true })]).await?;
    /// assert_eq!(stock.find_one(doc! {}).await?, Some(doc! { "_id": "tea", "gone": true }));
    /// # Ok(()) }
    /// ```
    pub fn replace_one(filter: impl IntoMql, replacement: impl Borrow<T>) -> Self
    where
        T: Serialize + 'static,
    {
        Self::change(Scope::One, filter, Edit::Replace(encode_as_bson(replacement.borrow())))
    }

    /// Updates one match.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, mql::WriteModel};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?.mql();
    /// stock.insert_many([doc! { "left": 0 }, doc! { "left": 0 }]).await?;
    /// let request = WriteModel::update_one(doc! { "left": 0 }, doc! { "$inc": { "left": 5 } });
    /// assert_eq!(stock.bulk_write([request]).await?.modified_count, 1);
    /// # Ok(()) }
    /// ```
    pub fn update_one(filter: impl IntoMql, update: impl IntoMql) -> Self {
        Self::change(Scope::One, filter, Edit::Update(checked(update)))
    }

    /// Updates every match.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, mql::WriteModel};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?.mql();
    /// stock.insert_many([doc! { "left": 0 }, doc! { "left": 0 }]).await?;
    /// let request = WriteModel::update_many(doc! { "left": 0 }, doc! { "$inc": { "left": 5 } });
    /// assert_eq!(stock.bulk_write([request]).await?.modified_count, 2);
    /// # Ok(()) }
    /// ```
    pub fn update_many(filter: impl IntoMql, update: impl IntoMql) -> Self {
        Self::change(Scope::Many, filter, Edit::Update(checked(update)))
    }

    /// Deletes one match.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, mql::WriteModel};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?.mql();
    /// stock.insert_many([doc! { "left": 0 }, doc! { "left": 0 }]).await?;
    /// let request = WriteModel::delete_one(doc! { "left": 0 });
    /// assert_eq!(stock.bulk_write([request]).await?.deleted_count, 1);
    /// # Ok(()) }
    /// ```
    pub fn delete_one(filter: impl IntoMql) -> Self {
        Self::change(Scope::One, filter, Edit::Delete)
    }

    /// Deletes every match.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, mql::WriteModel};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?.mql();
    /// stock.insert_many([doc! { "left": 0 }, doc! { "left": 0 }]).await?;
    /// let request = WriteModel::delete_many(doc! { "left": 0 });
    /// assert_eq!(stock.bulk_write([request]).await?.deleted_count, 2);
    /// # Ok(()) }
    /// ```
    pub fn delete_many(filter: impl IntoMql) -> Self {
        Self::change(Scope::Many, filter, Edit::Delete)
    }

    /// Creates a document if none matches. On an insert or a delete, this makes the batch fail with
    /// `InvalidQuery`.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, mql::WriteModel};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?.mql();
    /// let request = WriteModel::update_one(doc! { "_id": "jam" }, doc! { "$inc": { "left": 5 } });
    /// assert_eq!(stock.bulk_write([request.upsert(true)]).await?.upserted_ids[&0], "jam");
    /// # Ok(()) }
    /// ```
    pub fn upsert(self, upsert: bool) -> Self {
        Self(self.0.upsert(upsert))
    }

    /// Says which elements each `$[name]` of an update stands for.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, mql::WriteModel};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?.mql();
    /// stock.insert_one(doc! { "_id": "tea", "sizes": [50, 90] }).await?;
    /// let request = WriteModel::update_one(doc! {}, doc! { "$set": { "sizes.$[old]": 100 } });
    /// stock.bulk_write([request.array_filters([doc! { "old": 90 }])]).await?;
    /// assert_eq!(stock.find_one(doc! {}).await?, Some(doc! { "_id": "tea", "sizes": [50, 100] }));
    /// # Ok(()) }
    /// ```
    pub fn array_filters(mut self, filters: impl IntoMql) -> Self {
        match checked(filters) {
            Ok(filters) => return self.options(crate::doc! { "arrayFilters": filters }),
            refused => self.0.model.options.write("arrayFilters", refused),
        }
        self
    }

    /// Takes [options](crate::crud::action#options-by-name) under MongoDB's names, such as
    /// `collation`. One that is refused makes the whole batch fail before anything is written.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, mql::WriteModel};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?.mql();
    /// let request = WriteModel::replace_one(doc! { "_id": "jam" }, doc! { "left": 5 });
    /// let written = stock.bulk_write([request.options(doc! { "upsert": true })]).await?;
    /// assert_eq!(written.upserted_count, 1);
    /// # Ok(()) }
    /// ```
    pub fn options(self, options: Document) -> Self {
        Self(self.0.options(options))
    }

    fn change(scope: Scope, filter: impl IntoMql, edit: Edit) -> Self {
        let write = Write { scope, filter: Filter(checked(filter)), edit };
        Self(crud::WriteModel::of(Box::new(write), Options::of_mongodb()))
    }
}

impl<T> Clone for WriteModel<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> fmt::Debug for WriteModel<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

use std::{borrow::Borrow, fmt, marker::PhantomData};

use dbspec_core::engine::Mutation;
use serde::Serialize;

use super::Intent;
use crate::{
    Document, Query, Result,
    crud::{
        Update, input,
        language::{Change, Scope},
        options::{Honoured, Options},
        write,
    },
    doc,
};

/// One request of a [`bulk_write`](crate::crud::Crud::bulk_write). Each does what the method of
/// its name does.
///
/// ```
/// # use dbspec::{CollectionExt, doc, field, crud::WriteModel};
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let stock = dbspec::open("memory://").await?.collection("stock")?.crud();
/// let written = stock.bulk_write([
///     WriteModel::insert_one(doc! { "id": "tea", "left": 0 }),
///     WriteModel::delete_many(field("left").eq(0)),
/// ]).await?;
/// assert_eq!((written.inserted_count, written.deleted_count), (1, 1));
/// # Ok(()) }
/// ```
#[must_use]
pub struct WriteModel<T = Document> {
    pub(crate) model: Model,
    documents: PhantomData<fn(T)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Model {
    pub(super) kind: Kind,
    pub(crate) options: Options,
}

#[derive(Clone, Debug)]
pub(super) enum Kind {
    Insert(Result<Document>),
    Change(Box<dyn Change>),
}

impl<T> WriteModel<T> {
    /// Inserts a document. The request fails if the `id` is taken.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, crud::WriteModel};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?.crud();
    /// let request = WriteModel::insert_one(doc! { "id": "tea" });
    /// assert_eq!(stock.bulk_write([request]).await?.inserted_ids[&0], "tea");
    /// # Ok(()) }
    /// ```
    pub fn insert_one(document: impl Borrow<T>) -> Self
    where
        T: Serialize + 'static,
    {
        Self::insert(Document::encode(document.borrow()).and_then(input::document))
    }

    /// Replaces all but the `id` of the first match.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, by_id, doc, crud::WriteModel};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?.crud();
    /// stock.insert_one(doc! { "id": "tea", "left": 9 }).await?;
    /// stock.bulk_write([WriteModel::replace_one(by_id("tea"), doc! { "gone": true })]).await?;
    /// assert_eq!(stock.find_one(by_id("tea")).await?, Some(doc! { "id": "tea", "gone": true }));
    /// # Ok(()) }
    /// ```
    pub fn replace_one(filter: impl Into<Query>, replacement: impl Borrow<T>) -> Self
    where
        T: Serialize + 'static,
    {
        Self::change(Scope::One, filter, write::replacement(replacement.borrow()))
    }

    /// Updates the first match.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, doc, field, crud::WriteModel};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?.crud();
    /// stock.insert_many([doc! { "left": 0 }, doc! { "left": 0 }]).await?;
    /// let request = WriteModel::update_one(field("left").eq(0), Update::new().inc("left", 5));
    /// assert_eq!(stock.bulk_write([request]).await?.modified_count, 1);
    /// # Ok(()) }
    /// ```
    pub fn update_one(filter: impl Into<Query>, update: Update) -> Self {
        Self::change(Scope::One, filter, update.into_mutation())
    }

    /// Updates every match.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, doc, field, crud::WriteModel};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?.crud();
    /// stock.insert_many([doc! { "left": 0 }, doc! { "left": 0 }]).await?;
    /// let request = WriteModel::update_many(field("left").eq(0), Update::new().inc("left", 5));
    /// assert_eq!(stock.bulk_write([request]).await?.modified_count, 2);
    /// # Ok(()) }
    /// ```
    pub fn update_many(filter: impl Into<Query>, update: Update) -> Self {
        Self::change(Scope::Many, filter, update.into_mutation())
    }

    /// Deletes the first match.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, field, crud::WriteModel};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?.crud();
    /// stock.insert_many([doc! { "left": 0 }, doc! { "left": 0 }]).await?;
    /// let request = WriteModel::delete_one(field("left").eq(0));
    /// assert_eq!(stock.bulk_write([request]).await?.deleted_count, 1);
    /// # Ok(()) }
    /// ```
    pub fn delete_one(filter: impl Into<Query>) -> Self {
        Self::change(Scope::One, filter, Ok(Mutation::Delete))
    }

    /// Deletes every match.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, field, crud::WriteModel};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?.crud();
    /// stock.insert_many([doc! { "left": 0 }, doc! { "left": 0 }]).await?;
    /// let request = WriteModel::delete_many(field("left").eq(0));
    /// assert_eq!(stock.bulk_write([request]).await?.deleted_count, 2);
    /// # Ok(()) }
    /// ```
    pub fn delete_many(filter: impl Into<Query>) -> Self {
        Self::change(Scope::Many, filter, Ok(Mutation::Delete))
    }

    /// Creates a document if none matches. On an insert or a delete, this makes the batch fail with
    /// `InvalidQuery`.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, by_id, crud::WriteModel};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?.crud();
    /// let request = WriteModel::update_one(by_id("jam"), Update::new().inc("left", 5)).upsert(true);
    /// assert_eq!(stock.bulk_write([request]).await?.upserted_ids[&0], "jam");
    /// # Ok(()) }
    /// ```
    pub fn upsert(self, upsert: bool) -> Self {
        self.options(doc! { "upsert": upsert })
    }

    /// Compares strings by a [collation](crate::crud::action#collations), which needs the feature
    /// `collation`. On an insert, this makes the batch fail with `InvalidQuery`.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, field, crud::WriteModel};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?.crud();
    /// # if !cfg!(feature = "collation") { return Ok(()) }
    /// stock.insert_one(doc! { "name": "Tea" }).await?;
    /// let any_case = doc! { "locale": "en", "strength": 2 };
    /// let request = WriteModel::delete_one(field("name").eq("TEA")).collation(any_case);
    /// assert_eq!(stock.bulk_write([request]).await?.deleted_count, 1);
    /// # Ok(()) }
    /// ```
    pub fn collation(self, collation: Document) -> Self {
        self.options(doc! { "collation": collation })
    }

    /// Takes [options](crate::crud::action#options-by-name) under the names that MongoDB gives
    /// them. One that is refused makes the whole batch fail before anything is written.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, by_id, doc, crud::WriteModel};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?.crud();
    /// let request = WriteModel::replace_one(by_id("jam"), doc! {}).options(doc! { "upsert": true });
    /// assert_eq!(stock.bulk_write([request]).await?.upserted_count, 1);
    /// # Ok(()) }
    /// ```
    pub fn options(mut self, options: Document) -> Self {
        let allowed: &[_] = match &self.model.kind {
            Kind::Insert(_) => &[],
            Kind::Change(intent) if intent.is_delete() => &[Honoured::Collation],
            Kind::Change(_) => &[Honoured::Collation, Honoured::Upsert],
        };
        self.model.options.read(&options, allowed);
        self
    }

    pub(crate) fn insert(document: Result<Document>) -> Self {
        Self::new(Kind::Insert(document), Options::default())
    }

    fn change(scope: Scope, filter: impl Into<Query>, change: Result<Mutation>) -> Self {
        Self::of(Intent::boxed(scope, filter, change), Options::default())
    }

    pub(crate) fn of(change: Box<dyn Change>, options: Options) -> Self {
        Self::new(Kind::Change(change), options)
    }

    fn new(kind: Kind, options: Options) -> Self {
        Self { model: Model { kind, options }, documents: PhantomData }
    }
}

impl<T> Clone for WriteModel<T> {
    fn clone(&self) -> Self {
        Self { model: self.model.clone(), documents: PhantomData }
    }
}

impl<T> fmt::Debug for WriteModel<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("WriteModel").field(&self.model).finish()
    }
}

use std::{borrow::Borrow, fmt};

use dbspec_core::engine::{Engine, Mutation};
use serde::Serialize;

use super::{
    Pipeline, Update, WriteModel,
    action::{
        Aggregate, BulkWrite, Call, Count, Delete, Distinct, Find, FindOne, FindOneAndDelete,
        FindOneAndModify, InsertMany, InsertOne, Modify,
    },
    input,
    language::Scope,
    options::Options,
    write::{self, Intent},
};
use crate::{Collection, Document, Query, ToPath};

/// A collection with the operations of MongoDB's CRUD API. Cheap to clone.
///
/// Each method gives an [action](super::action): set its options, then await it. Each document's
/// change is atomic, across processes too. Without a sort, the first match is the one with the
/// lowest `id`.
///
/// Any operation can fail as those of [`Collection`] do. A write whose outcome is unknown is
/// reported as `OutcomeUnknown`, and never repeated.
pub struct Crud<T = Document>(Collection<T>);

impl<T> Crud<T> {
    /// The operations on a collection, reading and writing its type.
    pub fn new(collection: &Collection<T>) -> Self {
        Self(collection.clone())
    }

    /// The collection, with its four methods.
    pub fn collection(&self) -> &Collection<T> {
        &self.0
    }

    /// The same operations, reading and writing another type, as a projection may need.
    pub fn typed<U>(&self) -> Crud<U> {
        Crud(self.0.typed())
    }

    /// Streams the matches, with no default limit.
    ///
    /// ```
    /// # use dbspec::{crud::Crud, query, Desc};
    /// # async fn example(users: Crud) -> dbspec::Result<()> {
    /// let mut adults = users.find(query! { "age": { "$gte": 18 } }).sort("age", Desc).await?;
    /// while let Some(user) = adults.try_next().await? {
    ///     println!("{user}");
    /// }
    /// # Ok(()) }
    /// ```
    pub fn find(&self, filter: impl Into<Query>) -> Find<T> {
        Find::new(self.call("find"), Box::new(input::filter(filter)))
    }

    /// The first match.
    pub fn find_one(&self, filter: impl Into<Query>) -> FindOne<T> {
        FindOne::new(self.call("find_one"), Box::new(input::filter(filter)))
    }

    /// How many documents match.
    pub fn count_documents(&self, filter: impl Into<Query>) -> Count {
        Count::new(self.call("count_documents"), Box::new(input::filter(filter)))
    }

    /// The older name of [`count_documents`](Self::count_documents).
    pub fn count(&self, filter: impl Into<Query>) -> Count {
        self.count_documents(filter)
    }

    /// How many documents there are. Despite the name, it is exact.
    pub fn estimated_document_count(&self) -> Count {
        Count::new(self.call("estimated_document_count"), Box::new(Query::all()))
    }

    /// The values of a field or a path among the matches, each once and in sort order. An array gives its
    /// elements.
    pub fn distinct(&self, field: impl ToPath, filter: impl Into<Query>) -> Distinct {
        Distinct::new(self.call("distinct"), Box::new((input::path(field), input::filter(filter))))
    }

    /// Streams the result of a pipeline. With `$out` the stream is empty, and the target has been
    /// written by the time that it comes.
    ///
    /// ```
    /// # use dbspec::crud::{Crud, Group, Pipeline};
    /// # async fn example(users: Crud) -> dbspec::Result<()> {
    /// let by_city = Pipeline::new().group(Group::by("city").count("users").avg("age", "age"));
    /// let cities = users.aggregate(by_city).to_vec().await?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// With `$out`, `InvalidDocument` or `Conflict` if the result cannot be stored, and the target is
    /// untouched; `Partial` for a failure after that.
    pub fn aggregate(&self, pipeline: Pipeline) -> Aggregate {
        Aggregate::new(self.call("aggregate"), Box::new((pipeline, self.0.database().clone())))
    }

    /// Updates the first match.
    ///
    /// ```
    /// # use dbspec::{crud::{Crud, Update}, query};
    /// # async fn example(stock: Crud) -> dbspec::Result<()> {
    /// let in_stock = query! { "id": "tea", "left": { "$gte": 2 } };
    /// let sold = stock.update_one(in_stock, Update::new().inc("left", -2)).await?.matched_count;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument` if an operator meets the wrong type, overflows or would change the `id`.
    /// The document then stays as it was.
    pub fn update_one(&self, filter: impl Into<Query>, update: Update) -> Modify {
        let intent = Intent::boxed(Scope::One, filter, update.into_mutation());
        Modify::new(self.call("update_one"), intent)
    }

    /// Updates every match, in `id` order.
    ///
    /// # Errors
    /// As [`update_one`](Self::update_one). It stops at the first document that fails, and is
    /// `Partial` if it changed any before.
    pub fn update_many(&self, filter: impl Into<Query>, update: Update) -> Modify {
        let intent = Intent::boxed(Scope::Many, filter, update.into_mutation());
        Modify::new(self.call("update_many"), intent)
    }

    /// Deletes the first match.
    pub fn delete_one(&self, filter: impl Into<Query>) -> Delete {
        Delete::new(
            self.call("delete_one"),
            Intent::boxed(Scope::One, filter, Ok(Mutation::Delete)),
        )
    }

    /// Deletes every match.
    pub fn delete_many(&self, filter: impl Into<Query>) -> Delete {
        Delete::new(
            self.call("delete_many"),
            Intent::boxed(Scope::Many, filter, Ok(Mutation::Delete)),
        )
    }

    /// Updates the first match and returns it. No two callers get the same version of a document.
    ///
    /// ```
    /// # use dbspec::{crud::{Crud, Update}, query, Desc};
    /// # async fn example(jobs: Crud) -> dbspec::Result<()> {
    /// let claim = Update::new().set("state", "running");
    /// let job = jobs.find_one_and_update(query! { "state": "ready" }, claim).sort("rank", Desc);
    /// if let Some(job) = job.await? {
    ///     println!("mine: {job}");
    /// }
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// As [`update_one`](Self::update_one), and `Partial` if the document was changed but does not
    /// fit `T`.
    pub fn find_one_and_update(
        &self,
        filter: impl Into<Query>,
        update: Update,
    ) -> FindOneAndModify<T> {
        let intent = Intent::boxed(Scope::One, filter, update.into_mutation());
        FindOneAndModify::new(self.call("find_one_and_update"), intent)
    }

    /// Deletes the first match and returns it.
    ///
    /// # Errors
    /// `Partial` if the document was deleted but does not fit `T`.
    pub fn find_one_and_delete(&self, filter: impl Into<Query>) -> FindOneAndDelete<T> {
        let intent = Intent::boxed(Scope::One, filter, Ok(Mutation::Delete));
        FindOneAndDelete::new(self.call("find_one_and_delete"), intent)
    }

    /// Makes several writes. Neighbours that insert, or that each name one `id`, go as one batch.
    ///
    /// ```
    /// # use dbspec::{crud::{Crud, Update, WriteModel}, doc, query};
    /// # async fn example(stock: Crud) -> dbspec::Result<()> {
    /// let written = stock.bulk_write([
    ///     WriteModel::insert_one(doc! { "id": "tea", "left": 9 }),
    ///     WriteModel::update_one(query! { "id": "jam" }, Update::new().inc("left", 5)).upsert(true),
    ///     WriteModel::delete_many(query! { "left": 0 }),
    /// ]).await?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// A [`BulkWriteError`](super::BulkWriteError), with what was written and each failure's
    /// position. A malformed filter, update, replacement or option refuses the whole batch.
    pub fn bulk_write(&self, requests: impl IntoIterator<Item = WriteModel<T>>) -> BulkWrite {
        let models = requests.into_iter().map(|request| request.model);
        BulkWrite::new(self.call("bulk_write"), models.collect())
    }

    fn call(&self, operation: &'static str) -> Call {
        Call { engine: Engine::of(&self.0), operation, options: Options::default() }
    }
}

impl<T: Serialize + 'static> Crud<T> {
    /// Stores a new document. Without an `id` it gets one.
    ///
    /// # Errors
    /// `Conflict` if its `id` is taken.
    pub fn insert_one(&self, document: impl Borrow<T>) -> InsertOne {
        InsertOne::new(
            self.call("insert_one"),
            Document::encode(document.borrow()).and_then(input::document),
        )
    }

    /// Stores new documents as a batch, by default up to the first that fails.
    ///
    /// # Errors
    /// A [`BulkWriteError`](super::BulkWriteError), with what was written and each failure's position.
    pub fn insert_many(&self, documents: impl IntoIterator<Item: Borrow<T>>) -> InsertMany {
        let documents = documents
            .into_iter()
            .map(|document| Document::encode(document.borrow()).and_then(input::document));
        InsertMany::new(self.call("insert_many"), documents.collect())
    }

    /// Replaces all but the `id` of the first match.
    ///
    /// # Errors
    /// `InvalidDocument` if the replacement has another `id`, or holds update operators.
    pub fn replace_one(&self, filter: impl Into<Query>, replacement: impl Borrow<T>) -> Modify {
        let intent = Intent::boxed(Scope::One, filter, write::replacement(replacement.borrow()));
        Modify::new(self.call("replace_one"), intent)
    }

    /// Replaces the first match and returns it.
    ///
    /// # Errors
    /// As [`replace_one`](Self::replace_one), and `Partial` if the document was replaced but does
    /// not fit `T`.
    pub fn find_one_and_replace(
        &self,
        filter: impl Into<Query>,
        replacement: impl Borrow<T>,
    ) -> FindOneAndModify<T> {
        let intent = Intent::boxed(Scope::One, filter, write::replacement(replacement.borrow()));
        FindOneAndModify::new(self.call("find_one_and_replace"), intent)
    }
}

impl<T> Clone for Crud<T> {
    fn clone(&self) -> Self {
        Self::new(&self.0)
    }
}

impl<T> fmt::Debug for Crud<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Crud").field(&self.0).finish()
    }
}

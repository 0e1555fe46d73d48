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

/// A collection with the operations of MongoDB's CRUD API. It is cheap to clone.
///
/// Each method gives an [action](super::action): set its options, then await it. Each document's
/// change is atomic, across processes too. Without a sort, the first match is the one with the
/// lowest `id`.
///
/// ```
/// # use dbspec::{CollectionExt, Update, by_id, doc};
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let db = dbspec::open("memory://").await?;
/// let pages = db.collection("pages")?.crud();
/// pages.update_one(by_id("home"), Update::new().inc("views", 1)).upsert(true).await?;
/// assert_eq!(pages.find_one(by_id("home")).await?, Some(doc! { "id": "home", "views": 1 }));
/// # Ok(()) }
/// ```
///
/// # Errors
/// An action fails only when it is awaited. Besides the errors that its method names, any can give
/// these:
///
/// - `InvalidQuery` if an option is unknown or malformed, or is one that the operation does not
///   have. On a collection from `collection_of`, also if the filter names a field that the type
///   lacks.
/// - `TooLarge` if the input is past one of the [limits](crate::limits).
/// - `Unsupported` if an option cannot be honoured.
/// - `Unavailable` if the backend cannot be reached in time, `Denied` if it refuses the
///   permissions, and `Backend` for any other failure of it.
/// - `OutcomeUnknown` if a write was sent and not confirmed. Such a write is never repeated.
pub struct Crud<T = Document>(Collection<T>);

impl<T> Crud<T> {
    /// Gives the operations on a collection, which read and write its type.
    /// [`collection.crud()`](crate::CollectionExt::crud) does the same.
    ///
    /// ```
    /// # use dbspec::{by_id, doc, crud::Crud};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// users.set(doc! { "id": "ada" }).await?;
    /// assert_eq!(Crud::new(&users).count_documents(by_id("ada")).await?, 1);
    /// # Ok(()) }
    /// ```
    pub fn new(collection: &Collection<T>) -> Self {
        Self(collection.clone())
    }

    /// Gives the same collection with its four methods.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, by_id, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
    /// users.insert_one(doc! { "id": "ada" }).await?;
    /// assert!(users.collection().get(by_id("ada")).await?.is_some());
    /// # Ok(()) }
    /// ```
    pub fn collection(&self) -> &Collection<T> {
        &self.0
    }

    /// Gives the same operations, reading and writing another type, as a projection may need.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Query, doc};
    /// #[derive(serde::Deserialize)]
    /// struct Name { name: String }
    ///
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
    /// users.insert_one(doc! { "name": "Ada", "age": 36 }).await?;
    /// let found = users.typed::<Name>().find_one(Query::all()).include("name").await?;
    /// assert_eq!(found.unwrap().name, "Ada");
    /// # Ok(()) }
    /// ```
    pub fn typed<U>(&self) -> Crud<U> {
        Crud(self.0.typed())
    }

    /// Streams the matches, with no default limit. [`to_vec`](Find::to_vec) collects them instead.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, field};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
    /// users.insert_many([doc! { "id": "ada", "age": 36 }, doc! { "id": "bob", "age": 7 }]).await?;
    /// let mut adults = users.find(field("age").gte(18)).await?;
    /// assert_eq!(adults.try_next().await?.unwrap().id(), Some("ada"));
    /// assert_eq!(adults.try_next().await?, None);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the filter is malformed, and the [errors of any operation](Crud#errors).
    /// The stream gives `InvalidDocument` for a document that does not fit `T`, and ends in an
    /// error if the backend fails on the way.
    pub fn find(&self, filter: impl Into<Query>) -> Find<T> {
        Find::new(self.call("find"), Box::new(input::filter(filter)))
    }

    /// Reads the first match, or gives `None` if nothing matches.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Query, by_id, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
    /// users.insert_many([doc! { "id": "bob" }, doc! { "id": "ada" }]).await?;
    /// assert_eq!(users.find_one(Query::all()).await?, Some(doc! { "id": "ada" }));
    /// assert_eq!(users.find_one(by_id("eve")).await?, None);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the filter is malformed, `InvalidDocument` if the document does not fit
    /// `T`, and the [errors of any operation](Crud#errors).
    pub fn find_one(&self, filter: impl Into<Query>) -> FindOne<T> {
        FindOne::new(self.call("find_one"), Box::new(input::filter(filter)))
    }

    /// Counts the documents that match.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, field};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
    /// users.insert_many([doc! { "age": 36 }, doc! { "age": 7 }]).await?;
    /// assert_eq!(users.count_documents(field("age").gte(18)).await?, 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the filter is malformed, and the [errors of any operation](Crud#errors).
    pub fn count_documents(&self, filter: impl Into<Query>) -> Count {
        Count::new(self.call("count_documents"), Box::new(input::filter(filter)))
    }

    /// Does the same as [`count_documents`](Self::count_documents), under its older name.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, field};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
    /// users.insert_many([doc! { "age": 36 }, doc! { "age": 7 }]).await?;
    /// assert_eq!(users.count(field("age").gte(18)).await?, 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the filter is malformed, and the [errors of any operation](Crud#errors).
    pub fn count(&self, filter: impl Into<Query>) -> Count {
        self.count_documents(filter)
    }

    /// Counts all documents of the collection. Despite the name, the count is exact.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
    /// users.insert_many([doc! { "id": "ada" }, doc! { "id": "bob" }]).await?;
    /// assert_eq!(users.estimated_document_count().await?, 2);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unavailable` if the backend cannot be reached, and the other [errors of any
    /// operation](Crud#errors).
    pub fn estimated_document_count(&self) -> Count {
        Count::new(self.call("estimated_document_count"), Box::new(Query::all()))
    }

    /// Gives the values of a field or a path among the matches, each once and in sort order. An
    /// array gives its elements.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.crud();
    /// posts.insert_many([doc! { "tags": ["rust", "db"] }, doc! { "tags": "rust" }]).await?;
    /// assert_eq!(posts.distinct("tags", Query::all()).await?, ["db".into(), "rust".into()]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the path or the filter is malformed, and the [errors of any
    /// operation](Crud#errors).
    pub fn distinct(&self, field: impl ToPath, filter: impl Into<Query>) -> Distinct {
        Distinct::new(self.call("distinct"), Box::new((input::path(field), input::filter(filter))))
    }

    /// Streams the result of a pipeline. If that ends in [`out`](Pipeline::out), the target has
    /// been written by the time that you get the stream, and the stream is empty.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, crud::{Group, Pipeline}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
    /// users.insert_many([30, 40].map(|age| doc! { "city": "Oslo", "age": age })).await?;
    /// let by_city = Pipeline::new().group(Group::by("city").avg("age", "age"));
    /// assert_eq!(users.aggregate(by_city).to_vec().await?, [doc! { "id": "Oslo", "age": 35 }]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if a stage is malformed, and the [errors of any operation](Crud#errors).
    ///
    /// With `out`, the whole result is checked before the target is touched. An `id` that is no
    /// string is `InvalidDocument`, a repeated `id` is `Conflict`, and a repeated value of a unique
    /// index is `Duplicate`. A failure once something has been written is `Partial`.
    pub fn aggregate(&self, pipeline: Pipeline) -> Aggregate {
        Aggregate::new(self.call("aggregate"), Box::new((pipeline, self.0.database().clone())))
    }

    /// Updates the first match. With [`upsert`](Modify::upsert), it creates a document if there is
    /// none.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, by_id, doc, field};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?.crud();
    /// stock.insert_one(doc! { "id": "tea", "left": 3 }).await?;
    /// let in_stock = || by_id("tea").and(field("left").gte(2));
    /// let sell_two = || stock.update_one(in_stock(), Update::new().inc("left", -2));
    /// assert_eq!((sell_two().await?.matched_count, sell_two().await?.matched_count), (1, 0));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// After any of these, the document stays as it was. See also the [errors of any
    /// operation](Crud#errors).
    ///
    /// - `InvalidQuery` if the filter is malformed, or if the update has no operator or changes a
    ///   field twice.
    /// - `InvalidDocument` if an operator meets the wrong type, overflows or would change the `id`.
    /// - `Duplicate` if the change would break a unique index.
    /// - `Conflict` if an upsert's `id` belongs to a document that does not match.
    pub fn update_one(&self, filter: impl Into<Query>, update: Update) -> Modify {
        let intent = Intent::boxed(Scope::One, filter, update.into_mutation());
        Modify::new(self.call("update_one"), intent)
    }

    /// Updates every match, in `id` order.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, doc, field};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
    /// users.insert_many([doc! { "age": 36 }, doc! { "age": 41 }, doc! { "age": 7 }]).await?;
    /// let updated = users.update_many(field("age").gte(18), Update::new().set("adult", true)).await?;
    /// assert_eq!(updated.modified_count, 2);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery`, `InvalidDocument`, `Duplicate` or `Conflict`, as for
    /// [`update_one`](Self::update_one). It stops at the first document that fails, and is
    /// `Partial` if it changed any before.
    pub fn update_many(&self, filter: impl Into<Query>, update: Update) -> Modify {
        let intent = Intent::boxed(Scope::Many, filter, update.into_mutation());
        Modify::new(self.call("update_many"), intent)
    }

    /// Deletes the first match.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, field};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let jobs = dbspec::open("memory://").await?.collection("jobs")?.crud();
    /// jobs.insert_many([doc! { "done": true }, doc! { "done": true }]).await?;
    /// assert_eq!(jobs.delete_one(field("done").eq(true)).await?.deleted_count, 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the filter is malformed, and the [errors of any operation](Crud#errors).
    pub fn delete_one(&self, filter: impl Into<Query>) -> Delete {
        Delete::new(
            self.call("delete_one"),
            Intent::boxed(Scope::One, filter, Ok(Mutation::Delete)),
        )
    }

    /// Deletes every match.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, field};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let jobs = dbspec::open("memory://").await?.collection("jobs")?.crud();
    /// jobs.insert_many([doc! { "done": true }, doc! { "done": true }, doc! {}]).await?;
    /// assert_eq!(jobs.delete_many(field("done").eq(true)).await?.deleted_count, 2);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the filter is malformed, `Partial` if it fails after it has deleted some
    /// documents, and the [errors of any operation](Crud#errors).
    pub fn delete_many(&self, filter: impl Into<Query>) -> Delete {
        Delete::new(
            self.call("delete_many"),
            Intent::boxed(Scope::Many, filter, Ok(Mutation::Delete)),
        )
    }

    /// Updates the first match and returns it, by default as it was before. No two callers get the
    /// same version of a document, so this can claim a job or draw a number.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, by_id, doc, crud::ReturnDocument};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let counters = dbspec::open("memory://").await?.collection("counters")?.crud();
    /// let next = counters.find_one_and_update(by_id("invoice"), Update::new().inc("last", 1));
    /// let counter = next.upsert(true).return_document(ReturnDocument::After).await?;
    /// assert_eq!(counter, Some(doc! { "id": "invoice", "last": 1 }));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery`, `InvalidDocument`, `Duplicate` or `Conflict`, as for
    /// [`update_one`](Self::update_one). `Partial` if the document was changed but does not fit
    /// `T`.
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
    /// ```
    /// # use dbspec::{CollectionExt, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let jobs = dbspec::open("memory://").await?.collection("jobs")?.crud();
    /// jobs.insert_one(doc! { "id": "mail" }).await?;
    /// assert_eq!(jobs.find_one_and_delete(Query::all()).await?, Some(doc! { "id": "mail" }));
    /// assert_eq!(jobs.find_one_and_delete(Query::all()).await?, None);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the filter is malformed, `Partial` if the document was deleted but does
    /// not fit `T`, and the [errors of any operation](Crud#errors).
    pub fn find_one_and_delete(&self, filter: impl Into<Query>) -> FindOneAndDelete<T> {
        let intent = Intent::boxed(Scope::One, filter, Ok(Mutation::Delete));
        FindOneAndDelete::new(self.call("find_one_and_delete"), intent)
    }

    /// Makes several writes in their order, by default up to the first that fails. They are not
    /// atomic together. Neighbours that insert, or that each name one `id`, go to the backend as
    /// one batch.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, by_id, doc, crud::WriteModel};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?.crud();
    /// let written = stock.bulk_write([
    ///     WriteModel::insert_one(doc! { "id": "tea", "left": 9 }),
    ///     WriteModel::update_one(by_id("jam"), Update::new().inc("left", 5)).upsert(true),
    /// ]).await?;
    /// assert_eq!((written.inserted_count, written.upserted_count), (1, 1));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// The error is a [`BulkWriteError`](super::BulkWriteError), which has what was written and
    /// each failure's position. Its kind is `Partial` if anything was written, and otherwise that
    /// of the first failure, such as `Conflict` or `Duplicate`. A malformed filter, update,
    /// replacement or option refuses the whole batch before anything is written.
    pub fn bulk_write(&self, requests: impl IntoIterator<Item = WriteModel<T>>) -> BulkWrite {
        let models = requests.into_iter().map(|request| request.model);
        BulkWrite::new(self.call("bulk_write"), models.collect())
    }

    fn call(&self, operation: &'static str) -> Call {
        Call { engine: Engine::of(&self.0), operation, options: Options::default() }
    }
}

impl<T: Serialize + 'static> Crud<T> {
    /// Stores a new document, and never replaces one. A document without an `id` gets one.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, ErrorKind, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let seats = dbspec::open("memory://").await?.collection("seats")?.crud();
    /// assert_eq!(seats.insert_one(doc! { "id": "12A" }).await?.inserted_id, "12A");
    /// let again = seats.insert_one(doc! { "id": "12A" }).await;
    /// assert_eq!(again.unwrap_err().kind(), ErrorKind::Conflict);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Conflict` if its `id` is taken, `Duplicate` if it would break a unique index,
    /// `InvalidDocument` if it cannot be stored, as when its `id` is no string, and the [errors of
    /// any operation](Crud#errors).
    pub fn insert_one(&self, document: impl Borrow<T>) -> InsertOne {
        InsertOne::new(
            self.call("insert_one"),
            Document::encode(document.borrow()).and_then(input::document),
        )
    }

    /// Stores new documents as a batch, by default up to the first that fails.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
    /// let inserted = users.insert_many([doc! { "id": "ada" }, doc! { "id": "bob" }]).await?;
    /// assert_eq!(inserted.inserted_ids, ["ada", "bob"]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// The error is a [`BulkWriteError`](super::BulkWriteError), which has what was written and
    /// each failure's position. Its kind is `Partial` if anything was written, and otherwise that
    /// of the first failure, as for [`insert_one`](Self::insert_one).
    pub fn insert_many(&self, documents: impl IntoIterator<Item: Borrow<T>>) -> InsertMany {
        let documents = documents
            .into_iter()
            .map(|document| Document::encode(document.borrow()).and_then(input::document));
        InsertMany::new(self.call("insert_many"), documents.collect())
    }

    /// Replaces all but the `id` of the first match.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Query, doc, field};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
    /// users.insert_one(doc! { "id": "ada", "age": 36 }).await?;
    /// users.replace_one(field("age").eq(36), doc! { "name": "Ada" }).await?;
    /// assert_eq!(users.find_one(Query::all()).await?, Some(doc! { "id": "ada", "name": "Ada" }));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument` if the replacement has another `id` or holds update operators, `Duplicate`
    /// if it would break a unique index, `Conflict` if an upsert's `id` belongs to a document that
    /// does not match, and the [errors of any operation](Crud#errors).
    pub fn replace_one(&self, filter: impl Into<Query>, replacement: impl Borrow<T>) -> Modify {
        let intent = Intent::boxed(Scope::One, filter, write::replacement(replacement.borrow()));
        Modify::new(self.call("replace_one"), intent)
    }

    /// Replaces the first match and returns it, by default as it was before.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, by_id, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let settings = dbspec::open("memory://").await?.collection("settings")?.crud();
    /// settings.insert_one(doc! { "id": "ui", "theme": "light" }).await?;
    /// let before = settings.find_one_and_replace(by_id("ui"), doc! { "theme": "dark" }).await?;
    /// assert_eq!(before.unwrap()["theme"], "light".into());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument`, `Duplicate` or `Conflict`, as for [`replace_one`](Self::replace_one).
    /// `Partial` if the document was replaced but does not fit `T`.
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

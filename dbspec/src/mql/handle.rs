use std::{borrow::Borrow, fmt, marker::PhantomData};

use dbspec_core::engine::{Engine, encode_as_bson};
use serde::Serialize;

use super::{
    action::{
        Aggregate, BulkWrite, Count, CreateIndex, Delete, Distinct, Find, FindOne,
        FindOneAndDelete, FindOneAndModify, InsertMany, InsertOne, Modify,
    },
    id,
    index::Definition,
    input::{IntoMql, checked},
    model::WriteModel,
    request::{self, Edit, Filter, Write},
};
use crate::{
    Collection, Document, Result,
    crud::{
        action::{self as shared, Call},
        language::Scope,
        options::Options,
    },
};

/// A collection in MongoDB's language. It is cheap to clone.
///
/// Each method gives an [action](super::action): set its options, then await it. Documents go in
/// and come out as `T`, with their id as `_id`. Each document's change is atomic, across processes
/// too.
///
/// ```
/// # use dbspec::{CollectionExt, doc};
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let db = dbspec::open("memory://").await?;
/// let posts = db.collection("posts")?.mql();
/// posts.insert_one(doc! { "tags": ["rust", "db"], "by": { "name": "Ada" } }).await?;
/// assert_eq!(posts.count_documents(doc! { "tags": "db", "by.name": "Ada" }).await?, 1);
/// # Ok(()) }
/// ```
///
/// # Errors
/// An action fails only when it is awaited. Besides the errors that its method names, any can give
/// these. A message about an operator names that operator.
///
/// - `InvalidQuery` if the input or an option is malformed.
/// - `Unsupported` if it has an operator or an option that the language lacks.
/// - `InvalidDocument` if an operator meets a value of the wrong type.
/// - `TooLarge` if the input is past one of the [limits](crate::limits), or a pattern takes too
///   many steps.
/// - `Unavailable` if the backend cannot be reached in time, `Denied` if it refuses the
///   permissions, and `Backend` for any other failure of it.
/// - `OutcomeUnknown` if a write was sent and not confirmed. Such a write is never repeated.
pub struct Mql<T = Document> {
    collection: Collection,
    documents: PhantomData<fn() -> T>,
}

impl<T> Mql<T> {
    pub(crate) fn new(collection: &Collection<T>) -> Self {
        Self { collection: Engine::of(collection).into_unchecked(), documents: PhantomData }
    }

    /// The same collection, reading and writing another type.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// let post = doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 };
    /// posts.insert_one(post).await?;
    /// #[derive(serde::Deserialize)]
    /// struct Post { _id: String, tags: Vec<String> }
    ///
    /// let post = posts.typed::<Post>().find_one(doc! { "tags": "db" }).await?;
    /// assert_eq!(post.map(|post| post._id), Some("a".into()));
    /// # Ok(()) }
    /// ```
    pub fn typed<U>(&self) -> Mql<U> {
        Mql { collection: self.collection.clone(), documents: PhantomData }
    }

    /// Streams the matches. Without a sort they come in any order.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// let post = doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 };
    /// posts.insert_one(post).await?;
    /// let by_ada = posts.find(doc! { "by.name": "Ada" }).sort(doc! { "views": -1 }).limit(10);
    /// let found = by_ada.projection(doc! { "tags": { "$slice": 1 }, "_id": 1 }).to_vec().await?;
    /// assert_eq!(found, [doc! { "_id": "a", "tags": ["rust"] }]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the filter, the sort or the projection is malformed, and the [errors of
    /// any operation](Mql#errors). The stream gives `InvalidDocument` for a document that does not
    /// fit `T`, and ends in an error if the backend fails on the way.
    pub fn find(&self, filter: impl IntoMql) -> Find<T> {
        Find(shared::Find::new(self.call("find"), boxed(filter)))
    }

    /// Reads one match, or with a sort the first. It gives `None` if nothing matches.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// let post = doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 };
    /// posts.insert_one(post).await?;
    /// assert_eq!(posts.find_one(doc! { "tags": { "$ne": "rust" } }).await?, None);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the filter, the sort or the projection is malformed, `InvalidDocument` if
    /// the document does not fit `T`, and the [errors of any operation](Mql#errors).
    pub fn find_one(&self, filter: impl IntoMql) -> FindOne<T> {
        FindOne(shared::FindOne::new(self.call("find_one"), boxed(filter)))
    }

    /// Counts the documents that match.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// let post = doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 };
    /// posts.insert_one(post).await?;
    /// assert_eq!(posts.count_documents(doc! { "deleted": null }).await?, 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the filter is malformed, and the [errors of any operation](Mql#errors).
    pub fn count_documents(&self, filter: impl IntoMql) -> Count {
        Count::new(self.call("count_documents"), boxed(filter))
    }

    /// Counts all documents of the collection. Despite the name, the count is exact.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// let post = doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 };
    /// posts.insert_one(post).await?;
    /// assert_eq!(posts.estimated_document_count().await?, 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Unavailable` if the backend cannot be reached, and the other [errors of any
    /// operation](Mql#errors).
    pub fn estimated_document_count(&self) -> Count {
        Count::new(self.call("estimated_document_count"), boxed(Document::new()))
    }

    /// Gives the values of a dotted path among the matches, each once and in order. An array gives
    /// its elements.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// let post = doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 };
    /// posts.insert_one(post).await?;
    /// assert_eq!(posts.distinct("tags", doc! {}).await?, ["db".into(), "rust".into()]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the path or the filter is malformed, and the [errors of any
    /// operation](Mql#errors).
    pub fn distinct(&self, path: impl Into<String>, filter: impl IntoMql) -> Distinct {
        Distinct::new(
            self.call("distinct"),
            Box::new(request::Distinct(path.into(), Filter(checked(filter)))),
        )
    }

    /// Streams the result of a pipeline. With `$out` the stream is empty.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// let post = doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 };
    /// posts.insert_one(post).await?;
    /// let by_author = [doc! { "$group": { "_id": "$by.name", "views": { "$sum": "$views" } } }];
    /// assert_eq!(posts.aggregate(by_author).to_vec().await?, [doc! { "_id": "Ada", "views": 1 }]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if a stage is malformed, `TooLarge` if the stages would hold more than 256
    /// MiB, and the [errors of any operation](Mql#errors). `$out` can fail as it does in [the CRUD
    /// API](crate::crud::Crud::aggregate).
    pub fn aggregate(&self, pipeline: impl IntoMql) -> Aggregate {
        let task = request::Aggregate(checked(pipeline), self.collection.database().clone());
        Aggregate::new(self.call("aggregate"), Box::new(task))
    }

    /// Updates one match, by operators or by a pipeline.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// let post = doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 };
    /// posts.insert_one(post).await?;
    /// let retag = doc! { "$set": { "tags.$": "databases" }, "$inc": { "by.edits": 1 } };
    /// assert_eq!(posts.update_one(doc! { "tags": "db" }, retag).await?.modified_count, 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument` if an operator meets the wrong type or would change the `_id`, `Duplicate`
    /// if the change would break a unique index, `Conflict` if an upsert's `_id` belongs to a
    /// document that does not match, and the [errors of any operation](Mql#errors).
    pub fn update_one(&self, filter: impl IntoMql, update: impl IntoMql) -> Modify {
        Modify(shared::Modify::new(
            self.call("update_one"),
            write(Scope::One, filter, Edit::Update(checked(update))),
        ))
    }

    /// Updates every match.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// let post = doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 };
    /// posts.insert_one(post).await?;
    /// let retag = posts.update_many(doc! {}, doc! { "$set": { "tags.$[old]": "databases" } });
    /// assert_eq!(retag.array_filters([doc! { "old": "db" }]).await?.modified_count, 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument`, `Duplicate` or `Conflict`, as for [`update_one`](Self::update_one). It
    /// stops at the first document that fails, and is `Partial` if it changed any before. A MongoDB
    /// server does not say how many it changed, so there it is `OutcomeUnknown`.
    pub fn update_many(&self, filter: impl IntoMql, update: impl IntoMql) -> Modify {
        Modify(shared::Modify::new(
            self.call("update_many"),
            write(Scope::Many, filter, Edit::Update(checked(update))),
        ))
    }

    /// Deletes one match.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// let post = doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 };
    /// posts.insert_one(post).await?;
    /// assert_eq!(posts.delete_one(doc! { "_id": "a" }).await?.deleted_count, 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the filter is malformed, and the [errors of any operation](Mql#errors).
    pub fn delete_one(&self, filter: impl IntoMql) -> Delete {
        Delete::new(self.call("delete_one"), write(Scope::One, filter, Edit::Delete))
    }

    /// Deletes every match.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// let post = doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 };
    /// posts.insert_one(post).await?;
    /// assert_eq!(posts.delete_many(doc! { "tags": { "$ne": "rust" } }).await?.deleted_count, 0);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the filter is malformed, `Partial` if it fails after it has deleted some
    /// documents, and the [errors of any operation](Mql#errors).
    pub fn delete_many(&self, filter: impl IntoMql) -> Delete {
        Delete::new(self.call("delete_many"), write(Scope::Many, filter, Edit::Delete))
    }

    /// Updates one match and returns it. No two callers get the same version of a document.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// let post = doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 };
    /// posts.insert_one(post).await?;
    /// let view = posts.find_one_and_update(doc! { "_id": "a" }, doc! { "$inc": { "views": 1 } });
    /// let post = view.return_document(dbspec::mql::ReturnDocument::After).await?;
    /// assert_eq!(post.unwrap()["views"], 2.into());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument`, `Duplicate` or `Conflict`, as for [`update_one`](Self::update_one).
    /// `Partial` if the document was changed but does not fit `T`.
    pub fn find_one_and_update(
        &self,
        filter: impl IntoMql,
        update: impl IntoMql,
    ) -> FindOneAndModify<T> {
        let write = write(Scope::One, filter, Edit::Update(checked(update)));
        FindOneAndModify(shared::FindOneAndModify::new(self.call("find_one_and_update"), write))
    }

    /// Deletes one match and returns it.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// let post = doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 };
    /// posts.insert_one(post).await?;
    /// let least_read = posts.find_one_and_delete(doc! {}).sort(doc! { "views": 1 }).await?;
    /// assert_eq!(least_read.unwrap()["_id"], "a".into());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the filter is malformed, `Partial` if the document was deleted but does
    /// not fit `T`, and the [errors of any operation](Mql#errors).
    pub fn find_one_and_delete(&self, filter: impl IntoMql) -> FindOneAndDelete<T> {
        let write = write(Scope::One, filter, Edit::Delete);
        FindOneAndDelete(shared::FindOneAndDelete::new(self.call("find_one_and_delete"), write))
    }

    /// Makes several writes, as [the CRUD API's](crate::crud::Crud::bulk_write) does.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// let post = doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 };
    /// posts.insert_one(post).await?;
    /// use dbspec::mql::WriteModel;
    ///
    /// let written = posts.bulk_write([
    ///     WriteModel::insert_one(doc! { "_id": "b" }),
    ///     WriteModel::update_one(doc! { "by.name": "Bob" }, doc! { "$inc": { "views": 1 } }).upsert(true),
    ///     WriteModel::delete_many(doc! { "tags": "db" }),
    /// ]).await?;
    /// assert_eq!((written.inserted_count, written.upserted_count, written.deleted_count), (1, 1, 1));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// The error is a [`BulkWriteError`](super::BulkWriteError), which has what was written and
    /// each failure's position. Its kind is `Partial` if anything was written, and otherwise that
    /// of the first failure, such as `Conflict` or `Duplicate`. A malformed request refuses the
    /// whole batch before anything is written.
    pub fn bulk_write(&self, requests: impl IntoIterator<Item = WriteModel<T>>) -> BulkWrite {
        BulkWrite::new(self.call("bulk_write"), requests.into_iter().map(|it| it.0.model).collect())
    }

    /// Creates an index unless it is there. It serves arrays without being told, and the four
    /// methods too.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// let post = doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 };
    /// posts.insert_one(post).await?;
    /// posts.create_index(doc! { "tags": 1, "views": -1 }).await?;
    /// assert!(posts.find(doc! { "tags": "rust" }).explain().await?.index.is_some());
    ///
    /// posts.create_index(doc! { "slug": 1 }).unique(true).sparse(true).await?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the keys or an option are malformed. `Duplicate` if the index is unique
    /// and two documents share a value. `Unsupported` for a unique index on a backend without
    /// those, for a text, geospatial, hashed, wildcard or partial one, and inside a transaction.
    pub fn create_index(&self, keys: impl IntoMql) -> CreateIndex {
        CreateIndex {
            collection: self.collection.clone(),
            keys: checked(keys),
            options: Document::new(),
        }
    }

    /// Drops the index with these keys and directions, if there is one.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// let post = doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 };
    /// posts.insert_one(post).await?;
    /// posts.create_index(doc! { "tags": 1 }).await?;
    /// posts.drop_index(doc! { "tags": 1 }).await?;
    /// assert_eq!(posts.find(doc! { "tags": "rust" }).explain().await?.index, None);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the keys are malformed, `Unsupported` if they are of a kind of index that
    /// the language lacks, and the errors of [`Database::drop_index`](crate::Database::drop_index).
    pub fn drop_index(&self, keys: impl IntoMql) -> impl Future<Output = Result<()>> + Send {
        let index = checked(keys).and_then(|keys| Definition::parse(&keys, &Document::new()));
        let collection = self.collection.clone();
        async move { index?.drop(&collection).await }
    }

    fn call(&self, operation: &'static str) -> Call {
        Call { engine: Engine::of(&self.collection), operation, options: Options::of_mongodb() }
    }
}

impl<T: Serialize + 'static> Mql<T> {
    /// Stores a new document. Without an `_id`, or with `None`, it gets the digits of a new ObjectId.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// assert_eq!(posts.insert_one(doc! { "title": "Hello" }).await?.inserted_id.len(), 24);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Conflict` if its `_id` is taken, `InvalidDocument` if that is no string and no ObjectId,
    /// `Duplicate` if it would break a unique index, and the [errors of any operation](Mql#errors).
    pub fn insert_one(&self, document: impl Borrow<T>) -> InsertOne {
        InsertOne::new(
            self.call("insert_one"),
            encode_as_bson(document.borrow()).and_then(id::stored),
        )
    }

    /// Stores new documents as a batch, by default up to the first that fails.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// let inserted = posts.insert_many([doc! { "_id": "a" }, doc! { "_id": "b" }]).await?;
    /// assert_eq!(inserted.inserted_ids, ["a", "b"]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// The error is a [`BulkWriteError`](super::BulkWriteError), which has what was written and
    /// each failure's position. Its kind is `Partial` if anything was written, and otherwise that
    /// of the first failure, as for [`insert_one`](Self::insert_one).
    pub fn insert_many(&self, documents: impl IntoIterator<Item: Borrow<T>>) -> InsertMany {
        let documents =
            documents.into_iter().map(|it| encode_as_bson(it.borrow()).and_then(id::stored));
        InsertMany::new(self.call("insert_many"), documents.collect())
    }

    /// Replaces all but the `_id` of one match.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// let post = doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 };
    /// posts.insert_one(post).await?;
    /// posts.replace_one(doc! { "by.name": "Ada" }, doc! { "title": "Gone" }).await?;
    /// assert_eq!(posts.find_one(doc! {}).await?, Some(doc! { "_id": "a", "title": "Gone" }));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument` if the replacement has another `_id` or holds update operators,
    /// `Duplicate` if it would break a unique index, `Conflict` if an upsert's `_id` belongs to a
    /// document that does not match, and the [errors of any operation](Mql#errors).
    pub fn replace_one(&self, filter: impl IntoMql, replacement: impl Borrow<T>) -> Modify {
        let edit = Edit::Replace(encode_as_bson(replacement.borrow()));
        Modify(shared::Modify::new(self.call("replace_one"), write(Scope::One, filter, edit)))
    }

    /// Replaces one match and returns it.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// let post = doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 };
    /// posts.insert_one(post).await?;
    /// let before = posts.find_one_and_replace(doc! { "_id": "a" }, doc! { "title": "Gone" }).await?;
    /// assert_eq!(before.unwrap()["views"], 1.into());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument`, `Duplicate` or `Conflict`, as for [`replace_one`](Self::replace_one).
    /// `Partial` if the document was replaced but does not fit `T`.
    pub fn find_one_and_replace(
        &self,
        filter: impl IntoMql,
        replacement: impl Borrow<T>,
    ) -> FindOneAndModify<T> {
        let write = write(Scope::One, filter, Edit::Replace(encode_as_bson(replacement.borrow())));
        FindOneAndModify(shared::FindOneAndModify::new(self.call("find_one_and_replace"), write))
    }
}

fn boxed(filter: impl IntoMql) -> Box<Filter> {
    Box::new(Filter(checked(filter)))
}

fn write(scope: Scope, filter: impl IntoMql, edit: Edit) -> Box<Write> {
    Box::new(Write { scope, filter: Filter(checked(filter)), edit })
}

impl<T> Clone for Mql<T> {
    fn clone(&self) -> Self {
        self.typed()
    }
}

impl<T> fmt::Debug for Mql<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Mql").field(&self.collection).finish()
    }
}

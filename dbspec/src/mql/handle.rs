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

/// A collection in MongoDB's language. Cheap to clone.
///
/// Each method gives an [action](super::action): set its options, then await it. Documents go in and
/// come out as `T`, with their id as `_id`. Each document's change is atomic, across processes too.
///
/// Any operation can fail as those of [`Collection`] do. An operator that is not there is
/// `Unsupported`, malformed input is `InvalidQuery`, and an operator that meets a value of the wrong
/// type is `InvalidDocument`. Each message names the operator.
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
    /// # posts.insert_one(doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 }).await?;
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
    /// # posts.insert_one(doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 }).await?;
    /// let by_ada = posts.find(doc! { "by.name": "Ada" }).sort(doc! { "views": -1 }).limit(10);
    /// let found = by_ada.projection(doc! { "tags": { "$slice": 1 }, "_id": 1 }).to_vec().await?;
    /// assert_eq!(found, [doc! { "_id": "a", "tags": ["rust"] }]);
    /// # Ok(()) }
    /// ```
    pub fn find(&self, filter: impl IntoMql) -> Find<T> {
        Find(shared::Find::new(self.call("find"), boxed(filter)))
    }

    /// One match, or with a sort the first.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// # posts.insert_one(doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 }).await?;
    /// assert_eq!(posts.find_one(doc! { "tags": { "$ne": "rust" } }).await?, None);
    /// # Ok(()) }
    /// ```
    pub fn find_one(&self, filter: impl IntoMql) -> FindOne<T> {
        FindOne(shared::FindOne::new(self.call("find_one"), boxed(filter)))
    }

    /// How many documents match.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// # posts.insert_one(doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 }).await?;
    /// assert_eq!(posts.count_documents(doc! { "deleted": null }).await?, 1);
    /// # Ok(()) }
    /// ```
    pub fn count_documents(&self, filter: impl IntoMql) -> Count {
        Count::new(self.call("count_documents"), boxed(filter))
    }

    /// How many documents there are. Despite the name, it is exact.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// # posts.insert_one(doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 }).await?;
    /// assert_eq!(posts.estimated_document_count().await?, 1);
    /// # Ok(()) }
    /// ```
    pub fn estimated_document_count(&self) -> Count {
        Count::new(self.call("estimated_document_count"), boxed(Document::new()))
    }

    /// The values of a dotted path among the matches, each once and in order. An array gives its
    /// elements.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// # posts.insert_one(doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 }).await?;
    /// assert_eq!(posts.distinct("tags", doc! {}).await?, ["db".into(), "rust".into()]);
    /// # Ok(()) }
    /// ```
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
    /// # posts.insert_one(doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 }).await?;
    /// let by_author = [doc! { "$group": { "_id": "$by.name", "views": { "$sum": "$views" } } }];
    /// assert_eq!(posts.aggregate(by_author).to_vec().await?, [doc! { "_id": "Ada", "views": 1 }]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// Also `TooLarge` if its stages would hold more than 256 MiB.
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
    /// # posts.insert_one(doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 }).await?;
    /// let retag = doc! { "$set": { "tags.$": "databases" }, "$inc": { "by.edits": 1 } };
    /// assert_eq!(posts.update_one(doc! { "tags": "db" }, retag).await?.modified_count, 1);
    /// # Ok(()) }
    /// ```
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
    /// # posts.insert_one(doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 }).await?;
    /// let retag = posts.update_many(doc! {}, doc! { "$set": { "tags.$[old]": "databases" } });
    /// assert_eq!(retag.array_filters([doc! { "old": "db" }]).await?.modified_count, 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// It stops at the first document that fails, and is `Partial` if it changed any before. A
    /// MongoDB server does not say that, so there it is `OutcomeUnknown`.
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
    /// # posts.insert_one(doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 }).await?;
    /// assert_eq!(posts.delete_one(doc! { "_id": "a" }).await?.deleted_count, 1);
    /// # Ok(()) }
    /// ```
    pub fn delete_one(&self, filter: impl IntoMql) -> Delete {
        Delete::new(self.call("delete_one"), write(Scope::One, filter, Edit::Delete))
    }

    /// Deletes every match.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// # posts.insert_one(doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 }).await?;
    /// assert_eq!(posts.delete_many(doc! { "tags": { "$ne": "rust" } }).await?.deleted_count, 0);
    /// # Ok(()) }
    /// ```
    pub fn delete_many(&self, filter: impl IntoMql) -> Delete {
        Delete::new(self.call("delete_many"), write(Scope::Many, filter, Edit::Delete))
    }

    /// Updates one match and returns it. No two callers get the same version of a document.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
    /// # posts.insert_one(doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 }).await?;
    /// let view = posts.find_one_and_update(doc! { "_id": "a" }, doc! { "$inc": { "views": 1 } });
    /// let post = view.return_document(dbspec::mql::ReturnDocument::After).await?;
    /// assert_eq!(post.unwrap()["views"], 2.into());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// Also `Partial` if the document was changed but does not fit `T`.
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
    /// # posts.insert_one(doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 }).await?;
    /// let least_read = posts.find_one_and_delete(doc! {}).sort(doc! { "views": 1 }).await?;
    /// assert_eq!(least_read.unwrap()["_id"], "a".into());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// Also `Partial` if the document was deleted but does not fit `T`.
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
    /// # posts.insert_one(doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 }).await?;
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
    /// A [`BulkWriteError`](super::BulkWriteError), with what was written and each failure's position.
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
    /// # posts.insert_one(doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 }).await?;
    /// posts.create_index(doc! { "tags": 1, "views": -1 }).await?;
    /// assert!(posts.find(doc! { "tags": "rust" }).explain().await?.index.is_some());
    ///
    /// posts.create_index(doc! { "slug": 1 }).unique(true).sparse(true).await?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `Duplicate` if it is unique and two documents share a value. `Unsupported` for a unique one on
    /// a backend without those, and for a text, geospatial, hashed, wildcard or partial one.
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
    /// # posts.insert_one(doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 }).await?;
    /// posts.create_index(doc! { "tags": 1 }).await?;
    /// posts.drop_index(doc! { "tags": 1 }).await?;
    /// assert_eq!(posts.find(doc! { "tags": "rust" }).explain().await?.index, None);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// As [`Database::drop_index`](crate::Database::drop_index).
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
    /// `Conflict` if its `_id` is taken, and `InvalidDocument` if that is no string and no ObjectId.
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
    /// A [`BulkWriteError`](super::BulkWriteError), with what was written and each failure's position.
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
    /// # posts.insert_one(doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 }).await?;
    /// posts.replace_one(doc! { "by.name": "Ada" }, doc! { "title": "Gone" }).await?;
    /// assert_eq!(posts.find_one(doc! {}).await?, Some(doc! { "_id": "a", "title": "Gone" }));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument` if the replacement has another `_id`, or holds update operators.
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
    /// # posts.insert_one(doc! { "_id": "a", "tags": ["rust", "db"], "by": { "name": "Ada" }, "views": 1 }).await?;
    /// let before = posts.find_one_and_replace(doc! { "_id": "a" }, doc! { "title": "Gone" }).await?;
    /// assert_eq!(before.unwrap()["views"], 1.into());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// As [`replace_one`](Self::replace_one), and `Partial` if the document does not fit `T`.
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

use serde::de::DeserializeOwned;

use super::{Call, define::action};
use crate::{
    Document, Error, ErrorKind, Result,
    adapter::{Row, Write},
    crud::{
        BulkWriteError, BulkWriteResult, DeleteResult, InsertManyResult, InsertOneResult,
        ReturnDocument, UpdateResult,
        language::Change,
        time_limit::within,
        write::{Model, Report, bulk_write, id_of, insert_all, new_document, write_one},
    },
    engine::Counts,
};

action! {
    /// An [`insert_one`](crate::crud::Crud::insert_one) that has not run yet.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
    /// let insert = users.insert_one(doc! { "id": "ada" });
    /// assert_eq!(users.estimated_document_count().await?, 0); // Nothing happens until it is awaited.
    /// assert_eq!(insert.await?.inserted_id, "ada");
    /// # Ok(()) }
    /// ```
    write InsertOne(Result<Document>) -> Result<InsertOneResult>;
}

impl InsertOne {
    async fn run(self) -> Result<InsertOneResult> {
        let document = new_document(self.input)?;
        let inserted_id = id_of(&document).to_owned();
        write_one(&self.call.engine, Write::Insert(document)).await?;
        Ok(InsertOneResult { inserted_id })
    }
}

action! {
    /// An [`insert_many`](crate::crud::Crud::insert_many) that has not run yet.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
    /// let batch = users.insert_many(["ada", "ada", "bob"].map(|id| doc! { "id": id }));
    /// assert_eq!(batch.await.unwrap_err().result.inserted_count, 1); // It stopped at the second.
    /// # Ok(()) }
    /// ```
    write InsertMany(Vec<Result<Document>>) -> Result<InsertManyResult, BulkWriteError>;
    Ordered
}

impl InsertMany {
    async fn run(self) -> Result<InsertManyResult, BulkWriteError> {
        let Call { engine, options, .. } = self.call;
        let documents = self.input.into_iter().map(new_document).collect();
        let mut report = Report::default();
        insert_all(&engine, 0, documents, !options.unordered, &mut report).await;
        Ok(InsertManyResult { inserted_ids: report.into_ids()? })
    }
}

action! {
    /// A [`bulk_write`](crate::crud::Crud::bulk_write) that has not run yet.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, by_id, doc, crud::WriteModel};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
    /// let requests = ["ada", "bob"].map(|id| WriteModel::replace_one(by_id(id), doc! {}).upsert(true));
    /// assert_eq!(users.bulk_write(requests).await?.upserted_count, 2);
    /// # Ok(()) }
    /// ```
    write BulkWrite(Vec<Model>) -> Result<BulkWriteResult, BulkWriteError>;
    Ordered
}

impl BulkWrite {
    async fn run(self) -> Result<BulkWriteResult, BulkWriteError> {
        bulk_write(&self.call.engine, self.input, !self.call.options.unordered).await
    }
}

action! {
    /// An [`update_one`](crate::crud::Crud::update_one), an
    /// [`update_many`](crate::crud::Crud::update_many) or a
    /// [`replace_one`](crate::crud::Crud::replace_one) that has not run yet.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, by_id};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let pages = dbspec::open("memory://").await?.collection("pages")?.crud();
    /// let view = || pages.update_one(by_id("home"), Update::new().inc("views", 1));
    /// assert_eq!(view().await?.upserted_id, None);
    /// assert_eq!(view().upsert(true).await?.upserted_id.as_deref(), Some("home"));
    /// # Ok(()) }
    /// ```
    write Modify(Box<dyn Change>) -> Result<UpdateResult>;
    Upsert, Collation
}

impl Modify {
    /// As awaiting it, with what was done also if it then failed.
    pub(crate) async fn outcome(self) -> (UpdateResult, Result<()>) {
        let writing = match self.call.engine.start_write().await {
            Ok(writing) => writing,
            Err(error) => return (UpdateResult::default(), Err(error)),
        };
        let (result, outcome) = self.counted().await;
        (result, writing.finish(outcome))
    }

    async fn counted(self) -> (UpdateResult, Result<()>) {
        let (counts, outcome) = self.call.change(self.input).await;
        let Counts { matched, modified, upserted, .. } = counts;
        let result = UpdateResult {
            matched_count: matched,
            modified_count: modified,
            upserted_id: upserted,
        };
        (result, outcome)
    }

    async fn run(self) -> Result<UpdateResult> {
        let (result, outcome) = self.counted().await;
        outcome.map(|()| result)
    }
}

action! {
    /// A [`delete_one`](crate::crud::Crud::delete_one) or a
    /// [`delete_many`](crate::crud::Crud::delete_many) that has not run yet.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
    /// users.insert_many([doc! { "id": "ada" }, doc! { "id": "bob" }]).await?;
    /// assert_eq!(users.delete_many(Query::all()).await?.deleted_count, 2);
    /// # Ok(()) }
    /// ```
    write Delete(Box<dyn Change>) -> Result<DeleteResult>;
    Collation
}

impl Delete {
    async fn run(self) -> Result<DeleteResult> {
        let (counts, outcome) = self.call.change(self.input).await;
        outcome.map(|()| DeleteResult { deleted_count: counts.deleted })
    }
}

action! {
    /// A [`find_one_and_update`](crate::crud::Crud::find_one_and_update) or a
    /// [`find_one_and_replace`](crate::crud::Crud::find_one_and_replace) that has not run yet.
    /// Awaiting it gives the document, or `None`.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, by_id, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let pages = dbspec::open("memory://").await?.collection("pages")?.crud();
    /// pages.insert_one(doc! { "id": "home", "views": 1 }).await?;
    /// let view = pages.find_one_and_update(by_id("home"), Update::new().inc("views", 1));
    /// assert_eq!(view.await?, Some(doc! { "id": "home", "views": 1 })); // This is how it was before.
    /// # Ok(()) }
    /// ```
    write FindOneAndModify<T>(Box<dyn Change>) -> Result<Option<T>>;
    Sort, Projection, Upsert, ReturnDocument, Collation, MaxTime
}

impl<T: DeserializeOwned + 'static> FindOneAndModify<T> {
    async fn run(self) -> Result<Option<T>> {
        self.call.find_and_modify(self.input).await
    }
}

action! {
    /// A [`find_one_and_delete`](crate::crud::Crud::find_one_and_delete) that has not run yet.
    /// Awaiting it gives the document, or `None`.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Desc, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let jobs = dbspec::open("memory://").await?.collection("jobs")?.crud();
    /// jobs.insert_many([doc! { "rank": 1 }, doc! { "rank": 9 }]).await?;
    /// let most_urgent = jobs.find_one_and_delete(Query::all()).sort("rank", Desc);
    /// assert_eq!(most_urgent.await?.unwrap()["rank"], 9.into());
    /// # Ok(()) }
    /// ```
    write FindOneAndDelete<T>(Box<dyn Change>) -> Result<Option<T>>;
    Sort, Projection, Collation, MaxTime
}

impl<T: DeserializeOwned + 'static> FindOneAndDelete<T> {
    async fn run(self) -> Result<Option<T>> {
        self.call.find_and_modify(self.input).await
    }
}

impl Call {
    async fn change(&self, intent: Box<dyn Change>) -> (Counts, Result<()>) {
        match self.options.check().and_then(|()| intent.check(&self.options)) {
            Ok((request, _)) => self.engine.run(&request).await,
            Err(error) => (Counts::default(), Err(error)),
        }
    }

    async fn find_and_modify<T>(&self, intent: Box<dyn Change>) -> Result<Option<T>>
    where
        T: DeserializeOwned + 'static,
    {
        let (request, output) = intent.check(&self.options)?;
        let change = self.engine.find_and_modify(request);
        let versions = within(self.options.max_time, ErrorKind::OutcomeUnknown, change).await?;
        let found = match self.options.return_document {
            ReturnDocument::Before => versions.before,
            ReturnDocument::After => versions.after,
        };
        // A document that does not fit `T` has been written all the same.
        let written = versions.written.into();
        let misfit = |error: Error| error.context("reading the result").after_writing(written);
        let read =
            |row: Row| if let Some(output) = &output { output(row) } else { Ok(row) }?.into_typed();
        found.map(|document| read(document.into()).map_err(misfit)).transpose()
    }
}

use futures_util::{StreamExt, TryStreamExt};
use serde::de::DeserializeOwned;
use tracing::Span;

use super::{Call, define::action};
use crate::{
    Document, Documents, ErrorKind, Result, Value,
    adapter::{Batches, Row},
    crud::{
        language::{Selection, Task},
        time_limit::{read_within, within},
    },
};

action! {
    /// A [`find`](crate::crud::Crud::find) that has not run yet. Awaiting it gives a stream.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Desc, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
    /// users.insert_many([doc! { "age": 7 }, doc! { "age": 36 }]).await?;
    /// let mut oldest_first = users.find(Query::all()).sort("age", Desc).await?;
    /// assert_eq!(oldest_first.try_next().await?.unwrap()["age"], 36.into());
    /// # Ok(()) }
    /// ```
    read Find<T>(Box<dyn Selection>) -> Result<Documents<T>>;
    Sort, Projection, Skip, Limit, Collation, MaxTime
}

impl<T: DeserializeOwned + 'static> Find<T> {
    /// Reads the whole result into memory.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
    /// users.insert_one(doc! { "id": "ada" }).await?;
    /// assert_eq!(users.find(Query::all()).to_vec().await?, [doc! { "id": "ada" }]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the filter is malformed, `InvalidDocument` if a document does not fit `T`,
    /// and the [errors of any operation](crate::crud::Crud#errors).
    pub async fn to_vec(self) -> Result<Vec<T>> {
        self.await?.try_collect().await
    }

    #[cfg(feature = "mql")]
    pub(crate) async fn plan(self) -> Result<crate::Plan> {
        self.call.options.check()?;
        self.call.engine.explain(&self.input.plan(&self.call.options)?.0).await
    }

    async fn run(self) -> Result<Documents<T>> {
        Ok(Documents::new(self.call.pages(self.input).await?, Span::current()))
    }
}

action! {
    /// A [`find_one`](crate::crud::Crud::find_one) that has not run yet. Awaiting it gives the
    /// document, or `None`.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Desc, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
    /// users.insert_many([doc! { "age": 7 }, doc! { "age": 36 }]).await?;
    /// let oldest = users.find_one(Query::all()).sort("age", Desc).exclude("id");
    /// assert_eq!(oldest.await?, Some(doc! { "age": 36 }));
    /// # Ok(()) }
    /// ```
    read FindOne<T>(Box<dyn Selection>) -> Result<Option<T>>;
    Sort, Projection, Skip, Collation, MaxTime
}

impl<T: DeserializeOwned + 'static> FindOne<T> {
    async fn run(mut self) -> Result<Option<T>> {
        self.call.options.set_limit(1);
        let mut found = self.call.pages(self.input).await?.try_concat().await?;
        found.pop().map(Row::into_typed).transpose()
    }
}

action! {
    /// A count, such as [`count_documents`](crate::crud::Crud::count_documents), that has not run
    /// yet. Awaiting it gives the number.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, field};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
    /// users.insert_many([doc! { "age": 7 }, doc! { "age": 36 }]).await?;
    /// assert_eq!(users.count_documents(field("age").gte(18)).await?, 1);
    /// # Ok(()) }
    /// ```
    read Count(Box<dyn Selection>) -> Result<u64>;
    Skip, Limit, Collation, MaxTime
}

impl Count {
    async fn run(self) -> Result<u64> {
        let Call { engine, options, .. } = self.call;
        let count = engine.count(self.input.plan(&options)?.0.filter);
        let matches = within(options.max_time, ErrorKind::Unavailable, count).await?;
        Ok(matches.saturating_sub(options.skip).min(options.limit.unwrap_or(u64::MAX)))
    }
}

action! {
    /// A [`distinct`](crate::crud::Crud::distinct) that has not run yet. Awaiting it gives the
    /// values.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
    /// users.insert_many([36, 7, 36].map(|age| doc! { "age": age })).await?;
    /// assert_eq!(users.distinct("age", Query::all()).await?, [7.into(), 36.into()]);
    /// # Ok(()) }
    /// ```
    read Distinct(Box<dyn Task<Vec<Value>>>) -> Result<Vec<Value>>;
    Collation, MaxTime
}

impl Distinct {
    async fn run(self) -> Result<Vec<Value>> {
        let Call { engine, options, .. } = self.call;
        within(options.max_time, ErrorKind::Unavailable, self.input.run(engine, options)).await
    }
}

action! {
    /// An [`aggregate`](crate::crud::Crud::aggregate) that has not run yet. Awaiting it gives a
    /// stream.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, crud::Pipeline};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
    /// users.insert_many([doc! { "age": 7 }, doc! { "age": 36 }]).await?;
    /// let mut results = users.aggregate(Pipeline::new().count("n")).await?;
    /// assert_eq!(results.try_next().await?, Some(doc! { "n": 2 }));
    /// # Ok(()) }
    /// ```
    read Aggregate<T>(Box<dyn Task<Batches<Document>>>) -> Result<Documents<T>>;
    Collation, MaxTime
}

impl<T: DeserializeOwned + 'static> Aggregate<T> {
    /// Reads the result as `U` through serde.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, crud::{Group, Pipeline}};
    /// #[derive(serde::Deserialize)]
    /// struct Total { cents: u64 }
    ///
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let sales = dbspec::open("memory://").await?.collection("sales")?.crud();
    /// sales.insert_many([doc! { "cents": 400 }, doc! { "cents": 600 }]).await?;
    /// let sum = Pipeline::new().group(Group::all().sum("cents", "cents"));
    /// assert_eq!(sales.aggregate(sum).typed::<Total>().to_vec().await?[0].cents, 1000);
    /// # Ok(()) }
    /// ```
    pub fn typed<U>(self) -> Aggregate<U> {
        Aggregate::new(self.call, self.input)
    }

    /// Reads the whole result into memory.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, crud::Pipeline};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.crud();
    /// users.insert_many([doc! { "age": 7 }, doc! { "age": 36 }]).await?;
    /// assert_eq!(users.aggregate(Pipeline::new().count("n")).to_vec().await?, [doc! { "n": 2 }]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if a stage is malformed, `InvalidDocument` if a result does not fit `T`, and
    /// any other error of [`aggregate`](crate::crud::Crud::aggregate).
    pub async fn to_vec(self) -> Result<Vec<T>> {
        self.await?.try_collect().await
    }

    async fn run(self) -> Result<Documents<T>> {
        let Call { engine, options, .. } = self.call;
        Ok(Documents::new(self.input.run(engine, options).await?, Span::current()))
    }
}

impl Call {
    async fn pages(&self, selection: Box<dyn Selection>) -> Result<Batches<Row>> {
        let (find, output) = selection.plan(&self.options)?;
        let pages = read_within(self.options.max_time, self.engine.find_rows(find)).await?;
        Ok(match output {
            Some(output) => {
                Box::pin(pages.map(move |page| page?.into_iter().map(&output).collect()))
            }
            None => pages,
        })
    }
}

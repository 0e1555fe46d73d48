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
    /// A [`find`](crate::crud::Crud::find). Awaiting it gives a stream.
    read Find<T>(Box<dyn Selection>) -> Result<Documents<T>>;
    Sort, Projection, Skip, Limit, Collation, MaxTime
}

impl<T: DeserializeOwned + 'static> Find<T> {
    /// Reads the whole result into memory.
    ///
    /// # Errors
    /// As the read.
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
    /// A [`find_one`](crate::crud::Crud::find_one).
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
    /// A [`count_documents`](crate::crud::Crud::count_documents) or one of its kin.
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
    /// A [`distinct`](crate::crud::Crud::distinct).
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
    /// An [`aggregate`](crate::crud::Crud::aggregate). Awaiting it gives a stream.
    read Aggregate<T>(Box<dyn Task<Batches<Document>>>) -> Result<Documents<T>>;
    Collation, MaxTime
}

impl<T: DeserializeOwned + 'static> Aggregate<T> {
    /// Reads the result as `U` through serde.
    pub fn typed<U>(self) -> Aggregate<U> {
        Aggregate::new(self.call, self.input)
    }

    /// Reads the whole result into memory.
    ///
    /// # Errors
    /// As the pipeline.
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

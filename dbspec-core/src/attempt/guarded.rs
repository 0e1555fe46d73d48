use std::{fmt, sync::Arc};

use futures_util::StreamExt;

use super::State;
use crate::{
    CollectionInfo, Document, Error, ErrorKind, Index, Path, Plan, Result, Value, Values,
    adapter::{
        Adapter, Applied, Attempt, Batches, Capabilities, Feed, Filter, Find, Found, Grouping,
        Listing, Modify, Row, Stored, Subtotal, Write, async_trait,
    },
};

/// A transaction's adapter, which is called only while the transaction can commit, and whose
/// failures are noted whatever the body makes of them.
pub(crate) struct Guarded {
    pub(crate) adapter: Box<dyn Adapter>,
    pub(crate) state: Arc<State>,
}

impl Guarded {
    async fn reading<T>(&self, read: impl Future<Output = Result<T>>) -> Result<T> {
        self.state.check()?;
        read.await.inspect_err(|error| note_read(&self.state, error))
    }

    async fn writing<T>(&self, write: impl Future<Output = Result<T>>) -> Result<T> {
        self.state.check()?;
        self.state.note_write();
        write.await.map_err(|error| self.failed_write(error))
    }

    /// Those after a failure fail with it, since the backend may not have tried them.
    async fn writing_each(
        &self,
        len: usize,
        writes: impl Future<Output = Result<Vec<Result<()>>>>,
    ) -> Result<Vec<Result<()>>> {
        let mut results = self.writing(writes).await?;
        if let Some(position) = results.iter().position(Result::is_err) {
            let failure = results.swap_remove(position).map_err(|error| self.failed_write(error));
            results.truncate(position);
            results.resize(len, failure);
        }
        Ok(results)
    }

    fn failed_write(&self, error: Error) -> Error {
        let error = error.undone();
        self.state.fail(error.clone(), error.kind() == ErrorKind::Unavailable);
        error
    }

    fn watched<T: Send + 'static>(&self, pages: Batches<T>) -> Batches<T> {
        let state = self.state.clone();
        Box::pin(pages.map(move |page| {
            state.check()?;
            page.inspect_err(|error| note_read(&state, error))
        }))
    }
}

/// Any other failure of a read says nothing of the transaction.
fn note_read(state: &State, error: &Error) {
    if error.kind() == ErrorKind::Unavailable {
        state.fail(error.clone(), true);
    }
}

fn not_inside(what: &str) -> Error {
    let message = format!("a transaction cannot {what}; do that before or after it");
    Error::new(ErrorKind::Unsupported, message)
}

#[async_trait]
impl Adapter for Guarded {
    fn name(&self) -> &'static str {
        self.adapter.name()
    }

    fn capabilities(&self) -> Capabilities {
        self.adapter.capabilities()
    }

    async fn scan(&self, collection: &str, filter: &Filter) -> Result<Batches<Stored>> {
        Ok(self.watched(self.reading(self.adapter.scan(collection, filter)).await?))
    }

    async fn find(&self, collection: &str, find: &Find) -> Result<Found> {
        self.find_rows(collection, find).await.map(Found::decoded)
    }

    async fn find_rows(&self, collection: &str, find: &Find) -> Result<Found<Row>> {
        let Found { rows, progress } =
            self.reading(self.adapter.find_rows(collection, find)).await?;
        Ok(Found { rows: self.watched(rows), progress })
    }

    async fn count(&self, collection: &str, filter: &Filter) -> Result<Attempt<u64>> {
        self.reading(self.adapter.count(collection, filter)).await
    }

    async fn distinct(
        &self,
        collection: &str,
        filter: &Filter,
        path: &Path,
    ) -> Result<Attempt<Vec<Value>>> {
        self.reading(self.adapter.distinct(collection, filter, path)).await
    }

    async fn group(&self, collection: &str, grouping: &Grouping) -> Result<Attempt<Vec<Subtotal>>> {
        self.reading(self.adapter.group(collection, grouping)).await
    }

    async fn explain(&self, collection: &str, find: &Find) -> Result<Plan> {
        self.reading(self.adapter.explain(collection, find)).await
    }

    async fn list_indexes(&self, collection: &str) -> Result<Vec<Index>> {
        self.reading(self.adapter.list_indexes(collection)).await
    }

    async fn list_expiring(&self, collection: &str) -> Result<Vec<Index>> {
        self.reading(self.adapter.list_expiring(collection)).await
    }

    async fn left_out(&self, collection: &str, filter: &Filter) -> Result<Vec<String>> {
        self.reading(self.adapter.left_out(collection, filter)).await
    }

    /// The first failure ends the transaction, so there is no use in going on.
    async fn write(&self, collection: &str, writes: Vec<Write>) -> Result<Vec<Result<()>>> {
        self.write_in_order(collection, writes).await
    }

    async fn write_in_order(
        &self,
        collection: &str,
        writes: Vec<Write>,
    ) -> Result<Vec<Result<()>>> {
        self.writing_each(writes.len(), self.adapter.write_in_order(collection, writes)).await
    }

    async fn put(&self, collection: &str, documents: Vec<Document>) -> Result<Vec<Result<()>>> {
        self.writing_each(documents.len(), self.adapter.put(collection, documents)).await
    }

    async fn merge(
        &self,
        collection: &str,
        filter: &Filter,
        values: &Values,
    ) -> Result<Attempt<u64>> {
        self.writing(self.adapter.merge(collection, filter, values)).await
    }

    async fn delete(&self, collection: &str, filter: &Filter) -> Result<Attempt<u64>> {
        self.writing(self.adapter.delete(collection, filter)).await
    }

    async fn modify(&self, collection: &str, modify: &Modify) -> Result<Attempt<Applied>> {
        self.writing(self.adapter.modify(collection, modify)).await
    }

    async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> {
        Err(not_inside("list the collections"))
    }

    async fn create_collection(&self, _: &str, _: &Document) -> Result<()> {
        Err(not_inside("create an empty collection"))
    }

    async fn drop_collection(&self, _: &str) -> Result<()> {
        Err(not_inside("drop a collection"))
    }

    async fn create_index(&self, _: &str, _: &Index) -> Result<()> {
        Err(not_inside("create an index"))
    }

    async fn drop_index(&self, _: &str, _: &Index) -> Result<()> {
        Err(not_inside("drop an index"))
    }

    async fn set_expiry(&self, _: &str, _: &Index) -> Result<()> {
        Err(not_inside("change an index"))
    }

    async fn watch(&self, _: &str, _: Option<&str>) -> Result<Feed> {
        Err(not_inside("watch a collection"))
    }
}

impl fmt::Debug for Guarded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Transaction").field(&self.adapter).finish()
    }
}

//! What a backend implements. Applications need none of this.
//!
//! Four methods are required, and an adapter with only those is correct: the core builds every
//! operation on them. The rest are accelerations, each of which may decline. Input has been checked
//! before an adapter sees it, and the core's evaluator defines the right answer.

mod backoff;
mod bells;
mod capabilities;
mod catalog;
pub(crate) mod fallback;
mod feed;
mod grouping;
mod modify;
mod planner;
mod read;
mod sorter;
mod transaction;
mod translate;
mod url;
mod write;

use std::{any::Any, fmt::Debug, time::Duration};

pub use async_trait::async_trait;
pub use backoff::Backoff;
pub use bells::{Bells, Listener};
pub use capabilities::Capabilities;
pub use catalog::Listing;
pub use feed::{Feed, FeedEntry, FeedPage, history_lost, last_of_each};
use futures_util::TryStreamExt;
pub use grouping::{Grouping, Measure, Subtotal};
pub use modify::{Applied, Modified, Modify};
pub use planner::{Entries, Leg, Lookup, Planner, Route, Walker, at_once};
pub(crate) use read::decoded;
pub use read::{Batches, Find, Found, Progress, Revision, Stored, batch};
pub use sorter::{Keyed, Sorter};
pub use transaction::{Begun, Ending};
pub use translate::{Dialect, Translation};
pub use url::UrlOptions;
pub use write::{Attempt, Write, conflict, duplicate, duplicates_among};

pub use crate::{
    error::quote,
    index::{Branch, Claim, Spread},
    path::Step,
    projection::Projection,
    query::{Comparison, Condition, Filter, Ids, Pattern, Predicate, ValueSet},
    row::Row,
    sort::{KeyOrder, Sort},
    update::{Edit, Mutation, Operator, Patch, Rewrite},
    value::{
        digits::{keep_long_numbers, may_hold_long_numbers},
        encoded::{Format, Token},
        notation::stored_date,
        reader::{STORED_DEPTH, deserialize_stored, parse_stored},
    },
};

use crate::{CollectionInfo, Document, Error, ErrorKind, Index, Path, Plan, Result, Value, Values};

/// A backend.
///
/// Every method may be called from many tasks at once, and its future may be dropped at any point.
/// A collection that does not exist reads as empty, and only a stored document, an index or
/// [`create_collection`](Self::create_collection) makes one. An error's kind must be true: any but
/// `Partial` and `OutcomeUnknown` promises that nothing was written.
#[async_trait]
pub trait Adapter: Any + Debug + Send + Sync {
    /// The backend's name, for traces and plans.
    fn name(&self) -> &'static str;

    /// Streams documents in the byte order of their ids, each at most once.
    ///
    /// All that match `filter` must come. Others may, so the filter can be ignored. The core may
    /// write to the collection while the stream is open.
    async fn scan(&self, collection: &str, filter: &Filter) -> Result<Batches<Stored>>;

    /// Applies each write atomically and on its own, and returns their results in order. One whose
    /// condition does not hold fails with [`conflict`], and one that would break a unique index,
    /// as those before it have left it, with [`duplicate`]. No two are about the same id.
    ///
    /// An outer error stands for the result of every write.
    async fn write(&self, collection: &str, writes: Vec<Write>) -> Result<Vec<Result<()>>>;

    /// The collections, in any order, without internal or foreign entries.
    async fn list_collections(&self, listing: &Listing) -> Result<Vec<CollectionInfo>>;

    /// Removes a collection with its indexes. Succeeds if there is none.
    async fn drop_collection(&self, collection: &str) -> Result<()>;

    /// What it understands. This must not change.
    fn capabilities(&self) -> Capabilities {
        Capabilities::default()
    }

    /// Runs as much of a read as the backend can, and says how much that was.
    async fn find(&self, collection: &str, find: &Find) -> Result<Found> {
        fallback::find(self, collection, find).await
    }

    /// As [`find`](Self::find), with rows that may still be in the backend's bytes.
    async fn find_rows(&self, collection: &str, find: &Find) -> Result<Found<Row>> {
        let Found { rows, progress } = self.find(collection, find).await?;
        let rows = rows.map_ok(|page| page.into_iter().map(Row::from).collect());
        Ok(Found { rows: Box::pin(rows), progress })
    }

    /// Says what [`find`](Self::find) would run.
    async fn explain(&self, _collection: &str, find: &Find) -> Result<Plan> {
        Ok(Plan::new("a scan in id order", find, Progress::of_scan(find)))
    }

    /// Counts exactly the documents that match.
    async fn count(&self, _collection: &str, _filter: &Filter) -> Result<Attempt<u64>> {
        Ok(Attempt::Declined)
    }

    /// Exactly the values that a path leads to in the matches, with its elements in place of an
    /// array. They may repeat, and be in any order.
    async fn distinct(
        &self,
        _collection: &str,
        _filter: &Filter,
        _path: &Path,
    ) -> Result<Attempt<Vec<Value>>> {
        Ok(Attempt::Declined)
    }

    /// Exactly the groups of the matches, each once and in any order.
    async fn group(
        &self,
        _collection: &str,
        _grouping: &Grouping,
    ) -> Result<Attempt<Vec<Subtotal>>> {
        Ok(Attempt::Declined)
    }

    /// For MongoDB and its likes: the result of these stages of an aggregation, as MongoDB takes
    /// them, on the documents of a read. To the stages, `id` is the string `_id`.
    async fn aggregate(
        &self,
        _collection: &str,
        _find: &Find,
        _stages: &[Document],
    ) -> Result<Attempt<Batches<Document>>> {
        Ok(Attempt::Declined)
    }

    /// Stores each document whether or not its id is taken. Otherwise as [`write`](Self::write).
    async fn put(&self, collection: &str, documents: Vec<Document>) -> Result<Vec<Result<()>>> {
        fallback::put(self, collection, documents).await
    }

    /// As [`write`](Self::write), up to the first that fails. The results end with that one, and
    /// cover every write that was made: a backend may go on past a `Replace` or a `Delete` that lost
    /// a race, and one without unique indexes past any failure.
    async fn write_in_order(
        &self,
        collection: &str,
        writes: Vec<Write>,
    ) -> Result<Vec<Result<()>>> {
        fallback::write_in_order(self, collection, writes).await
    }

    /// Superseded by [`write_in_order`](Self::write_in_order), whose default calls it. Inserts
    /// documents of distinct ids up to the first that fails.
    async fn insert_in_order(
        &self,
        collection: &str,
        documents: Vec<Document>,
    ) -> Result<Vec<Result<()>>> {
        fallback::insert_in_order(self, collection, documents).await
    }

    /// Merges `values`, which hold no `id`, into exactly the documents that match as they are
    /// written, each once. Counts them all, changed or not, and never creates one.
    async fn merge(
        &self,
        _collection: &str,
        _filter: &Filter,
        _values: &Values,
    ) -> Result<Attempt<u64>> {
        Ok(Attempt::Declined)
    }

    /// Deletes exactly the documents that match as they are deleted, and counts them.
    async fn delete(&self, _collection: &str, _filter: &Filter) -> Result<Attempt<u64>> {
        Ok(Attempt::Declined)
    }

    /// Applies an update, a replacement or a delete to the matches, each atomically and exactly as
    /// [`Modify::edit`] would. Of several, it stops at the first that fails. It never creates one.
    async fn modify(&self, collection: &str, modify: &Modify) -> Result<Attempt<Applied>> {
        fallback::modify(self, collection, modify).await
    }

    /// Superseded by [`modify`](Self::modify), whose default calls it. Finds the first match, edits
    /// it and stores the result, all in one atomic step.
    async fn modify_first(
        &self,
        _collection: &str,
        _modify: &Modify,
    ) -> Result<Attempt<Option<Modified>>> {
        Ok(Attempt::Declined)
    }

    /// Superseded by [`modify`](Self::modify), whose default calls it. Atomically adds to distinct
    /// fields, none of them `id`, of one document. Declines, with nothing written, unless the
    /// document exists and each sum is an `i64` made of two integers.
    async fn increment(
        &self,
        _collection: &str,
        _id: &str,
        _amounts: &[(String, i64)],
    ) -> Result<Attempt<()>> {
        Ok(Attempt::Declined)
    }

    /// Creates an empty collection. Without options it succeeds if the collection is there; an
    /// option that the backend lacks is `Unsupported`.
    async fn create_collection(&self, _collection: &str, _options: &Document) -> Result<()> {
        Err(unsupported(self.name(), "create an empty collection"))
    }

    /// Creates an index, and its collection, unless it is there. It must never change an answer, nor
    /// make a write fail unless it is unique. A unique one takes the place of a plain one on the
    /// same paths, and never the other way round; if it fails with [`duplicates_among`], the
    /// indexes stay as they were.
    async fn create_index(&self, _collection: &str, _index: &Index) -> Result<()> {
        Err(unsupported(self.name(), "create an index"))
    }

    /// The indexes that [`create_index`](Self::create_index) made, in any order.
    async fn list_indexes(&self, _collection: &str) -> Result<Vec<Index>> {
        Ok(Vec::new())
    }

    /// Removes the index on these paths, unique or not. Succeeds if there is none.
    async fn drop_index(&self, _collection: &str, _index: &Index) -> Result<()> {
        Ok(())
    }

    /// For an adapter that [claims expiry](Capabilities::expiry): notes what an index of the
    /// collection [expires](Index::expire_after) after, in place of any earlier note. An index that
    /// does not expire removes its note. The index is never unique, and the core does the deleting.
    async fn set_expiry(&self, _collection: &str, _index: &Index) -> Result<()> {
        Err(unsupported(self.name(), "expire documents"))
    }

    /// The indexes that [`set_expiry`](Self::set_expiry) has noted, as it was given them. They go
    /// with their collection.
    async fn list_expiring(&self, _collection: &str) -> Result<Vec<Index>> {
        Ok(Vec::new())
    }

    /// For an adapter that has the [capability](Self::capabilities): opens the changes that any
    /// handle or process commits to a collection, after a position of an earlier feed or else from
    /// now on. The collection need not exist, and this does not create it.
    ///
    /// None may be missed. Where that cannot be, as after a drop, the error is [`history_lost`].
    async fn watch(&self, _collection: &str, _since: Option<&str>) -> Result<Feed> {
        Err(unsupported(self.name(), "watch a collection"))
    }

    /// Opens a transaction, for an adapter that has the [capability](Self::capabilities). The core
    /// drops it once `limit` has passed.
    async fn begin(&self, _limit: Duration) -> Result<Begun> {
        Err(unsupported(self.name(), "begin a transaction"))
    }

    /// What the backend holds for a collection, and for its documents that match, that neither
    /// reads nor listings show: attachments, say, or another program's indexes. A copy or an export
    /// cannot carry these, and names them. Each is a phrase, such as "the unique index \"mail_1\"".
    async fn left_out(&self, _collection: &str, _filter: &Filter) -> Result<Vec<String>> {
        Ok(Vec::new())
    }

    /// Waits for the writes that have reached the backend's queue, and frees its connections and
    /// files. The core starts no operation afterwards, but one that is under way may call again.
    async fn close(&self) -> Result<()> {
        Ok(())
    }
}

/// An adapter that hands out its driver's own handle through [`Database::data`](crate::Database::data).
pub trait Native: Adapter {
    /// The driver's handle.
    type Handle;

    /// The handle.
    fn handle(&self) -> &Self::Handle;
}

/// The error of an operation that comes after [`Adapter::close`].
///
/// ```
/// # use dbspec_core::{ErrorKind, adapter::closed};
/// assert_eq!(closed().kind(), ErrorKind::Unavailable);
/// ```
pub fn closed() -> Error {
    Error::new(ErrorKind::Unavailable, "the database is closed")
}

/// The error of a backend that cannot do `what`.
pub fn unsupported(backend: &str, what: &str) -> Error {
    Error::new(ErrorKind::Unsupported, format!("the {backend} backend cannot {what}"))
}

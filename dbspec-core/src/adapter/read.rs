use std::{any::Any, borrow::Borrow, fmt, future, sync::Arc};

use futures_util::stream::{self, BoxStream, StreamExt};

use super::{Filter, Projection, Row, Sort};
use crate::{Document, Result};

/// A result in batches of any size. A stream that breaks must end in an error, never just end.
pub type Batches<T> = BoxStream<'static, Result<Vec<T>>>;

/// Makes [`Batches`] of a result that is already at hand.
///
/// ```
/// # use dbspec_core::adapter::batch;
/// # use futures_util::TryStreamExt;
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// assert_eq!(batch(vec![1, 2, 3]).try_concat().await?, [1, 2, 3]);
/// # Ok(()) }
/// ```
pub fn batch<T: Send + 'static>(items: Vec<T>) -> Batches<T> {
    Box::pin(stream::once(future::ready(Ok(items))))
}

/// A document as it was read, for a write that needs it unchanged.
///
/// ```
/// # use dbspec_core::{adapter::{Adapter, Filter, Stored, Write}, doc};
/// # use futures_util::TryStreamExt;
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
/// adapter.put("users", vec![doc! { "id": "ada", "age": 36 }]).await?;
/// let mut read = adapter.scan("users", &Filter::EVERYTHING).await?.try_concat().await?;
/// let Stored { mut document, revision } = read.remove(0);
/// document.insert("age", 37);
/// assert!(adapter.write("users", vec![Write::Replace(document, revision)]).await?[0].is_ok());
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
pub struct Stored {
    /// The whole document, with its `id` first.
    pub document: Document,
    /// What the adapter tells this version by.
    pub revision: Revision,
}

impl Borrow<Document> for Stored {
    fn borrow(&self) -> &Document {
        &self.document
    }
}

/// Whatever an adapter needs to tell that a document is unchanged: a counter, a token, its bytes.
/// The core only hands it back.
///
/// ```
/// # use dbspec_core::adapter::Revision;
/// let (read_at, stored_now) = (Revision::new(7_u64), 8_u64);
/// assert_ne!(read_at.get(), Some(&stored_now)); // so the write is a conflict
/// ```
#[derive(Clone)]
pub struct Revision(Arc<dyn Any + Send + Sync>);

impl Revision {
    /// Wraps the adapter's own token.
    ///
    /// ```
    /// # use dbspec_core::adapter::Revision;
    /// assert_eq!(Revision::new(String::from("3-a1f")).get::<String>().unwrap(), "3-a1f");
    /// ```
    pub fn new(token: impl Any + Send + Sync) -> Self {
        Self(Arc::new(token))
    }

    /// The token, if it is of this type.
    ///
    /// ```
    /// # use dbspec_core::adapter::Revision;
    /// assert_eq!(Revision::new(7_u64).get::<u64>(), Some(&7));
    /// assert_eq!(Revision::new(7_u64).get::<i32>(), None);
    /// ```
    pub fn get<T: Any>(&self) -> Option<&T> {
        self.0.downcast_ref()
    }
}

impl fmt::Debug for Revision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Revision").finish_non_exhaustive()
    }
}

/// A read: filter, then sort, then skip and limit, then projection.
///
/// ```
/// # use dbspec_core::{Desc, Options, adapter::Find, doc, field};
/// let find = Find::new(field("age").gte(18), Options::new().sort("age", Desc).limit(10), None)?;
/// assert!(find.filter.matches(&doc! { "age": 36 })?);
/// assert_eq!((find.sort.keys(), find.limit), (&[("age".into(), Desc)][..], Some(10)));
/// # Ok::<(), dbspec_core::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Find {
    /// Which documents.
    pub filter: Filter,
    /// In which order.
    pub sort: Sort,
    /// How many to leave out.
    pub skip: u64,
    /// How many at most. Neither this nor its sum with `skip` overflows an `i64`.
    pub limit: Option<u64>,
    /// Which fields. The core always applies it; an adapter may, once the result is filtered and sorted.
    pub projection: Projection,
    /// It goes with a [`Feed`](super::Feed), and must see all that came before that. So it may not
    /// be sent to a replica that can be behind.
    pub is_current: bool,
}

impl Find {
    /// Every match, whole, in `id` order.
    ///
    /// ```
    /// # use dbspec_core::adapter::{Filter, Find};
    /// let find = Find::matching(Filter::EVERYTHING);
    /// assert!(find.sort.is_default() && find.limit.is_none());
    /// ```
    pub fn matching(filter: Filter) -> Self {
        Self {
            filter,
            sort: Sort::default(),
            skip: 0,
            limit: None,
            projection: Projection::All,
            is_current: false,
        }
    }

    /// `skip + limit`: how many of the first matches decide the result. It is `None` without a
    /// limit.
    ///
    /// ```
    /// # use dbspec_core::{Options, Query, adapter::Find};
    /// let third_page = Find::new(Query::all(), Options::new().skip(20).limit(10), None)?;
    /// assert_eq!(third_page.wanted(), Some(30));
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn wanted(&self) -> Option<u64> {
        self.limit.map(|limit| limit.saturating_add(self.skip))
    }
}

/// How much of a [`Find`] the backend did. The core does the rest.
///
/// ```
/// # use dbspec_core::{Options, Plan, adapter::{Find, Progress}, field};
/// let find = Find::new(field("age").gte(18), Options::new().limit(10), None)?;
/// assert!(Plan::new("", &find, Progress::COMPLETE).core.is_empty());
/// assert_eq!(Plan::new("", &find, Progress::unpaged(false, true)).core, ["filter", "limit"]);
/// # Ok::<(), dbspec_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The rows are exactly the matches, and not a superset.
    pub filtered: bool,
    /// The rows are in the order asked for, and not in any other.
    pub sorted: bool,
    /// `skip` and `limit` were applied.
    pub paged: bool,
}

impl Progress {
    /// Filtered, sorted and paged.
    pub const COMPLETE: Self = Self { filtered: true, sorted: true, paged: true };

    /// The progress of a backend that did not apply `skip` and `limit`. If the rows are both
    /// filtered and sorted, they may stop after [`Find::wanted`].
    ///
    /// ```
    /// # use dbspec_core::adapter::Progress;
    /// let progress = Progress::unpaged(true, false);
    /// assert!(progress.filtered && !progress.sorted && !progress.paged);
    /// ```
    pub fn unpaged(filtered: bool, sorted: bool) -> Self {
        Self { filtered, sorted, paged: false }
    }

    pub(crate) fn of_scan(find: &Find) -> Self {
        Self::unpaged(find.filter.conjuncts().is_empty(), find.sort.is_default())
    }
}

/// What the backend gave for a [`Find`].
///
/// ```
/// # use dbspec_core::{adapter::{Found, Progress, batch}, doc};
/// # use futures_util::TryStreamExt;
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// let rows = batch(vec![doc! { "id": "bob" }, doc! { "id": "ada" }]);
/// let found = Found { rows, progress: Progress::unpaged(true, false) }; // the core is to sort them
/// assert_eq!(found.rows.try_concat().await?.len(), 2);
/// # Ok(()) }
/// ```
pub struct Found<T = Document> {
    /// Each document at most once, with its `id` first.
    pub rows: Batches<T>,
    /// What was done to them.
    pub progress: Progress,
}

impl Found {
    /// A result that is at hand, and filtered, sorted and paged.
    ///
    /// ```
    /// # use dbspec_core::{adapter::{Found, Progress}, doc};
    /// assert_eq!(Found::complete(vec![doc! { "id": "ada" }]).progress, Progress::COMPLETE);
    /// ```
    pub fn complete(documents: Vec<Document>) -> Self {
        Self { rows: batch(documents), progress: Progress::COMPLETE }
    }
}

impl Found<Row> {
    /// Decodes the rows as documents. With this, an adapter that has
    /// [`find_rows`](super::Adapter::find_rows) can build its `find` on that.
    ///
    /// ```
    /// # use dbspec_core::{adapter::{Found, Progress, Row, batch}, doc};
    /// let found = Found { rows: batch(vec![Row::from(doc! { "id": "ada" })]), progress: Progress::COMPLETE };
    /// assert_eq!(found.decoded().progress, Progress::COMPLETE);
    /// ```
    pub fn decoded(self) -> Found {
        Found { rows: decoded(self.rows), progress: self.progress }
    }
}

pub(crate) fn decoded(pages: Batches<Row>) -> Batches<Document> {
    Box::pin(pages.map(|page| page?.into_iter().map(Row::into_document).collect()))
}

impl<T> fmt::Debug for Found<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Found").field("progress", &self.progress).finish_non_exhaustive()
    }
}

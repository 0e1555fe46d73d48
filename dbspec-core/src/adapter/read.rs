use std::{any::Any, borrow::Borrow, fmt, future, sync::Arc};

use futures_util::stream::{self, BoxStream, StreamExt};

use super::{Filter, Projection, Row, Sort};
use crate::{Document, Result};

/// A result in batches of any size. A stream that breaks must end in an error, never just end.
pub type Batches<T> = BoxStream<'static, Result<Vec<T>>>;

/// A result that is already at hand.
pub fn batch<T: Send + 'static>(items: Vec<T>) -> Batches<T> {
    Box::pin(stream::once(future::ready(Ok(items))))
}

/// A document as it was read, for a write that needs it unchanged.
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
#[derive(Clone)]
pub struct Revision(Arc<dyn Any + Send + Sync>);

impl Revision {
    /// Wraps the adapter's own token.
    pub fn new(token: impl Any + Send + Sync) -> Self {
        Self(Arc::new(token))
    }

    /// The token, if it is of this type.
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

    /// `skip + limit`: how many matches decide the result.
    pub fn wanted(&self) -> Option<u64> {
        self.limit.map(|limit| limit.saturating_add(self.skip))
    }
}

/// How much of a [`Find`] the backend did. The core does the rest.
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

    /// Not paged. Rows that are filtered and sorted may stop after [`Find::wanted`].
    pub fn unpaged(filtered: bool, sorted: bool) -> Self {
        Self { filtered, sorted, paged: false }
    }

    pub(crate) fn of_scan(find: &Find) -> Self {
        Self::unpaged(find.filter.conjuncts().is_empty(), find.sort.is_default())
    }
}

/// What the backend gave for a [`Find`].
pub struct Found<T = Document> {
    /// Each document at most once, with its `id` first.
    pub rows: Batches<T>,
    /// What was done to them.
    pub progress: Progress,
}

impl Found {
    /// A result that is at hand, and filtered, sorted and paged.
    pub fn complete(documents: Vec<Document>) -> Self {
        Self { rows: batch(documents), progress: Progress::COMPLETE }
    }
}

impl Found<Row> {
    /// The same as documents, which makes a `find` of a [`find_rows`](super::Adapter::find_rows).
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

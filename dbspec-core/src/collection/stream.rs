use std::{
    fmt,
    marker::PhantomData,
    pin::Pin,
    task::{Context, Poll, ready},
    vec,
};

use futures_util::{Stream, StreamExt, TryStreamExt};
use serde::de::DeserializeOwned;
use tracing::Span;

use crate::{
    Document, ErrorKind, Result,
    adapter::{Batches, Row},
};

/// A [`Stream`] of documents.
///
/// A document that does not fit `T` is an error in its place, and the stream goes on. Any other
/// error is its last item, so a result is never cut short in silence.
///
/// ```
/// # use dbspec_core::{Database, Query, doc};
/// # use futures_util::TryStreamExt;
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
/// users.set([doc! { "id": "ada" }, doc! { "id": "bob" }]).await?;
/// let ids = users.all(Query::all()).stream().map_ok(|user| user["id"].clone());
/// assert_eq!(ids.try_collect::<Vec<_>>().await?, ["ada".into(), "bob".into()]);
/// # Ok(()) }
/// ```
#[must_use = "nothing is read until this is polled"]
pub struct Documents<T = Document> {
    page: vec::IntoIter<Row>,
    pages: Option<Batches<Row>>,
    span: Span,
    documents: PhantomData<fn() -> T>,
}

impl<T> Documents<T> {
    /// For layers: the documents of these pages, which are read within the span.
    ///
    /// ```
    /// # use dbspec_core::{Documents, adapter::batch, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// let mut one: Documents = Documents::new(batch(vec![doc! {}]), tracing::Span::none());
    /// assert_eq!(one.try_next().await?, Some(doc! {}));
    /// # Ok(()) }
    /// ```
    pub fn new(pages: Batches<impl Into<Row> + 'static>, span: Span) -> Self {
        let pages = pages.map_ok(|page| page.into_iter().map(Into::into).collect()).boxed();
        Self { page: vec::IntoIter::default(), pages: Some(pages), span, documents: PhantomData }
    }
}

impl<T: DeserializeOwned + 'static> Documents<T> {
    /// The next document, or `None` at the end. Needs no stream trait in scope.
    ///
    /// ```
    /// # use dbspec_core::{Database, Query, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// users.set(doc! { "id": "ada" }).await?;
    /// let mut everyone = users.all(Query::all()).stream();
    /// assert_eq!(everyone.try_next().await?, Some(doc! { "id": "ada" }));
    /// assert_eq!(everyone.try_next().await?, None);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument` for a document that does not fit `T`, after which the stream goes on. Any
    /// other error ends it: `InvalidQuery` or `TooLarge` for the query or its options, and
    /// `Unavailable`, `Denied` or `Backend` if the backend is out of reach, refuses or fails.
    pub async fn try_next(&mut self) -> Result<Option<T>> {
        self.next().await.transpose()
    }
}

impl<T: DeserializeOwned + 'static> Stream for Documents<T> {
    type Item = Result<T>;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let this = self.get_mut();
        loop {
            if let Some(row) = this.page.next() {
                let read = row.into_typed();
                if read.as_ref().is_err_and(|error| error.kind() != ErrorKind::InvalidDocument) {
                    (this.page, this.pages) = Default::default();
                }
                return Poll::Ready(Some(read));
            }
            let Some(pages) = &mut this.pages else { return Poll::Ready(None) };
            match ready!(this.span.in_scope(|| pages.poll_next_unpin(context))) {
                Some(Ok(page)) => this.page = page.into_iter(),
                Some(Err(error)) => {
                    this.pages = None;
                    return Poll::Ready(Some(Err(error)));
                }
                None => this.pages = None,
            }
        }
    }
}

impl<T> fmt::Debug for Documents<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Documents").finish_non_exhaustive()
    }
}

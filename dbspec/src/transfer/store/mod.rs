//! Stores one batch while the caller fills the next.

mod modes;

use std::mem;

use tokio::task::JoinHandle;
use tracing::Instrument;

use super::joined;
use crate::{Collection, Document, Error, ErrorKind, Result, Value};
pub use modes::Mode;
pub(super) use modes::{Landing, Writer};

/// The memory that a batch may take. Two exist at a time.
const BATCH_BYTES: usize = 10 << 20;

/// What a write needs for each document beside the document: its tag, its result, its place.
const BOOKKEEPING_BYTES: usize = 256;

type Writing = JoinHandle<Vec<Result<Landing>>>;

/// Each document goes in with a tag, which comes back with the result of its write.
pub(super) struct Store<T> {
    writer: Writer,
    documents: Vec<Document>,
    tags: Vec<T>,
    bytes: usize,
    in_flight: Option<(Vec<T>, Writing)>,
}

impl<T> Store<T> {
    /// One that replaces documents, and does not look whether there were any.
    pub(super) fn new(collection: Collection) -> Self {
        Self::through(Writer { collection, mode: Mode::Replace, looks_first: false })
    }

    pub(super) fn through(writer: Writer) -> Self {
        Self { writer, documents: Vec::new(), tags: Vec::new(), bytes: 0, in_flight: None }
    }

    pub(super) fn push(&mut self, tag: T, document: Document) {
        self.bytes += BOOKKEEPING_BYTES + footprint(&document);
        self.documents.push(document);
        self.tags.push(tag);
    }

    pub(super) fn is_full(&self) -> bool {
        self.bytes >= BATCH_BYTES
    }

    pub(super) fn is_idle(&self) -> bool {
        self.documents.is_empty() && self.in_flight.is_none()
    }

    /// Waits for the batch in flight and gives its results. The filled one takes its place, unless
    /// the backend failed: then that one is dropped, and the store is idle.
    ///
    /// Only one is ever in flight, so that of two documents with one id the later stays.
    pub(super) async fn turn(&mut self) -> Vec<(T, Result<Landing>)> {
        let mut results = Vec::new();
        if let Some((tags, task)) = self.in_flight.take() {
            let landings = joined(task).await.unwrap_or_else(|error| vec![Err(error); tags.len()]);
            results.extend(tags.into_iter().zip(landings));
        }
        let (tags, documents) = (mem::take(&mut self.tags), mem::take(&mut self.documents));
        self.bytes = 0;
        let mut errors = results.iter().filter_map(|(_, result)| result.as_ref().err());
        if errors.all(is_refusal) && !documents.is_empty() {
            let write = self.writer.clone().write(documents);
            self.in_flight = Some((tags, tokio::spawn(write.in_current_span())));
            // Lets the write begin on a runtime with one thread.
            tokio::task::yield_now().await;
        }
        results
    }
}

/// Whether an error is about one document alone, so that the others can still be stored.
pub(super) fn is_refusal(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::InvalidDocument | ErrorKind::TooLarge | ErrorKind::Duplicate)
}

/// Roughly the memory of a document on its way to a backend. Its length as JSON is no guide: `[0,0]`
/// takes sixteen times that.
fn footprint(document: &Document) -> usize {
    const OBJECT: usize = 192;
    const FIELD: usize = 96;

    fn heap(value: &Value) -> usize {
        match value {
            // Once here, and once as the adapter encodes it.
            Value::String(text) => 2 * text.len() + 16,
            Value::Array(items) => {
                items.capacity() * size_of::<Value>() + items.iter().map(heap).sum::<usize>()
            }
            Value::Object(fields) => footprint(fields),
            _ => 0,
        }
    }

    OBJECT + document.iter().map(|(name, value)| FIELD + name.len() + heap(value)).sum::<usize>()
}

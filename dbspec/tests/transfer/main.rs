//! Import, export and copy, through the library.
#![cfg(feature = "memory")]
#![allow(clippy::unwrap_used)]

mod binary;
mod copy;
mod csv;
mod export;
mod faults;
mod follow;
mod formats;
mod ids;
mod modes;
mod round_trip;
mod values;
mod wrappers;

use std::{
    io,
    pin::Pin,
    task::{Context, Poll},
};

use dbspec::{
    Collection, Document, Query,
    transfer::{self, Import, ImportError, Imported},
};
use tokio::io::{AsyncRead, ReadBuf};

async fn empty() -> Collection {
    dbspec::open("memory://").await.unwrap().collection("c").unwrap()
}

async fn contents(collection: &Collection) -> Vec<Document> {
    collection.all(Query::all()).limit(u64::MAX).await.unwrap()
}

/// Gives its bytes one at a time, so that every token is split between reads.
struct Trickle<'a>(&'a [u8]);

impl AsyncRead for Trickle<'_> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        buffer.put_slice(self.0.split_off_first().map_or(&[], std::slice::from_ref));
        Poll::Ready(Ok(()))
    }
}

async fn import(input: impl AsRef<[u8]>) -> (Result<Imported, ImportError>, Vec<Document>) {
    import_with(input, |import| import).await
}

/// Imports into an empty collection. A short input must give the same however it is split.
async fn import_with(
    input: impl AsRef<[u8]>,
    set_up: impl Fn(Import<'_>) -> Import<'_>,
) -> (Result<Imported, ImportError>, Vec<Document>) {
    let (input, collection) = (input.as_ref(), empty().await);
    let outcome = set_up(transfer::import(&collection, input)).await;
    if input.len() < 10_000 {
        let trickled = set_up(transfer::import(&empty().await, Trickle(input))).await;
        assert_eq!(format!("{trickled:?}"), format!("{outcome:?}"));
    }
    (outcome, contents(&collection).await)
}

/// Checks that the summary, or the error with its summary, says each of these things.
#[track_caller]
fn assert_says(outcome: &Result<Imported, ImportError>, phrases: &[&str]) {
    let said = outcome.as_ref().map_or_else(ToString::to_string, ToString::to_string);
    assert!(phrases.iter().all(|phrase| said.contains(phrase)), "{phrases:?} in: {said}");
}

fn ids(documents: &[Document]) -> Vec<&str> {
    documents.iter().filter_map(Document::id).collect()
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

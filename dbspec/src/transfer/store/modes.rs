//! The ways to write a batch whose ids may be taken.

use std::collections::{HashMap, HashSet};

use dbspec_core::engine::{Engine, prepare_document};

use crate::{
    Collection, CollectionExt, Document, Error, ErrorKind, Result,
    adapter::{Backoff, Stored, Write},
    field,
};

/// What an [import](crate::transfer::Import::mode) does with a document whose id is already stored.
///
/// ```
/// # use dbspec::{by_id, doc, transfer::{self, Mode}};
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?;
/// users.set(doc! { "id": "ada", "age": 36 }).await?;
/// let input = br#"{"id": "ada", "age": 0} {"id": "bob"}"#;
/// let imported = transfer::import(&users, &input[..]).mode(Mode::Insert).await?;
/// assert_eq!((imported.stored, imported.already_stored), (1, 1));
/// # Ok(()) }
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// The new document takes the place of the stored one.
    #[default]
    Replace,
    /// The stored document stays as it is, and the new one is passed over.
    Insert,
    /// The new document's top-level fields are set in the stored one, which keeps its others.
    Merge,
}

/// What a document's write came to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::transfer) enum Landing {
    /// It is stored, and no document was seen under its id before this batch.
    New,
    /// It replaced a stored document, or was merged into it.
    OnAnother,
    /// It is stored, and the look for another failed.
    Unknown,
    /// It is not stored, since its id is taken.
    PassedOver,
}

#[derive(Clone)]
pub(in crate::transfer) struct Writer {
    pub collection: Collection,
    pub mode: Mode,
    /// Whether to find out which documents a replacement overwrites, which takes a read.
    pub looks_first: bool,
}

impl Writer {
    pub(super) async fn write(self, documents: Vec<Document>) -> Vec<Result<Landing>> {
        match self.mode {
            Mode::Replace => self.replace(documents).await,
            Mode::Insert => self.insert(documents).await,
            Mode::Merge => self.merge(documents).await,
        }
    }

    async fn replace(&self, documents: Vec<Document>) -> Vec<Result<Landing>> {
        let taken = self.taken_ids(&documents).await;
        let landing = |document: &Document| match (&taken, document.id()) {
            (Ok(taken), Some(id)) if taken.contains(id) => Ok(Landing::OnAnother),
            (Err(_), Some(_)) => Ok(Landing::Unknown),
            _ => Ok(Landing::New),
        };
        let landings = documents.iter().map(landing).collect();
        with_failures(landings, self.collection.set(documents).await.err())
    }

    async fn taken_ids(&self, documents: &[Document]) -> Result<HashSet<String>> {
        let ids = documents.iter().filter_map(Document::id).filter(|_| self.looks_first);
        let mut taken = HashSet::new();
        for ids in Vec::from_iter(ids).chunks(IDS_A_READ) {
            let found = self.collection.all(field("id").is_in(ids.iter().copied())).include("id");
            taken.extend(
                found.limit(u64::MAX).await?.iter().filter_map(|it| it.id().map(String::from)),
            );
        }
        Ok(taken)
    }

    async fn insert(&self, documents: Vec<Document>) -> Vec<Result<Landing>> {
        let landings = vec![Ok(Landing::New); documents.len()];
        let inserted = self.collection.crud().insert_many(documents).ordered(false).await;
        let pass_over = |landing: Result<Landing>| match landing {
            Err(error) if error.kind() == ErrorKind::Conflict => Ok(Landing::PassedOver),
            landing => landing,
        };
        with_failures(landings, inserted.err().map(Error::from))
            .into_iter()
            .map(pass_over)
            .collect()
    }

    /// The documents of one id are merged into each other first, and share the result.
    async fn merge(&self, documents: Vec<Document>) -> Vec<Result<Landing>> {
        let (mut changes, mut slots) = (Vec::<Document>::new(), HashMap::new());
        let slot_of = |document| {
            let document = prepare_document(document)?;
            let slot = *slots.entry(id_of(&document).to_owned()).or_insert(changes.len());
            match changes.get_mut(slot) {
                Some(earlier) => earlier.extend(document.iter()),
                None => changes.push(document),
            }
            Ok(slot)
        };
        let slots: Vec<Result<usize>> = documents.into_iter().map(slot_of).collect();
        let (engine, mut landings) = (Engine::of(&self.collection), Vec::new());
        for changes in changes.chunks(IDS_A_MERGE) {
            let outage = landings.iter().find_map(|landing: &Result<_>| {
                landing.as_ref().err().filter(|error| !super::is_refusal(error)).cloned()
            });
            landings.extend(match outage {
                None => merge_distinct(&engine, changes).await,
                Some(error) => vec![Err(error); changes.len()],
            });
        }
        slots.into_iter().map(|slot| landings[slot?].clone()).collect()
    }
}

/// So many of the longest ids still make a query within the limit.
const IDS_A_READ: usize = 2000;

/// The stored documents are held meanwhile, and may be far larger than their changes.
const IDS_A_MERGE: usize = 500;

/// Reads, merges and writes, and does so again for each document that changed in between.
async fn merge_distinct(engine: &Engine, changes: &[Document]) -> Vec<Result<Landing>> {
    let mut landings = vec![Ok(Landing::New); changes.len()];
    let (mut open, mut backoff) = (Vec::from_iter(0..changes.len()), Backoff::new());
    let failure = loop {
        let ids = Vec::from_iter(open.iter().map(|&index| id_of(&changes[index])));
        let mut stored = match engine.fetch(&ids).await {
            Ok(stored) => stored,
            Err(error) => break error,
        };
        let mut writes = Vec::new();
        open.retain(|&index| {
            let write = merged(&changes[index], stored.remove(id_of(&changes[index])));
            landings[index] = write.map(|write| {
                let landing = if write.is_insert() { Landing::New } else { Landing::OnAnother };
                writes.push(write);
                landing
            });
            landings[index].is_ok()
        });
        for (index, result) in std::mem::take(&mut open).into_iter().zip(engine.write(writes).await)
        {
            match result {
                Ok(()) => {}
                Err(error) if error.kind() == ErrorKind::Conflict => open.push(index),
                Err(error) => landings[index] = Err(error),
            }
        }
        if open.is_empty() {
            return landings;
        }
        if let Err(error) = backoff.wait().await {
            break error;
        }
    };
    open.into_iter().for_each(|index| landings[index] = Err(failure.clone()));
    landings
}

fn merged(change: &Document, stored: Option<Stored>) -> Result<Write> {
    let Some(Stored { mut document, revision, .. }) = stored else {
        return Ok(Write::Insert(change.clone()));
    };
    document.extend(change.iter());
    Ok(Write::Replace(prepare_document(document)?, revision))
}

fn id_of(document: &Document) -> &str {
    document.id().unwrap_or_default()
}

/// Puts the error of a batch in the places of the documents that it is about.
fn with_failures(mut landings: Vec<Result<Landing>>, error: Option<Error>) -> Vec<Result<Landing>> {
    let Some(error) = error else { return landings };
    if error.failures().is_empty() {
        landings.fill(Err(error.clone()));
    }
    for failure in error.failures() {
        if let Some(landing) = failure.index.and_then(|index| landings.get_mut(index)) {
            *landing = Err(failure.error.clone());
        }
    }
    landings
}

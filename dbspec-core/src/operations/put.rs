//! The forms of `set` that store whole documents.

use std::collections::{HashMap, HashSet};

use super::Target;
use crate::{
    Capability, Document, Error, ErrorKind, Index, Result,
    adapter::fallback::{each_result, id_of},
    value::check::prepare_document,
};

impl Target<'_> {
    pub(crate) async fn put_one(self, document: Result<Document>) -> Result<u64> {
        let results = self.adapter.put(self.name, vec![prepare_document(document?)?]).await;
        each_result(results, 1).into_iter().try_for_each(|result| result).map(|()| 1)
    }

    pub(crate) async fn put_many(self, batch: Vec<Result<Document>>) -> Result<u64> {
        let total = batch.len();
        let mut failures = Vec::new();
        let (mut positions, mut documents) = (Vec::with_capacity(total), Vec::with_capacity(total));
        // Generated ids rise, so the common batch needs no search for repeated ones.
        let mut ids_rise = true;
        for (position, document) in batch.into_iter().enumerate() {
            match document.and_then(prepare_document) {
                Ok(document) => {
                    ids_rise &= documents.last().is_none_or(|last| id_of(last) < id_of(&document));
                    positions.push(position);
                    documents.push(document);
                }
                Err(error) => failures.push((position, error)),
            }
        }
        let results = match ids_rise {
            _ if documents.is_empty() => Vec::new(),
            true => self.put_distinct(documents).await,
            false => self.put_with_repeats(documents).await,
        };
        for (position, result) in positions.into_iter().zip(results) {
            failures.extend(result.err().map(|error| (position, error)));
        }
        let n = (total - failures.len()) as u64;
        if failures.is_empty() { Ok(n) } else { Err(Error::batch(n, failures)) }
    }

    async fn put_distinct(self, documents: Vec<Document>) -> Vec<Result<()>> {
        let len = documents.len();
        each_result(self.adapter.put(self.name, documents).await, len)
    }

    /// The last document of an id stands for all, unless a unique index can tell the difference.
    async fn put_with_repeats(self, mut documents: Vec<Document>) -> Vec<Result<()>> {
        let (slots, distinct) = slots_by_id(&documents);
        if distinct == documents.len() {
            return self.put_distinct(documents).await;
        }
        if self.may_have_unique_index().await {
            return self.put_in_runs(documents).await;
        }
        // No slot lies past its document, so each swap only displaces one that is done with.
        for (position, &slot) in slots.iter().enumerate() {
            documents.swap(slot, position);
        }
        documents.truncate(distinct);
        let results = self.put_distinct(documents).await;
        slots.into_iter().map(|slot| results[slot].clone()).collect()
    }

    async fn may_have_unique_index(self) -> bool {
        self.adapter.capabilities().has(Capability::Unique) && {
            let listed = self.adapter.list_indexes(self.name).await;
            listed.map_or(true, |indexes| indexes.iter().any(Index::is_unique))
        }
    }

    async fn put_in_runs(self, documents: Vec<Document>) -> Vec<Result<()>> {
        let (len, mut rest, mut results) = (documents.len(), documents.into_iter(), Vec::new());
        while results.len() < len {
            let mut ids = HashSet::new();
            let run = rest.as_slice().iter().take_while(|it| ids.insert(id_of(it))).count();
            results.extend(self.put_distinct(rest.by_ref().take(run).collect()).await);
            // Each of the other runs would wait for the backend in turn.
            if let Some(Err(error)) = results.last()
                && matches!(error.kind(), ErrorKind::Unavailable | ErrorKind::OutcomeUnknown)
            {
                let skipped = Error::new(ErrorKind::Unavailable, format!("not tried: {error}"));
                results.resize(len, Err(skipped));
            }
        }
        results
    }
}

/// Numbers the ids in the order in which they first come. Gives each document's, and their count.
fn slots_by_id(documents: &[Document]) -> (Vec<usize>, usize) {
    let mut slot_of =
        HashMap::with_capacity_and_hasher(documents.len(), foldhash::fast::RandomState::default());
    let slots = Vec::from_iter(documents.iter().map(|document| {
        let next = slot_of.len();
        *slot_of.entry(id_of(document)).or_insert(next)
    }));
    (slots, slot_of.len())
}

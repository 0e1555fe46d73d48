//! Follows references level by level.

use std::{collections::BTreeSet, mem};

use futures_util::{TryStreamExt, future::try_join_all};

use super::{Address, Resolved, address::Home, places::Places, scope::Scope};
use crate::{Document, Result, field, limits::MAX_BYTES};

/// The ids of one read, as JSON: well within the limit on a query.
const READ_BYTES: usize = MAX_BYTES / 2;
const CONCURRENT_READS: usize = 8;

pub(super) struct Traversal<'a> {
    places: &'a Places,
    result: Resolved,
    /// The next level. It is sorted, so that the limit cuts it at the same place on every backend.
    wanted: BTreeSet<Address>,
    /// How many more documents may be looked up.
    allowance: usize,
}

/// Why a traversal ended.
#[derive(PartialEq)]
pub(super) enum End {
    Complete,
    Depth,
    Limit,
}

impl<'a> Traversal<'a> {
    pub fn new(scope: Scope, places: &'a Places, limit: usize) -> Self {
        Self { places, result: Resolved::new(scope), wanted: BTreeSet::new(), allowance: limit }
    }

    /// Puts a document in the result without reading it.
    pub fn keep(&mut self, address: Address, document: Document) {
        self.result.documents.insert(address, document);
    }

    /// Adds an address to the next level.
    pub fn want(&mut self, address: Address) {
        match self.result.scope.database(&address.home) {
            Some(_) => self.wanted.insert(address),
            None => self.result.skipped.insert(address),
        };
    }

    /// Adds what a document of `home` refers to to the next level.
    pub fn follow(&mut self, home: &Home, document: &Document) {
        for reference in self.places.references(document) {
            self.want(self.result.scope.locate(home, reference));
        }
    }

    /// Reads up to `depth` levels.
    pub async fn run(mut self, mut depth: usize) -> Result<(Resolved, End)> {
        self.places.check()?;
        let end = loop {
            let Resolved { documents, missing, .. } = &self.result;
            let is_new =
                |address: &_| !documents.contains_key(address) && !missing.contains(address);
            let mut level: Vec<_> =
                mem::take(&mut self.wanted).into_iter().filter(is_new).collect();
            if level.is_empty() {
                break End::Complete;
            }
            if depth == 0 {
                break End::Depth;
            }
            let fits = level.len() <= self.allowance;
            level.truncate(self.allowance);
            (depth, self.allowance) = (depth - 1, self.allowance - level.len());
            self.visit(level).await?;
            if !fits {
                break End::Limit;
            }
        };
        self.result.truncated = end != End::Complete;
        Ok((self.result, end))
    }

    async fn visit(&mut self, level: Vec<Address>) -> Result<()> {
        let groups: Vec<_> = level.chunk_by(|a, b| a.home == b.home).collect();
        for groups in groups.chunks(CONCURRENT_READS) {
            let reads = groups.iter().map(|group| read(&self.result.scope, group));
            for (address, document) in try_join_all(reads).await?.into_iter().flatten() {
                self.follow(&address.home, &document);
                self.keep(address, document);
            }
        }
        let Resolved { documents, missing, .. } = &mut self.result;
        missing.extend(level.into_iter().filter(|address| !documents.contains_key(address)));
        // A backend in this process may never suspend, and a long chain would starve other tasks.
        tokio::task::coop::consume_budget().await;
        Ok(())
    }
}

/// The documents at these addresses, which are of one collection.
async fn read(scope: &Scope, addresses: &[Address]) -> Result<Vec<(Address, Document)>> {
    let mut found = Vec::new();
    let Some(Address { home, .. }) = addresses.first() else { return Ok(found) };
    // A DBRef can hold a name that no collection may have: it dangles.
    let collection = scope.database(home).and_then(|db| db.collection(&home.collection).ok());
    let Some(collection) = collection else { return Ok(found) };
    for ids in batches(addresses) {
        let documents = collection.all(field("id").is_in(ids)).stream();
        let documents: Vec<Document> = documents.try_collect().await?;
        found.extend(documents.into_iter().filter_map(|d| Some((home.address(d.id()?), d))));
    }
    Ok(found)
}

/// The possible ids, split only where one query could not hold them.
fn batches(addresses: &[Address]) -> Vec<Vec<&str>> {
    let (mut batches, mut batch, mut bytes) = (Vec::new(), Vec::new(), 0);
    for id in addresses.iter().filter_map(|address| address.id.possible()) {
        bytes += serde_json::Value::from(id).to_string().len() + ",".len();
        batch.push(id);
        if bytes > READ_BYTES {
            batches.push(mem::take(&mut batch));
            bytes = 0;
        }
    }
    batches.extend((!batch.is_empty()).then_some(batch));
    batches
}

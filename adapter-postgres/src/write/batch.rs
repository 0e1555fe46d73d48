//! A batch of writes, each with a result of its own. Many go in one statement, and if a row makes
//! that fail, its halves are tried in turn.

use std::{collections::HashSet, iter::Peekable};

use dbspec_core::{
    Error, ErrorKind, Result,
    adapter::{Write, quote},
};

use futures_util::future::join;
use tokio::task::yield_now;

use super::rows::{self, Item, Kind};
use crate::{
    catalog::{Catalog, Target},
    schema::{Change, alter},
    server::{Effect, column, is_about_a_row},
};

const MAX_ROWS: usize = 4096;
const MAX_BYTES: usize = 4 << 20;

/// What a batch does after a write that fails.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum OnFailure {
    GoOn,
    Stop,
}

pub(crate) async fn store(
    catalog: &Catalog,
    collection: &str,
    items: impl ExactSizeIterator<Item = Result<Item>>,
    on_failure: OnFailure,
) -> Vec<Result<()>> {
    // A transaction ends at its first failure anyway.
    let stops = on_failure == OnFailure::Stop || catalog.session.began().is_some();
    let (len, mut items) = (items.len(), items.peekable());
    let mut batch =
        Batch { catalog, collection, stops, results: Vec::with_capacity(len), has_ended: false };
    let mut next = next_chunk(&mut items);
    while !batch.has_ended {
        next = match next {
            Ok(chunk) if chunk.is_empty() => break,
            Ok(chunk) => {
                // The server works at one chunk while the next is encoded.
                let encode = async {
                    if items.len() > 0 {
                        yield_now().await;
                    }
                    next_chunk(&mut items)
                };
                join(batch.write(&chunk), encode).await.1
            }
            Err(error) => {
                batch.note(false, Err(error));
                next_chunk(&mut items)
            }
        };
    }
    let mut results = batch.results;
    if let (false, Some(Err(error))) = (stops, results.last()) {
        let kind = if error.kind() == ErrorKind::OutcomeUnknown {
            ErrorKind::Unavailable
        } else {
            error.kind()
        };
        results.resize(len, Err(Error::new(kind, format!("not tried: {error}"))));
    }
    results
}

/// As many as go in one statement. An item that cannot be written is an error when its turn has come.
fn next_chunk(items: &mut Peekable<impl Iterator<Item = Result<Item>>>) -> Result<Vec<Item>> {
    let Some(first) = items.next().transpose()? else { return Ok(Vec::new()) };
    let (deletes, mut bytes, mut chunk) =
        (first.kind == Kind::Delete, first.columns.doc.len(), vec![first]);
    let goes_along =
        |item: &Result<Item>| item.as_ref().is_ok_and(|it| (it.kind == Kind::Delete) == deletes);
    while chunk.len() < MAX_ROWS
        && bytes < MAX_BYTES
        && let Some(Ok(item)) = items.next_if(goes_along)
    {
        bytes += item.columns.doc.len();
        chunk.push(item);
    }
    Ok(chunk)
}

struct Batch<'a> {
    catalog: &'a Catalog,
    collection: &'a str,
    stops: bool,
    results: Vec<Result<()>>,
    has_ended: bool,
}

impl Batch<'_> {
    async fn write(&mut self, chunk: &[Item]) {
        let mut parts = vec![chunk];
        while let Some(items) = parts.pop().filter(|_| !self.has_ended) {
            match self.attempt(items).await {
                Ok(results) => {
                    for (item, result) in items.iter().zip(results) {
                        self.note(item.kind == Kind::Insert, result);
                    }
                }
                Err(error) if !is_about_a_row(&error) => {
                    self.results.extend(items.iter().map(|_| Err(error.clone())));
                    self.has_ended = true;
                }
                Err(error) if items.len() == 1 => {
                    let error = self.catalog.without_value(self.collection, error).await;
                    self.note(false, Err(error));
                }
                Err(_) => {
                    let (first, second) = items.split_at(items.len() / 2);
                    parts.extend([second, first]);
                }
            }
        }
    }

    fn note(&mut self, is_insert: bool, result: Result<()>) {
        self.has_ended |= self.stops && Write::ends_batch(is_insert, &result);
        self.results.push(result);
    }

    /// The result of each, from one statement.
    async fn attempt(&self, items: &[Item]) -> Result<Vec<Result<()>>> {
        loop {
            let run = |target| run(target, items, self.stops);
            if let Some(results) = self.catalog.on_table(self.collection, run).await? {
                return Ok(results);
            }
            if items.iter().all(|item| matches!(item.kind, Kind::Replace | Kind::Delete)) {
                return Ok(items.iter().map(|item| Err(item.conflict())).collect());
            }
            alter(self.catalog, self.collection, Change::Create).await?;
        }
    }
}

async fn run(target: Target, items: &[Item], stops: bool) -> Result<Vec<Result<()>>> {
    let Target { session, table } = &target;
    if let [item] = items {
        let n = session.execute(&rows::one(&table.name, item), Effect::Writes).await?;
        return Ok(vec![if n > 0 { Ok(()) } else { unwritten(&target, item).await }]);
    }
    let (statement, gives_ids) = rows::many(table, items, stops);
    let rows = session.rows(&statement, Effect::Tries).await?;
    let mut results = vec![Ok(()); items.len()];
    if gives_ids && rows.len() < items.len() {
        let written = rows.iter().map(|row| column(row, 0)).collect::<Result<HashSet<&str>>>()?;
        for (item, result) in items.iter().zip(&mut results) {
            if !written.contains(item.id.as_str()) {
                *result = unwritten(&target, item).await;
            }
        }
    }
    Ok(results)
}

/// The result of a write that changed no row: its condition failed, or else a trigger skipped it. That
/// does no harm if the row holds the document already.
async fn unwritten(Target { session, table }: &Target, item: &Item) -> Result<()> {
    if !table.may_skip_rows() && item.kind != Kind::Put {
        return Err(item.conflict());
    }
    let row = session.rows(&rows::look_at(&table.name, item), Effect::Reads).await?.pop();
    let found = row.map(|row| Ok::<_, Error>((column(&row, 0)?, column(&row, 1)?))).transpose()?;
    match (item.kind, found) {
        (Kind::Put, Some((_, true))) | (Kind::Replace, Some((true, true))) => Ok(()),
        (Kind::Insert, Some(_)) | (Kind::Replace | Kind::Delete, None | Some((false, _))) => {
            Err(item.conflict())
        }
        _ => {
            let message =
                format!("a trigger of the table skipped the write of {}", quote(&item.id));
            Err(Error::new(ErrorKind::Backend, message))
        }
    }
}

//! Writes one collection of the target, and keeps track of what that refuses.

use std::{collections::BTreeMap, mem};

use dbspec_core::adapter::quote;
use futures_util::{Stream, stream};

use crate::{
    Change, Collection, Delete, Document, Error, ErrorKind, Result, field,
    transfer::job::{Job, warn},
};

/// More refusals than this, or for this many retries, are no matter of the order in which changes came.
const MAX_REFUSED: usize = 10_000;
const QUIET_RETRIES: u32 = 3;

pub(super) struct Writer<'a, 'j> {
    job: &'a Job<'j>,
    source: Collection,
    target: Collection,
    /// A unique value that has passed from one document to another is refused until the change to
    /// the first has come too.
    refused: BTreeMap<String, Error>,
    failed_retries: u32,
}

impl<'a, 'j> Writer<'a, 'j> {
    pub(super) fn new(job: &'a Job<'j>, source: Collection, target: Collection) -> Self {
        Self { job, source, target, refused: BTreeMap::new(), failed_retries: 0 }
    }

    /// There is one for as long as the target lacks a document that it was given.
    pub(super) fn first_refusal(&self) -> Option<&Error> {
        self.refused.values().next()
    }

    /// Before those documents are given again.
    pub(super) fn forget_refused(&mut self) {
        self.refused.clear();
    }

    pub(super) async fn copy_all(&mut self) -> Result<()> {
        self.job.copy_documents(self.source.name(), noting(&mut self.refused)).await?;
        self.check_refused()
    }

    /// Of distinct documents.
    pub(super) async fn apply(&mut self, changes: Vec<Change>) -> Result<()> {
        let (mut deleted, mut stored) = (Vec::new(), Vec::new());
        for Change { id, document, .. } in changes {
            self.refused.remove(&id);
            match document {
                Some(document) => stored.push(Ok(document)),
                None => deleted.push(id),
            }
        }
        self.delete(deleted).await?;
        self.store(stream::iter(stored)).await
    }

    /// Two documents that have swapped their values each stand in the other's way, so they go first.
    pub(super) async fn retry_refused(&mut self) -> Result<()> {
        let refused = mem::take(&mut self.refused);
        if !refused.is_empty() {
            let duplicates = refused.iter().filter(|(_, why)| why.kind() == ErrorKind::Duplicate);
            self.delete(duplicates.map(|(id, _)| id.clone()).collect()).await?;
            self.store(self.source.all(field("id").is_in(refused.keys())).stream()).await?;
        }
        let still = self.refused.first_key_value();
        self.failed_retries = still.map_or(0, |_| self.failed_retries.saturating_add(1));
        if let Some((id, why)) = still.filter(|_| self.failed_retries == QUIET_RETRIES) {
            warn(
                self.source.name(),
                format_args!("the target keeps refusing the document {}: {why}", quote(id)),
            );
        }
        Ok(())
    }

    pub(super) async fn delete(&self, ids: Vec<String>) -> Result<()> {
        if !ids.is_empty() {
            self.job.note_written(self.target.set((field("id").is_in(ids), Delete)).await?.n);
        }
        Ok(())
    }

    async fn store(
        &mut self,
        documents: impl Stream<Item = Result<Document>> + Unpin,
    ) -> Result<()> {
        self.job.store(self.source.name(), documents, noting(&mut self.refused), drop).await?;
        self.check_refused()
    }

    fn check_refused(&self) -> Result<()> {
        let Some(first) = self.first_refusal().filter(|_| self.refused.len() >= MAX_REFUSED) else {
            return Ok(());
        };
        Err(first
            .clone()
            .context(format_args!("the target refuses {MAX_REFUSED} documents or more")))
    }
}

fn noting(refused: &mut BTreeMap<String, Error>) -> impl FnMut(String, Error) {
    |id, why| {
        if refused.len() < MAX_REFUSED {
            refused.insert(id, why);
        }
    }
}

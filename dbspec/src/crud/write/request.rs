//! An update, a replacement or a delete of what a filter matches.

use std::sync::Arc;

use dbspec_core::layer::{self, Collation, Engine, Tally};

use super::{Change, id_of, is_conflict, write_one};
use crate::{
    Document, Error, Query, Result,
    adapter::{Attempt, Backoff, Edit, Find, Ids, Modified, Stored, Write, conflict},
    crud::{ReturnDocument, input, options::Options},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::crud) enum Scope {
    One,
    Many,
}

/// A request as the caller gave it.
#[derive(Clone, Debug)]
pub(in crate::crud) struct Intent {
    scope: Scope,
    query: Query,
    change: Result<Change>,
}

impl Intent {
    pub(in crate::crud) fn new(
        scope: Scope,
        filter: impl Into<Query>,
        change: Result<Change>,
    ) -> Self {
        Self { scope, query: input::filter(filter), change }
    }

    pub(super) fn is_delete(&self) -> bool {
        matches!(self.change, Ok(Change::Delete))
    }

    pub(in crate::crud) fn check(self, options: &Options) -> Result<Request> {
        Ok(Request {
            seed: options.upsert.then(|| layer::equalities(&self.query)),
            find: options.plan(self.query)?,
            change: Arc::new(self.change?),
            collation: options.collation.clone(),
            scope: self.scope,
        })
    }
}

/// A request that is ready to run.
pub(in crate::crud) struct Request {
    scope: Scope,
    find: Find,
    change: Arc<Change>,
    collation: Option<Collation>,
    /// What an upsert starts from.
    seed: Option<Document>,
}

/// What one request did. It holds after an error too.
#[derive(Debug, Default)]
pub(in crate::crud) struct Counts {
    pub(in crate::crud) matched: u64,
    pub(in crate::crud) modified: u64,
    pub(in crate::crud) deleted: u64,
    pub(in crate::crud) upserted: Option<String>,
}

impl Counts {
    fn of(edit: &Edit) -> Self {
        match edit {
            Edit::Keep => Self { matched: 1, ..Self::default() },
            Edit::Replace(_) => Self { matched: 1, modified: 1, ..Self::default() },
            Edit::Delete => Self { deleted: 1, ..Self::default() },
        }
    }

    fn created(document: &Document) -> Self {
        Self { upserted: Some(id_of(document).to_owned()), ..Self::default() }
    }
}

enum First {
    Found(Modified),
    Created(Document),
    Missing,
}

impl Request {
    pub(in crate::crud) async fn run(&self, engine: &Engine, counts: &mut Counts) -> Result<()> {
        let at_most_one = self.only_id().is_some();
        if matches!(*self.change, Change::Delete) && (at_most_one || self.scope == Scope::Many) {
            let deleted = engine.delete(&self.find.filter).await;
            counts.deleted = deleted.as_ref().map_or_else(|error| error.n(), |&n| n);
            return deleted.map(drop);
        }
        if self.scope == Scope::Many && !at_most_one {
            return self.update_all(engine, counts).await;
        }
        if let (Change::Update(update), Some(id)) = (&*self.change, self.find.filter.as_id())
            && let Some(amounts) = update.increments()
            && engine.increment(id, &amounts).await? == Attempt::Done(())
        {
            (counts.matched, counts.modified) = (1, 1);
            return Ok(());
        }
        *counts = match self.change_first(engine).await? {
            First::Found(modified) => Counts::of(&modified.edit),
            First::Created(document) => Counts::created(&document),
            First::Missing => Counts::default(),
        };
        Ok(())
    }

    /// Changes the first match. Returns it, projected, and how many documents were written.
    pub(in crate::crud) async fn find_and_modify(
        &self,
        engine: &Engine,
        version: ReturnDocument,
    ) -> Result<Option<(Document, u64)>> {
        let found = match (self.change_first(engine).await?, version) {
            (First::Missing, _) | (First::Created(_), ReturnDocument::Before) => None,
            (First::Created(document), ReturnDocument::After) => Some((document, 1)),
            (First::Found(Modified { before, edit, .. }), _) => Some(match (edit, version) {
                (Edit::Keep, _) => (before, 0),
                (Edit::Replace(after), ReturnDocument::After) => (after, 1),
                _ => (before, 1),
            }),
        };
        Ok(found.map(|(document, written)| (self.find.projection.apply(document), written)))
    }

    /// The id of the one document that this can touch, if its filter names one.
    pub(super) fn only_id(&self) -> Option<&str> {
        let filter = &self.find.filter;
        filter.as_id().or_else(|| match filter.id_bounds().0 {
            Ids::Listed(ids) if ids.len() == 1 => ids.first().copied(),
            _ => None,
        })
    }

    /// Whether an upsert, if this is one, would create the document of [`only_id`](Self::only_id).
    pub(super) fn upserts_in_place(&self) -> bool {
        self.seed.as_ref().is_none_or(|seed| seed.id() == self.only_id())
    }

    /// The write that this comes to, given the document of [`only_id`](Self::only_id) as it was
    /// read, and what it will have done.
    pub(super) fn decide(&self, current: Option<Stored>) -> Result<(Option<Write>, Counts)> {
        if let Some(stored) = &current
            && self.find.filter.matches(&stored.document)?
        {
            let edit = self.change.edit(&stored.document, self.collation.as_ref())?;
            let write = edit.to_write(id_of(&stored.document), stored.revision.clone());
            return Ok((write, Counts::of(&edit)));
        }
        let Some(seed) = &self.seed else { return Ok((None, Counts::default())) };
        let created = self.change.create(seed, self.collation.as_ref())?;
        if current.is_some() {
            return Err(taken(id_of(&created)));
        }
        let counts = Counts::created(&created);
        Ok((Some(Write::Insert(created)), counts))
    }

    async fn change_first(&self, engine: &Engine) -> Result<First> {
        let mut backoff = Backoff::new();
        loop {
            let (change, collation) = (self.change.clone(), self.collation.clone());
            let edit = move |document: &Document| change.edit(document, collation.as_ref());
            if let Some(modified) = engine.modify_first(self.find.clone(), edit).await? {
                return Ok(First::Found(modified));
            }
            let Some(seed) = &self.seed else { return Ok(First::Missing) };
            if let Some(created) = self.upsert(engine, seed).await? {
                return Ok(First::Created(created));
            }
            backoff.wait().await?;
        }
    }

    async fn update_all(&self, engine: &Engine, counts: &mut Counts) -> Result<()> {
        let edit = |document: &Document| self.change.edit(document, self.collation.as_ref());
        let mut backoff = Backoff::new();
        loop {
            let mut tally = Tally::default();
            let outcome = engine.modify_all(&self.find.filter, edit, &mut tally).await;
            (counts.matched, counts.modified) = (tally.matched, tally.written);
            outcome.map_err(|error| error.after_writing(tally.written))?;
            let (0, Some(seed)) = (tally.matched, &self.seed) else { return Ok(()) };
            if let Some(created) = self.upsert(engine, seed).await? {
                *counts = Counts::created(&created);
                return Ok(());
            }
            backoff.wait().await?;
        }
    }

    /// Creates the document, or gives `None` if a rival just has, so that the caller looks again.
    async fn upsert(&self, engine: &Engine, seed: &Document) -> Result<Option<Document>> {
        let created = self.change.create(seed, self.collation.as_ref())?;
        match write_one(engine, Write::Insert(created.clone())).await {
            Err(error) if is_conflict(&error) => {}
            inserted => return inserted.map(|()| Some(created)),
        }
        let id = id_of(&created);
        match engine.fetch(&[id]).await?.remove(id) {
            Some(holder) if !self.find.filter.matches(&holder.document)? => Err(taken(id)),
            _ => Ok(None),
        }
    }
}

fn taken(id: &str) -> Error {
    conflict(id).context("no document matches the filter, and the upsert cannot insert one")
}

use std::{borrow::Borrow, fmt, marker::PhantomData};

use dbspec_core::engine::Mutation;
use serde::Serialize;

use super::Intent;
use crate::{
    Document, Query, Result,
    crud::{
        Update, input,
        language::{Change, Scope},
        options::{Honoured, Options},
        write,
    },
    doc,
};

/// One request of a [`bulk_write`](crate::crud::Crud::bulk_write). Each does what the method of
/// its name does.
#[must_use]
pub struct WriteModel<T = Document> {
    pub(crate) model: Model,
    documents: PhantomData<fn(T)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Model {
    pub(super) kind: Kind,
    pub(crate) options: Options,
}

#[derive(Clone, Debug)]
pub(super) enum Kind {
    Insert(Result<Document>),
    Change(Box<dyn Change>),
}

impl<T> WriteModel<T> {
    /// Inserts a document.
    pub fn insert_one(document: impl Borrow<T>) -> Self
    where
        T: Serialize + 'static,
    {
        Self::insert(Document::encode(document.borrow()).and_then(input::document))
    }

    /// Replaces the first match.
    pub fn replace_one(filter: impl Into<Query>, replacement: impl Borrow<T>) -> Self
    where
        T: Serialize + 'static,
    {
        Self::change(Scope::One, filter, write::replacement(replacement.borrow()))
    }

    /// Updates the first match.
    pub fn update_one(filter: impl Into<Query>, update: Update) -> Self {
        Self::change(Scope::One, filter, update.into_mutation())
    }

    /// Updates every match.
    pub fn update_many(filter: impl Into<Query>, update: Update) -> Self {
        Self::change(Scope::Many, filter, update.into_mutation())
    }

    /// Deletes the first match.
    pub fn delete_one(filter: impl Into<Query>) -> Self {
        Self::change(Scope::One, filter, Ok(Mutation::Delete))
    }

    /// Deletes every match.
    pub fn delete_many(filter: impl Into<Query>) -> Self {
        Self::change(Scope::Many, filter, Ok(Mutation::Delete))
    }

    /// Creates a document if none matches. An insert or a delete refuses this.
    pub fn upsert(self, upsert: bool) -> Self {
        self.options(doc! { "upsert": upsert })
    }

    /// Compares strings by a collation. An insert refuses this.
    pub fn collation(self, collation: Document) -> Self {
        self.options(doc! { "collation": collation })
    }

    /// Takes options under the specification's names.
    pub fn options(mut self, options: Document) -> Self {
        let allowed: &[_] = match &self.model.kind {
            Kind::Insert(_) => &[],
            Kind::Change(intent) if intent.is_delete() => &[Honoured::Collation],
            Kind::Change(_) => &[Honoured::Collation, Honoured::Upsert],
        };
        self.model.options.read(&options, allowed);
        self
    }

    pub(crate) fn insert(document: Result<Document>) -> Self {
        Self::new(Kind::Insert(document), Options::default())
    }

    fn change(scope: Scope, filter: impl Into<Query>, change: Result<Mutation>) -> Self {
        Self::of(Intent::boxed(scope, filter, change), Options::default())
    }

    pub(crate) fn of(change: Box<dyn Change>, options: Options) -> Self {
        Self::new(Kind::Change(change), options)
    }

    fn new(kind: Kind, options: Options) -> Self {
        Self { model: Model { kind, options }, documents: PhantomData }
    }
}

impl<T> Clone for WriteModel<T> {
    fn clone(&self) -> Self {
        Self { model: self.model.clone(), documents: PhantomData }
    }
}

impl<T> fmt::Debug for WriteModel<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("WriteModel").field(&self.model).finish()
    }
}

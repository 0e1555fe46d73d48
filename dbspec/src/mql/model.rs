use std::{borrow::Borrow, fmt};

use dbspec_core::engine::encode_as_bson;
use serde::Serialize;

use super::{
    id,
    input::{IntoMql, checked},
    request::{Edit, Filter, Write},
};
use crate::{
    Document,
    crud::{self, language::Scope, options::Options},
};

/// One request of a [`bulk_write`](super::Mql::bulk_write), which has an example. Each does what the
/// method of its name does.
#[must_use]
pub struct WriteModel<T = Document>(pub(super) crud::WriteModel<T>);

impl<T> WriteModel<T> {
    /// Inserts a document.
    pub fn insert_one(document: impl Borrow<T>) -> Self
    where
        T: Serialize + 'static,
    {
        Self(crud::WriteModel::insert(encode_as_bson(document.borrow()).and_then(id::stored)))
    }

    /// Replaces one match.
    pub fn replace_one(filter: impl IntoMql, replacement: impl Borrow<T>) -> Self
    where
        T: Serialize + 'static,
    {
        Self::change(Scope::One, filter, Edit::Replace(encode_as_bson(replacement.borrow())))
    }

    /// Updates one match.
    pub fn update_one(filter: impl IntoMql, update: impl IntoMql) -> Self {
        Self::change(Scope::One, filter, Edit::Update(checked(update)))
    }

    /// Updates every match.
    pub fn update_many(filter: impl IntoMql, update: impl IntoMql) -> Self {
        Self::change(Scope::Many, filter, Edit::Update(checked(update)))
    }

    /// Deletes one match.
    pub fn delete_one(filter: impl IntoMql) -> Self {
        Self::change(Scope::One, filter, Edit::Delete)
    }

    /// Deletes every match.
    pub fn delete_many(filter: impl IntoMql) -> Self {
        Self::change(Scope::Many, filter, Edit::Delete)
    }

    /// Creates a document if none matches. An insert or a delete refuses this.
    pub fn upsert(self, upsert: bool) -> Self {
        Self(self.0.upsert(upsert))
    }

    /// Says which elements each `$[name]` of an update stands for.
    pub fn array_filters(mut self, filters: impl IntoMql) -> Self {
        match checked(filters) {
            Ok(filters) => return self.options(crate::doc! { "arrayFilters": filters }),
            refused => self.0.model.options.write("arrayFilters", refused),
        }
        self
    }

    /// Takes options under MongoDB's names, such as `collation`.
    pub fn options(self, options: Document) -> Self {
        Self(self.0.options(options))
    }

    fn change(scope: Scope, filter: impl IntoMql, edit: Edit) -> Self {
        let write = Write { scope, filter: Filter(checked(filter)), edit };
        Self(crud::WriteModel::of(Box::new(write), Options::of_mongodb()))
    }
}

impl<T> Clone for WriteModel<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> fmt::Debug for WriteModel<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

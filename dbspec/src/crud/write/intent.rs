//! An update, a replacement or a delete as the caller gave it.

use dbspec_core::{
    adapter::quote,
    engine::{self, Mutation, Request, UPDATE_OPERATORS},
};
use serde::Serialize;

use crate::{
    Document, ErrorKind, Query, Result,
    adapter::{Find, Projection},
    crud::{
        input::{self, invalid_document},
        options::Options,
    },
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::crud) enum Scope {
    One,
    Many,
}

#[derive(Clone, Debug)]
pub(in crate::crud) struct Intent {
    scope: Scope,
    query: Query,
    mutation: Result<Mutation>,
}

impl Intent {
    pub(in crate::crud) fn new(
        scope: Scope,
        filter: impl Into<Query>,
        mutation: Result<Mutation>,
    ) -> Self {
        Self { scope, query: input::filter(filter), mutation }
    }

    pub(super) fn is_delete(&self) -> bool {
        matches!(self.mutation, Ok(Mutation::Delete))
    }

    /// The request, and the fields of a document that it returns.
    pub(in crate::crud) fn check(self, options: &Options) -> Result<(Request, Projection)> {
        let seed = options.upsert.then(|| self.query.equalities()).transpose()?;
        let Find { filter, sort, projection, .. } = options.plan(self.query)?;
        let mutation = self.mutation?.collated(options.collation.as_ref());
        let request = match self.scope {
            Scope::One => Request::first(filter, sort, mutation)?,
            Scope::Many => Request::all(filter, mutation)?,
        };
        Ok((seed.into_iter().fold(request, Request::or_create), projection))
    }
}

pub(in crate::crud) fn replacement<T: Serialize + 'static>(document: &T) -> Result<Mutation> {
    let document = Document::encode(document)?;
    // Any `$` name in first place may be a mistyped operator, and would wipe the document.
    let first = document.keys().next().filter(|name| name.starts_with('$'));
    let operator = first.or(document.keys().find(|name| UPDATE_OPERATORS.contains(name)));
    if let Some(operator) = operator {
        return Err(invalid_document(format!(
            "a replacement holds plain fields, and {} reads as an operator; use an update",
            quote(operator)
        )));
    }
    engine::check_fields(&document, ErrorKind::InvalidDocument)?;
    input::document(document).map(Mutation::Replace)
}

//! An update, a replacement or a delete as the caller gave it.

use dbspec_core::{
    adapter::quote,
    engine::{self, Mutation, Request, UPDATE_OPERATORS},
};
use serde::Serialize;

use crate::{
    Document, ErrorKind, Query, Result,
    adapter::{Find, Projection, Row},
    crud::{
        input::{self, invalid_document},
        language::{Change, Output, Scope},
        options::Options,
    },
};

#[derive(Clone, Debug)]
pub(crate) struct Intent {
    scope: Scope,
    query: Query,
    mutation: Result<Mutation>,
}

impl Intent {
    pub(crate) fn boxed(
        scope: Scope,
        filter: impl Into<Query>,
        mutation: Result<Mutation>,
    ) -> Box<dyn Change> {
        Box::new(Self { scope, query: input::filter(filter), mutation })
    }
}

impl Change for Intent {
    fn boxed_clone(&self) -> Box<dyn Change> {
        Box::new(self.clone())
    }

    fn is_delete(&self) -> bool {
        matches!(self.mutation, Ok(Mutation::Delete))
    }

    fn check(self: Box<Self>, options: &Options) -> Result<(Request, Output)> {
        let seed = options.upsert.then(|| self.query.equalities()).transpose()?;
        let Find { filter, sort, projection, .. } = options.plan(self.query)?;
        let mutation = self.mutation?.collated(options.collation.as_ref());
        let request = match self.scope {
            Scope::One => Request::first(filter, sort, mutation)?,
            Scope::Many => Request::all(filter, mutation)?,
        };
        let output: Output = match projection {
            Projection::All => None,
            _ => Some(Box::new(move |row: Row| Ok(projection.apply(row.into_document()?).into()))),
        };
        Ok((seed.into_iter().fold(request, Request::or_create), output))
    }
}

pub(crate) fn replacement<T: Serialize + 'static>(document: &T) -> Result<Mutation> {
    let document = Document::encode(document)?;
    check_replacement(&document)?;
    input::document(document).map(Mutation::Replace)
}

pub(crate) fn check_replacement(document: &Document) -> Result<()> {
    // Any `$` name in first place may be a mistyped operator, and would wipe the document.
    let first = document.keys().next().filter(|name| name.starts_with('$'));
    let operator = first.or(document.keys().find(|name| UPDATE_OPERATORS.contains(name)));
    if let Some(operator) = operator {
        return Err(invalid_document(format!(
            "a replacement holds plain fields, and {} reads as an operator; use an update",
            quote(operator)
        )));
    }
    engine::check_fields(document, ErrorKind::InvalidDocument)
}

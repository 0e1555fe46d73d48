//! The parts of a request that depend on its language, from their JSON text.

use dbspec_core::engine::{Mutation, parse_request};

use crate::{
    Database, Document, Path, Query, Result, Value,
    adapter::Batches,
    crud::{
        Pipeline, Update, input,
        language::{Change, Scope, Selection, Task},
        options::Options,
        write::{Intent, replacement},
    },
};

/// What a write does to its matches.
#[derive(Clone, Copy)]
pub(crate) enum Edit<'a> {
    Update(&'a str),
    Replace(&'a str),
    Delete,
}

pub(crate) trait Language: Sync {
    fn selection(&self, filter: &str) -> Result<Box<dyn Selection>>;
    fn change(&self, scope: Scope, filter: &str, edit: Edit<'_>) -> Result<Box<dyn Change>>;
    /// A document to insert, with the names that it is stored under.
    fn document(&self, json: &str) -> Result<Document>;
    fn distinct(&self, field: &str, filter: &str) -> Result<Box<dyn Task<Vec<Value>>>>;
    fn pipeline(&self, stages: &str, db: &Database) -> Result<Box<dyn Task<Batches<Document>>>>;
    fn options(&self) -> Options;
    /// The names of its other operations, each with a comma after it.
    fn other_operations(&self) -> &'static str;
}

/// The layer's own.
pub(crate) struct Literal;

impl Language for Literal {
    fn selection(&self, filter: &str) -> Result<Box<dyn Selection>> {
        Ok(Box::new(input::filter(filter.parse::<Query>()?)))
    }

    fn change(&self, scope: Scope, filter: &str, edit: Edit<'_>) -> Result<Box<dyn Change>> {
        let filter: Query = filter.parse()?;
        let mutation = match edit {
            Edit::Update(json) => json.parse::<Update>()?.into_mutation(),
            Edit::Replace(json) => replacement(&json.parse::<Document>()?),
            Edit::Delete => Ok(Mutation::Delete),
        };
        Ok(Intent::boxed(scope, filter, mutation))
    }

    fn document(&self, json: &str) -> Result<Document> {
        json.parse().and_then(input::document)
    }

    fn distinct(&self, field: &str, filter: &str) -> Result<Box<dyn Task<Vec<Value>>>> {
        let path = parse_request(field).and_then(|written| Path::try_from(&written));
        let path = path.map_err(|error| error.context("`fieldName`"))?;
        Ok(Box::new((input::path(path), input::filter(filter.parse::<Query>()?))))
    }

    fn pipeline(&self, stages: &str, db: &Database) -> Result<Box<dyn Task<Batches<Document>>>> {
        Ok(Box::new((stages.parse::<Pipeline>()?, db.clone())))
    }

    fn options(&self) -> Options {
        Options::default()
    }

    fn other_operations(&self) -> &'static str {
        ""
    }
}

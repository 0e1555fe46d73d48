//! What an action asks of the language that its input is written in. The actions, batches and
//! results are the same for the layer's own language and for MongoDB's.

use std::fmt::Debug;

use dbspec_core::engine::{Engine, Request};
use futures_util::future::BoxFuture;

use super::options::Options;
use crate::{
    Query, Result,
    adapter::{Find, Row},
};

/// What becomes of a document on its way to the caller, if anything.
pub(crate) type Output = Option<Box<dyn Fn(Row) -> Result<Row> + Send + Sync>>;

/// The filter of a read.
pub(crate) trait Selection: Debug + Send + Sync {
    fn plan(self: Box<Self>, options: &Options) -> Result<(Find, Output)>;
}

/// An update, a replacement or a delete, with its filter.
pub(crate) trait Change: Debug + Send + Sync {
    fn check(self: Box<Self>, options: &Options) -> Result<(Request, Output)>;
    fn is_delete(&self) -> bool;
    fn boxed_clone(&self) -> Box<dyn Change>;
}

/// An operation that the language runs by itself.
pub(crate) trait Task<T>: Debug + Send + Sync {
    fn run(self: Box<Self>, engine: Engine, options: Options) -> BoxFuture<'static, Result<T>>;
}

/// How many of the matches a write is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scope {
    One,
    Many,
}

impl Selection for Query {
    fn plan(self: Box<Self>, options: &Options) -> Result<(Find, Output)> {
        Ok((options.plan(*self)?, None))
    }
}

impl Clone for Box<dyn Change> {
    fn clone(&self) -> Self {
        self.boxed_clone()
    }
}

//! `distinct` and `aggregate` in the layer's own language.

use dbspec_core::engine::{Engine, warn_if_dotted};
use futures_util::future::BoxFuture;

use super::{
    language::Task,
    options::Options,
    pipeline::{Pipeline, Plan},
};
use crate::{Database, Document, Path, Query, Result, Value, adapter::Batches};

impl Task<Vec<Value>> for (Path, Query) {
    fn run(
        self: Box<Self>,
        engine: Engine,
        options: Options,
    ) -> BoxFuture<'static, Result<Vec<Value>>> {
        let (field, query) = *self;
        warn_if_dotted(&field);
        Box::pin(async move {
            engine.distinct(options.plan(query)?.filter, &field, options.collation.as_ref()).await
        })
    }
}

impl Task<Batches<Document>> for (Pipeline, Database) {
    fn run(
        self: Box<Self>,
        engine: Engine,
        options: Options,
    ) -> BoxFuture<'static, Result<Batches<Document>>> {
        let (pipeline, database) = *self;
        Box::pin(async move {
            let plan = Plan::new(pipeline, &engine, &database, options.collation)?;
            plan.run(&engine, options.max_time).await
        })
    }
}

//! The input of each operation, as the CRUD layer's actions take it.

use std::collections::BTreeSet;

use dbspec_core::{
    adapter::{self, Batches, Find, Mutation, Row},
    engine::{Engine, Request, swap_id_names},
};
use futures_util::{TryStreamExt, future::BoxFuture};

use super::{
    context::Context,
    error::Naming,
    expression::bind_variables,
    filter::{Match, Parser, collect},
    path::{self, Reads},
    pipeline,
    projection::{self, Mode},
    sort,
    update::{self, Occasion, Update},
    value::Key,
};
use crate::{
    Database, Document, Result, Value,
    crud::{
        input::object,
        language::{Change, Output, Scope, Selection, Task},
        options::Options,
    },
};

#[derive(Clone, Debug)]
pub(super) struct Filter(pub(super) Result<Value>);

#[derive(Clone, Debug)]
pub(super) struct Write {
    pub(super) scope: Scope,
    pub(super) filter: Filter,
    pub(super) edit: Edit,
}

#[derive(Clone, Debug)]
pub(super) enum Edit {
    Update(Result<Value>),
    Replace(Result<Document>),
    Delete,
}

#[derive(Debug)]
pub(super) struct Distinct(pub(super) String, pub(super) Filter);

#[derive(Debug)]
pub(super) struct Aggregate(pub(super) Result<Value>, pub(super) Database);

fn context(options: &Options) -> Result<Context> {
    let mut context = Context::new(options.collation.clone());
    options.written("let").map_or(Ok(()), |it| bind_variables(it, &mut context)).naming("let")?;
    Ok(context)
}

impl Filter {
    fn parse(self, context: &Context) -> Result<Match> {
        self.0
            .and_then(|it| Parser::of_documents(context).filter(object(&it)?))
            .map_err(|it| it.context("filter"))
    }
}

/// The read of a filter's matches, whose projection is what the output needs.
fn plan(
    filter: Match,
    options: &Options,
    context: &Context,
) -> Result<(Find, Option<projection::Projection>)> {
    let keys = options
        .written("sort")
        .map_or(Ok(Vec::new()), sort::parse)
        .map_err(|it| it.context("sort"))?;
    let projection =
        options.written("projection").map(|it| projection::of_find(it, &filter, context));
    let projection = projection.transpose().map_err(|it| it.context("projection"))?;
    let mut find = Find::matching(filter.into_filter(context.collation.as_ref()));
    find.sort = sort::of_stored(&keys, context.collation.as_ref());
    (find.skip, find.limit) =
        (options.skip.min(sort::MAX_COUNT), options.limit.map(|it| it.min(sort::MAX_COUNT)));
    Ok((find, projection))
}

fn output(projection: Option<projection::Projection>, context: Context) -> Output {
    let Some(projection) = projection else {
        return Some(Box::new(|row: Row| Ok(row.with_swapped_id_names())));
    };
    let collation = context.collation;
    Some(Box::new(move |row| {
        Ok(projection.apply(&swap_id_names(row.into_document()?), collation.as_ref())?.into())
    }))
}

impl Selection for Filter {
    fn plan(self: Box<Self>, options: &Options) -> Result<(Find, Output)> {
        let context = context(options)?;
        let (mut find, mut projection) = plan(self.parse(&context)?, options, &context)?;
        if let Some(flat) = projection.as_ref().and_then(projection::Projection::as_flat) {
            let changes_nothing =
                matches!(&flat, adapter::Projection::Without(names) if names.is_empty());
            (find.projection, projection) =
                (if changes_nothing { adapter::Projection::All } else { flat }, None);
        }
        if let Some(projection) = projection.as_ref().filter(|it| it.mode == Mode::Include) {
            let mut reads = Reads::default();
            projection.add_reads(&mut reads);
            find.projection =
                reads.stored().map_or(adapter::Projection::All, adapter::Projection::Only);
        }
        Ok((find, output(projection, context)))
    }
}

impl Change for Write {
    fn check(self: Box<Self>, options: &Options) -> Result<(Request, Output)> {
        let context = context(options)?;
        let filter = self.filter.parse(&context)?;
        let (upserts, array_filters) = (options.upsert, options.written("arrayFilters"));
        let occasion = Occasion { filter: &filter, array_filters, upserts, context: &context };
        let mutation = match self.edit {
            Edit::Update(written) => written
                .and_then(|it| Update::parse(&it, &occasion))
                .map_err(|it| it.context("update"))?
                .into_mutation(),
            Edit::Replace(document) => Update::replacement(document?, &occasion)?.into_mutation(),
            Edit::Delete => Mutation::Delete,
        };
        let seed = upserts.then(|| update::seed(&filter));
        let (find, projection) = plan(filter, options, &context)?;
        let request = match self.scope {
            Scope::One => Request::first(find.filter, find.sort, mutation)?,
            Scope::Many => Request::all(find.filter, mutation)?,
        };
        Ok((seed.into_iter().fold(request, Request::or_create), output(projection, context)))
    }

    fn is_delete(&self) -> bool {
        matches!(self.edit, Edit::Delete)
    }

    fn boxed_clone(&self) -> Box<dyn Change> {
        Box::new(self.clone())
    }
}

impl Task<Vec<Value>> for Distinct {
    fn run(
        self: Box<Self>,
        engine: Engine,
        options: Options,
    ) -> BoxFuture<'static, Result<Vec<Value>>> {
        Box::pin(async move {
            let (names, collation) = (path::split(&self.0)?, options.collation.as_ref());
            let filter = self.1.parse(&context(&options)?)?.into_filter(collation);
            // The core's can use an index, and differs only in what it makes of arrays and objects.
            if names.len() == 1 && path::is_spreadable(&names) {
                let values =
                    engine.distinct(filter.clone(), &path::stored(&names), collation).await?;
                if !values.iter().any(Value::is_container) {
                    return Ok(values);
                }
            }
            let (mut find, mut distinct) = (Find::matching(filter), BTreeSet::new());
            let first = path::swapped(&names[0]);
            find.projection = adapter::Projection::Only([first.into()].into());
            let mut pages = engine.find(find).await?;
            while let Some(page) = pages.try_next().await? {
                let mut values = Vec::new();
                page.iter()
                    .for_each(|document| collect(document.get(first), &names[1..], &mut values));
                values
                    .into_iter()
                    .for_each(|value| _ = distinct.insert(Key::new(value, collation)));
            }
            Ok(distinct.into_iter().map(|key| key.value).collect())
        })
    }
}

impl Task<Batches<Document>> for Aggregate {
    fn run(
        self: Box<Self>,
        engine: Engine,
        options: Options,
    ) -> BoxFuture<'static, Result<Batches<Document>>> {
        let Self(stages, database) = *self;
        Box::pin(async move {
            pipeline::aggregate(&engine, database, &stages?, context(&options)?, options.max_time)
                .await
        })
    }
}

//! Reads the stages of a pipeline.

use std::sync::Arc;

use dbspec_core::adapter::quote;

use super::{group::Group, lookup::Lookup, unwind::Unwind};
use crate::{
    Document, Result, Value,
    crud::input::{object, string},
    doc,
    mql::{
        context::Context,
        error::{Naming, expected, invalid_query, too_large, unknown, unsupported},
        filter::{Match, Parser},
        path::{self, ID, Reads},
        reshape::{Reshape, stage_parts},
        sort::{self, Keys},
        value::as_object,
    },
};

/// As in MongoDB.
const MAX_STAGES: usize = 1000;

#[derive(Debug)]
pub(super) enum Stage {
    Match(Match),
    Reshape(Reshape),
    Sort(Keys),
    Skip(u64),
    Limit(u64),
    Unwind(Arc<Unwind>),
    Group(Group),
    Count(String),
    Lookup(Box<Lookup>),
    Facet(Vec<(String, Vec<Parsed>)>),
    Out(String),
}

#[derive(Debug)]
pub(super) struct Parsed {
    pub(super) stage: Stage,
    /// The stage as it was written, if a server answers alike.
    pub(super) for_server: Option<Document>,
}

/// Where a pipeline stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Within {
    Nothing,
    Lookup,
    Facet,
}

pub(super) fn parse(written: &Value, context: &mut Context, within: Within) -> Result<Vec<Parsed>> {
    let written = written.as_array().ok_or_else(|| expected("an array of stages", written))?;
    if written.len() > MAX_STAGES {
        return Err(too_large("a pipeline", format_args!("{MAX_STAGES} stages")));
    }
    let mut stages = Vec::with_capacity(written.len());
    for (index, stage) in written.iter().enumerate() {
        let is_last = index + 1 == written.len();
        add(&mut stages, stage, context, within, is_last)
            .map_err(|it| it.context(format_args!("stage {index}")))?;
    }
    Ok(stages)
}

fn add(
    stages: &mut Vec<Parsed>,
    written: &Value,
    context: &mut Context,
    within: Within,
    is_last: bool,
) -> Result<()> {
    let (name, operand) = stage_parts(written)?;
    match name {
        "$out" if !is_last || within != Within::Nothing => {
            return Err(invalid_query(
                "`$out` can only be the last stage, of the outermost pipeline",
            ));
        }
        "$facet" if within == Within::Facet => {
            return Err(invalid_query("`$facet` cannot stand inside another"));
        }
        "$sortByCount" => {
            let group = sort_by_count(operand).naming(name)?;
            let mut parts = [group, doc! { "$sort": { "count": -1 } }].into_iter();
            return parts
                .try_for_each(|part| add(stages, &part.into(), context, within, false))
                .naming(name);
        }
        _ => {}
    }
    let (stage, is_portable) = context.with_portability(|| {
        Stage::parse(name, operand, context).ok_or_else(|| unknown(name, "a stage"))?.naming(name)
    })?;
    context.is_of_stored &=
        matches!(stage, Stage::Match(_) | Stage::Sort(_) | Stage::Skip(_) | Stage::Limit(_));
    if matches!(stage, Stage::Lookup(_) | Stage::Facet(_)) {
        context.meet_id();
    }
    let for_server = written.as_object().filter(|_| is_portable && name != "$out").cloned();
    stages.push(Parsed { stage, for_server });
    Ok(())
}

impl Stage {
    /// `None` if there is no such stage.
    fn parse(name: &str, operand: &Value, context: &Context) -> Option<Result<Self>> {
        Some(match name {
            "$match" => as_object(operand)
                .ok_or_else(|| expected("an object", operand))
                .and_then(|it| Parser::of_documents(context).filter(it))
                .map(Self::Match),
            "$sort" => sort::parse(operand).and_then(|keys| match keys.is_empty() {
                true => Err(invalid_query("it needs at least one key")),
                false => Ok(Self::Sort(keys)),
            }),
            "$skip" => count(operand, 0).map(Self::Skip),
            "$limit" => count(operand, 1).map(Self::Limit),
            "$unwind" => Unwind::parse(operand).map(|it| Self::Unwind(it.into())),
            "$group" => Group::parse(operand, context).map(Self::Group),
            "$count" => count_field(operand).map(Self::Count),
            "$lookup" => lookup(operand, context).map(|it| Self::Lookup(it.into())),
            "$facet" => facets(operand, context).map(Self::Facet),
            "$out" if operand.as_object().is_some() => {
                Err(unsupported("an `$out` to another database"))
            }
            "$out" => string(operand).map(|it| Self::Out(it.into())),
            _ => Reshape::parse(name, operand, context)?.map(Self::Reshape),
        })
    }

    /// Says whether nothing else of its documents comes through.
    fn add_reads(&self, reads: &mut Reads) -> bool {
        match self {
            Self::Reshape(reshape) => return reshape.add_reads(reads),
            Self::Match(filter) => filter.add_reads(reads),
            Self::Sort(keys) => keys.iter().for_each(|(names, _)| reads.add(names)),
            Self::Unwind(unwind) => unwind.add_reads(reads),
            Self::Group(group) => group.add_reads(reads),
            Self::Lookup(lookup) => lookup.add_reads(reads),
            Self::Facet(facets) => facets.iter().for_each(|(_, stages)| add_reads(stages, reads)),
            Self::Skip(_) | Self::Limit(_) | Self::Count(_) | Self::Out(_) => {}
        }
        matches!(self, Self::Group(_) | Self::Count(_) | Self::Facet(_))
    }
}

/// What these stages need of the documents that they start from.
pub(super) fn add_reads(stages: &[Parsed], reads: &mut Reads) {
    if !stages.iter().any(|parsed| parsed.stage.add_reads(reads)) {
        reads.add(&[]);
    }
}

fn count(operand: &Value, least: u64) -> Result<u64> {
    let count = operand.as_i64().and_then(|it| u64::try_from(it).ok()).filter(|it| *it >= least);
    count.ok_or_else(|| invalid_query(format!("expected a whole number, {least} or more")))
}

fn count_field(operand: &Value) -> Result<String> {
    match string(operand)? {
        name if name == ID || name.starts_with('$') => {
            Err(invalid_query(format!("the count cannot be named {}", quote(name))))
        }
        name => path::check_name(name).map(|()| name.into()),
    }
}

fn sort_by_count(key: &Value) -> Result<Document> {
    let start = key.as_str().or(as_object(key).and_then(|it| it.keys().next()));
    match start.is_some_and(|it| it.starts_with('$')) {
        true => Ok(doc! { "$group": { "_id": key, "count": { "$sum": 1 } } }),
        false => Err(invalid_query("expected a path with its `$`, or an operator")),
    }
}

fn lookup(operand: &Value, context: &Context) -> Result<Lookup> {
    let lookup = Lookup::parse(operand, context)?;
    if let Some(pipeline) = &lookup.pipeline {
        parse(pipeline, &mut lookup.context_for(None)?, Within::Lookup)?;
    }
    Ok(lookup)
}

fn facets(operand: &Value, context: &Context) -> Result<Vec<(String, Vec<Parsed>)>> {
    let written = Some(object(operand)?).filter(|it| !it.is_empty());
    context.now();
    let facet = |(name, stages): (&str, &Value)| {
        path::check_name(name)?;
        let stages = parse(stages, &mut context.clone(), Within::Facet)
            .map_err(|it| it.context(quote(name)))?;
        if stages.iter().any(|it| it.for_server.is_none()) {
            context.keep_from_server();
        }
        Ok((name.to_owned(), stages))
    };
    written
        .ok_or_else(|| invalid_query("it needs at least one pipeline"))?
        .iter()
        .map(facet)
        .collect()
}

//! The stages that make one document of another. An update can be a pipeline of these.

use std::slice;

use dbspec_core::engine::Collation;

use super::{
    context::Context,
    error::{Naming, invalid_document, invalid_query},
    expression::{self, Budget, Evaluator, Expression, check_names},
    path::Reads,
    projection::{self, Mode, Projection},
    value::{Fields, Kind, as_object},
};
use crate::{
    Document, Result, Value,
    crud::input::{object, string},
};

#[derive(Debug)]
pub(super) enum Reshape {
    Project(Projection),
    Replace(Expression),
}

impl Reshape {
    /// `None` for another stage.
    pub(super) fn parse(name: &str, operand: &Value, context: &Context) -> Option<Result<Self>> {
        let new_root = || {
            object(operand).and_then(|it| check_names(it, &["newRoot"], 1).map(|()| &it["newRoot"]))
        };
        Some(match name {
            "$project" => projection::of_stage(operand, context).map(Self::Project),
            "$addFields" | "$set" => projection::added_fields(operand, context).map(Self::Project),
            "$unset" => exclusion(operand)
                .and_then(|it| projection::of_stage(&it, context))
                .map(Self::Project),
            "$replaceRoot" => {
                new_root().and_then(|it| expression::parse(it, context)).map(Self::Replace)
            }
            "$replaceWith" => expression::parse(operand, context).map(Self::Replace),
            _ => return None,
        })
    }

    pub(super) fn apply(
        &self,
        document: &Document,
        collation: Option<&Collation>,
    ) -> Result<Document> {
        let budget = Budget::default();
        match self {
            // What it adds is within the budget, but each stage adds to the last one's.
            Self::Project(projection) if projection.computes() => {
                budget.keep_document(projection.apply(document, collation)?)
            }
            Self::Project(projection) => projection.apply(document, collation),
            Self::Replace(expression) => {
                let root = Evaluator::new(Fields::Object(document), collation, &budget)
                    .owned(expression)?;
                let found = || {
                    invalid_document(format!(
                        "the new root must be an object, not {}",
                        Kind::name_of(root.as_ref())
                    ))
                };
                root.as_ref().and_then(as_object).cloned().ok_or_else(found).naming("$replaceWith")
            }
        }
    }

    /// Says whether nothing else of the document comes through.
    pub(super) fn add_reads(&self, reads: &mut Reads) -> bool {
        match self {
            Self::Project(projection) => projection.add_reads(reads),
            Self::Replace(expression) => expression.add_reads(reads),
        }
        !matches!(self, Self::Project(projection) if projection.mode != Mode::Include)
    }
}

fn exclusion(operand: &Value) -> Result<Value> {
    let paths = operand.as_array().unwrap_or(slice::from_ref(operand));
    let flags = paths.iter().map(|path| Ok((string(path)?, 0))).collect::<Result<Document>>()?;
    if flags.len() == paths.len() {
        Ok(flags.into())
    } else {
        Err(invalid_query("a path is named twice"))
    }
}

/// The name and the operand of a stage.
pub(super) fn stage_parts(stage: &Value) -> Result<(&str, &Value)> {
    let only =
        object(stage)?.iter().next().filter(|_| stage.as_object().is_some_and(|it| it.len() == 1));
    only.ok_or_else(|| invalid_query("a stage is an object with one key, such as `$match`"))
}

//! The `$project` stage that includes and computes.

use std::collections::BTreeSet;

use dbspec_core::engine::check_field;

use super::Expression;
use crate::{
    Document, Options, Path, Query, Result,
    adapter::{Find, Projection},
    crud::input::ID,
};

/// Every field of the output, `id` too: with its expression, or with none if it is kept.
pub(super) type Outputs = Vec<(Path, Option<Expression>)>;

/// Puts `id` first, and keeps the document's own unless the outputs make one.
pub(super) fn with_id(mut outputs: Outputs) -> Outputs {
    match outputs.iter().position(|(path, _)| path.field() == Some(ID)) {
        Some(position) => outputs[..=position].rotate_right(1),
        None => outputs.insert(0, (ID.into(), None)),
    }
    outputs
}

/// The paths that the outputs read.
pub(super) fn inputs(outputs: &Outputs) -> Vec<&Path> {
    let mut read = Vec::new();
    for (path, expression) in outputs {
        match expression {
            Some(expression) => expression.collect_paths(&mut read),
            None => read.push(path),
        }
    }
    read
}

pub(super) struct Project {
    outputs: Outputs,
    /// What is kept, so that a path means here what it does in a read's projection.
    kept: Projection,
}

impl Project {
    pub(super) fn new(outputs: Outputs) -> Result<Self> {
        let kept = outputs.iter().filter(|(_, expression)| expression.is_none());
        let options =
            kept.fold(Options::new().exclude(ID), |options, (path, _)| options.include(path));
        let kept = match Find::new(Query::all(), options, None)?.projection {
            // With nothing included, a read would return everything.
            Projection::Without(_) => Projection::Only(BTreeSet::new()),
            kept => kept,
        };
        Ok(Self { kept, outputs })
    }

    pub(super) fn apply(&self, document: &Document) -> Result<Document> {
        let mut kept = self.kept.apply(document.clone());
        let (mut built, mut deepened) = (Document::new(), BTreeSet::new());
        for (path, expression) in &self.outputs {
            let field = path.field().unwrap_or_default();
            if let Some(value) = kept.remove(field) {
                built.insert(field, value);
            }
            if let Some(value) =
                expression.as_ref().map(|it| it.evaluate(document)).transpose()?.flatten()
            {
                path.set(&mut built, value.into_owned())?;
                deepened.extend(path.as_name().is_none().then_some(field));
            }
        }
        // Stage upon stage could otherwise nest a value without bound.
        deepened.into_iter().try_for_each(|field| check_field(field, &built[field]))?;
        Ok(built)
    }
}

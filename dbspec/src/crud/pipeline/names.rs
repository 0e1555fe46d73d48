//! On a collection from `collection_of`, holds each stage against what the stages before it give.

use std::collections::BTreeSet;

use dbspec_core::{adapter::quote, engine::Engine};

use super::Stage;
use crate::{
    Path, Query, Result,
    adapter::Filter,
    crud::input::{ID, invalid_query},
};

/// What the documents are, on their way into a stage.
pub(super) enum Flow<'a> {
    /// The collection's, with an element in place of the array at each of these paths.
    Stored(Vec<&'a Path>),
    /// Those that a stage has made, with these top-level fields.
    Made(BTreeSet<&'a str>),
    Unknown,
}

impl<'a> Flow<'a> {
    pub(super) fn from(engine: &Engine) -> Self {
        if engine.is_checked() { Self::Stored(Vec::new()) } else { Self::Unknown }
    }

    /// Checks a stage, and becomes what it gives.
    pub(super) fn pass(&mut self, stage: &'a Stage, engine: &Engine) -> Result<()> {
        let query = match (&self, stage) {
            (Self::Unknown, _) => return Ok(()),
            (_, Stage::Match(query)) => query.clone(),
            _ => Query::all(),
        };
        let (filter, paths) = (Filter::of_computed(query, None)?, stage.inputs());
        match self {
            Self::Stored(unwound) => engine.check_unwound(&filter, &paths, unwound)?,
            Self::Made(made) => {
                let mut read =
                    filter.fields().into_iter().chain(paths.iter().filter_map(|it| it.field()));
                if let Some(unknown) = read.find(|name| !made.contains(name)) {
                    let made = Vec::from_iter(made.iter().map(|name| quote(name))).join(", ");
                    let unknown = quote(unknown);
                    return Err(invalid_query(format!(
                        "there is no field {unknown} here, only {made}"
                    )));
                }
            }
            Self::Unknown => {}
        }
        match (stage, &mut *self) {
            (Stage::Group(group), _) => {
                *self = Self::Made(
                    group.outputs.iter().map(|(name, ..)| &**name).chain([ID]).collect(),
                );
            }
            (Stage::Project(outputs), _) => {
                *self = Self::Made(outputs.iter().filter_map(|(path, _)| path.field()).collect());
            }
            (Stage::Count(name), _) => *self = Self::Made([&**name].into()),
            (Stage::Unwind(unwind), _) if unwind.index_field.is_some() => *self = Self::Unknown,
            (Stage::Unwind(unwind), Self::Stored(unwound)) => unwound.push(&unwind.field),
            _ => {}
        }
        Ok(())
    }
}

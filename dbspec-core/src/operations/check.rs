//! Holds an operation against the collection's model, if it has one, before the backend sees it.

use super::Target;
use crate::{
    Document, ErrorKind, Path, Result, Values,
    adapter::{Filter, Find, Modify, Mutation},
};

impl Target<'_> {
    /// For a filter that the core made, and that may name any value.
    pub(super) fn unchecked(self) -> Self {
        Self { model: None, ..self }
    }

    pub(super) fn check_filter(self, filter: &Filter) -> Result<()> {
        self.model.map_or(Ok(()), |model| model.shape.check_filter(filter))
    }

    pub(super) fn check_find(self, find: &Find) -> Result<()> {
        let Some(model) = self.model else { return Ok(()) };
        model.shape.check_filter(&find.filter)?;
        find.sort.paths().iter().try_for_each(|(path, _)| model.shape.check_sort_key(path))?;
        let mut projected = find.projection.paths().into_iter();
        projected.try_for_each(|path| model.shape.check_path(&path, ErrorKind::InvalidQuery))
    }

    /// Gives the change as it is to run, with the check of each document that it leaves.
    pub(super) fn check_modify(self, modify: &Modify) -> Result<Modify> {
        self.check_find(modify.find())?;
        if let (Some(model), Mutation::Patch(patch)) = (self.model, modify.mutation()) {
            model.shape.check_patch(patch)?;
        }
        Ok(modify.held_to(self.model))
    }

    pub(super) fn check_values(self, values: &Values) -> Result<()> {
        let Some(model) = self.model else { return Ok(()) };
        values
            .to_set()
            .iter()
            .try_for_each(|(name, value)| model.shape.check_value(name, value))?;
        let mut removed = values.to_unset().map(Path::from);
        removed.try_for_each(|path| model.shape.check_path(&path, ErrorKind::InvalidDocument))
    }

    pub(super) fn check_created(self, created: &Document) -> Result<()> {
        self.model.map_or(Ok(()), |model| model.check_created(created))
    }
}

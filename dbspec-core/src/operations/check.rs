//! Holds an operation against the collection's model, if it has one, before the backend sees it.

use super::Target;
use crate::{
    Document, Error, ErrorKind, Index, Path, Result, Values,
    adapter::{Filter, Find, Modify, Mutation},
    update::Patch,
};

impl Target<'_> {
    /// For a filter that the core made, and that may name any value.
    pub(super) fn unchecked(self) -> Self {
        Self { model: None, ..self }
    }

    pub(crate) fn check_filter(self, filter: &Filter) -> Result<()> {
        self.model.map_or(Ok(()), |model| model.shape.check_filter(filter))
    }

    pub(crate) fn check_find(self, find: &Find) -> Result<()> {
        let Some(model) = self.model else { return Ok(()) };
        model.shape.check_filter(&find.filter)?;
        find.sort.paths().iter().try_for_each(|(path, _)| model.shape.check_sort_key(path))?;
        model.shape.check_paths(&find.projection.paths())
    }

    /// Gives the change as it is to run, with the check of each document that it leaves.
    pub(super) fn check_modify(self, modify: &Modify) -> Result<Modify> {
        self.check_find(modify.find())?;
        if let (Some(model), Mutation::Patch(patch)) = (self.model, modify.mutation()) {
            model.shape.check_patch(patch)?;
        }
        Ok(modify.held_to(self.model))
    }

    /// Refuses to rename a field that the type no longer has out from under its unique index.
    pub(crate) async fn check_renames(self, patch: &Patch) -> Result<()> {
        let Some(model) = self.model else { return Ok(()) };
        let mut renames = patch.renames();
        renames.retain(|[old, _]| model.shape.check_path(old, ErrorKind::InvalidQuery).is_err());
        if renames.is_empty() {
            return Ok(());
        }
        let indexes = match self.adapter.list_indexes(self.name).await {
            // An adapter may have no indexes.
            Err(error) if error.kind() == ErrorKind::Unsupported => return Ok(()),
            listed => listed?,
        };
        let unique =
            Vec::from_iter(indexes.iter().filter(|it| it.is_unique()).flat_map(Index::paths));
        let is_guarded = |path: &Path| unique.iter().any(|it| it.steps().starts_with(path.steps()));
        match renames.iter().find(|[old, new]| is_guarded(old) && !is_guarded(new)) {
            Some([old, new]) => Err(Error::invalid_query(format!(
                "update: the unique index on {old} would not follow it; first create one on {new}"
            ))),
            None => Ok(()),
        }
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

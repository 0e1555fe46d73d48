//! Where in a document references are looked for.

use dbspec_core::engine::warn_if_dotted;

use super::reference::Reference;
use crate::{Document, Path, Query, Result, adapter::Step, field};

/// Everywhere, or at some paths alone.
#[derive(Clone, Debug, Default)]
pub(super) struct Places(Option<Vec<Path>>);

/// The places that lie at or beyond one value of a document.
#[derive(Clone, Copy)]
pub(super) enum Onward<'a> {
    Everywhere,
    /// The paths that lead through the value, and how many of their steps lead to it.
    Along(&'a [Path], usize),
}

impl Places {
    pub fn only(mut paths: Vec<Path>) -> Self {
        // In order, those that share their first steps stand together.
        paths.sort_unstable();
        Self(Some(paths))
    }

    pub fn check(&self) -> Result<()> {
        self.0.iter().flatten().inspect(|path| warn_if_dotted(path)).try_for_each(Path::check)
    }

    pub fn references<'a>(&self, document: &'a Document) -> Vec<Reference<'a>> {
        match &self.0 {
            None => Reference::all_in(document).collect(),
            Some(paths) => paths
                .iter()
                .flat_map(|path| path.get_all(document))
                .filter_map(Reference::of)
                .collect(),
        }
    }

    /// Those of a whole document.
    pub fn onward(&self) -> Onward<'_> {
        self.0.as_deref().map_or(Onward::Everywhere, |paths| Onward::Along(paths, 0))
    }

    /// Takes at least the documents in which a reference's field `key` passes `test`.
    pub fn holding(&self, key: &str, test: impl Fn(Path) -> Query) -> Query {
        let at = |path: &Path| within(path.clone().at(key).steps(), &test);
        self.0.as_ref().map_or(Query::all(), |paths| Query::any_of(paths.iter().map(at)))
    }
}

/// Puts a test to what the steps lead to, with `any` for each step into an array.
fn within(steps: &[Step], test: &impl Fn(Path) -> Query) -> Query {
    let path = |steps: &[Step]| Path::from_iter(steps.iter().cloned());
    match steps.iter().position(|step| step.name().is_none()) {
        Some(array) => field(path(&steps[..array])).any(within(&steps[array + 1..], test)),
        None => test(path(steps)),
    }
}

impl Onward<'_> {
    /// Whether the value itself is a place.
    pub fn is_here(self) -> bool {
        match self {
            Self::Everywhere => true,
            Self::Along(paths, taken) => paths.first().is_some_and(|it| it.steps().len() == taken),
        }
    }

    /// Those of the value's field of this name or, with none, of its elements.
    pub fn step(self, name: Option<&str>) -> Self {
        let Self::Along(paths, taken) = self else { return self };
        let goes_on =
            |path: &&Path| path.steps().get(taken).is_some_and(|step| step.name() == name);
        let start = paths.iter().take_while(|path| !goes_on(path)).count();
        let len = paths[start..].iter().take_while(goes_on).count();
        Self::Along(&paths[start..start + len], taken + 1)
    }
}

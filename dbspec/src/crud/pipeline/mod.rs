//! Aggregation pipelines: built, parsed, split between the adapter and this process, and run.

mod accumulator;
mod expression;
mod group;
mod names;
pub(crate) mod out;
mod parse;
mod plan;
mod project;
mod step;

pub use group::Group;
pub(super) use plan::Plan;

use expression::Expression;
use project::{Outputs, with_id};

use super::input::{self, field_name};
use crate::{Direction, Path, Query, ToPath};

/// The stages of an [`aggregate`](super::Crud::aggregate), which run in the order given.
///
/// Build one, where a string is a literal name and a [`Path`] reaches inside, or parse MongoDB's JSON. A malformed one that was built in
/// code is reported by the operation that it is given to.
///
/// ```
/// use dbspec::{Desc, crud::{Group, Pipeline}, query};
///
/// let built = Pipeline::new()
///     .filter(query! { "paid": true })
///     .group(Group::by("city").sum("total", "price"))
///     .sort([("total", Desc)]);
/// let parsed: Pipeline = r#"[
///     {"$match": {"paid": true}},
///     {"$group": {"_id": "$city", "total": {"$sum": "$price"}}},
///     {"$sort": {"total": -1}}
/// ]"#.parse()?;
/// # Ok::<(), dbspec::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Pipeline(Vec<Stage>);

#[derive(Clone, Debug)]
enum Stage {
    Match(Query),
    Sort(Vec<(Path, Direction)>),
    Skip(u64),
    Limit(u64),
    Project(Outputs),
    Exclude(Vec<Path>),
    Unwind(Unwind),
    Group(Group),
    Count(String),
    Out(String),
}

impl Stage {
    /// The paths that it reads, other than those of a query.
    fn inputs(&self) -> Vec<&Path> {
        match self {
            Self::Sort(keys) => keys.iter().map(|(path, _)| path).collect(),
            Self::Project(outputs) => project::inputs(outputs),
            Self::Exclude(paths) => paths.iter().collect(),
            Self::Unwind(unwind) => vec![&unwind.field],
            Self::Group(group) => {
                let mut read = Vec::new();
                group.key.collect_paths(&mut read);
                group.outputs.iter().for_each(|(.., input)| input.collect_paths(&mut read));
                read
            }
            _ => Vec::new(),
        }
    }
}

#[derive(Clone, Debug, Default)]
struct Unwind {
    field: Path,
    keep_empty: bool,
    index_field: Option<String>,
}

impl Pipeline {
    /// No stages: every document, in `id` order.
    pub fn new() -> Self {
        Self::default()
    }

    /// `$match`: keeps the documents that match.
    pub fn filter(self, filter: impl Into<Query>) -> Self {
        self.then(Stage::Match(input::filter(filter)))
    }

    /// `$sort`: by these fields. Ties break by `id`, in the last direction given.
    pub fn sort(self, keys: impl IntoIterator<Item = (impl ToPath, Direction)>) -> Self {
        let keys = keys.into_iter().map(|(field, direction)| (input::path(field), direction));
        self.then(Stage::Sort(keys.collect()))
    }

    /// `$skip`: leaves out the first `n`.
    pub fn skip(self, n: u64) -> Self {
        self.then(Stage::Skip(n))
    }

    /// `$limit`: keeps the first `n`, which must be 1 or more.
    pub fn limit(self, n: u64) -> Self {
        self.then(Stage::Limit(n))
    }

    /// `$project`: keeps `id` and these fields.
    pub fn include(self, fields: impl IntoIterator<Item: ToPath>) -> Self {
        let kept = fields.into_iter().map(|field| (input::path(field), None));
        self.then(Stage::Project(with_id(kept.collect())))
    }

    /// `$project`: keeps all but these fields.
    pub fn exclude(self, fields: impl IntoIterator<Item: ToPath>) -> Self {
        self.then(Stage::Exclude(fields.into_iter().map(input::path).collect()))
    }

    /// `$project`: keeps `id`, and for each pair makes the first field from the second.
    pub fn project(self, fields: impl IntoIterator<Item = (impl ToPath, impl ToPath)>) -> Self {
        let fields =
            fields.into_iter().map(|(to, from)| (input::path(to), Some(Expression::field(from))));
        self.then(Stage::Project(with_id(fields.collect())))
    }

    /// `$unwind`: one document for each element of an array, and none if it is empty, null or missing.
    pub fn unwind(self, field: impl ToPath) -> Self {
        self.then(Stage::Unwind(Unwind { field: input::path(field), ..Unwind::default() }))
    }

    /// `$group`: one document for each key, in the order of the keys.
    pub fn group(self, group: Group) -> Self {
        self.then(Stage::Group(group))
    }

    /// `$count`: one document with the count in this field, or none if it is 0.
    pub fn count(self, field: impl AsRef<str>) -> Self {
        self.then(Stage::Count(name(field)))
    }

    /// `$out`, only as the last stage: makes the result all that this collection holds, and returns
    /// nothing.
    pub fn out(self, collection: impl Into<String>) -> Self {
        self.then(Stage::Out(collection.into()))
    }

    fn then(mut self, stage: Stage) -> Self {
        self.0.push(stage);
        self
    }
}

fn name(field: impl AsRef<str>) -> String {
    field_name(field.as_ref()).to_owned()
}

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
/// Build one with these methods, or parse one from MongoDB's JSON. In the builder a string is one
/// literal name, and a [`Path`] reaches inside a document. The builder itself never fails: a
/// malformed pipeline is reported by the operation that it is given to.
///
/// A leading filter, sort, skip and limit go to the backend and use its indexes. Most other stages
/// run in this process, where a sort, a group and `out` hold their results in memory.
///
/// ```
/// # use dbspec::{CollectionExt, doc, crud::{Group, Pipeline}};
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let sales = dbspec::open("memory://").await?.collection("sales")?.crud();
/// sales.insert_many([4, 6].map(|price| doc! { "item": "tea", "price": price })).await?;
/// let built = Pipeline::new().group(Group::by("item").sum("total", "price"));
/// let parsed = r#"[{"$group": {"_id": "$item", "total": {"$sum": "$price"}}}]"#.parse()?;
/// for totals in [built, parsed] {
///     assert_eq!(sales.aggregate(totals).to_vec().await?, [doc! { "id": "tea", "total": 10 }]);
/// }
/// # Ok(()) }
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
    /// Starts a pipeline. Without any stage it gives every document, in `id` order.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, crud::Pipeline};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let sales = dbspec::open("memory://").await?.collection("sales")?.crud();
    /// sales.insert_many([doc! { "id": "b" }, doc! { "id": "a" }]).await?;
    /// let all = Pipeline::new();
    /// assert_eq!(sales.aggregate(all).to_vec().await?, [doc! { "id": "a" }, doc! { "id": "b" }]);
    /// # Ok(()) }
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// `$match`: keeps the documents that match.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, field, crud::Pipeline};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let sales = dbspec::open("memory://").await?.collection("sales")?.crud();
    /// sales.insert_many([doc! { "id": "a", "price": 4 }, doc! { "id": "b", "price": 6 }]).await?;
    /// let dear = Pipeline::new().filter(field("price").gt(5));
    /// assert_eq!(sales.aggregate(dear).to_vec().await?, [doc! { "id": "b", "price": 6 }]);
    /// # Ok(()) }
    /// ```
    pub fn filter(self, filter: impl Into<Query>) -> Self {
        self.then(Stage::Match(input::filter(filter)))
    }

    /// `$sort`: sorts by these fields. Ties break by `id`, in the last direction given.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Desc, doc, crud::Pipeline};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let sales = dbspec::open("memory://").await?.collection("sales")?.crud();
    /// sales.insert_many([doc! { "id": "a", "price": 4 }, doc! { "id": "b", "price": 6 }]).await?;
    /// let dearest = Pipeline::new().sort([("price", Desc)]).limit(1);
    /// assert_eq!(sales.aggregate(dearest).to_vec().await?, [doc! { "id": "b", "price": 6 }]);
    /// # Ok(()) }
    /// ```
    pub fn sort(self, keys: impl IntoIterator<Item = (impl ToPath, Direction)>) -> Self {
        let keys = keys.into_iter().map(|(field, direction)| (input::path(field), direction));
        self.then(Stage::Sort(keys.collect()))
    }

    /// `$skip`: leaves out the first `n` documents.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, crud::Pipeline};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let sales = dbspec::open("memory://").await?.collection("sales")?.crud();
    /// sales.insert_many([doc! { "id": "a", "price": 4 }, doc! { "id": "b", "price": 6 }]).await?;
    /// let rest = Pipeline::new().skip(1);
    /// assert_eq!(sales.aggregate(rest).to_vec().await?, [doc! { "id": "b", "price": 6 }]);
    /// # Ok(()) }
    /// ```
    pub fn skip(self, n: u64) -> Self {
        self.then(Stage::Skip(n))
    }

    /// `$limit`: keeps the first `n` documents. An `n` of 0 makes the operation fail with
    /// `InvalidQuery`.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, crud::Pipeline};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let sales = dbspec::open("memory://").await?.collection("sales")?.crud();
    /// sales.insert_many([doc! { "id": "a", "price": 4 }, doc! { "id": "b", "price": 6 }]).await?;
    /// let first = Pipeline::new().limit(1);
    /// assert_eq!(sales.aggregate(first).to_vec().await?, [doc! { "id": "a", "price": 4 }]);
    /// # Ok(()) }
    /// ```
    pub fn limit(self, n: u64) -> Self {
        self.then(Stage::Limit(n))
    }

    /// `$project`: keeps `id` and these fields.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, crud::Pipeline};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let sales = dbspec::open("memory://").await?.collection("sales")?.crud();
    /// sales.insert_many([doc! { "id": "a", "item": "tea", "price": 4 }]).await?;
    /// let prices = Pipeline::new().include(["price"]);
    /// assert_eq!(sales.aggregate(prices).to_vec().await?, [doc! { "id": "a", "price": 4 }]);
    /// # Ok(()) }
    /// ```
    pub fn include(self, fields: impl IntoIterator<Item: ToPath>) -> Self {
        let kept = fields.into_iter().map(|field| (input::path(field), None));
        self.then(Stage::Project(with_id(kept.collect())))
    }

    /// `$project`: keeps all but these fields.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, crud::Pipeline};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let sales = dbspec::open("memory://").await?.collection("sales")?.crud();
    /// sales.insert_many([doc! { "id": "a", "item": "tea", "price": 4 }]).await?;
    /// let items = Pipeline::new().exclude(["id", "price"]);
    /// assert_eq!(sales.aggregate(items).to_vec().await?, [doc! { "item": "tea" }]);
    /// # Ok(()) }
    /// ```
    pub fn exclude(self, fields: impl IntoIterator<Item: ToPath>) -> Self {
        self.then(Stage::Exclude(fields.into_iter().map(input::path).collect()))
    }

    /// `$project`: keeps only `id` and new fields. Each pair names a new field, and then the field
    /// that it is copied from.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, crud::Pipeline};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let sales = dbspec::open("memory://").await?.collection("sales")?.crud();
    /// sales.insert_many([doc! { "id": "a", "item": "tea", "price": 4 }]).await?;
    /// let renamed = Pipeline::new().project([("cost", "price")]);
    /// assert_eq!(sales.aggregate(renamed).to_vec().await?, [doc! { "id": "a", "cost": 4 }]);
    /// # Ok(()) }
    /// ```
    pub fn project(self, fields: impl IntoIterator<Item = (impl ToPath, impl ToPath)>) -> Self {
        let fields =
            fields.into_iter().map(|(to, from)| (input::path(to), Some(Expression::field(from))));
        self.then(Stage::Project(with_id(fields.collect())))
    }

    /// `$unwind`: gives one document for each element of an array, with the element in place of the
    /// array. It gives none if the array is empty, null or missing.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, crud::Pipeline};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let sales = dbspec::open("memory://").await?.collection("sales")?.crud();
    /// sales.insert_many([doc! { "items": ["tea", "jam"] }, doc! { "items": [] }]).await?;
    /// let each = Pipeline::new().unwind("items").exclude(["id"]);
    /// let result = sales.aggregate(each).to_vec().await?;
    /// assert_eq!(result, [doc! { "items": "tea" }, doc! { "items": "jam" }]);
    /// # Ok(()) }
    /// ```
    pub fn unwind(self, field: impl ToPath) -> Self {
        self.then(Stage::Unwind(Unwind { field: input::path(field), ..Unwind::default() }))
    }

    /// `$group`: gives one document for each key of the [`Group`], in the order of the keys.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, crud::{Group, Pipeline}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let sales = dbspec::open("memory://").await?.collection("sales")?.crud();
    /// sales.insert_many([4, 6].map(|price| doc! { "item": "tea", "price": price })).await?;
    /// let totals = Pipeline::new().group(Group::by("item").sum("total", "price"));
    /// assert_eq!(sales.aggregate(totals).to_vec().await?, [doc! { "id": "tea", "total": 10 }]);
    /// # Ok(()) }
    /// ```
    pub fn group(self, group: Group) -> Self {
        self.then(Stage::Group(group))
    }

    /// `$count`: gives one document that has the count in this field, or no document if the count
    /// is 0.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, crud::Pipeline};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let sales = dbspec::open("memory://").await?.collection("sales")?.crud();
    /// sales.insert_many([4, 6].map(|price| doc! { "item": "tea", "price": price })).await?;
    /// let counted = Pipeline::new().count("sales");
    /// assert_eq!(sales.aggregate(counted).to_vec().await?, [doc! { "sales": 2 }]);
    /// # Ok(()) }
    /// ```
    pub fn count(self, field: impl AsRef<str>) -> Self {
        self.then(Stage::Count(name(field)))
    }

    /// `$out`: replaces the contents of this collection with the result, so that the pipeline
    /// itself gives nothing. It must be the last stage. The target keeps its indexes. Outside a
    /// transaction it is written document by document.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, by_id, doc, crud::{Group, Pipeline}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let db = dbspec::open("memory://").await?;
    /// let (sales, totals) = (db.collection("sales")?.crud(), db.collection("totals")?);
    /// sales.insert_many([doc! { "item": "tea" }, doc! { "item": "tea" }]).await?;
    /// sales.aggregate(Pipeline::new().group(Group::by("item").count("n")).out("totals")).await?;
    /// assert_eq!(totals.get(by_id("tea")).await?, Some(doc! { "id": "tea", "n": 2 }));
    /// # Ok(()) }
    /// ```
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

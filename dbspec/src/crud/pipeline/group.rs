//! The `$group` stage.

use std::{borrow::Cow, cmp::Ordering, collections::BTreeMap};

use dbspec_core::{
    adapter::{Filter, Grouping, Measure, Subtotal, quote},
    engine::{Collation, ValueKey},
};

use super::{Expression, accumulator::Accumulator, name};
use crate::{
    Document, Result, ToPath, Value,
    crud::input::{self, ID},
};

/// A [`group`](super::Pipeline::group) stage: a key, which becomes each result's `id`, and what to
/// gather under it.
///
/// Start with [`by`](Self::by), [`by_fields`](Self::by_fields) or [`all`](Self::all). Each of the
/// other methods adds a field to the results. It takes the name of that field, and then the field
/// or path that it is made from.
///
/// ```
/// # use dbspec::{CollectionExt, doc, crud::{Group, Pipeline}};
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let sales = dbspec::open("memory://").await?.collection("sales")?.crud();
/// sales.insert_many([4, 6].map(|price| doc! { "item": "tea", "price": price })).await?;
/// let stages = Pipeline::new().group(Group::by("item").count("n").sum("total", "price"));
/// let result = sales.aggregate(stages).to_vec().await?;
/// assert_eq!(result, [doc! { "id": "tea", "n": 2, "total": 10 }]);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Group {
    pub(super) key: Expression,
    /// Each field of the result, its accumulator before any input, and that input.
    pub(super) outputs: Vec<(String, Accumulator, Expression)>,
}

impl Group {
    /// Makes one group for each value of a field. A missing field counts as null.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, crud::{Group, Pipeline}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let sales = dbspec::open("memory://").await?.collection("sales")?.crud();
    /// sales.insert_many([doc! { "item": "tea" }, doc! { "item": "tea" }, doc! {}]).await?;
    /// let stages = Pipeline::new().group(Group::by("item"));
    /// let result = sales.aggregate(stages).to_vec().await?;
    /// assert_eq!(result, [doc! { "id": null }, doc! { "id": "tea" }]);
    /// # Ok(()) }
    /// ```
    pub fn by(field: impl ToPath) -> Self {
        Self::keyed(Expression::field(field))
    }

    /// Makes one group for each combination of these fields. Its key is an object of those fields,
    /// nested as they are in the documents.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, crud::{Group, Pipeline}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let sales = dbspec::open("memory://").await?.collection("sales")?.crud();
    /// sales.insert_many([doc! { "item": "tea", "year": 2024, "price": 4 }]).await?;
    /// let stages = Pipeline::new().group(Group::by_fields(["item", "year"]));
    /// let result = sales.aggregate(stages).to_vec().await?;
    /// assert_eq!(result, [doc! { "id": { "item": "tea", "year": 2024 } }]);
    /// # Ok(()) }
    /// ```
    pub fn by_fields(fields: impl IntoIterator<Item: ToPath>) -> Self {
        let fields =
            fields.into_iter().map(input::path).map(|path| (path.clone(), Expression::Field(path)));
        Self::keyed(Expression::Object(fields.collect()))
    }

    /// Makes one group of all documents. Its key is null.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, crud::{Group, Pipeline}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let sales = dbspec::open("memory://").await?.collection("sales")?.crud();
    /// sales.insert_many([doc! { "price": 4 }, doc! { "price": 6 }]).await?;
    /// let stages = Pipeline::new().group(Group::all().sum("total", "price"));
    /// assert_eq!(sales.aggregate(stages).to_vec().await?, [doc! { "id": null, "total": 10 }]);
    /// # Ok(()) }
    /// ```
    pub fn all() -> Self {
        Self::keyed(Expression::Constant(Value::Null))
    }

    /// `{"$sum": 1}`: counts the documents of the group.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, crud::{Group, Pipeline}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let sales = dbspec::open("memory://").await?.collection("sales")?.crud();
    /// sales.insert_many([4, 6].map(|price| doc! { "item": "tea", "price": price })).await?;
    /// let stages = Pipeline::new().group(Group::by("item").count("n"));
    /// assert_eq!(sales.aggregate(stages).to_vec().await?, [doc! { "id": "tea", "n": 2 }]);
    /// # Ok(()) }
    /// ```
    pub fn count(self, output: impl AsRef<str>) -> Self {
        self.gather(output, Accumulator::SUM, Expression::Constant(1.into()))
    }

    /// `$sum`: adds up the values that are numbers.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, crud::{Group, Pipeline}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let sales = dbspec::open("memory://").await?.collection("sales")?.crud();
    /// sales.insert_many([doc! { "price": 4 }, doc! { "price": 6 }, doc! { "price": "9" }]).await?;
    /// let stages = Pipeline::new().group(Group::all().sum("total", "price"));
    /// assert_eq!(sales.aggregate(stages).to_vec().await?, [doc! { "id": null, "total": 10 }]);
    /// # Ok(()) }
    /// ```
    pub fn sum(self, output: impl AsRef<str>, field: impl ToPath) -> Self {
        self.gather(output, Accumulator::SUM, Expression::field(field))
    }

    /// `$avg`: gives the mean of the values that are numbers, or null if there are none.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, crud::{Group, Pipeline}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let sales = dbspec::open("memory://").await?.collection("sales")?.crud();
    /// sales.insert_many([doc! { "price": 4 }, doc! { "price": 6 }, doc! { "price": null }]).await?;
    /// let stages = Pipeline::new().group(Group::all().avg("mean", "price"));
    /// assert_eq!(sales.aggregate(stages).to_vec().await?, [doc! { "id": null, "mean": 5.0 }]);
    /// # Ok(()) }
    /// ```
    pub fn avg(self, output: impl AsRef<str>, field: impl ToPath) -> Self {
        self.gather(output, Accumulator::AVG, Expression::field(field))
    }

    /// `$min`: gives the least value that is not null, or null if there is none.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, crud::{Group, Pipeline}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let sales = dbspec::open("memory://").await?.collection("sales")?.crud();
    /// sales.insert_many([doc! { "price": 4 }, doc! { "price": 6 }, doc! { "price": null }]).await?;
    /// let stages = Pipeline::new().group(Group::all().min("lowest", "price"));
    /// assert_eq!(sales.aggregate(stages).to_vec().await?, [doc! { "id": null, "lowest": 4 }]);
    /// # Ok(()) }
    /// ```
    pub fn min(self, output: impl AsRef<str>, field: impl ToPath) -> Self {
        self.gather(output, Accumulator::MIN, Expression::field(field))
    }

    /// `$max`: gives the greatest value that is not null, or null if there is none.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, crud::{Group, Pipeline}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let sales = dbspec::open("memory://").await?.collection("sales")?.crud();
    /// sales.insert_many([doc! { "price": 4 }, doc! { "price": 6 }, doc! { "price": null }]).await?;
    /// let stages = Pipeline::new().group(Group::all().max("highest", "price"));
    /// assert_eq!(sales.aggregate(stages).to_vec().await?, [doc! { "id": null, "highest": 6 }]);
    /// # Ok(()) }
    /// ```
    pub fn max(self, output: impl AsRef<str>, field: impl ToPath) -> Self {
        self.gather(output, Accumulator::MAX, Expression::field(field))
    }

    /// `$first`: gives the value of the group's first document, or null if that has none.
    ///
    /// ```
    /// # use dbspec::{Asc, CollectionExt, doc, crud::{Group, Pipeline}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let sales = dbspec::open("memory://").await?.collection("sales")?.crud();
    /// sales.insert_many([doc! { "day": 2, "price": 4 }, doc! { "day": 1, "price": 6 }]).await?;
    /// let stages = Pipeline::new().sort([("day", Asc)]).group(Group::all().first("was", "price"));
    /// assert_eq!(sales.aggregate(stages).to_vec().await?, [doc! { "id": null, "was": 6 }]);
    /// # Ok(()) }
    /// ```
    pub fn first(self, output: impl AsRef<str>, field: impl ToPath) -> Self {
        self.gather(output, Accumulator::FIRST, Expression::field(field))
    }

    /// `$last`: gives the value of the group's last document, or null if that has none.
    ///
    /// ```
    /// # use dbspec::{Asc, CollectionExt, doc, crud::{Group, Pipeline}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let sales = dbspec::open("memory://").await?.collection("sales")?.crud();
    /// sales.insert_many([doc! { "day": 2, "price": 4 }, doc! { "day": 1, "price": 6 }]).await?;
    /// let stages = Pipeline::new().sort([("day", Asc)]).group(Group::all().last("is", "price"));
    /// assert_eq!(sales.aggregate(stages).to_vec().await?, [doc! { "id": null, "is": 4 }]);
    /// # Ok(()) }
    /// ```
    pub fn last(self, output: impl AsRef<str>, field: impl ToPath) -> Self {
        self.gather(output, Accumulator::LAST, Expression::field(field))
    }

    /// `$push`: gathers the values in an array.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc, crud::{Group, Pipeline}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let sales = dbspec::open("memory://").await?.collection("sales")?.crud();
    /// sales.insert_many([4, 6].map(|price| doc! { "item": "tea", "price": price })).await?;
    /// let stages = Pipeline::new().group(Group::by("item").push("prices", "price"));
    /// let result = sales.aggregate(stages).to_vec().await?;
    /// assert_eq!(result, [doc! { "id": "tea", "prices": [4, 6] }]);
    /// # Ok(()) }
    /// ```
    pub fn push(self, output: impl AsRef<str>, field: impl ToPath) -> Self {
        self.gather(output, Accumulator::PUSH, Expression::field(field))
    }

    pub(super) fn keyed(key: Expression) -> Self {
        Self { key, outputs: Vec::new() }
    }

    pub(super) fn gather(
        mut self,
        output: impl AsRef<str>,
        accumulator: Accumulator,
        input: Expression,
    ) -> Self {
        self.outputs.push((name(output), accumulator, input));
        self
    }
}

impl Group {
    /// The same as a backend may run it, if it is that simple.
    pub(super) fn as_grouping(&self, filter: &Filter) -> Option<Grouping> {
        let key = match &self.key {
            Expression::Field(path) => Some(path.clone()),
            Expression::Constant(Value::Null) => None,
            _ => return None,
        };
        let measures =
            self.outputs.iter().map(|(_, accumulator, input)| match (accumulator, input) {
                (Accumulator::Sum(_), Expression::Constant(Value::Int(1))) => Some(Measure::Count),
                (Accumulator::Sum(_), Expression::Field(path)) => Some(Measure::Sum(path.clone())),
                (Accumulator::Avg(_), Expression::Field(path)) => Some(Measure::Avg(path.clone())),
                (Accumulator::Extreme(Ordering::Less, _), Expression::Field(path)) => {
                    Some(Measure::Min(path.clone()))
                }
                (Accumulator::Extreme(..), Expression::Field(path)) => {
                    Some(Measure::Max(path.clone()))
                }
                _ => None,
            });
        Some(Grouping::new(filter.clone(), key, measures.collect::<Option<_>>()?))
    }

    /// The result, of the groups that a backend made.
    pub(super) fn documents_of(&self, mut groups: Vec<Subtotal>) -> Vec<Document> {
        groups.sort_by_cached_key(|(key, _)| ValueKey::new(key, None));
        let names = || [ID].into_iter().chain(self.outputs.iter().map(|(name, ..)| name.as_str()));
        let document =
            |(key, values): Subtotal| names().zip([key].into_iter().chain(values)).collect();
        groups.into_iter().map(document).collect()
    }
}

/// The groups so far, each with its key as it was first seen.
#[derive(Default)]
pub(super) struct Groups(BTreeMap<ValueKey, (Value, Vec<Accumulator>)>);

impl Groups {
    pub(super) fn add(
        &mut self,
        group: &Group,
        document: &Document,
        collation: Option<&Collation>,
    ) -> Result<()> {
        let mut key = group.key.evaluate(document)?.unwrap_or_default();
        // As in MongoDB, a missing field is null when it is all of the key, even inside an object.
        if let Expression::Object(fields) = &group.key
            && let [(path, _)] = &fields[..]
            && key.as_object().is_some_and(Document::is_empty)
        {
            let mut of_null = Document::new();
            path.set(&mut of_null, Value::Null)?;
            key = Cow::Owned(of_null.into());
        }
        let (_, accumulators) = self.0.entry(ValueKey::new(&key, collation)).or_insert_with(|| {
            (key.into_owned(), group.outputs.iter().map(|(_, empty, _)| empty.clone()).collect())
        });
        for (accumulator, (.., input)) in accumulators.iter_mut().zip(&group.outputs) {
            accumulator.add(input.evaluate(document)?, collation)?;
        }
        Ok(())
    }

    pub(super) fn finish(self, group: &Group) -> Result<Vec<Document>> {
        let result = |(key, accumulators): (Value, Vec<Accumulator>)| {
            let mut result = Document::from_iter([(ID, key)]);
            for (accumulator, (name, ..)) in accumulators.into_iter().zip(&group.outputs) {
                let value = accumulator.finish();
                let value =
                    value.map_err(|e| e.context(format_args!("`$group` of {}", quote(name))));
                result.insert(name, value?);
            }
            Ok(result)
        };
        self.0.into_values().map(result).collect()
    }
}

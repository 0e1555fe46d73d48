//! Update operators: built, parsed and applied.

mod arrays;
mod parse;

use dbspec_core::engine::{Mutation, Operator, Patch, Push, check_field};

use super::input::{self, MONGODB_ID, invalid_query};
use crate::{Error, IntoValue, Query, Result, ToPath, adapter::Filter, element};

/// An atomic change to a document, made of MongoDB's operators, each on a field or a
/// [`Path`](crate::Path).
///
/// Give it to [`update`](crate::CollectionExt::update), or to a method of [`Crud`](super::Crud). In
/// the builder, names are literal and every value is data. Give a value of your own type as
/// [`Value::of(value)`](crate::Value::of). Setting a path makes the objects on its way, and no path
/// of an update may lie within another. The builder itself never fails: a malformed update is
/// reported by the operation that it is given to.
///
/// You can also parse an update from MongoDB's JSON. There a `$` key is an operator, so keep input
/// from outside out of that text.
///
/// ```
/// # use dbspec::{CollectionExt, Update, by_id, doc};
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let pages = dbspec::open("memory://").await?.collection("pages")?;
/// pages.set(doc! { "id": "home" }).await?;
/// pages.update(by_id("home"), Update::new().inc("views", 1).push("seen", "ada")).await?;
/// pages.update(by_id("home"), r#"{"$inc": {"views": 1}}"#.parse::<Update>()?).await?;
///
/// let expected = doc! { "id": "home", "views": 2, "seen": ["ada"] };
/// assert_eq!(pages.get(by_id("home")).await?, Some(expected));
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Update {
    patch: Patch,
    /// `{"$set": {}}` is an update that changes nothing, and `{}` is none.
    has_operator: bool,
    /// The fault of the first condition that is malformed.
    refused: Option<Error>,
}

impl Update {
    /// Starts an update. It needs at least one operator before it is used.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, ErrorKind, Update, by_id};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let pages = dbspec::open("memory://").await?.collection("pages")?;
    /// let empty = pages.update(by_id("home"), Update::new()).await;
    /// assert_eq!(empty.unwrap_err().kind(), ErrorKind::InvalidQuery);
    /// # Ok(()) }
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// Joins two updates into one atomic change.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, by_id, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?;
    /// stock.set(doc! { "id": "tea", "left": 9 }).await?;
    /// let (take, count) = (Update::new().inc("left", -1), Update::new().inc("sold", 1));
    /// stock.update(by_id("tea"), take.and(count)).await?;
    /// assert_eq!(stock.get(by_id("tea")).await?, Some(doc! { "id": "tea", "left": 8, "sold": 1 }));
    /// # Ok(()) }
    /// ```
    pub fn and(self, other: Self) -> Self {
        let both = self.refusing(other.refused.or(other.patch.check().err()));
        let both = Self { has_operator: both.has_operator || other.has_operator, ..both };
        other.patch.steps().iter().fold(both, |both, (path, it)| both.with(path, it.clone()))
    }

    /// `$set`: replaces the whole of a field.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, by_id, doc, field};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?;
    /// stock.set(doc! { "id": "tea" }).await?;
    /// stock.update(by_id("tea"), Update::new().set(field("box").at("g"), 50)).await?;
    /// assert_eq!(stock.get(by_id("tea")).await?, Some(doc! { "id": "tea", "box": { "g": 50 } }));
    /// # Ok(()) }
    /// ```
    pub fn set(self, field: impl ToPath, value: impl IntoValue) -> Self {
        self.with(field, Operator::Set(value.into()))
    }

    /// `$setOnInsert`: sets a field only in the document that an upsert creates.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, by_id};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let pages = dbspec::open("memory://").await?.collection("pages")?.crud();
    /// for visitor in ["ada", "bob"] {
    ///     let visit = Update::new().set_on_insert("first", visitor);
    ///     pages.update_one(by_id("home"), visit).upsert(true).await?;
    /// }
    /// assert_eq!(pages.find_one(by_id("home")).await?.unwrap()["first"], "ada".into());
    /// # Ok(()) }
    /// ```
    pub fn set_on_insert(self, field: impl ToPath, value: impl IntoValue) -> Self {
        self.with(field, Operator::SetOnInsert(value.into()))
    }

    /// `$unset`: removes a field.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, by_id, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?;
    /// stock.set(doc! { "id": "tea", "offer": true }).await?;
    /// stock.update(by_id("tea"), Update::new().unset("offer")).await?;
    /// assert_eq!(stock.get(by_id("tea")).await?, Some(doc! { "id": "tea" }));
    /// # Ok(()) }
    /// ```
    pub fn unset(self, field: impl ToPath) -> Self {
        self.with(field, Operator::Unset)
    }

    /// `$inc`: adds to a number. A missing field counts as 0.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, by_id, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?;
    /// stock.set(doc! { "id": "tea", "left": 9 }).await?;
    /// stock.update(by_id("tea"), Update::new().inc("left", -2).inc("sold", 2)).await?;
    /// assert_eq!(stock.get(by_id("tea")).await?, Some(doc! { "id": "tea", "left": 7, "sold": 2 }));
    /// # Ok(()) }
    /// ```
    pub fn inc(self, field: impl ToPath, amount: impl IntoValue) -> Self {
        self.with(field, Operator::Inc(amount.into()))
    }

    /// `$mul`: multiplies a number. A missing field counts as 0.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, by_id, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?;
    /// stock.set(doc! { "id": "tea", "price": 4 }).await?;
    /// stock.update(by_id("tea"), Update::new().mul("price", 1.5)).await?;
    /// assert_eq!(stock.get(by_id("tea")).await?, Some(doc! { "id": "tea", "price": 6.0 }));
    /// # Ok(()) }
    /// ```
    pub fn mul(self, field: impl ToPath, factor: impl IntoValue) -> Self {
        self.with(field, Operator::Mul(factor.into()))
    }

    /// `$min`: sets a field if it is missing or holds something greater.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, by_id, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?;
    /// stock.set(doc! { "id": "tea", "lowest": 4 }).await?;
    /// stock.update(by_id("tea"), Update::new().min("lowest", 3)).await?;
    /// assert_eq!(stock.get(by_id("tea")).await?, Some(doc! { "id": "tea", "lowest": 3 }));
    /// # Ok(()) }
    /// ```
    pub fn min(self, field: impl ToPath, value: impl IntoValue) -> Self {
        self.with(field, Operator::Min(value.into()))
    }

    /// `$max`: sets a field if it is missing or holds something less.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, by_id, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?;
    /// stock.set(doc! { "id": "tea", "highest": 4 }).await?;
    /// stock.update(by_id("tea"), Update::new().max("highest", 3)).await?;
    /// assert_eq!(stock.get(by_id("tea")).await?, Some(doc! { "id": "tea", "highest": 4 }));
    /// # Ok(()) }
    /// ```
    pub fn max(self, field: impl ToPath, value: impl IntoValue) -> Self {
        self.with(field, Operator::Max(value.into()))
    }

    /// `$rename`: moves a field, if it is there, and replaces any field of the new name.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, by_id, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?;
    /// stock.set(doc! { "id": "tea", "qty": 9 }).await?;
    /// stock.update(by_id("tea"), Update::new().rename("qty", "left")).await?;
    /// assert_eq!(stock.get(by_id("tea")).await?, Some(doc! { "id": "tea", "left": 9 }));
    /// # Ok(()) }
    /// ```
    pub fn rename(self, field: impl ToPath, to: impl ToPath) -> Self {
        self.with(field, Operator::Rename(to.to_path()))
    }

    /// `$currentDate`: sets a field to the time on this machine's clock.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, Value, by_id, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let stock = dbspec::open("memory://").await?.collection("stock")?;
    /// stock.set(doc! { "id": "tea" }).await?;
    /// stock.update(by_id("tea"), Update::new().current_date("sold")).await?;
    /// assert!(matches!(stock.get(by_id("tea")).await?.unwrap()["sold"], Value::Date(_)));
    /// # Ok(()) }
    /// ```
    pub fn current_date(self, field: impl ToPath) -> Self {
        self.with(field, Operator::CurrentDate)
    }

    /// `$push`: appends to an array. A missing field counts as empty.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, by_id, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?;
    /// posts.set(doc! { "id": "a", "tags": ["db"] }).await?;
    /// posts.update(by_id("a"), Update::new().push("tags", "db")).await?;
    /// assert_eq!(posts.get(by_id("a")).await?, Some(doc! { "id": "a", "tags": ["db", "db"] }));
    /// # Ok(()) }
    /// ```
    pub fn push(self, field: impl ToPath, value: impl IntoValue) -> Self {
        self.push_each(field, [value])
    }

    /// `$push` with `$each`: appends several values, in their order.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, by_id, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?;
    /// posts.set(doc! { "id": "a", "votes": [1] }).await?;
    /// posts.update(by_id("a"), Update::new().push_each("votes", [2, 3])).await?;
    /// assert_eq!(posts.get(by_id("a")).await?, Some(doc! { "id": "a", "votes": [1, 2, 3] }));
    /// # Ok(()) }
    /// ```
    pub fn push_each(self, field: impl ToPath, values: impl IntoIterator<Item: IntoValue>) -> Self {
        self.push_with(field, Push::each(values))
    }

    /// `$push` with `$position`, `$sort` or `$slice`: inserts values, then sorts the array, then
    /// cuts it, as the [`Push`] says.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, by_id, doc, crud::Push};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?;
    /// posts.set(doc! { "id": "a", "votes": [2, 1] }).await?;
    /// let newest_two = Push::each([3]).position(0).slice(2);
    /// posts.update(by_id("a"), Update::new().push_with("votes", newest_two)).await?;
    /// assert_eq!(posts.get(by_id("a")).await?, Some(doc! { "id": "a", "votes": [3, 2] }));
    /// # Ok(()) }
    /// ```
    pub fn push_with(self, field: impl ToPath, push: Push) -> Self {
        self.with(field, Operator::Push(push))
    }

    /// `$addToSet`: appends to an array that has no equal element. A missing field counts as empty.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, by_id, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?;
    /// posts.set(doc! { "id": "a", "tags": ["db"] }).await?;
    /// posts.update(by_id("a"), Update::new().add_to_set("tags", "db")).await?;
    /// assert_eq!(posts.get(by_id("a")).await?, Some(doc! { "id": "a", "tags": ["db"] }));
    /// # Ok(()) }
    /// ```
    pub fn add_to_set(self, field: impl ToPath, value: impl IntoValue) -> Self {
        self.add_each_to_set(field, [value])
    }

    /// `$addToSet` with `$each`: appends those of the values that the array lacks.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, by_id, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?;
    /// posts.set(doc! { "id": "a", "votes": [1, 2] }).await?;
    /// posts.update(by_id("a"), Update::new().add_each_to_set("votes", [2, 3])).await?;
    /// assert_eq!(posts.get(by_id("a")).await?, Some(doc! { "id": "a", "votes": [1, 2, 3] }));
    /// # Ok(()) }
    /// ```
    pub fn add_each_to_set(
        self,
        field: impl ToPath,
        values: impl IntoIterator<Item: IntoValue>,
    ) -> Self {
        self.with(field, Operator::AddToSet(values.into_iter().map(Into::into).collect()))
    }

    /// `$pull`: removes the elements that equal a value.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, by_id, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?;
    /// posts.set(doc! { "id": "a", "votes": [1, 2, 1] }).await?;
    /// posts.update(by_id("a"), Update::new().pull("votes", 1)).await?;
    /// assert_eq!(posts.get(by_id("a")).await?, Some(doc! { "id": "a", "votes": [2] }));
    /// # Ok(()) }
    /// ```
    pub fn pull(self, field: impl ToPath, value: impl IntoValue) -> Self {
        let value = value.into();
        // As a value of the update, one that cannot be stored is `InvalidDocument`.
        let fault = check_field("$pull", &value).err().map(|error| error.context("update"));
        self.refusing(fault).with_condition(field, element().eq(value), Operator::Pull)
    }

    /// `$pull` with a condition: removes the elements that match. As in [`any`](crate::Field::any),
    /// [`element()`](crate::element) is the element itself, and [`field`](crate::field) names one
    /// of its fields.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, by_id, doc, element};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?;
    /// posts.set(doc! { "id": "a", "votes": [5, -1, 3] }).await?;
    /// posts.update(by_id("a"), Update::new().pull_where("votes", element().lt(0))).await?;
    /// assert_eq!(posts.get(by_id("a")).await?, Some(doc! { "id": "a", "votes": [5, 3] }));
    /// # Ok(()) }
    /// ```
    pub fn pull_where(self, field: impl ToPath, element: impl Into<Query>) -> Self {
        self.with_condition(field, element.into(), Operator::Pull)
    }

    /// `$elements`: updates each element of an array that matches. In the query and the update, a
    /// path starts at the element, and [`element()`](crate::element) is the element itself. If the
    /// array is missing, nothing happens.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, by_id, doc, element};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?;
    /// posts.set(doc! { "id": "a", "votes": [9, 3] }).await?;
    /// let cap = Update::new().set(element(), 5);
    /// posts.update(by_id("a"), Update::new().elements("votes", element().gt(5), cap)).await?;
    /// assert_eq!(posts.get(by_id("a")).await?, Some(doc! { "id": "a", "votes": [5, 3] }));
    /// # Ok(()) }
    /// ```
    pub fn elements(self, field: impl ToPath, matching: impl Into<Query>, update: Self) -> Self {
        let fault = update.check().err();
        let elements = |filter| Operator::Elements(vec![(filter, update.patch)]);
        self.refusing(fault).with_condition(field, matching.into(), elements)
    }

    /// `$pop` of -1: removes an array's first element.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, by_id, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?;
    /// posts.set(doc! { "id": "a", "votes": [1, 2, 3] }).await?;
    /// posts.update(by_id("a"), Update::new().pop_first("votes")).await?;
    /// assert_eq!(posts.get(by_id("a")).await?, Some(doc! { "id": "a", "votes": [2, 3] }));
    /// # Ok(()) }
    /// ```
    pub fn pop_first(self, field: impl ToPath) -> Self {
        self.with(field, Operator::PopFirst)
    }

    /// `$pop` of 1: removes an array's last element.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Update, by_id, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?;
    /// posts.set(doc! { "id": "a", "votes": [1, 2, 3] }).await?;
    /// posts.update(by_id("a"), Update::new().pop_last("votes")).await?;
    /// assert_eq!(posts.get(by_id("a")).await?, Some(doc! { "id": "a", "votes": [1, 2] }));
    /// # Ok(()) }
    /// ```
    pub fn pop_last(self, field: impl ToPath) -> Self {
        self.with(field, Operator::PopLast)
    }

    #[cfg(feature = "derive")]
    pub(crate) fn set_if_missing(self, field: impl ToPath, value: impl IntoValue) -> Self {
        self.with(field, Operator::SetIfMissing(value.into()))
    }

    fn with(self, field: impl ToPath, operator: Operator) -> Self {
        Self { patch: self.patch.with(field.to_path(), operator), has_operator: true, ..self }
    }

    fn with_condition(
        self,
        array: impl ToPath,
        condition: Query,
        operator: impl FnOnce(Filter) -> Operator,
    ) -> Self {
        match Filter::of_elements(condition) {
            Ok(filter) => self.with(array, operator(filter)),
            Err(error) => self.refusing(Some(error.context("update"))),
        }
    }

    fn refusing(self, fault: Option<Error>) -> Self {
        Self { refused: self.refused.or(fault), ..self }
    }

    fn check(&self) -> Result<()> {
        self.refused.clone().map_or(Ok(()), Err)?;
        if !self.has_operator {
            return Err(invalid_query("an update needs at least one operator, such as `$set`"));
        }
        self.patch.check()
    }

    pub(crate) fn into_checked(self) -> Result<Patch> {
        self.check().map(|()| self.patch)
    }

    /// The update of a whole document, in which `_id` stands for `id`.
    pub(super) fn into_mutation(self) -> Result<Mutation> {
        let patch = self.into_checked()?;
        let says_mongodbs_id = patch.steps().iter().any(|(path, operator)| {
            path.field() == Some(MONGODB_ID)
                || matches!(operator, Operator::Rename(to) if to.field() == Some(MONGODB_ID))
        });
        if !says_mongodbs_id {
            return Ok(Mutation::Patch(patch));
        }
        let steps = patch.steps().iter();
        Ok(Mutation::Patch(steps.fold(Patch::new(), |patch, (path, operator)| match operator {
            Operator::Rename(to) => {
                patch.with(input::path(path), Operator::Rename(input::path(to)))
            }
            other => patch.with(input::path(path), other.clone()),
        })))
    }
}

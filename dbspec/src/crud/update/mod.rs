//! Update operators: built, parsed and applied.

mod arrays;
mod parse;

use dbspec_core::engine::{Mutation, Operator, Patch, Push, check_field};

use super::input::{self, MONGODB_ID, invalid_query};
use crate::{Error, IntoValue, Query, Result, ToPath, adapter::Filter, element};

/// What an update does to a document: MongoDB's operators, each on a field or a [`Path`](crate::Path).
///
/// Build one, where names are literal and every value is data, or parse MongoDB's JSON. No path may
/// lie within another. Setting one makes the objects on its way. A value of a type of your own is
/// given as [`Value::of`](crate::Value::of) it. A malformed update that was built in code is reported by the
/// operation that it is given to.
///
/// ```
/// use dbspec::crud::Update;
///
/// let built = Update::new().inc("visits", 1).push("seen", "home").current_date("at");
/// let parsed: Update = r#"{"$inc": {"visits": 1}, "$push": {"seen": "home"}}"#.parse()?;
/// # Ok::<(), dbspec::Error>(())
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
    /// An update that still needs an operator.
    pub fn new() -> Self {
        Self::default()
    }

    /// Both updates, as one atomic change.
    ///
    /// ```
    /// # use dbspec::Update;
    /// let sold = Update::new().inc("left", -1).and(Update::new().current_date("sold"));
    /// ```
    pub fn and(self, other: Self) -> Self {
        let both = self.refusing(other.refused.or(other.patch.check().err()));
        let both = Self { has_operator: both.has_operator || other.has_operator, ..both };
        other.patch.steps().iter().fold(both, |both, (path, it)| both.with(path, it.clone()))
    }

    /// `$set`: replaces the whole of a field.
    pub fn set(self, field: impl ToPath, value: impl IntoValue) -> Self {
        self.with(field, Operator::Set(value.into()))
    }

    /// `$setOnInsert`: sets a field only in the document that an upsert creates.
    pub fn set_on_insert(self, field: impl ToPath, value: impl IntoValue) -> Self {
        self.with(field, Operator::SetOnInsert(value.into()))
    }

    /// `$unset`: removes a field.
    pub fn unset(self, field: impl ToPath) -> Self {
        self.with(field, Operator::Unset)
    }

    /// `$inc`: adds to a number. A missing field counts as 0.
    pub fn inc(self, field: impl ToPath, amount: impl IntoValue) -> Self {
        self.with(field, Operator::Inc(amount.into()))
    }

    /// `$mul`: multiplies a number. A missing field counts as 0.
    pub fn mul(self, field: impl ToPath, factor: impl IntoValue) -> Self {
        self.with(field, Operator::Mul(factor.into()))
    }

    /// `$min`: sets a field if it is missing or holds something greater.
    pub fn min(self, field: impl ToPath, value: impl IntoValue) -> Self {
        self.with(field, Operator::Min(value.into()))
    }

    /// `$max`: sets a field if it is missing or holds something less.
    pub fn max(self, field: impl ToPath, value: impl IntoValue) -> Self {
        self.with(field, Operator::Max(value.into()))
    }

    /// `$rename`: moves a field, if it is there, over any of the new name.
    pub fn rename(self, field: impl ToPath, to: impl ToPath) -> Self {
        self.with(field, Operator::Rename(to.to_path()))
    }

    /// `$currentDate`: sets a field to the time on this machine's clock.
    pub fn current_date(self, field: impl ToPath) -> Self {
        self.with(field, Operator::CurrentDate)
    }

    /// `$push`: appends to an array. A missing field counts as empty.
    pub fn push(self, field: impl ToPath, value: impl IntoValue) -> Self {
        self.push_each(field, [value])
    }

    /// `$push` with `$each`.
    pub fn push_each(self, field: impl ToPath, values: impl IntoIterator<Item: IntoValue>) -> Self {
        self.push_with(field, Push::each(values))
    }

    /// `$push` with `$position`, `$sort` or `$slice`.
    ///
    /// ```
    /// # use dbspec::crud::{Push, Update};
    /// let newest_ten = Update::new().push_with("seen", Push::each(["home"]).position(0).slice(10));
    /// ```
    pub fn push_with(self, field: impl ToPath, push: Push) -> Self {
        self.with(field, Operator::Push(push))
    }

    /// `$addToSet`: appends to an array that has no equal element. A missing field counts as empty.
    pub fn add_to_set(self, field: impl ToPath, value: impl IntoValue) -> Self {
        self.add_each_to_set(field, [value])
    }

    /// `$addToSet` with `$each`.
    pub fn add_each_to_set(
        self,
        field: impl ToPath,
        values: impl IntoIterator<Item: IntoValue>,
    ) -> Self {
        self.with(field, Operator::AddToSet(values.into_iter().map(Into::into).collect()))
    }

    /// `$pull`: removes the elements that equal a value.
    pub fn pull(self, field: impl ToPath, value: impl IntoValue) -> Self {
        let value = value.into();
        // As a value of the update, one that cannot be stored is `InvalidDocument`.
        let fault = check_field("$pull", &value).err().map(|error| error.context("update"));
        self.refusing(fault).with_condition(field, element().eq(value), Operator::Pull)
    }

    /// `$pull` with a condition: removes the elements that match, as in [`any`](crate::Field::any).
    ///
    /// ```
    /// # use dbspec::{crud::Update, element, field};
    /// let tidy = Update::new().pull_where("items", field("qty").eq(0));
    /// let tidy = tidy.pull_where("scores", element().lt(0));
    /// ```
    pub fn pull_where(self, field: impl ToPath, element: impl Into<Query>) -> Self {
        self.with_condition(field, element.into(), Operator::Pull)
    }

    /// `$elements`: updates each element of an array that matches. In the query and the update,
    /// a path starts at the element. A missing array has none.
    ///
    /// ```
    /// # use dbspec::{crud::Update, element, field};
    /// let one_more = Update::new().inc("qty", 1);
    /// let more_tea = Update::new().elements("items", field("sku").eq("tea"), one_more);
    /// let capped = Update::new().elements("scores", element().gt(100), Update::new().set(element(), 100));
    /// ```
    pub fn elements(self, field: impl ToPath, matching: impl Into<Query>, update: Self) -> Self {
        let fault = update.check().err();
        let elements = |filter| Operator::Elements(vec![(filter, update.patch)]);
        self.refusing(fault).with_condition(field, matching.into(), elements)
    }

    /// `$pop` of -1: removes an array's first element.
    pub fn pop_first(self, field: impl ToPath) -> Self {
        self.with(field, Operator::PopFirst)
    }

    /// `$pop` of 1: removes an array's last element.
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

//! The updates of a typed path.

use super::{
    bounds::{List, Number, Operand, operand},
    path::{FieldOf, Place},
};
use crate::{Path, Query, Update, Value};

/// Changes. Each is that of [`Update`], and starts from the field's default in a document that lacks
/// it. [`Update::and`] joins them into one atomic change.
///
/// ```
/// # use dbspec::{CollectionExt, Fields, Query, doc};
/// #[derive(serde::Serialize, serde::Deserialize, Fields)]
/// struct Player {
///     #[serde(default = "three")]
///     lives: u8,
///     best: u32,
///     scores: Vec<u32>,
/// }
/// # fn three() -> u8 { 3 }
///
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let players = dbspec::open("memory://").await?.collection_of::<Player>("players")?;
/// players.typed().set(doc! { "best": 70, "scores": [70, 5] }).await?;
/// let lost = Player::LIVES.inc(-1).and(Player::BEST.max(90)).and(Player::SCORES.push(90));
/// players.update(Query::all(), lost).await?;
/// players.update(Query::all(), Player::SCORES.pull_where(|score| score.lt(10))).await?;
/// players.update(Query::all(), Player::SCORES.elements(|it| it.gt(80), |it| it.set(80))).await?;
///
/// let player = players.get(Query::all()).await?.unwrap();
/// assert_eq!((player.lives, player.best, player.scores), (2, 90, vec![70, 80]));
/// # Ok(()) }
/// ```
impl<S, T, Layout> FieldOf<S, T, Layout> {
    /// Replaces the value. One that `skip_serializing_if` leaves out removes the field.
    pub fn set(self, value: impl Operand<T>) -> Update {
        let (value, (update, path)) = (operand(value), self.with_defaults(|_| false));
        if self.skips(&value) { update.unset(path) } else { update.set(path, self.write(value)) }
    }

    /// Sets the value only in the document that an upsert creates.
    pub fn set_on_insert(self, value: impl Operand<T>) -> Update {
        Update::new().set_on_insert(self.path(), self.write(value))
    }

    /// Adds to a number. On a collection from `collection_of`, a result that the field's type cannot
    /// hold is `InvalidDocument`.
    pub fn inc(self, amount: T::Step) -> Update
    where
        T: Number,
    {
        let (update, path) = self.with_defaults(|default| *default != Value::Int(0));
        update.inc(path, Value::of(amount))
    }

    /// Sets the value unless a lesser one is there. `None` is the least, so a collection from
    /// `collection_of` refuses this on an `Option`.
    pub fn min(self, value: impl Operand<T>) -> Update {
        let (update, path) = self.with_defaults(|_| true);
        update.min(path, self.write(value))
    }

    /// Sets the value unless a greater one is there.
    pub fn max(self, value: impl Operand<T>) -> Update {
        let (update, path) = self.with_defaults(|default| !default.is_null());
        update.max(path, self.write(value))
    }

    /// Appends to a list. For a set, use [`add_to_set`](Self::add_to_set).
    pub fn push(self, item: impl Operand<T::Item>) -> Update
    where
        T: List,
    {
        let (update, path) = self.with_defaults(has_elements);
        update.push(path, self.element().write(item))
    }

    /// Appends to a list that has no equal element.
    pub fn add_to_set(self, item: impl Operand<T::Item>) -> Update
    where
        T: List,
    {
        self.add_each_to_set([item])
    }

    /// Appends to a list those of the items that it lacks.
    pub fn add_each_to_set(self, items: impl IntoIterator<Item: Operand<T::Item>>) -> Update
    where
        T: List,
    {
        let ((update, path), element) = (self.with_defaults(has_elements), self.element());
        update.add_each_to_set(path, items.into_iter().map(|item| element.write(item)))
    }

    /// Removes the elements that equal a value.
    pub fn pull(self, item: impl Operand<T::Item>) -> Update
    where
        T: List,
    {
        self.pull_where(|element| element.eq(item))
    }

    /// Removes the elements that meet a condition.
    pub fn pull_where(
        self,
        condition: impl FnOnce(FieldOf<T::Item, T::Item, Layout>) -> Query,
    ) -> Update
    where
        T: List,
    {
        let (update, path) = self.with_defaults(has_elements);
        update.pull_where(path, condition(self.element()))
    }

    /// Changes the elements that meet a condition.
    pub fn elements(
        self,
        condition: impl FnOnce(FieldOf<T::Item, T::Item, Layout>) -> Query,
        change: impl FnOnce(FieldOf<T::Item, T::Item, Layout>) -> Update,
    ) -> Update
    where
        T: List,
    {
        let (update, path) = self.with_defaults(has_elements);
        update.elements(path, condition(self.element()), change(self.element()))
    }

    /// An update that stores the defaults on the way to the field, and the field's own if that
    /// `matters` to the operator. Leaving it out lets a backend run the operator natively.
    fn with_defaults(&self, matters: fn(&Value) -> bool) -> (Update, Path) {
        let Place { path, defaults } = self.place();
        let needed = defaults.into_iter().filter(|(at, default)| *at != path || matters(default));
        (
            needed.fold(Update::new(), |update, (at, default)| update.set_if_missing(at, default)),
            path,
        )
    }
}

fn has_elements(default: &Value) -> bool {
    default.as_array().is_some_and(|items| !items.is_empty())
}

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
    /// Replaces the value. If `skip_serializing_if` would leave the new value out, the field is
    /// removed.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Fields, Query};
    /// # #[derive(serde::Serialize, serde::Deserialize, Fields)] struct User { name: String }
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection_of::<User>("users")?;
    /// users.set(User { name: "Ada".into() }).await?;
    /// users.update(Query::all(), User::NAME.set("Ada King")).await?;
    /// assert_eq!(users.get(Query::all()).await?.unwrap().name, "Ada King");
    /// # Ok(()) }
    /// ```
    pub fn set(self, value: impl Operand<T>) -> Update {
        let (value, (update, path)) = (operand(value), self.with_defaults(|_| false));
        if self.skips(&value) { update.unset(path) } else { update.set(path, self.write(value)) }
    }

    /// Sets the value only in the document that an upsert creates.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Fields, by_id};
    /// # #[derive(serde::Serialize, serde::Deserialize, Fields)] struct Page { id: String, author: String }
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let pages = dbspec::open("memory://").await?.collection_of::<Page>("pages")?;
    /// for name in ["ada", "bob"] {
    ///     pages.crud().update_one(by_id("home"), Page::AUTHOR.set_on_insert(name)).upsert(true).await?;
    /// }
    /// assert_eq!(pages.get(by_id("home")).await?.unwrap().author, "ada");
    /// # Ok(()) }
    /// ```
    pub fn set_on_insert(self, value: impl Operand<T>) -> Update {
        Update::new().set_on_insert(self.path(), self.write(value))
    }

    /// Adds to a number. On a collection from `collection_of`, a result that the field's type cannot
    /// hold is `InvalidDocument`.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Fields, Query};
    /// # #[derive(serde::Serialize, serde::Deserialize, Fields)] struct Product { left: u32 }
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let products = dbspec::open("memory://").await?.collection_of::<Product>("products")?;
    /// products.set(Product { left: 9 }).await?;
    /// products.update(Query::all(), Product::LEFT.inc(-2)).await?;
    /// assert_eq!(products.get(Query::all()).await?.unwrap().left, 7);
    /// # Ok(()) }
    /// ```
    pub fn inc(self, amount: T::Step) -> Update
    where
        T: Number,
    {
        let (update, path) = self.with_defaults(|default| *default != Value::Int(0));
        update.inc(path, Value::of(amount))
    }

    /// Sets the value unless a lesser one is there. `None` is the least, so a collection from
    /// `collection_of` refuses this on an `Option`.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Fields, Query};
    /// # #[derive(serde::Serialize, serde::Deserialize, Fields)] struct Runner { best_time: u32 }
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let runners = dbspec::open("memory://").await?.collection_of::<Runner>("runners")?;
    /// runners.set(Runner { best_time: 62 }).await?;
    /// runners.update(Query::all(), Runner::BEST_TIME.min(58)).await?;
    /// assert_eq!(runners.get(Query::all()).await?.unwrap().best_time, 58);
    /// # Ok(()) }
    /// ```
    pub fn min(self, value: impl Operand<T>) -> Update {
        let (update, path) = self.with_defaults(|_| true);
        update.min(path, self.write(value))
    }

    /// Sets the value unless a greater one is there.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Fields, Query};
    /// # #[derive(serde::Serialize, serde::Deserialize, Fields)] struct Player { best: u32 }
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let players = dbspec::open("memory://").await?.collection_of::<Player>("players")?;
    /// players.set(Player { best: 90 }).await?;
    /// players.update(Query::all(), Player::BEST.max(70)).await?;
    /// assert_eq!(players.get(Query::all()).await?.unwrap().best, 90);
    /// # Ok(()) }
    /// ```
    pub fn max(self, value: impl Operand<T>) -> Update {
        let (update, path) = self.with_defaults(|default| !default.is_null());
        update.max(path, self.write(value))
    }

    /// Appends to a list. For a set, use [`add_to_set`](Self::add_to_set).
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Fields, Query};
    /// # #[derive(serde::Serialize, serde::Deserialize, Fields)] struct Player { scores: Vec<u32> }
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let players = dbspec::open("memory://").await?.collection_of::<Player>("players")?;
    /// players.set(Player { scores: vec![7] }).await?;
    /// players.update(Query::all(), Player::SCORES.push(7)).await?;
    /// assert_eq!(players.get(Query::all()).await?.unwrap().scores, [7, 7]);
    /// # Ok(()) }
    /// ```
    pub fn push(self, item: impl Operand<T::Item>) -> Update
    where
        T: List,
    {
        let (update, path) = self.with_defaults(has_elements);
        update.push(path, self.element().write(item))
    }

    /// Appends the item unless the list has an equal element.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Fields, Query};
    /// # #[derive(serde::Serialize, serde::Deserialize, Fields)] struct Player { scores: Vec<u32> }
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let players = dbspec::open("memory://").await?.collection_of::<Player>("players")?;
    /// players.set(Player { scores: vec![7] }).await?;
    /// players.update(Query::all(), Player::SCORES.add_to_set(7)).await?;
    /// assert_eq!(players.get(Query::all()).await?.unwrap().scores, [7]);
    /// # Ok(()) }
    /// ```
    pub fn add_to_set(self, item: impl Operand<T::Item>) -> Update
    where
        T: List,
    {
        self.add_each_to_set([item])
    }

    /// Appends to a list those of the items that it lacks.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Fields, Query};
    /// # #[derive(serde::Serialize, serde::Deserialize, Fields)] struct Player { scores: Vec<u32> }
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let players = dbspec::open("memory://").await?.collection_of::<Player>("players")?;
    /// players.set(Player { scores: vec![7] }).await?;
    /// players.update(Query::all(), Player::SCORES.add_each_to_set([7, 9])).await?;
    /// assert_eq!(players.get(Query::all()).await?.unwrap().scores, [7, 9]);
    /// # Ok(()) }
    /// ```
    pub fn add_each_to_set(self, items: impl IntoIterator<Item: Operand<T::Item>>) -> Update
    where
        T: List,
    {
        let ((update, path), element) = (self.with_defaults(has_elements), self.element());
        update.add_each_to_set(path, items.into_iter().map(|item| element.write(item)))
    }

    /// Removes the elements that equal a value.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Fields, Query};
    /// # #[derive(serde::Serialize, serde::Deserialize, Fields)] struct Player { scores: Vec<u32> }
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let players = dbspec::open("memory://").await?.collection_of::<Player>("players")?;
    /// players.set(Player { scores: vec![7, 9, 7] }).await?;
    /// players.update(Query::all(), Player::SCORES.pull(7)).await?;
    /// assert_eq!(players.get(Query::all()).await?.unwrap().scores, [9]);
    /// # Ok(()) }
    /// ```
    pub fn pull(self, item: impl Operand<T::Item>) -> Update
    where
        T: List,
    {
        self.pull_where(|element| element.eq(item))
    }

    /// Removes the elements that meet a condition. The closure gets the path of an element.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Fields, Query};
    /// # #[derive(serde::Serialize, serde::Deserialize, Fields)] struct Player { scores: Vec<u32> }
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let players = dbspec::open("memory://").await?.collection_of::<Player>("players")?;
    /// players.set(Player { scores: vec![2, 9, 4] }).await?;
    /// players.update(Query::all(), Player::SCORES.pull_where(|score| score.lt(5))).await?;
    /// assert_eq!(players.get(Query::all()).await?.unwrap().scores, [9]);
    /// # Ok(()) }
    /// ```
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

    /// Changes the elements that meet a condition. Both closures get the path of an element.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Fields, Query};
    /// # #[derive(serde::Serialize, serde::Deserialize, Fields)] struct Player { scores: Vec<u32> }
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let players = dbspec::open("memory://").await?.collection_of::<Player>("players")?;
    /// players.set(Player { scores: vec![2, 9] }).await?;
    /// players.update(Query::all(), Player::SCORES.elements(|it| it.lt(5), |it| it.inc(1))).await?;
    /// assert_eq!(players.get(Query::all()).await?.unwrap().scores, [3, 9]);
    /// # Ok(()) }
    /// ```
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

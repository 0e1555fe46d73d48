//! The queries of a typed path.

use std::ops::{Bound, RangeBounds};

use super::{
    bounds::{List, Operand, Text},
    path::{FieldOf, Place, refused},
};
use crate::{Document, Field, Path, Query, Value, field};

/// Conditions. Each is that of [`Field`], and also matches a document that lacks the field if the
/// field's default passes.
///
/// ```
/// # use dbspec::{Fields, doc};
/// #[derive(serde::Serialize, serde::Deserialize, Fields)]
/// struct Task {
///     title: String,
///     #[serde(default)]
///     done: bool,
///     owner: Option<String>,
///     hours: Vec<u8>,
/// }
///
/// let old = doc! { "title": "Write", "hours": [2, 5] };
/// for query in [
///     Task::DONE.eq(false).and(Task::OWNER.is_none()),
///     Task::DONE.is_missing().and(Task::OWNER.ne("ada")),
///     Task::TITLE.regex("^W").and(Task::TITLE.is_in(["Read", "Write"])),
///     Task::HOURS.any(|hours| hours.gt(4)).and(Task::HOURS.len_in(1..3)),
/// ] {
///     assert!(query.matches(&old)?);
/// }
/// # Ok::<(), dbspec::Error>(())
/// ```
impl<S, T, Layout> FieldOf<S, T, Layout> {
    /// Matches where the field equals the value.
    ///
    /// ```
    /// # use dbspec::{Fields, doc};
    /// # #[derive(serde::Serialize, Fields)] struct User { role: String }
    /// let admins = User::ROLE.eq("admin");
    /// assert!(admins.matches(&doc! { "role": "admin" })?);
    /// assert!(!admins.matches(&doc! { "role": "Admin" })?);
    /// # Ok::<(), dbspec::Error>(())
    /// ```
    pub fn eq(self, value: impl Operand<T>) -> Query {
        self.test(|here| here.eq(self.write(value)))
    }

    /// Matches where the field does not equal the value.
    ///
    /// ```
    /// # use dbspec::{Fields, doc};
    /// # #[derive(serde::Serialize, Fields)] struct User { role: String }
    /// let others = User::ROLE.ne("admin");
    /// assert!(others.matches(&doc! { "role": "guest" })?);
    /// assert!(!others.matches(&doc! { "role": "admin" })?);
    /// # Ok::<(), dbspec::Error>(())
    /// ```
    pub fn ne(self, value: impl Operand<T>) -> Query {
        self.test(|here| here.ne(self.write(value)))
    }

    /// Matches where the field is greater than the value. Every range compares the values as they
    /// are stored, and `None` is in no range.
    ///
    /// ```
    /// # use dbspec::{Fields, doc};
    /// # #[derive(serde::Serialize, Fields)] struct User { age: u32 }
    /// let older = User::AGE.gt(18);
    /// assert!(older.matches(&doc! { "age": 19 })?);
    /// assert!(!older.matches(&doc! { "age": 18 })?);
    /// # Ok::<(), dbspec::Error>(())
    /// ```
    pub fn gt(self, value: impl Operand<T>) -> Query {
        self.test(|here| here.gt(self.bound(value)))
    }

    /// Matches where the field is greater than the value or equal to it.
    ///
    /// ```
    /// # use dbspec::{Fields, doc};
    /// # #[derive(serde::Serialize, Fields)] struct User { age: u32 }
    /// let adults = User::AGE.gte(18);
    /// assert!(adults.matches(&doc! { "age": 18 })?);
    /// assert!(!adults.matches(&doc! { "age": 17 })?);
    /// # Ok::<(), dbspec::Error>(())
    /// ```
    pub fn gte(self, value: impl Operand<T>) -> Query {
        self.test(|here| here.gte(self.bound(value)))
    }

    /// Matches where the field is less than the value.
    ///
    /// ```
    /// # use dbspec::{Fields, doc};
    /// # #[derive(serde::Serialize, Fields)] struct User { age: u32 }
    /// let minors = User::AGE.lt(18);
    /// assert!(minors.matches(&doc! { "age": 17 })?);
    /// assert!(!minors.matches(&doc! { "age": 18 })?);
    /// # Ok::<(), dbspec::Error>(())
    /// ```
    pub fn lt(self, value: impl Operand<T>) -> Query {
        self.test(|here| here.lt(self.bound(value)))
    }

    /// Matches where the field is less than the value or equal to it.
    ///
    /// ```
    /// # use dbspec::{Fields, doc};
    /// # #[derive(serde::Serialize, Fields)] struct User { age: u32 }
    /// let children = User::AGE.lte(12);
    /// assert!(children.matches(&doc! { "age": 12 })?);
    /// assert!(!children.matches(&doc! { "age": 13 })?);
    /// # Ok::<(), dbspec::Error>(())
    /// ```
    pub fn lte(self, value: impl Operand<T>) -> Query {
        self.test(|here| here.lte(self.bound(value)))
    }

    /// Matches where the field equals one of the values.
    ///
    /// ```
    /// # use dbspec::{Fields, doc};
    /// # #[derive(serde::Serialize, Fields)] struct User { role: String }
    /// let staff = User::ROLE.is_in(["admin", "editor"]);
    /// assert!(staff.matches(&doc! { "role": "editor" })?);
    /// assert!(!staff.matches(&doc! { "role": "guest" })?);
    /// # Ok::<(), dbspec::Error>(())
    /// ```
    pub fn is_in(self, values: impl IntoIterator<Item: Operand<T>>) -> Query {
        self.test(|here| here.is_in(values.into_iter().map(|value| self.write(value))))
    }

    /// Matches where the field equals none of the values.
    ///
    /// ```
    /// # use dbspec::{Fields, doc};
    /// # #[derive(serde::Serialize, Fields)] struct User { role: String }
    /// let public = User::ROLE.not_in(["admin", "editor"]);
    /// assert!(public.matches(&doc! { "role": "guest" })?);
    /// assert!(!public.matches(&doc! { "role": "editor" })?);
    /// # Ok::<(), dbspec::Error>(())
    /// ```
    pub fn not_in(self, values: impl IntoIterator<Item: Operand<T>>) -> Query {
        self.test(|here| here.not_in(values.into_iter().map(|value| self.write(value))))
    }

    /// Matches where the stored document lacks the field, whatever default it is read as. Use it to
    /// find the documents that were stored before the struct had the field.
    ///
    /// ```
    /// # use dbspec::{Fields, doc};
    /// # #[derive(serde::Serialize, Fields)] struct User { email: Option<String> }
    /// let old = User::EMAIL.is_missing();
    /// assert!(old.matches(&doc! {})?);
    /// assert!(!old.matches(&doc! { "email": null })?);
    /// # Ok::<(), dbspec::Error>(())
    /// ```
    pub fn is_missing(self) -> Query {
        lacks(&self.path())
    }

    /// Matches text in which a JavaScript pattern is found. A leading `(?i)` ignores case. An
    /// invalid pattern matches nothing.
    ///
    /// ```
    /// # use dbspec::{Fields, doc};
    /// # #[derive(serde::Serialize, Fields)] struct User { name: String }
    /// let with_a = User::NAME.regex("(?i)^a");
    /// assert!(with_a.matches(&doc! { "name": "Ada" })?);
    /// assert!(!with_a.matches(&doc! { "name": "Mary" })?);
    /// # Ok::<(), dbspec::Error>(())
    /// ```
    pub fn regex(self, pattern: &str) -> Query
    where
        T: Text,
    {
        self.test(|here| here.regex(pattern))
    }

    /// Matches a list that has an element equal to the item.
    ///
    /// ```
    /// # use dbspec::{Fields, doc};
    /// # #[derive(serde::Serialize, Fields)] struct Post { tags: Vec<String> }
    /// let on_rust = Post::TAGS.contains("rust");
    /// assert!(on_rust.matches(&doc! { "tags": ["db", "rust"] })?);
    /// assert!(!on_rust.matches(&doc! { "tags": ["db"] })?);
    /// # Ok::<(), dbspec::Error>(())
    /// ```
    pub fn contains(self, item: impl Operand<T::Item>) -> Query
    where
        T: List,
    {
        self.any(|element| element.eq(item))
    }

    /// Matches a list in which one element meets the whole condition. The closure gets the path of
    /// an element.
    ///
    /// ```
    /// # use dbspec::{Fields, doc};
    /// # #[derive(serde::Serialize, Fields)] struct Test { scores: Vec<u32> }
    /// let middling = Test::SCORES.any(|score| score.clone().gt(40).and(score.lt(60)));
    /// assert!(middling.matches(&doc! { "scores": [10, 50] })?);
    /// assert!(!middling.matches(&doc! { "scores": [10, 90] })?);
    /// # Ok::<(), dbspec::Error>(())
    /// ```
    pub fn any(self, condition: impl FnOnce(FieldOf<T::Item, T::Item, Layout>) -> Query) -> Query
    where
        T: List,
    {
        self.test(|here| here.any(condition(self.element())))
    }

    /// Matches a list that has no elements.
    ///
    /// ```
    /// # use dbspec::{Fields, doc};
    /// # #[derive(serde::Serialize, Fields)] struct Post { tags: Vec<String> }
    /// let untagged = Post::TAGS.is_empty();
    /// assert!(untagged.matches(&doc! { "tags": [] })?);
    /// assert!(!untagged.matches(&doc! { "tags": ["db"] })?);
    /// # Ok::<(), dbspec::Error>(())
    /// ```
    pub fn is_empty(self) -> Query
    where
        T: List,
    {
        self.test(|here| here.size().eq(0))
    }

    /// Matches a list whose length is in the range.
    ///
    /// ```
    /// # use dbspec::{Fields, doc};
    /// # #[derive(serde::Serialize, Fields)] struct Post { tags: Vec<String> }
    /// let several = Post::TAGS.len_in(2..);
    /// assert!(several.matches(&doc! { "tags": ["db", "rust"] })?);
    /// assert!(!several.matches(&doc! { "tags": ["db"] })?);
    /// # Ok::<(), dbspec::Error>(())
    /// ```
    pub fn len_in(self, range: impl RangeBounds<u32>) -> Query
    where
        T: List,
    {
        self.test(|here| {
            let size = || here.clone().size();
            let long_enough = match range.start_bound() {
                Bound::Included(least) => size().gte(least),
                Bound::Excluded(below) => size().gt(below),
                Bound::Unbounded => size().gte(0),
            };
            match range.end_bound() {
                Bound::Included(most) => long_enough.and(size().lte(most)),
                Bound::Excluded(above) => long_enough.and(size().lt(above)),
                Bound::Unbounded => long_enough,
            }
        })
    }

    fn bound(&self, value: impl Operand<T>) -> Value {
        match self.write(value) {
            value if value.is_null() || value.is_container() => {
                refused(&format!("it is stored as {}, which no range holds", value.type_name()))
            }
            value => value,
        }
    }

    fn test(&self, condition: impl FnOnce(Field) -> Query) -> Query {
        let Place { path, defaults } = self.place();
        let as_stored = condition(field(path));
        let passes = |(at, default): &&(Path, Value)| {
            let mut read = Document::new();
            at.set(&mut read, default).and_then(|()| as_stored.matches(&read)).unwrap_or(false)
        };
        let by_default = Vec::from_iter(defaults.iter().filter(passes).map(|(at, _)| lacks(at)));
        by_default.into_iter().fold(as_stored, Query::or)
    }
}

impl<S, T, Layout> FieldOf<S, Option<T>, Layout> {
    /// Matches where the field is read as `None`, because it is null or missing.
    ///
    /// ```
    /// # use dbspec::{Fields, doc};
    /// # #[derive(serde::Serialize, Fields)] struct User { email: Option<String> }
    /// let unreachable = User::EMAIL.is_none();
    /// assert!(unreachable.matches(&doc! { "email": null })?);
    /// assert!(unreachable.matches(&doc! {})?);
    /// assert!(!unreachable.matches(&doc! { "email": "ada@example.com" })?);
    /// # Ok::<(), dbspec::Error>(())
    /// ```
    pub fn is_none(self) -> Query {
        self.eq(None::<T>)
    }

    /// Matches where the field is read as `Some`.
    ///
    /// ```
    /// # use dbspec::{Fields, doc};
    /// # #[derive(serde::Serialize, Fields)] struct User { email: Option<String> }
    /// let reachable = User::EMAIL.is_some();
    /// assert!(reachable.matches(&doc! { "email": "ada@example.com" })?);
    /// assert!(!reachable.matches(&doc! { "email": null })?);
    /// # Ok::<(), dbspec::Error>(())
    /// ```
    pub fn is_some(self) -> Query {
        self.ne(None::<T>)
    }
}

/// The object that would hold the end of this path is there, and does not.
fn lacks(path: &Path) -> Query {
    let missing = field(path).exists(false);
    match path.steps() {
        [holder @ .., _] if !holder.is_empty() => {
            field(Path::from_iter(holder.iter().cloned())).ne(Value::Null).and(missing)
        }
        _ => missing,
    }
}

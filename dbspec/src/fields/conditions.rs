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
    /// Equal to the value.
    pub fn eq(self, value: impl Operand<T>) -> Query {
        self.test(|here| here.eq(self.write(value)))
    }

    /// Not equal to the value.
    pub fn ne(self, value: impl Operand<T>) -> Query {
        self.test(|here| here.ne(self.write(value)))
    }

    /// Greater than the value. As in every range, stored values are compared, and `None` is in none.
    pub fn gt(self, value: impl Operand<T>) -> Query {
        self.test(|here| here.gt(self.bound(value)))
    }

    /// Not less than the value.
    pub fn gte(self, value: impl Operand<T>) -> Query {
        self.test(|here| here.gte(self.bound(value)))
    }

    /// Less than the value.
    pub fn lt(self, value: impl Operand<T>) -> Query {
        self.test(|here| here.lt(self.bound(value)))
    }

    /// Not greater than the value.
    pub fn lte(self, value: impl Operand<T>) -> Query {
        self.test(|here| here.lte(self.bound(value)))
    }

    /// Equal to one of the values.
    pub fn is_in(self, values: impl IntoIterator<Item: Operand<T>>) -> Query {
        self.test(|here| here.is_in(values.into_iter().map(|value| self.write(value))))
    }

    /// Equal to none of the values.
    pub fn not_in(self, values: impl IntoIterator<Item: Operand<T>>) -> Query {
        self.test(|here| here.not_in(values.into_iter().map(|value| self.write(value))))
    }

    /// The stored document lacks the field, whatever it reads as.
    pub fn is_missing(self) -> Query {
        lacks(&self.path())
    }

    /// Text in which a JavaScript pattern is found. A leading `(?i)` ignores case.
    pub fn regex(self, pattern: &str) -> Query
    where
        T: Text,
    {
        self.test(|here| here.regex(pattern))
    }

    /// A list that has an equal element.
    pub fn contains(self, item: impl Operand<T::Item>) -> Query
    where
        T: List,
    {
        self.any(|element| element.eq(item))
    }

    /// A list of which one element meets the whole condition.
    pub fn any(self, condition: impl FnOnce(FieldOf<T::Item, T::Item, Layout>) -> Query) -> Query
    where
        T: List,
    {
        self.test(|here| here.any(condition(self.element())))
    }

    /// A list without elements.
    pub fn is_empty(self) -> Query
    where
        T: List,
    {
        self.test(|here| here.size().eq(0))
    }

    /// A list whose length is in the range.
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
    /// It reads as `None`: it is null or missing.
    pub fn is_none(self) -> Query {
        self.eq(None::<T>)
    }

    /// It reads as `Some`.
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

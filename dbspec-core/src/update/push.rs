use std::cmp::Ordering;

use crate::{
    Direction, IntoValue, Path, Result, ToPath, Value,
    path::warn_if_dotted,
    value::{Collation, order::total_order},
};

/// The values of a `$push`, and what becomes of the array: they are inserted, then all is sorted,
/// and then it is cut.
///
/// ```
/// # use dbspec_core::{Desc, doc, engine::Push};
/// let top_three = Push::each([doc! { "score": 7 }]).sort("score", Desc).slice(3);
/// assert_eq!(top_three.slice, Some(3));
/// ```
#[derive(Clone, Debug)]
#[must_use]
#[non_exhaustive]
pub struct Push {
    /// See [`each`](Self::each).
    pub values: Vec<Value>,
    /// See [`position`](Self::position).
    pub position: Option<i64>,
    /// See [`sort`](Self::sort).
    pub sort: Vec<(Path, Direction)>,
    /// See [`slice`](Self::slice).
    pub slice: Option<i64>,
}

impl Push {
    /// `$each`: appends these values.
    ///
    /// ```
    /// # use dbspec_core::{adapter::Edit, doc, engine::{Mutation, Operator, Patch, Push}};
    /// let push = Patch::new().with("n".into(), Operator::Push(Push::each([2, 3])));
    /// let edit = Mutation::Patch(push).edit(&doc! { "id": "a", "n": [1] })?;
    /// assert!(matches!(edit, Edit::Replace(after) if after["n"] == [1, 2, 3].into()));
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn each(values: impl IntoIterator<Item: IntoValue>) -> Self {
        let values = values.into_iter().map(Into::into).collect();
        Self { values, position: None, sort: Vec::new(), slice: None }
    }

    /// `$position`: inserts them before this index instead. A negative one counts from the end.
    ///
    /// ```
    /// # use dbspec_core::{adapter::Edit, doc, engine::{Mutation, Operator, Patch, Push}};
    /// let push = Patch::new().with("n".into(), Operator::Push(Push::each([9]).position(-1)));
    /// let edit = Mutation::Patch(push).edit(&doc! { "id": "a", "n": [1, 2] })?;
    /// assert!(matches!(edit, Edit::Replace(after) if after["n"] == [1, 9, 2].into()));
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn position(self, index: i64) -> Self {
        Self { position: Some(index), ..self }
    }

    /// `$sort`: sorts by a field of the elements, or by the [`element`](crate::element) itself,
    /// after the keys given before. The order is that of `$min`, and ties stay as they are.
    ///
    /// ```
    /// # use dbspec_core::{Desc, doc, element};
    /// # use dbspec_core::adapter::Edit;
    /// # use dbspec_core::engine::{Mutation, Operator, Patch, Push};
    /// let push = Patch::new().with("n".into(), Operator::Push(Push::each([2]).sort(element(), Desc)));
    /// let edit = Mutation::Patch(push).edit(&doc! { "id": "a", "n": [1, 3] })?;
    /// assert!(matches!(edit, Edit::Replace(after) if after["n"] == [3, 2, 1].into()));
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn sort(mut self, key: impl ToPath, direction: Direction) -> Self {
        self.sort.push((key.to_path(), direction));
        self
    }

    /// `$slice`: keeps the first `n` elements or, if it is negative, the last.
    ///
    /// ```
    /// # use dbspec_core::{adapter::Edit, doc, engine::{Mutation, Operator, Patch, Push}};
    /// let push = Patch::new().with("n".into(), Operator::Push(Push::each([3]).slice(-2)));
    /// let edit = Mutation::Patch(push).edit(&doc! { "id": "a", "n": [1, 2] })?;
    /// assert!(matches!(edit, Edit::Replace(after) if after["n"] == [2, 3].into()));
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn slice(self, n: i64) -> Self {
        Self { slice: Some(n), ..self }
    }

    pub(super) fn check(&self) -> Result<()> {
        let keys = self.sort.iter().map(|(key, _)| key);
        keys.clone().for_each(warn_if_dotted);
        keys.filter(|key| !key.steps().is_empty()).try_for_each(Path::check_single)
    }

    pub(super) fn apply(&self, items: &mut Vec<Value>, collation: Option<&Collation>) {
        let at = self.position.map_or(items.len(), |index| offset(index, items.len()));
        items.splice(at..at, self.values.iter().cloned());
        if !self.sort.is_empty() {
            items.sort_by(|a, b| self.compare(a, b, collation));
        }
        match self.slice {
            Some(n @ 0..) => items.truncate(offset(n, items.len())),
            Some(n) => drop(items.drain(..offset(n, items.len()))),
            None => {}
        }
    }

    fn compare(&self, a: &Value, b: &Value, collation: Option<&Collation>) -> Ordering {
        let mut by_key = self.sort.iter().map(|(key, direction)| {
            let [a, b] = [a, b].map(|item| key.get_in(item).unwrap_or(&Value::Null));
            direction.apply(total_order(a, b, collation))
        });
        by_key.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    }
}

/// The place in `0..=len` that an index stands for, from the end if it is negative.
fn offset(index: i64, len: usize) -> usize {
    let distance = usize::try_from(index.unsigned_abs()).unwrap_or(usize::MAX).min(len);
    if index < 0 { len - distance } else { distance }
}

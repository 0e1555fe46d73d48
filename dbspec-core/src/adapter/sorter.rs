use std::borrow::{Borrow, Cow};

use super::Sort;
use crate::Document;

/// Sorts rows as they come, in memory that is bounded by how many are wanted.
///
/// ```
/// # use dbspec_core::{Document, doc, adapter::{Sort, Sorter}};
/// let mut first_two = Sorter::<Document>::of_rows(Sort::default(), Some(2));
/// first_two.extend(["c", "a", "b"].map(|id| doc! { "id": id }));
/// assert_eq!(first_two.worst(), Some(&doc! { "id": "b" }));
/// assert_eq!(first_two.take().len(), 2);
/// ```
#[derive(Debug)]
pub struct Sorter<'a, Row = Document> {
    sort: Cow<'a, Sort>,
    wanted: usize,
    kept: Vec<Row>,
    /// Whether the first `wanted` of `kept` are the best so far, with the worst of them last.
    pruned: bool,
}

impl<'a> Sorter<'a> {
    /// A sorter that keeps the first `wanted` documents in this order, or all of them if that is
    /// `None`.
    ///
    /// ```
    /// # use dbspec_core::{adapter::{Sort, Sorter}, doc};
    /// let by_id = Sort::default();
    /// let mut first = Sorter::new(&by_id, Some(1));
    /// first.extend([doc! { "id": "b" }, doc! { "id": "a" }]);
    /// assert_eq!(first.finish(), [doc! { "id": "a" }]);
    /// ```
    pub fn new(sort: &'a Sort, wanted: Option<u64>) -> Self {
        Self::by(Cow::Borrowed(sort), wanted)
    }

    /// Takes a clone of a document, if it can still be among those wanted.
    ///
    /// ```
    /// # use dbspec_core::{adapter::{Sort, Sorter}, doc};
    /// let by_id = Sort::default();
    /// let mut sorter = Sorter::new(&by_id, Some(10));
    /// sorter.offer(&doc! { "id": "a" });
    /// assert_eq!(sorter.finish(), [doc! { "id": "a" }]);
    /// ```
    pub fn offer(&mut self, document: &Document) {
        if self.admits(document) {
            self.keep(document.clone());
        }
    }

    /// The wanted documents, in order.
    ///
    /// ```
    /// # use dbspec_core::{adapter::{Sort, Sorter}, doc};
    /// let by_id = Sort::default();
    /// let mut sorter = Sorter::new(&by_id, None);
    /// sorter.extend([doc! { "id": "b" }, doc! { "id": "a" }]);
    /// assert_eq!(sorter.finish(), [doc! { "id": "a" }, doc! { "id": "b" }]);
    /// ```
    pub fn finish(mut self) -> Vec<Document> {
        self.take()
    }
}

impl<'a, Row: Borrow<Document>> Sorter<'a, Row> {
    /// As [`new`](Sorter::new), for rows that hold more than a document, such as a revision.
    ///
    /// ```
    /// # use dbspec_core::{adapter::{Revision, Sort, Sorter, Stored}, doc};
    /// let stored = |id, n: u64| Stored { document: doc! { "id": id }, revision: Revision::new(n) };
    /// let mut first = Sorter::of_rows(Sort::default(), Some(1));
    /// first.extend([stored("b", 1), stored("a", 2)]);
    /// assert_eq!(first.take()[0].revision.get(), Some(&2_u64));
    /// ```
    pub fn of_rows(sort: Sort, wanted: Option<u64>) -> Self {
        Self::by(Cow::Owned(sort), wanted)
    }

    /// The order that it sorts in.
    ///
    /// ```
    /// # use dbspec_core::{Document, adapter::{Sort, Sorter}};
    /// assert!(Sorter::<Document>::of_rows(Sort::default(), None).sort().is_default());
    /// ```
    pub fn sort(&self) -> &Sort {
        &self.sort
    }

    /// The last of the wanted rows, once there are that many. A row that sorts after it cannot be
    /// in the result.
    ///
    /// ```
    /// # use dbspec_core::{adapter::{Sort, Sorter}, doc};
    /// let mut first_two = Sorter::of_rows(Sort::default(), Some(2));
    /// first_two.extend([doc! { "id": "c" }]);
    /// assert_eq!(first_two.worst(), None);
    /// first_two.extend([doc! { "id": "a" }, doc! { "id": "b" }]);
    /// assert_eq!(first_two.worst(), Some(&doc! { "id": "b" }));
    /// ```
    pub fn worst(&mut self) -> Option<&Document> {
        let last = self.wanted.checked_sub(1).filter(|&last| last < self.kept.len())?;
        self.prune(last);
        self.kept.last().map(Row::borrow)
    }

    /// Hands the wanted rows over in order, and starts afresh.
    ///
    /// ```
    /// # use dbspec_core::{adapter::{Sort, Sorter}, doc};
    /// let mut sorter = Sorter::of_rows(Sort::default(), None);
    /// sorter.extend([doc! { "id": "b" }, doc! { "id": "a" }]);
    /// assert_eq!(sorter.take(), [doc! { "id": "a" }, doc! { "id": "b" }]);
    /// assert!(sorter.take().is_empty());
    /// ```
    pub fn take(&mut self) -> Vec<Row> {
        let mut rows = std::mem::take(&mut self.kept);
        self.pruned = false;
        rows.sort_unstable_by(|a, b| self.sort.compare(a.borrow(), b.borrow()));
        rows.truncate(self.wanted);
        rows
    }

    fn by(sort: Cow<'a, Sort>, wanted: Option<u64>) -> Self {
        let wanted = wanted.and_then(|n| n.try_into().ok()).unwrap_or(usize::MAX);
        Self { sort, wanted, kept: Vec::new(), pruned: false }
    }

    fn admits(&self, document: &Document) -> bool {
        self.wanted.checked_sub(1).is_some_and(|last| {
            !self.pruned || self.sort.compare(document, self.kept[last].borrow()).is_le()
        })
    }

    fn keep(&mut self, row: Row) {
        self.kept.push(row);
        if self.kept.len() > self.wanted.saturating_mul(2) {
            self.prune(self.wanted - 1);
        }
    }

    fn prune(&mut self, last: usize) {
        self.kept.select_nth_unstable_by(last, |a, b| self.sort.compare(a.borrow(), b.borrow()));
        self.kept.truncate(self.wanted);
        self.pruned = true;
    }
}

/// Takes the rows that can still be among those wanted.
impl<Row: Borrow<Document>> Extend<Row> for Sorter<'_, Row> {
    fn extend<I: IntoIterator<Item = Row>>(&mut self, rows: I) {
        for row in rows {
            if self.admits(row.borrow()) {
                self.keep(row);
            }
        }
    }
}

/// A row in any form with the fields that it is sorted by, for a [`Sorter`] or a [`Walker`](super::Walker).
///
/// ```
/// # use dbspec_core::{doc, adapter::{Keyed, Sort, Sorter}};
/// let mut first = Sorter::of_rows(Sort::default(), Some(1));
/// first.extend([("b", 1), ("a", 2)].map(|(id, row)| Keyed::new(doc! { "id": id }, row)));
/// assert_eq!(first.take().pop().map(Keyed::into_row), Some(2));
/// ```
#[derive(Debug)]
pub struct Keyed<Row> {
    keys: Document,
    row: Row,
}

impl<Row> Keyed<Row> {
    /// Pairs a row with `keys`, a document of the fields that it is sorted by and of its `id`.
    /// [`Row::sorted_by`](super::Row::sorted_by) gives such a document.
    ///
    /// ```
    /// # use dbspec_core::{adapter::{Keyed, Row, Sort}, doc};
    /// let row = Row::from(doc! { "id": "ada", "age": 36 });
    /// let keyed = Keyed::new(row.sorted_by(&Sort::default())?, row);
    /// assert_eq!(keyed.into_row().id(), Some("ada"));
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn new(keys: Document, row: Row) -> Self {
        Self { keys, row }
    }

    /// The row alone.
    ///
    /// ```
    /// # use dbspec_core::{adapter::Keyed, doc};
    /// assert_eq!(Keyed::new(doc! { "id": "ada" }, "its bytes").into_row(), "its bytes");
    /// ```
    pub fn into_row(self) -> Row {
        self.row
    }
}

impl<Row> Borrow<Document> for Keyed<Row> {
    fn borrow(&self) -> &Document {
        &self.keys
    }
}

use dbspec_core::{
    Document,
    adapter::{Sort, Stored},
};

/// The rows that come first in an order, of those offered so far. Unlike the core's `Sorter` it
/// keeps their revisions, and tells what a row must beat.
pub(super) struct Best {
    pub(super) sort: Sort,
    wanted: usize,
    rows: Vec<Stored>,
}

impl Best {
    pub(super) fn new(sort: &Sort, wanted: Option<u64>) -> Self {
        let wanted = wanted.and_then(|n| n.try_into().ok()).unwrap_or(usize::MAX);
        Self { sort: sort.clone(), wanted, rows: Vec::new() }
    }

    pub(super) fn offer(&mut self, rows: impl IntoIterator<Item = Stored>) {
        self.rows.extend(rows);
        if self.rows.len() > self.wanted.saturating_mul(2) {
            self.prune();
        }
    }

    /// The last of those wanted, once there are that many.
    pub(super) fn worst(&mut self) -> Option<&Document> {
        if self.rows.len() < self.wanted {
            return None;
        }
        self.prune();
        self.rows.last().map(|row| &row.document)
    }

    /// Hands the rows over in order, and starts afresh.
    pub(super) fn take(&mut self) -> Vec<Stored> {
        self.prune();
        std::mem::take(&mut self.rows)
    }

    fn prune(&mut self) {
        self.rows.sort_by(|a, b| self.sort.compare(&a.document, &b.document));
        self.rows.truncate(self.wanted);
    }
}

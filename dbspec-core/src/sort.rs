use std::cmp::Ordering;

use crate::{Document, Value, id::ID, value::Collation};

/// Which way a field sorts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Direction {
    /// Missing and null, then numbers, strings, booleans and dates; arrays and objects last.
    #[default]
    Asc,
    /// The reverse, but with arrays and objects still last.
    Desc,
}

impl Direction {
    pub(crate) fn apply(self, ascending: Ordering) -> Ordering {
        match self {
            Self::Asc => ascending,
            Self::Desc => ascending.reverse(),
        }
    }
}

/// A total order of a collection: by each of [`keys`](Self::keys), and then by `id`. The default is
/// ascending `id` alone.
#[derive(Clone, Debug, Default)]
pub struct Sort {
    keys: Vec<(String, Direction)>,
    id_direction: Direction,
    collation: Option<Collation>,
}

impl Sort {
    /// Drops the keys that cannot matter: a repeated one, and all after the unique `id`.
    pub(crate) fn new(written: Vec<(String, Direction)>, collation: Option<Collation>) -> Self {
        let collation = collation.filter(|_| !written.is_empty());
        let mut keys = indexmap::IndexMap::new();
        let mut id_direction = Direction::Asc;
        for (name, direction) in written {
            id_direction = direction;
            if name == ID && collation.is_none() {
                break;
            }
            keys.entry(name).or_insert(direction);
        }
        Self { keys: keys.into_iter().collect(), id_direction, collation }
    }

    /// The fields that come before `id`, each once.
    pub fn keys(&self) -> &[(String, Direction)] {
        &self.keys
    }

    /// The direction of `id`, which breaks every tie.
    pub fn id_direction(&self) -> Direction {
        self.id_direction
    }

    /// Whether this is ascending `id` alone.
    pub fn is_default(&self) -> bool {
        self.keys.is_empty() && self.id_direction == Direction::Asc
    }

    /// The order of two documents.
    pub fn compare(&self, a: &Document, b: &Document) -> Ordering {
        let mut by_key =
            self.keys.iter().map(|(name, to)| self.compare_values(&a[name], &b[name], *to));
        by_key
            .find(|order| order.is_ne())
            .unwrap_or_else(|| self.id_direction.apply(a.id().cmp(&b.id())))
    }

    pub(crate) fn compare_values(&self, a: &Value, b: &Value, direction: Direction) -> Ordering {
        let ascending = match &self.collation {
            Some(collation) => collation.sort_cmp(a, b),
            None => a.sort_cmp(b),
        };
        if a.is_container() || b.is_container() { ascending } else { direction.apply(ascending) }
    }

    pub(crate) fn is_collated(&self) -> bool {
        self.collation.is_some()
    }
}

/// Sorts documents as they come, in memory that is bounded by how many are wanted.
#[derive(Debug)]
pub struct Sorter<'a> {
    sort: &'a Sort,
    wanted: usize,
    kept: Vec<Document>,
    /// Whether the first `wanted` of `kept` are the best so far, with the worst of them last.
    pruned: bool,
}

impl<'a> Sorter<'a> {
    /// Keeps the first `wanted` in this order, or all.
    pub fn new(sort: &'a Sort, wanted: Option<u64>) -> Self {
        let wanted = wanted.and_then(|n| n.try_into().ok()).unwrap_or(usize::MAX);
        Self { sort, wanted, kept: Vec::new(), pruned: false }
    }

    /// Takes a document, if it can still be among those wanted.
    pub fn offer(&mut self, document: &Document) {
        let Some(last) = self.wanted.checked_sub(1) else { return };
        if self.pruned && self.sort.compare(document, &self.kept[last]).is_gt() {
            return;
        }
        self.kept.push(document.clone());
        if self.kept.len() > self.wanted.saturating_mul(2) {
            self.kept.select_nth_unstable_by(last, |a, b| self.sort.compare(a, b));
            self.kept.truncate(self.wanted);
            self.pruned = true;
        }
    }

    /// The wanted documents, in order.
    pub fn finish(mut self) -> Vec<Document> {
        self.kept.sort_unstable_by(|a, b| self.sort.compare(a, b));
        self.kept.truncate(self.wanted);
        self.kept
    }
}

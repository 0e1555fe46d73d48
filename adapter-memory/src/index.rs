use std::{cmp::Ordering, collections::BTreeMap, ops::Bound};

use dbspec_core::{Direction, Document, Index, Value, adapter::Lookup};

use crate::table::Slot;

/// Every document of a table, in the order of some of its fields and then of its id.
#[derive(Debug)]
pub(crate) struct OrderedIndex {
    pub(crate) definition: Index,
    entries: BTreeMap<Key, Slot>,
}

impl OrderedIndex {
    pub(crate) fn new<'a>(
        definition: Index,
        rows: impl Iterator<Item = (Slot, &'a Document)>,
    ) -> Self {
        let entries = rows.map(|(slot, document)| (Key::of(&definition, document), slot)).collect();
        Self { definition, entries }
    }

    pub(crate) fn insert(&mut self, document: &Document, slot: Slot) {
        self.entries.insert(Key::of(&self.definition, document), slot);
    }

    pub(crate) fn remove(&mut self, document: &Document) {
        self.entries.remove(&Key::of(&self.definition, document));
    }

    /// Whether the two versions of a document have one place in the index.
    pub(crate) fn ties(&self, a: &Document, b: &Document) -> bool {
        self.definition.fields.iter().all(|field| a[field].sort_cmp(&b[field]).is_eq())
    }

    pub(crate) fn slots<'a>(&'a self, lookup: &'a Lookup) -> Box<dyn Iterator<Item = Slot> + 'a> {
        let ranges = lookup.prefixes.iter().filter_map(|prefix| {
            let (low, high) = &lookup.range;
            let start = Key::edge(prefix, low, matches!(low, Bound::Excluded(_)));
            let end = Key::edge(prefix, high, !matches!(high, Bound::Excluded(_)));
            (start < end).then(|| self.entries.range(start..end))
        });
        let slots = ranges.flatten().map(|(_, &slot)| slot);
        if lookup.order == Some(Direction::Desc) { Box::new(slots.rev()) } else { Box::new(slots) }
    }
}

/// The indexed values and the id; or, shorter, an edge just before or after all that start so.
#[derive(Debug)]
struct Key {
    values: Box<[Value]>,
    after: bool,
}

impl Key {
    fn of(index: &Index, document: &Document) -> Self {
        let fields = index.fields.iter().map(String::as_str).chain(["id"]);
        let value = |field| match &document[field] {
            // They all tie, so none needs to be copied.
            container if container.is_container() => Value::Array(Vec::new()),
            scalar => scalar.clone(),
        };
        Self { values: fields.map(value).collect(), after: false }
    }

    fn edge(prefix: &[Value], bound: &Bound<Value>, after: bool) -> Self {
        let last = match bound {
            Bound::Included(value) | Bound::Excluded(value) => Some(value),
            Bound::Unbounded => None,
        };
        Self { values: prefix.iter().chain(last).cloned().collect(), after }
    }
}

impl Ord for Key {
    fn cmp(&self, other: &Self) -> Ordering {
        let mut pairs = self.values.iter().zip(&other.values).map(|(a, b)| a.sort_cmp(b));
        let side = |after| if after { Ordering::Greater } else { Ordering::Less };
        pairs.find(|order| order.is_ne()).unwrap_or_else(|| {
            match self.values.len().cmp(&other.values.len()) {
                Ordering::Less => side(self.after),
                Ordering::Greater => side(other.after).reverse(),
                Ordering::Equal => self.after.cmp(&other.after),
            }
        })
    }
}

impl PartialOrd for Key {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Key {}

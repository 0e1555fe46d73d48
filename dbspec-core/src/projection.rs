use std::collections::BTreeSet;

use crate::{Document, id::ID};

/// Which top-level fields come back. `id` is listed like any other.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Projection {
    /// The whole document.
    #[default]
    All,
    /// Only these.
    Only(BTreeSet<String>),
    /// All but these.
    Without(BTreeSet<String>),
}

impl Projection {
    /// Of two flags for one field, the later counts.
    pub(crate) fn new(flags: Vec<(String, bool)>) -> Self {
        if flags.is_empty() {
            return Self::All;
        }
        let mut flags = std::collections::BTreeMap::from_iter(flags);
        if !flags.values().any(|&included| included) {
            return Self::Without(flags.into_keys().collect());
        }
        flags.entry(ID.into()).or_insert(true);
        flags.retain(|_, included| *included);
        Self::Only(flags.into_keys().collect())
    }

    /// The document as the caller gets it.
    pub fn apply(&self, document: Document) -> Document {
        let (names, kept) = match self {
            Self::All => return document,
            Self::Only(names) => (names, true),
            Self::Without(names) => (names, false),
        };
        document.iter().filter(|(name, _)| names.contains(*name) == kept).collect()
    }
}

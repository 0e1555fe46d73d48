//! A collection as the catalog describes it.

use std::{sync::atomic::AtomicBool, time::Duration};

use dbspec_core::{Error, ErrorKind, Index, Path, Result, adapter::quote};

use crate::sql::{Schema, key, literal};

/// A B-tree entry holds 2,704 bytes. A character takes up to 4, and the id up to 1,024.
const KEY_CHARACTERS: usize = 360;
/// With more, a key would be too short for a date or a float.
const MAX_KEYS: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Table,
    /// What serves reads.
    Index,
    /// What refuses duplicates, beside that.
    Unique,
    Expiry,
    History,
}

impl Kind {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Table => "table",
            Self::Index => "index",
            Self::Unique => "unique",
            Self::Expiry => "expiry",
            Self::History => "history",
        }
    }

    pub(super) fn named(name: &str) -> Result<Self> {
        let mut all =
            [Self::Table, Self::Index, Self::Unique, Self::Expiry, Self::History].into_iter();
        all.find(|kind| kind.name() == name).ok_or_else(|| {
            let message =
                format!("the catalog has a part of the kind {}; upgrade dbspec", quote(name));
            Error::new(ErrorKind::Unsupported, message)
        })
    }
}

/// A row of the catalog.
#[derive(PartialEq, Eq)]
pub(crate) struct Part {
    pub(crate) number: i64,
    pub(crate) kind: Kind,
    /// The name of its table or index, which is empty if it needs none.
    pub(crate) relation: String,
    /// An index's JSON, or a history's random stamp.
    pub(crate) definition: String,
    pub(crate) seconds: Option<i64>,
    /// Whether the relation is an index and no table.
    pub(crate) is_index: bool,
    /// No other tool has dropped it, or dropped or disabled a trigger that keeps it right.
    pub(crate) is_whole: bool,
    /// The numbers of the relation and its database, which a copy of it does not share.
    pub(crate) place: String,
    /// It has a trigger of the application's that can leave a row unwritten without an error.
    pub(crate) may_skip_rows: bool,
}

/// How the entries of an index are read.
pub(crate) struct Keys {
    /// Their table, unless they are in an index on the collection's own.
    pub(crate) entries: Option<String>,
    pub(crate) expressions: Vec<String>,
    /// After how many characters each is cut.
    pub(crate) width: usize,
    /// The last range of them that was counted was long.
    pub(crate) was_long: AtomicBool,
}

impl Keys {
    /// For an index that is [`planned`]. Only an expression that is spelled alike can use it.
    pub(crate) fn on_rows(schema: &Schema, index: &Index) -> Self {
        let (paths, width) = (index.key_paths(), key_width(index));
        let key = |path| key::in_index(schema, &key::in_row(schema, path, literal), width);
        Self {
            entries: None,
            expressions: paths.iter().map(key).collect(),
            width,
            was_long: false.into(),
        }
    }

    fn of(schema: &Schema, index: &Index, part: &Part) -> Self {
        if part.is_index || part.relation.is_empty() {
            return Self::on_rows(schema, index);
        }
        let expressions = (0..index.key_paths().len()).map(key::column).collect();
        Self {
            entries: Some(schema.own(&part.relation)),
            expressions,
            width: key_width(index),
            was_long: false.into(),
        }
    }
}

/// The part of an index that has entries. The rest of its paths are only in its name.
pub(crate) fn planned(index: &Index) -> Index {
    let planned = Index::new(index.paths().into_iter().take(MAX_KEYS));
    index.spreading().cloned().into_iter().fold(planned, Index::spread)
}

pub(crate) fn key_width(planned: &Index) -> usize {
    KEY_CHARACTERS / planned.key_paths().len().max(1)
}

pub(crate) struct Table {
    pub(crate) collection: String,
    /// With its schema. It is empty if the collection does not exist.
    pub(crate) name: String,
    pub(crate) parts: Vec<Part>,
    pub(crate) indexes: Vec<Index>,
    /// For each of the indexes.
    pub(crate) planned: Vec<Index>,
    pub(crate) keys: Vec<Keys>,
    pub(crate) expiring: Vec<Index>,
}

impl Table {
    pub(crate) fn new(schema: &Schema, collection: &str, mut parts: Vec<Part>) -> Result<Self> {
        if parts.iter().any(|part| part.kind == Kind::Table && !part.is_whole) {
            parts.iter_mut().for_each(|part| part.is_whole = false);
        }
        // A catalog that was edited by hand must not put its text into a statement.
        let is_name = |byte: u8| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_' | b'$');
        if let Some(part) = parts.iter().find(|part| !part.relation.bytes().all(is_name)) {
            let message = format!("the catalog names the relation {}", quote(&part.relation));
            return Err(Error::new(ErrorKind::Backend, message));
        }
        let whole = |kind| parts.iter().filter(move |part| part.kind == kind && part.is_whole);
        let (mut indexes, mut planned, mut keys, mut expiring) = (vec![], vec![], vec![], vec![]);
        for part in whole(Kind::Index) {
            let index: Index = part.definition.parse()?;
            let with_entries = self::planned(&index);
            keys.push(Keys::of(schema, &with_entries, part));
            planned.push(with_entries);
            let is_unique = whole(Kind::Unique).any(|it| it.definition == part.definition);
            indexes.push(if is_unique { index.unique() } else { index });
        }
        for part in whole(Kind::Expiry) {
            let age = Duration::from_secs(part.seconds.unwrap_or(i64::MAX).unsigned_abs());
            expiring.push(part.definition.parse::<Index>()?.expire_after(age));
        }
        let name = whole(Kind::Table).next().map(|it| schema.own(&it.relation)).unwrap_or_default();
        Ok(Self { collection: collection.into(), name, parts, indexes, planned, keys, expiring })
    }

    pub(crate) fn exists(&self) -> bool {
        !self.name.is_empty()
    }

    pub(crate) fn part(&self, kind: Kind) -> Option<&Part> {
        self.parts.iter().find(|part| part.kind == kind && part.is_whole)
    }

    /// If so, the number of rows that a statement wrote says nothing of how many matched.
    pub(crate) fn may_skip_rows(&self) -> bool {
        self.part(Kind::Table).is_some_and(|part| part.may_skip_rows)
    }

    pub(super) fn has_no_entries(&self) -> bool {
        self.keys.iter().all(|keys| keys.entries.is_none())
    }

    /// Whether a change to these fields could break a unique index, so that the order of rows matters.
    pub(crate) fn is_unique_in(&self, is_changed: impl Fn(&str) -> bool) -> bool {
        let unique = self.indexes.iter().filter(|index| index.is_unique());
        unique.flat_map(Index::paths).any(|path: Path| path.field().is_some_and(&is_changed))
    }

    /// The unique index of ours that PostgreSQL knows by this name.
    pub(super) fn unique_index(&self, name: &str) -> Option<Index> {
        let part = self.parts.iter().find(|part| part.relation == name.trim_end_matches("$key"))?;
        part.definition.parse().ok().map(Index::unique)
    }
}

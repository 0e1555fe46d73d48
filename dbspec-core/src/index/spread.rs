//! Indexes that look into arrays without being told where those are, as MongoDB's do.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::Index;
use crate::{Document, Error, Path, Result, Value, id::ID, path::Step, value::decimal::DECIMAL};

/// SQLite joins a table for each name, and at most 64.
const MAX_NAMES: usize = 60;

/// Heads the key of an object that has text in `$oid`.
const OID_KEY: &str = "$oid:";

/// The settings of a [spread](Index::spread) index.
///
/// ```
/// # use dbspec_core::{Index, adapter::Spread};
/// let mut settings = Spread::default();
/// settings.sparse = true;
/// let index = Index::new(["tags"]).spread(settings);
/// assert_eq!(index.to_string(), r#"{"spread":["tags"],"sparse":true}"#);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Spread {
    /// The positions of the paths that go down, for a backend whose indexes have directions.
    pub descending: Vec<usize>,
    /// If it is unique: a document that has none of the paths is exempt.
    pub sparse: bool,
}

/// The JSON that names such an index.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Written<Paths> {
    spread: Paths,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    descending: Vec<usize>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    sparse: bool,
}

impl Index {
    /// For layers: another index on the same paths, which goes into every array that it meets.
    ///
    /// It holds only the documents that have an array on one of the paths, or an object at its end.
    /// So it serves [`Filter::Spread`](crate::adapter::Filter::Spread) together with the plain
    /// index, and not alone. If it is unique, that is so as in MongoDB: each element counts, and a
    /// missing value counts as null.
    ///
    /// ```
    /// # use dbspec_core::{Index, Value, adapter::Spread, doc};
    /// let index = Index::new(["tags"]).spread(Spread::default());
    /// assert_eq!(index.to_string(), r#"{"spread":["tags"]}"#);
    /// assert_eq!(index.spreading(), Some(&Spread::default()));
    /// assert_eq!(index.spread_entries(&doc! { "tags": ["db"] }), [[Value::Null], ["db".into()]]);
    /// assert!(index.spread_entries(&doc! { "tags": "db" }).is_empty());
    /// ```
    #[must_use]
    pub fn spread(self, settings: Spread) -> Self {
        Self { nested: self.paths(), fields: Vec::new(), spread: Some(settings.into()), ..self }
    }

    /// Its settings, if it is [spread](Self::spread).
    ///
    /// ```
    /// # use dbspec_core::{Index, adapter::Spread};
    /// assert!(Index::new(["tags"]).spread(Spread::default()).spreading().is_some());
    /// assert_eq!(Index::new(["tags"]).spreading(), None);
    /// ```
    pub fn spreading(&self) -> Option<&Spread> {
        self.spread.as_deref()
    }

    /// For adapters: the keys of a document's entries in a [spread](Self::spread) index. They may
    /// repeat.
    ///
    /// A path is *simple* in a document if it leads to a scalar or to nothing, with no array on its
    /// way. A document in which all paths are simple has no entries. Otherwise the first path that
    /// is not simple has an entry for null, and one for each scalar that it leads to. An object
    /// with text in `$oid` counts as that text behind `$oid:`. A decimal has the key of arrays,
    /// which is an empty array. So has any later path that is not simple, so that entries never
    /// multiply.
    ///
    /// ```
    /// # use dbspec_core::{Index, Value, adapter::Spread, doc};
    /// let index = Index::new(["tags", "year"]).spread(Spread::default());
    /// let entries = index.spread_entries(&doc! { "tags": ["db"], "year": 2024 });
    /// assert_eq!(entries, [[Value::Null, 2024.into()], ["db".into(), 2024.into()]]);
    /// ```
    pub fn spread_entries(&self, document: &Document) -> Vec<Vec<Value>> {
        let Some(first) = self.nested.iter().position(|path| !path.is_simple_in(document)) else {
            return Vec::new();
        };
        let whole = |path: &Path| match path.is_simple_in(document) {
            true => path.get(document).cloned().unwrap_or_default(),
            false => Value::Array(Vec::new()),
        };
        let (others, path) = (Vec::from_iter(self.nested.iter().map(whole)), &self.nested[first]);
        let keys = path.get_spread(document).into_iter().filter_map(spread_key);
        let entry = |key| {
            let mut entry = others.clone();
            entry[first] = key;
            entry
        };
        [Value::Null].into_iter().chain(keys).map(entry).collect()
    }

    /// Whether this is the spread index that goes with a plain one.
    pub(crate) fn completes(&self, plain: &[Path]) -> bool {
        self.spread.is_some() && self.nested == plain
    }

    pub(super) fn as_written(&self) -> Option<Written<&[Path]>> {
        let Spread { descending, sparse } = self.spreading()?.clone();
        Some(Written { spread: &self.nested, descending, sparse })
    }

    pub(super) fn parse_spread(json: &str) -> Result<Self> {
        let written: Written<&RawValue> = serde_json::from_str(json).map_err(|_| {
            Error::invalid_query("expected an array of names and paths, or an object with `spread`")
        })?;
        let settings = Spread { descending: written.descending, sparse: written.sparse };
        Ok(Self::new(Path::parse_all(written.spread.get())?).spread(settings))
    }

    pub(super) fn check_spread(&self) -> Result<()> {
        let Some(Spread { descending, .. }) = self.spreading() else { return Ok(()) };
        let is_plain_name = |(place, step): (usize, &Step)| {
            step.name().is_some_and(|name| {
                let is_position = place > 0 && name.bytes().all(|byte| byte.is_ascii_digit());
                !name.starts_with('$') && !is_position && (place > 0 || name != ID)
            })
        };
        let steps = || self.nested.iter().flat_map(|path| path.steps().iter().enumerate());
        let fault = if !steps().all(is_plain_name) {
            "has no `id`, no position in an array, and no name that starts with `$`".into()
        } else if steps().count() > MAX_NAMES {
            format!("has at most {MAX_NAMES} names in all of its paths")
        } else if !descending.is_sorted_by(|a, b| a < b)
            || descending.last() >= Some(&self.nested.len())
        {
            "lists each of its `descending` paths once, by position and in order".into()
        } else {
            return Ok(());
        };
        Err(Error::invalid_query(format!("an index that looks into arrays {fault}")))
    }
}

/// The key by which a spread index finds a value, if it has one.
pub(crate) fn spread_key(value: &Value) -> Option<Value> {
    match value {
        Value::Array(_) => None,
        Value::Object(object) if object[DECIMAL].as_str().is_some() => {
            Some(Value::Array(Vec::new()))
        }
        Value::Object(object) => Some(format!("{OID_KEY}{}", object.get("$oid")?.as_str()?).into()),
        scalar => Some(scalar.clone()),
    }
}

/// Whether a spread index can have this key for another value than the key itself.
pub(crate) fn is_shared_key(key: &Value) -> bool {
    key.as_str().is_some_and(|text| text.starts_with(OID_KEY))
}

mod expiry;
mod spread;
mod spread_claims;
mod unique;

use std::{cmp::Ordering, fmt, str::FromStr, time::Duration};

use serde::{Serialize, Serializer};
pub use spread::Spread;
pub(crate) use spread::{is_shared_key, spread_key};
pub use spread_claims::Branch;
pub use unique::Claim;

use crate::{Error, ErrorKind, Path, Result, id::ID, limits::MAX_INDEX_FIELDS, path::Use};

/// An index on one or several fields or [paths](Path). It serves both directions, and its paths are
/// its name, which `Display` and `FromStr` give and take as JSON.
///
/// ```
/// # use dbspec_core::{Index, field};
/// let index = Index::new([field("name"), field("address").at("city"), field("tags").each()]);
/// assert_eq!(index.to_string(), r#"["name",["address","city"],["tags",[]]]"#);
/// assert_eq!((index.paths().len(), index.is_flat()), (3, false));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Index {
    /// The fields, most significant first, if it [is flat](Self::is_flat). Otherwise there are none
    /// here: [`paths`](Self::paths) serves every index.
    pub fields: Vec<String>,
    /// All the paths, unless it is flat.
    nested: Vec<Path>,
    unique: bool,
    spread: Option<Box<Spread>>,
    expiry: Option<Duration>,
}

impl Index {
    /// An index on these fields or paths.
    ///
    /// ```
    /// # use dbspec_core::Index;
    /// assert_eq!(Index::new(["city", "age"]).fields, ["city", "age"]);
    /// ```
    pub fn new(fields: impl IntoIterator<Item: Into<Path>>) -> Self {
        let paths = Vec::from_iter(fields.into_iter().map(Into::into));
        let (fields, nested) =
            match paths.iter().map(|path| path.as_name().map(String::from)).collect() {
                Some(fields) => (fields, Vec::new()),
                None => (Vec::new(), paths),
            };
        Self { fields, nested, unique: false, spread: None, expiry: None }
    }

    /// The paths, most significant first.
    ///
    /// ```
    /// # use dbspec_core::{Index, Path, field};
    /// let index = Index::new([field("age"), field("address").at("city")]);
    /// assert_eq!(index.paths(), [Path::from("age"), Path::new(["address", "city"])]);
    /// ```
    pub fn paths(&self) -> Vec<Path> {
        self.fields.iter().map(Path::from).chain(self.nested.iter().cloned()).collect()
    }

    /// Whether it is on top-level fields alone.
    ///
    /// ```
    /// # use dbspec_core::{Index, field};
    /// assert!(Index::new(["age"]).is_flat());
    /// assert!(!Index::new([field("address").at("city")]).is_flat());
    /// ```
    pub fn is_flat(&self) -> bool {
        self.nested.is_empty()
    }

    /// For adapters: the paths that order the entries. They stop before `id`, which ends every key
    /// and is unique, and before a second path into an array, which would multiply the entries.
    ///
    /// ```
    /// # use dbspec_core::{Index, Path, field};
    /// let index = Index::new([field("tags").each(), field("links").each()]);
    /// assert_eq!(index.key_paths(), [Path::from("tags").each()]);
    /// ```
    pub fn key_paths(&self) -> Vec<Path> {
        let (mut paths, mut arrays) = (self.paths(), 0);
        let end = paths.iter().position(|path| {
            arrays += usize::from(path.has_each());
            path.is_id() || arrays > 1
        });
        paths.truncate(end.unwrap_or(usize::MAX));
        paths
    }

    /// For adapters: the [`key_paths`](Self::key_paths) of an index that is flat, as names. Those
    /// are its fields before `id`.
    ///
    /// ```
    /// # use dbspec_core::Index;
    /// assert_eq!(Index::new(["city", "id", "age"]).leading_fields(), ["city"]);
    /// ```
    pub fn leading_fields(&self) -> &[String] {
        self.fields.split(|field| field == ID).next().unwrap_or_default()
    }

    pub(crate) fn check(&self) -> Result<()> {
        let paths = self.paths();
        if paths.is_empty() {
            return Err(Error::invalid_query("an index needs at least one field"));
        }
        if paths.len() > MAX_INDEX_FIELDS {
            let message = format!("an index is past the limit of {MAX_INDEX_FIELDS} fields");
            return Err(Error::new(ErrorKind::TooLarge, message));
        }
        if self.unique && paths.iter().filter(|path| path.has_each()).count() > 1 {
            return Err(Error::invalid_query("only one path of a unique index can go into arrays"));
        }
        for (position, path) in paths.iter().enumerate() {
            path.check()?;
            Use::Index.warn_if_dotted_name(path);
            if paths[..position].contains(path) {
                return Err(Error::invalid_query(format!("an index names {path} twice")));
            }
        }
        self.check_spread().and_then(|()| self.check_expiry())
    }
}

impl<I: IntoIterator<Item: Into<Path>>> From<I> for Index {
    fn from(fields: I) -> Self {
        Self::new(fields)
    }
}

impl FromStr for Index {
    type Err = Error;

    fn from_str(json: &str) -> Result<Self> {
        let index = match json.trim_start().starts_with('{') {
            true => Self::parse_spread(json),
            false => Path::parse_all(json).map(Self::new),
        };
        index.map_err(|error| error.context("an index's fields"))
    }
}

impl Serialize for Index {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.as_written() {
            Some(spread) => spread.serialize(serializer),
            None => self.paths().serialize(serializer),
        }
    }
}

impl fmt::Display for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&serde_json::to_string(self).map_err(|_| fmt::Error)?)
    }
}

impl Ord for Index {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.paths(), &self.spread, self.unique, self.expiry).cmp(&(
            other.paths(),
            &other.spread,
            other.unique,
            other.expiry,
        ))
    }
}

impl PartialOrd for Index {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

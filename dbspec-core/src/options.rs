use std::{slice, str::FromStr};

use crate::{
    Direction, Document, Error, Path, Query, Result, Value,
    adapter::Find,
    error::quote,
    limits::{MAX_BYTES, too_big},
    path::{Use, paths_in},
    projection::Projection,
    sort::Sort,
    value::{Collation, reader::parse_options},
};

/// The options of [`Collection::all`](crate::Collection::all) as a value, for when they come from
/// JSON or are used more than once.
///
/// ```
/// # use dbspec_core::{Desc, Options};
/// let parsed: Options = r#"{"sort": {"age": -1}, "fields": {"age": true}, "limit": 10}"#.parse()?;
/// assert_eq!(parsed, Options::new().sort("age", Desc).include("age").limit(10));
/// # Ok::<(), dbspec_core::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Options {
    sort: Vec<(Path, Direction)>,
    fields: Vec<(Path, bool)>,
    skip: u64,
    pub(crate) limit: Option<u64>,
}

impl Options {
    /// Whole documents in `id` order, up to the default limit.
    ///
    /// ```
    /// # use dbspec_core::Options;
    /// assert_eq!(Options::new(), "{}".parse()?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// Sorts by a field or a path, after those given before. Ties break by `id`, in the last
    /// direction given.
    ///
    /// ```
    /// # use dbspec_core::{Asc, Desc, Options};
    /// let options = Options::new().sort("city", Asc).sort("age", Desc);
    /// assert_eq!(options, r#"{"sort": {"city": 1, "age": -1}}"#.parse()?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn sort(mut self, field: impl Into<Path>, direction: Direction) -> Self {
        self.sort.push((field.into(), direction));
        self
    }

    /// Leaves out the first `n` matches.
    ///
    /// ```
    /// # use dbspec_core::Options;
    /// assert_eq!(Options::new().skip(20), r#"{"skip": 20}"#.parse()?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn skip(mut self, n: u64) -> Self {
        self.skip = n;
        self
    }

    /// Returns at most `n` documents; 0 returns none.
    ///
    /// ```
    /// # use dbspec_core::Options;
    /// assert_eq!(Options::new().limit(10), r#"{"limit": 10}"#.parse()?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn limit(mut self, n: u64) -> Self {
        self.limit = Some(n);
        self
    }

    /// Returns this field. Once any is included, only those and `id` come back.
    ///
    /// ```
    /// # use dbspec_core::Options;
    /// assert_eq!(Options::new().include("age"), r#"{"fields": {"age": true}}"#.parse()?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn include(mut self, field: impl Into<Path>) -> Self {
        self.fields.push((field.into(), true));
        self
    }

    /// Leaves this field out, even `id`.
    ///
    /// ```
    /// # use dbspec_core::Options;
    /// assert_eq!(Options::new().exclude("id"), r#"{"fields": {"id": false}}"#.parse()?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn exclude(mut self, field: impl Into<Path>) -> Self {
        self.fields.push((field.into(), false));
        self
    }
}

impl Find {
    /// For layers: the read that these options make of a query, with no default limit.
    ///
    /// ```
    /// # use dbspec_core::{Options, adapter::Find, field};
    /// let find = Find::new(field("id").eq("ada"), Options::new().skip(2).limit(3), None)?;
    /// assert_eq!((find.filter.as_id(), find.wanted()), (Some("ada"), Some(5)));
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the query or an option is malformed, and `TooLarge` if it is past a
    /// [limit](crate::limits).
    pub fn new(query: Query, options: Options, collation: Option<Collation>) -> Result<Self> {
        let sorted = options.sort.iter().map(|(path, _)| path);
        for path in sorted.chain(options.fields.iter().map(|(path, _)| path)) {
            path.check_single()?;
            Use::Options.warn_if_dotted_name(path);
        }
        // Backends count in `i64`, and no collection comes near a quarter of that.
        let clamp = |n: u64| n.min(1 << 61);
        Ok(Self {
            is_current: false,
            filter: query.into_filter(collation.as_ref())?,
            sort: Sort::new(options.sort, collation),
            skip: clamp(options.skip),
            limit: options.limit.map(clamp),
            projection: Projection::new(options.fields),
        })
    }
}

impl FromStr for Options {
    type Err = Error;

    fn from_str(json: &str) -> Result<Self> {
        if json.len() > MAX_BYTES {
            return Err(too_big().context("options"));
        }
        let written = parse_options(json).map_err(|error| error.context("options"))?;
        let mut options = Self::new();
        for (name, value) in object("options", &written)?.iter() {
            match name {
                "limit" => options.limit = Some(count(name, value)?),
                "skip" => options.skip = count(name, value)?,
                "sort" => {
                    for keys in value.as_array().unwrap_or(slice::from_ref(value)) {
                        options.sort.extend(by_path(name, keys, "1 or -1", direction)?);
                    }
                }
                "fields" => options.fields = by_path(name, value, "true or false", Value::as_bool)?,
                _ => {
                    return Err(Error::invalid_query(format!(
                        "{} is not an option; they are limit, skip, sort and fields",
                        quote(name)
                    )));
                }
            }
        }
        Ok(options)
    }
}

fn count(option: &str, value: &Value) -> Result<u64> {
    let whole = value.as_f64().filter(|n| *n >= 0.0 && n.fract() == 0.0);
    whole.map(|n| n as u64).ok_or_else(|| {
        Error::invalid_query(format!("`{option}` must be a whole number, 0 or more"))
    })
}

fn direction(value: &Value) -> Option<Direction> {
    match value.as_i64()? {
        1 => Some(Direction::Asc),
        -1 => Some(Direction::Desc),
        _ => None,
    }
}

fn object<'a>(option: &str, value: &'a Value) -> Result<&'a Document> {
    value.as_object().ok_or_else(|| {
        Error::invalid_query(format!("`{option}` takes an object, not {}", value.type_name()))
    })
}

fn by_path<T>(
    option: &str,
    written: &Value,
    allowed: &str,
    read: impl Fn(&Value) -> Option<T>,
) -> Result<Vec<(Path, T)>> {
    let paths = paths_in(object(option, written)?, |_| false);
    let entry = |(path, value)| match read(value) {
        Some(setting) => Ok((path, setting)),
        None => Err(Error::invalid_query(format!("`{option}` of {path} must be {allowed}"))),
    };
    paths.map_err(|error| error.context(format!("`{option}`")))?.into_iter().map(entry).collect()
}

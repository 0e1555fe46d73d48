use std::str::FromStr;

use serde_json::{Map, Value as Json};

use crate::{
    Direction, Error, ErrorKind, Query, Result,
    adapter::Find,
    error::quote,
    limits::{MAX_BYTES, check_field_name, too_big},
    projection::Projection,
    sort::Sort,
    value::Collation,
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
    sort: Vec<(String, Direction)>,
    fields: Vec<(String, bool)>,
    skip: u64,
    pub(crate) limit: Option<u64>,
}

impl Options {
    /// Whole documents in `id` order, up to the default limit.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sorts by a field, after those given before. Ties break by `id`, in the last direction given.
    pub fn sort(mut self, field: impl Into<String>, direction: Direction) -> Self {
        self.sort.push((field.into(), direction));
        self
    }

    /// Leaves out the first `n` matches.
    pub fn skip(mut self, n: u64) -> Self {
        self.skip = n;
        self
    }

    /// Returns at most `n` documents; 0 returns none.
    pub fn limit(mut self, n: u64) -> Self {
        self.limit = Some(n);
        self
    }

    /// Returns this field. Once any is included, only those and `id` come back.
    pub fn include(mut self, field: impl Into<String>) -> Self {
        self.fields.push((field.into(), true));
        self
    }

    /// Leaves this field out, even `id`.
    pub fn exclude(mut self, field: impl Into<String>) -> Self {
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
    /// If the query or an option is malformed.
    pub fn new(query: Query, options: Options, collation: Option<Collation>) -> Result<Self> {
        let sorted = options.sort.iter().map(|(name, _)| name);
        for name in sorted.chain(options.fields.iter().map(|(name, _)| name)) {
            check_field_name(name, ErrorKind::InvalidQuery)?;
        }
        // Backends count in `i64`, and no collection comes near a quarter of that.
        let clamp = |n: u64| n.min(1 << 61);
        Ok(Self {
            filter: query.into_filter(collation.as_ref())?,
            sort: Sort::new(
                options.sort.into_iter().map(|(name, to)| (name.into(), to)).collect(),
                collation,
            ),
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
        let written: Map<String, Json> = serde_json::from_str(json)
            .map_err(|error| Error::invalid_query(format!("options: {error}")))?;
        let mut options = Self::new();
        for (name, value) in written {
            match name.as_str() {
                "limit" => options.limit = Some(count(&name, &value)?),
                "skip" => options.skip = count(&name, &value)?,
                "sort" => options.sort = by_field(&name, value, "1 or -1", direction)?,
                "fields" => {
                    options.fields = by_field(&name, value, "true or false", Json::as_bool)?
                }
                _ => {
                    return Err(Error::invalid_query(format!(
                        "{} is not an option; they are limit, skip, sort and fields",
                        quote(&name)
                    )));
                }
            }
        }
        Ok(options)
    }
}

fn count(option: &str, value: &Json) -> Result<u64> {
    let whole = value.as_f64().filter(|n| *n >= 0.0 && n.fract() == 0.0);
    whole.map(|n| n as u64).ok_or_else(|| {
        Error::invalid_query(format!("`{option}` must be a whole number, 0 or more"))
    })
}

fn direction(value: &Json) -> Option<Direction> {
    match value.as_f64()? {
        1.0 => Some(Direction::Asc),
        -1.0 => Some(Direction::Desc),
        _ => None,
    }
}

fn by_field<T>(
    option: &str,
    value: Json,
    allowed: &str,
    read: impl Fn(&Json) -> Option<T>,
) -> Result<Vec<(String, T)>> {
    let Json::Object(fields) = value else {
        return Err(Error::invalid_query(format!("`{option}` must be an object")));
    };
    let entry = |(name, value): (String, Json)| match read(&value) {
        Some(setting) => Ok((name, setting)),
        None => {
            Err(Error::invalid_query(format!("`{option}` of {} must be {allowed}", quote(&name))))
        }
    };
    fields.into_iter().map(entry).collect()
}

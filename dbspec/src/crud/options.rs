//! Every option of the specification: honoured, a hint that cannot change the answer, or refused.

use std::{mem, time::Duration};

use dbspec_core::{adapter::quote, engine, engine::Collation};

use super::{
    collation,
    input::{self, boolean, count, expected, invalid_query, string, unsupported},
};
use crate::{Direction, Document, Error, ErrorKind, Query, Result, ToPath, Value, adapter::Find};

/// Which version of the document a `find_one_and_…` returns.
///
/// ```
/// # use dbspec::{CollectionExt, Update, by_id, crud::ReturnDocument};
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let pages = dbspec::open("memory://").await?.collection("pages")?.crud();
/// let view = || pages.find_one_and_update(by_id("home"), Update::new().inc("n", 1)).upsert(true);
/// assert_eq!(view().return_document(ReturnDocument::Before).await?, None);
/// assert_eq!(view().return_document(ReturnDocument::After).await?.unwrap()["n"], 2.into());
/// # Ok(()) }
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReturnDocument {
    /// As it was, which is none after an upsert.
    #[default]
    Before,
    /// As it is now.
    After,
}

/// The options that are honoured, each by the operations that have it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Honoured {
    Sort,
    Projection,
    Skip,
    Limit,
    Collation,
    MaxTime,
    Upsert,
    Ordered,
    ReturnDocument,
}

impl Honoured {
    fn named(name: &str) -> Option<Self> {
        Some(match name {
            "sort" => Self::Sort,
            "projection" => Self::Projection,
            "skip" => Self::Skip,
            "limit" => Self::Limit,
            "collation" => Self::Collation,
            "maxTimeMS" => Self::MaxTime,
            "upsert" => Self::Upsert,
            "ordered" => Self::Ordered,
            "returnDocument" => Self::ReturnDocument,
            _ => return None,
        })
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    sort_and_fields: crate::Options,
    pub(crate) skip: u64,
    pub(crate) limit: Option<u64>,
    pub(crate) collation: Option<Collation>,
    pub(crate) max_time: Option<Duration>,
    pub(crate) upsert: bool,
    pub(crate) unordered: bool,
    pub(crate) return_document: ReturnDocument,
    /// For MongoDB's language, which reads them by itself: the sort, the projection, `arrayFilters`
    /// and `let`, as they were written.
    written: Option<Vec<(String, Value)>>,
    /// The first option that was refused, kept until the operation runs.
    refused: Option<Error>,
}

#[cfg(feature = "mql")]
impl Options {
    pub(crate) fn of_mongodb() -> Self {
        Self { written: Some(Vec::new()), ..Self::default() }
    }

    /// Of an option that was given twice, the later counts.
    pub(crate) fn written(&self, name: &str) -> Option<&Value> {
        self.written.iter().flatten().rfind(|(given, _)| given == name).map(|(_, value)| value)
    }

    pub(crate) fn write(&mut self, name: &str, value: Result<Value>) {
        match value {
            Ok(value) => self.written.get_or_insert_default().push((name.into(), value)),
            Err(error) => {
                _ = self
                    .refused
                    .get_or_insert(error.context(format_args!("option {}", quote(name))))
            }
        }
    }
}

impl Options {
    pub(crate) fn sort(&mut self, field: impl ToPath, direction: Direction) {
        let before = mem::take(&mut self.sort_and_fields);
        self.sort_and_fields = before.sort(input::path(field), direction);
    }

    pub(crate) fn project(&mut self, field: impl ToPath, included: bool) {
        let (before, field) = (mem::take(&mut self.sort_and_fields), input::path(field));
        self.sort_and_fields = if included { before.include(field) } else { before.exclude(field) };
    }

    pub(crate) fn set_limit(&mut self, n: u64) {
        self.limit = Some(n).filter(|&n| n > 0);
    }

    pub(crate) fn set_max_time(&mut self, time: Duration) {
        self.max_time = Some(time).filter(|time| !time.is_zero());
    }

    /// Takes options under the specification's names, for an operation that has those in `allowed`.
    pub(crate) fn read(&mut self, options: &Document, allowed: &[Honoured]) {
        let read = engine::check_fields(options, ErrorKind::InvalidQuery).and_then(|()| {
            options.iter().filter(|(_, value)| !value.is_null()).try_for_each(|(name, value)| {
                match Honoured::named(name) {
                    _ if let Some(written) =
                        self.written.as_mut().filter(|_| is_written(name, allowed)) =>
                    {
                        written.push((name.into(), value.clone()));
                        Ok(())
                    }
                    Some(option) if allowed.contains(&option) => self.honour(option, value),
                    Some(_) => Err(invalid_query("this operation does not have it")),
                    None => check_hint(name, value),
                }
                .map_err(|error| error.context(format_args!("option {}", quote(name))))
            })
        });
        self.refused = self.refused.take().or(read.err());
    }

    pub(crate) fn check(&self) -> Result<()> {
        self.refused.clone().map_or(Ok(()), Err)
    }

    /// The read that these options make of a query.
    pub(crate) fn plan(&self, query: Query) -> Result<Find> {
        let mut options = self.sort_and_fields.clone().skip(self.skip);
        if let Some(limit) = self.limit {
            options = options.limit(limit);
        }
        Find::new(query, options, self.collation.clone())
    }

    fn honour(&mut self, option: Honoured, value: &Value) -> Result<()> {
        match option {
            Honoured::Sort => {
                for (field, direction) in input::sort_keys(value)? {
                    self.sort(&field, direction);
                }
            }
            Honoured::Projection => {
                for (field, flag) in engine::paths_in(input::object(value)?, input::is_operator)? {
                    let included = input::projection_flag(flag).ok_or_else(|| {
                        invalid_query(format!("{field} must be 1, 0, true or false"))
                    })?;
                    self.project(field, included);
                }
            }
            Honoured::Skip => self.skip = count(value)?,
            // To MongoDB, the sign only says that the result is one batch.
            Honoured::Limit if let (Some(_), Some(n)) = (&self.written, value.as_i64()) => {
                self.set_limit(n.unsigned_abs())
            }
            Honoured::Limit => self.set_limit(count(value)?),
            Honoured::Collation => self.collation = collation::parse(input::object(value)?)?,
            Honoured::MaxTime => self.set_max_time(Duration::from_millis(count(value)?)),
            Honoured::Upsert => self.upsert = boolean(value)?,
            Honoured::Ordered => self.unordered = !boolean(value)?,
            Honoured::ReturnDocument => {
                self.return_document = match string(value)?.to_ascii_lowercase().as_str() {
                    "before" => ReturnDocument::Before,
                    "after" => ReturnDocument::After,
                    _ => return Err(invalid_query("expected \"Before\" or \"After\"")),
                }
            }
        }
        Ok(())
    }
}

/// Whether MongoDB's language reads this option, on an operation that has those in `allowed`.
fn is_written(name: &str, allowed: &[Honoured]) -> bool {
    allowed.contains(&match name {
        "sort" => Honoured::Sort,
        "projection" => Honoured::Projection,
        "arrayFilters" => Honoured::Upsert,
        "let" => Honoured::Collation,
        _ => return false,
    })
}

/// Passes an option that cannot change the answer, and refuses any other.
fn check_hint(name: &str, value: &Value) -> Result<()> {
    let harmless = match name {
        "allowDiskUse" | "allowPartialResults" | "noCursorTimeout" | "useCursor" => {
            return boolean(value).map(drop);
        }
        "batchSize" | "maxAwaitTimeMS" => return count(value).map(drop),
        "comment" => true,
        "hint" => match value {
            Value::String(_) | Value::Object(_) => true,
            other => return Err(expected("a string or an object", other)),
        },
        "bypassDocumentValidation" | "oplogReplay" | "returnKey" | "showRecordId" | "snapshot" => {
            value.as_bool() == Some(false)
        }
        "cursorType" => string(value)?.replace('_', "").eq_ignore_ascii_case("nonTailable"),
        "arrayFilters" | "let" | "max" | "maxScan" | "min" | "modifiers" | "readConcern"
        | "readPreference" | "session" | "writeConcern" => false,
        _ => return Err(invalid_query("there is no such option")),
    };
    if harmless { Ok(()) } else { Err(unsupported("it")) }
}

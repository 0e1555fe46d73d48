//! Paths as JSON writes them: as an array of steps, or as nested objects.

use serde::{Serialize, Serializer};

use super::{Path, Step};
use crate::{Document, Error, ErrorKind, Result, Value, value::reader::parse_request};

/// Reads a name, or an array of steps, and [checks](Path::check) it.
///
/// ```
/// # use dbspec_core::{Path, Value};
/// let written: Value = r#"["items", [], "sku"]"#.parse()?;
/// assert_eq!(Path::try_from(&written)?, Path::from("items").each().at("sku"));
/// # Ok::<(), dbspec_core::Error>(())
/// ```
impl TryFrom<&Value> for Path {
    type Error = Error;

    fn try_from(written: &Value) -> Result<Self> {
        let step = |step: &Value| match step {
            Value::String(name) => Ok(Step::Name(name.clone())),
            Value::Array(none) if none.is_empty() => Ok(Step::Each),
            other => Err(Error::invalid_query(format!(
                "a path is a name, or an array of names and `[]`; found {}",
                other.type_name()
            ))),
        };
        let steps = written.as_array().unwrap_or(std::slice::from_ref(written));
        let path: Self = steps.iter().map(step).collect::<Result<_>>()?;
        path.check().map(|()| path)
    }
}

impl Path {
    /// Reads a JSON array of names and paths, as an index's fields are written.
    ///
    /// ```
    /// # use dbspec_core::Path;
    /// let paths = Path::parse_all(r#"["name", ["address", "city"]]"#)?;
    /// assert_eq!(paths, ["name".into(), Path::new(["address", "city"])]);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` for anything else, and those of [`check`](Self::check).
    pub fn parse_all(json: &str) -> Result<Vec<Self>> {
        match parse_request(json)?.as_array() {
            Some(paths) if paths.contains(&Value::Array(Vec::new())) => Err(Error::invalid_query(
                r#"a path is empty; the step `[]` stands inside one, as in [["tags", []]]"#,
            )),
            Some(paths) => paths.iter().map(Self::try_from).collect(),
            None => Err(Error::invalid_query("expected an array of names and paths")),
        }
    }
}

impl Serialize for Path {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let step = |step: &Step| step.name().map_or(Value::Array(Vec::new()), Value::from);
        match self.as_name() {
            Some(name) => serializer.serialize_str(name),
            None => serializer.collect_seq(self.0.iter().map(step)),
        }
    }
}

/// Reads paths that are written as nested objects, as in a sort, each with the value that ends it.
/// `is_value` tells an object that is such a value from one that leads further.
///
/// ```
/// # use dbspec_core::{Path, Value, doc, engine::paths_in};
/// let sort = doc! { "address": { "city": 1 } };
/// assert_eq!(paths_in(&sort, |_| false)?, [(Path::new(["address", "city"]), &Value::Int(1))]);
/// # Ok::<(), dbspec_core::Error>(())
/// ```
///
/// # Errors
/// `InvalidQuery` for an empty object, and `TooLarge` for a path past 64 steps.
pub fn paths_in(
    written: &Document,
    is_value: fn(&Document) -> bool,
) -> Result<Vec<(Path, &Value)>> {
    let mut found = Vec::with_capacity(written.len());
    collect(&Path::default(), written, is_value, &mut found)?;
    Ok(found)
}

fn collect<'a>(
    way: &Path,
    object: &'a Document,
    is_value: fn(&Document) -> bool,
    found: &mut Vec<(Path, &'a Value)>,
) -> Result<()> {
    for (name, value) in object.iter() {
        let path = way.clone().at(name);
        path.check_steps(ErrorKind::InvalidQuery)?;
        match value.as_object().filter(|inner| !is_value(inner)) {
            None => found.push((path, value)),
            Some(inner) if inner.is_empty() => {
                return Err(Error::invalid_query(format!(
                    "the path {path} ends in an empty object"
                )));
            }
            Some(inner) => collect(&path, inner, is_value, found)?,
        }
    }
    Ok(())
}

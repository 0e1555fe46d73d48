use serde::Serialize;

use crate::{
    Error, ErrorKind, Result,
    error::quote,
    id::ID,
    limits::{MAX_INDEX_FIELDS, check_field_name},
};

/// An index on one or several top-level fields. It serves both directions, and its fields are its name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(transparent)]
#[non_exhaustive]
pub struct Index {
    /// The fields, most significant first.
    pub fields: Vec<String>,
}

impl Index {
    /// An index on these fields.
    pub fn new(fields: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { fields: fields.into_iter().map(Into::into).collect() }
    }

    /// The fields that order the entries: all before `id`, which ends every key and is unique.
    pub fn leading_fields(&self) -> &[String] {
        self.fields.split(|field| field == ID).next().unwrap_or_default()
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.fields.is_empty() {
            return Err(Error::invalid_query("an index needs at least one field"));
        }
        if self.fields.len() > MAX_INDEX_FIELDS {
            let message = format!("an index is past the limit of {MAX_INDEX_FIELDS} fields");
            return Err(Error::new(ErrorKind::TooLarge, message));
        }
        for (position, name) in self.fields.iter().enumerate() {
            check_field_name(name, ErrorKind::InvalidQuery)?;
            if self.fields[..position].contains(name) {
                return Err(Error::invalid_query(format!("an index names {} twice", quote(name))));
            }
        }
        Ok(())
    }
}

impl<I: IntoIterator<Item: Into<String>>> From<I> for Index {
    fn from(fields: I) -> Self {
        Self::new(fields)
    }
}

//! Paths: where in a document a value is.

mod access;
mod dotted;
mod json;
mod spread;

use std::fmt;

pub(crate) use dotted::Use;
pub use dotted::warn_if_dotted;
pub use json::paths_in;

use crate::{
    Error, ErrorKind, Result,
    error::quote,
    id::ID,
    limits::{MAX_PATH_STEPS, check_field_name},
};

/// The way to a value inside a document: a list of literal names. It goes through objects, and into
/// an array only where it says [`each`](Self::each).
///
/// Where a path is taken, so is a [`field`](crate::field), and so is a string, which is always one
/// name. One that is empty or has more than 64 steps is refused by the operation that it is given to.
///
/// ```
/// # use dbspec_core::{Path, doc, field};
/// let city = Path::new(["address", "city"]);
/// assert_eq!(city, field("address").at("city").into());
///
/// let ada = doc! { "address": { "city": "London" } };
/// assert_eq!(city.get(&ada), Some(&"London".into()));
/// assert_eq!(Path::from("address.city").get(&ada), None);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Path(Vec<Step>);

/// One step of a [`Path`].
///
/// ```
/// # use dbspec_core::{Path, adapter::Step};
/// assert_eq!(Path::from("tags").each().steps(), [Step::Name("tags".into()), Step::Each]);
/// ```
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Step {
    /// To the field of this name in an object.
    Name(String),
    /// To each element of an array. JSON writes it `[]`.
    Each,
}

impl Step {
    /// The name, if this step is one.
    ///
    /// ```
    /// # use dbspec_core::adapter::Step;
    /// assert_eq!(Step::Name("tags".into()).name(), Some("tags"));
    /// assert_eq!(Step::Each.name(), None);
    /// ```
    pub fn name(&self) -> Option<&str> {
        if let Self::Name(name) = self { Some(name) } else { None }
    }
}

impl Path {
    /// The path of these names, the outermost first.
    ///
    /// ```
    /// # use dbspec_core::Path;
    /// assert_eq!(Path::new(["address", "city"]).to_string(), r#"["address", "city"]"#);
    /// ```
    pub fn new(names: impl IntoIterator<Item: Into<String>>) -> Self {
        names.into_iter().map(|name| Step::Name(name.into())).collect()
    }

    /// Goes on to a field of the object that is here.
    ///
    /// ```
    /// # use dbspec_core::Path;
    /// assert_eq!(Path::from("address").at("city"), Path::new(["address", "city"]));
    /// ```
    #[must_use]
    pub fn at(mut self, name: impl Into<String>) -> Self {
        self.0.push(Step::Name(name.into()));
        self
    }

    /// Goes on to each element of the array that is here. Indexes, updates, `distinct` and
    /// references take such a path.
    ///
    /// ```
    /// # use dbspec_core::{Path, doc};
    /// let post = doc! { "tags": ["db", "rust"] };
    /// assert_eq!(Path::from("tags").each().get_all(&post), [&"db".into(), &"rust".into()]);
    /// ```
    #[must_use]
    pub fn each(mut self) -> Self {
        self.0.push(Step::Each);
        self
    }

    /// The steps, the outermost first.
    ///
    /// ```
    /// # use dbspec_core::{Path, adapter::Step};
    /// assert_eq!(Path::from("tags").each().steps(), [Step::Name("tags".into()), Step::Each]);
    /// ```
    pub fn steps(&self) -> &[Step] {
        &self.0
    }

    /// The top-level field that it starts in.
    ///
    /// ```
    /// # use dbspec_core::Path;
    /// assert_eq!(Path::new(["address", "city"]).field(), Some("address"));
    /// ```
    pub fn field(&self) -> Option<&str> {
        self.0.first()?.name()
    }

    /// The name, if that is the whole path.
    ///
    /// ```
    /// # use dbspec_core::Path;
    /// assert_eq!(Path::from("age").as_name(), Some("age"));
    /// assert_eq!(Path::new(["address", "city"]).as_name(), None);
    /// ```
    pub fn as_name(&self) -> Option<&str> {
        self.field().filter(|_| self.0.len() == 1)
    }

    /// Whether it goes into an array, and so can lead to several values.
    ///
    /// ```
    /// # use dbspec_core::Path;
    /// assert!(Path::from("items").each().at("sku").has_each());
    /// ```
    pub fn has_each(&self) -> bool {
        self.0.contains(&Step::Each)
    }

    /// For layers: the same path, but starting in `to` if it starts in `from`.
    ///
    /// ```
    /// # use dbspec_core::Path;
    /// assert_eq!(Path::new(["_id", "_id"]).rename_field("_id", "id"), Path::new(["id", "_id"]));
    /// ```
    #[must_use]
    pub fn rename_field(mut self, from: &str, to: &str) -> Self {
        match self.0.first_mut() {
            Some(Step::Name(name)) if name == from => to.clone_into(name),
            _ => {}
        }
        self
    }

    /// Checks that it can lead into a document.
    ///
    /// ```
    /// # use dbspec_core::{ErrorKind, Path};
    /// assert!(Path::from("tags").each().check().is_ok());
    /// assert_eq!(Path::default().check().unwrap_err().kind(), ErrorKind::InvalidQuery);
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` unless it starts with a name, or if a name holds NUL. `TooLarge` past 64 steps.
    pub fn check(&self) -> Result<()> {
        self.check_steps(ErrorKind::InvalidQuery)?;
        match self.0.first() {
            Some(Step::Name(_)) => Ok(()),
            Some(Step::Each) => {
                Err(Error::invalid_query("a path must start with a name, not `[]`"))
            }
            None => Err(empty()),
        }
    }

    /// Checks that it can lead into a document, and to one value at most, as a sort needs.
    ///
    /// ```
    /// # use dbspec_core::Path;
    /// assert!(Path::new(["address", "city"]).check_single().is_ok());
    /// assert!(Path::from("tags").each().check_single().is_err());
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if it goes into an array, and those of [`check`](Self::check).
    pub fn check_single(&self) -> Result<()> {
        self.check()?;
        if self.has_each() {
            let message = format!("the path {self} leads to each element, and one value is needed");
            return Err(Error::invalid_query(message));
        }
        Ok(())
    }

    pub(crate) fn check_steps(&self, invalid: ErrorKind) -> Result<()> {
        if self.0.len() > MAX_PATH_STEPS {
            return Err(too_long());
        }
        self.0.iter().filter_map(Step::name).try_for_each(|name| check_field_name(name, invalid))
    }

    pub(crate) fn is_id(&self) -> bool {
        self.as_name() == Some(ID)
    }

    /// What stands before and after its first `each`.
    pub(crate) fn split_at_each(&self) -> Option<(Self, Self)> {
        let position = self.0.iter().position(|step| *step == Step::Each)?;
        Some((Self(self.0[..position].into()), Self(self.0[position + 1..].into())))
    }

    pub(crate) fn into_name(mut self) -> Result<String, Self> {
        match &mut self.0[..] {
            [Step::Name(name)] => Ok(std::mem::take(name)),
            _ => Err(self),
        }
    }
}

pub(crate) fn empty() -> Error {
    Error::invalid_query("a path is empty; it needs at least one name")
}

fn too_long() -> Error {
    Error::new(ErrorKind::TooLarge, format!("a path is past the limit of {MAX_PATH_STEPS} steps"))
}

/// One literal name, whatever it holds.
impl<S: Into<String>> From<S> for Path {
    fn from(name: S) -> Self {
        Self(vec![Step::Name(name.into())])
    }
}

impl From<&Path> for Path {
    fn from(path: &Path) -> Self {
        path.clone()
    }
}

impl FromIterator<Step> for Path {
    fn from_iter<I: IntoIterator<Item = Step>>(steps: I) -> Self {
        Self(steps.into_iter().collect())
    }
}

/// For messages: as JSON has it, with long names cut short.
impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(name) = self.as_name() {
            return f.write_str(&quote(name));
        }
        let steps = self.0.iter().map(|step| step.name().map_or("[]".into(), quote));
        write!(f, "[{}]", Vec::from_iter(steps).join(", "))
    }
}

/// A [`Path`], a [`field`](crate::field), or anything that can be borrowed as one literal name.
///
/// ```
/// # use dbspec_core::{Path, ToPath, field};
/// assert_eq!("a.b".to_path(), Path::new(["a.b"]));
/// assert_eq!(field("a").at("b").to_path(), Path::new(["a", "b"]));
/// ```
pub trait ToPath {
    /// The path that this stands for.
    ///
    /// ```
    /// # use dbspec_core::{Path, field};
    /// # use dbspec_core::ToPath as _;
    /// assert_eq!(field("address").at("city").to_path(), Path::new(["address", "city"]));
    /// ```
    fn to_path(&self) -> Path;
}

impl<S: AsRef<str>> ToPath for S {
    fn to_path(&self) -> Path {
        self.as_ref().into()
    }
}

impl ToPath for Path {
    fn to_path(&self) -> Path {
        self.clone()
    }
}

impl ToPath for &Path {
    fn to_path(&self) -> Path {
        Path::clone(self)
    }
}

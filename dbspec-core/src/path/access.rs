//! Reading and writing along a path.

use super::{Path, Step, empty};
use crate::{Document, Error, Result, Value};

impl Path {
    /// The value that the path leads to in a document. There is none if the path runs into
    /// something other than an object, or if it has an [`each`](Self::each).
    ///
    /// ```
    /// # use dbspec_core::{Path, doc};
    /// let ada = doc! { "age": 36, "address": { "city": "London" } };
    /// assert_eq!(Path::new(["address", "city"]).get(&ada), Some(&"London".into()));
    /// assert_eq!(Path::new(["age", "years"]).get(&ada), None);
    /// ```
    #[inline]
    pub fn get<'a>(&self, document: &'a Document) -> Option<&'a Value> {
        match &self.0[..] {
            // A sort asks this of every row, and mostly of one name.
            [Step::Name(name)] => document.get(name),
            _ => self.get_from(|name| document.get(name)),
        }
    }

    /// All the values that it leads to, in order.
    ///
    /// ```
    /// # use dbspec_core::{Path, Value, doc};
    /// let order = doc! { "items": [{ "sku": "tea" }, 7, { "sku": "jam" }] };
    /// let skus = Path::from("items").each().at("sku").get_all(&order);
    /// assert_eq!(skus, [&Value::from("tea"), &Value::from("jam")]);
    /// ```
    pub fn get_all<'a>(&self, document: &'a Document) -> Vec<&'a Value> {
        let start = Vec::from_iter(self.field().and_then(|name| document.get(name)));
        self.0.iter().skip(1).fold(start, |values, step| match step {
            Step::Name(name) => {
                values.into_iter().filter_map(|value| value.as_object()?.get(name)).collect()
            }
            Step::Each => values.into_iter().filter_map(Value::as_array).flatten().collect(),
        })
    }

    /// The value that it leads to, to change it.
    ///
    /// ```
    /// # use dbspec_core::{Path, doc};
    /// let mut ada = doc! { "address": { "city": "London" } };
    /// if let Some(city) = Path::new(["address", "city"]).get_mut(&mut ada) {
    ///     *city = "Oslo".into();
    /// }
    /// assert_eq!(ada, doc! { "address": { "city": "Oslo" } });
    /// ```
    pub fn get_mut<'a>(&self, document: &'a mut Document) -> Option<&'a mut Value> {
        let (object, name) = self.holder(document)?;
        object.get_mut(name)
    }

    /// Sets the value, and makes the objects on its way.
    ///
    /// ```
    /// # use dbspec_core::{Path, doc};
    /// let mut ada = doc! { "age": 36 };
    /// Path::new(["address", "city"]).set(&mut ada, "London")?;
    /// assert_eq!(ada, doc! { "age": 36, "address": { "city": "London" } });
    /// assert!(Path::new(["age", "years"]).set(&mut ada, 37).is_err());
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument` if something other than an object is in the way, and those of
    /// [`check_single`](Self::check_single). The document then stays as it was.
    pub fn set(&self, mut document: &mut Document, value: impl Into<Value>) -> Result<()> {
        self.check_single()?;
        let mut names = self.0.iter().filter_map(Step::name);
        let last = names.next_back().ok_or_else(empty)?;
        for name in names {
            if !document.contains_key(name) {
                document.insert(name, Document::new());
            }
            document = match document.get_mut(name) {
                Some(Value::Object(inner)) => inner,
                other => return Err(self.blocked_by(other.map_or(&Value::Null, |found| found))),
            };
        }
        document.insert(last, value);
        Ok(())
    }

    /// Removes the value and returns it. The objects on its way stay.
    ///
    /// ```
    /// # use dbspec_core::{Path, doc};
    /// let mut ada = doc! { "address": { "city": "London" } };
    /// assert_eq!(Path::new(["address", "city"]).remove(&mut ada), Some("London".into()));
    /// assert_eq!(ada, doc! { "address": {} });
    /// ```
    pub fn remove(&self, document: &mut Document) -> Option<Value> {
        let (object, name) = self.holder(document)?;
        object.remove(name)
    }

    /// [`get`](Self::get), where `field` gives the top-level fields.
    pub(crate) fn get_from<'a>(
        &self,
        field: impl Fn(&str) -> Option<&'a Value>,
    ) -> Option<&'a Value> {
        let (first, rest) = self.0.split_first()?;
        rest.iter()
            .try_fold(field(first.name()?)?, |value, step| value.as_object()?.get(step.name()?))
    }

    /// From a value in place of a document. The empty path leads to the value itself.
    pub(crate) fn get_in<'a>(&self, value: &'a Value) -> Option<&'a Value> {
        if self.0.is_empty() { Some(value) } else { self.get(value.as_object()?) }
    }

    pub(crate) fn set_in(&self, target: &mut Value, value: Value) -> Result<()> {
        match target {
            _ if self.0.is_empty() => *target = value,
            Value::Object(object) => self.set(object, value)?,
            other => return Err(self.blocked_by(other)),
        }
        Ok(())
    }

    pub(crate) fn remove_in(&self, target: &mut Value) -> Option<Value> {
        if let Value::Object(object) = target { self.remove(object) } else { None }
    }

    /// The object that the last name is looked up in, and that name.
    fn holder<'a>(&self, mut object: &'a mut Document) -> Option<(&'a mut Document, &str)> {
        let (last, way) = self.0.split_last()?;
        for step in way {
            let Value::Object(inner) = object.get_mut(step.name()?)? else { return None };
            object = inner;
        }
        Some((object, last.name()?))
    }

    fn blocked_by(&self, found: &Value) -> Error {
        let found = found.type_name();
        Error::invalid_document(format!("cannot set {self}: {found} is in the way of the path"))
    }
}

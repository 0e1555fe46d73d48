use std::{fmt, mem, ops::Index, sync::Arc};

use compact_str::CompactString;
use indexmap::IndexMap;

use super::Value;
use crate::id::ID;

pub(crate) type Map = IndexMap<CompactString, Value, foldhash::fast::RandomState>;

/// Up to this many fields, comparing names beats hashing one and touching the hash table.
const SCAN_FIELDS: usize = 16;

/// A JSON object with dates: a whole document, or an object inside one.
///
/// Fields keep their order, which equality ignores. A clone is cheap: it shares the fields until one
/// side changes them. `Display` and `FromStr` use JSON.
///
/// ```
/// # use dbspec_core::{doc, Value};
/// let mut ada = doc! { "id": "ada", "tags": ["math"] };
/// ada.insert("age", 36);
/// assert_eq!(ada["age"], Value::Int(36));
/// assert_eq!(ada.get("nick"), None);
/// assert_eq!(ada.to_string(), r#"{"id":"ada","tags":["math"],"age":36}"#);
/// ```
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Document(Arc<Fields>);

#[derive(Clone, Default, PartialEq, Eq)]
struct Fields(Map);

impl Document {
    /// An empty document.
    ///
    /// ```
    /// # use dbspec_core::{Document, doc};
    /// assert_eq!(Document::new(), doc! {});
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// The `id` field, if it is a string. A stored document has one unless a projection left it out.
    ///
    /// ```
    /// # use dbspec_core::doc;
    /// assert_eq!(doc! { "id": "ada" }.id(), Some("ada"));
    /// assert_eq!(doc! { "id": 7 }.id(), None);
    /// ```
    pub fn id(&self) -> Option<&str> {
        self.get(ID)?.as_str()
    }

    /// The value of a field. The name is literal: `"a.b"` is not a path.
    ///
    /// ```
    /// # use dbspec_core::{Value, doc};
    /// let ada = doc! { "nick": null };
    /// assert_eq!((ada.get("nick"), ada.get("age")), (Some(&Value::Null), None));
    /// ```
    pub fn get(&self, name: &str) -> Option<&Value> {
        if self.len() <= SCAN_FIELDS {
            self.iter().find_map(|(key, value)| (key == name).then_some(value))
        } else {
            self.0.0.get(name)
        }
    }

    /// The value of a field, to change it.
    ///
    /// ```
    /// # use dbspec_core::doc;
    /// let mut ada = doc! { "age": 36 };
    /// *ada.get_mut("age").unwrap() = 37.into();
    /// assert_eq!(ada, doc! { "age": 37 });
    /// ```
    pub fn get_mut(&mut self, name: &str) -> Option<&mut Value> {
        self.map_mut().get_mut(name)
    }

    /// Whether the field is there, even as `null`.
    ///
    /// ```
    /// # use dbspec_core::doc;
    /// assert!(doc! { "nick": null }.contains_key("nick"));
    /// ```
    pub fn contains_key(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// Sets a field and returns what it held. A new field goes last; an old one keeps its place.
    ///
    /// ```
    /// # use dbspec_core::doc;
    /// let mut ada = doc! { "age": 36 };
    /// assert_eq!(ada.insert("age", 37), Some(36.into()));
    /// assert_eq!(ada.insert("city", "London"), None);
    /// ```
    pub fn insert(&mut self, name: impl AsRef<str>, value: impl Into<Value>) -> Option<Value> {
        self.map_mut().insert(name.as_ref().into(), value.into())
    }

    /// Sets the `id` field and puts it first.
    ///
    /// ```
    /// # use dbspec_core::doc;
    /// let mut ada = doc! { "age": 36 };
    /// ada.set_id("ada");
    /// assert_eq!(ada.to_string(), r#"{"id":"ada","age":36}"#);
    /// ```
    pub fn set_id(&mut self, id: impl Into<String>) {
        self.map_mut().shift_insert(0, ID.into(), Value::String(id.into()));
    }

    /// Removes a field and returns what it held. The others keep their order.
    ///
    /// ```
    /// # use dbspec_core::doc;
    /// let mut ada = doc! { "id": "ada", "age": 36 };
    /// assert_eq!(ada.remove("age"), Some(36.into()));
    /// assert_eq!(ada, doc! { "id": "ada" });
    /// ```
    pub fn remove(&mut self, name: &str) -> Option<Value> {
        self.map_mut().shift_remove(name)
    }

    /// Keeps only the fields for which `keep` is true.
    ///
    /// ```
    /// # use dbspec_core::doc;
    /// let mut ada = doc! { "age": 36, "nick": null };
    /// ada.retain(|_name, value| !value.is_null());
    /// assert_eq!(ada, doc! { "age": 36 });
    /// ```
    pub fn retain(&mut self, mut keep: impl FnMut(&str, &Value) -> bool) {
        self.map_mut().retain(|name, value| keep(name, value));
    }

    /// The number of fields.
    ///
    /// ```
    /// # use dbspec_core::doc;
    /// assert_eq!(doc! { "id": "ada", "tags": ["db", "rust"] }.len(), 2);
    /// ```
    pub fn len(&self) -> usize {
        self.0.0.len()
    }

    /// Whether there are no fields.
    ///
    /// ```
    /// # use dbspec_core::doc;
    /// assert!(doc! {}.is_empty() && !doc! { "nick": null }.is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.0.0.is_empty()
    }

    /// The fields, in order.
    ///
    /// ```
    /// # use dbspec_core::{Value, doc};
    /// assert_eq!(doc! { "age": 36 }.iter().next(), Some(("age", &Value::Int(36))));
    /// ```
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> + Clone {
        self.0.0.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// The fields, in order, to change their values.
    ///
    /// ```
    /// # use dbspec_core::doc;
    /// let mut scores = doc! { "ada": 3, "bob": 1 };
    /// scores.iter_mut().for_each(|(_name, score)| *score = 0.into());
    /// assert_eq!(scores, doc! { "ada": 0, "bob": 0 });
    /// ```
    pub fn iter_mut(&mut self) -> impl ExactSizeIterator<Item = (&str, &mut Value)> {
        self.map_mut().iter_mut().map(|(name, value)| (name.as_str(), value))
    }

    /// The fields, in order, by value.
    ///
    /// ```
    /// # use dbspec_core::{Value, doc};
    /// assert_eq!(doc! { "age": 36 }.into_fields().next(), Some(("age".to_owned(), Value::Int(36))));
    /// ```
    pub fn into_fields(mut self) -> impl ExactSizeIterator<Item = (String, Value)> {
        mem::take(self.map_mut()).into_iter().map(|(name, value)| (name.into(), value))
    }

    /// The field names, in order.
    ///
    /// ```
    /// # use dbspec_core::doc;
    /// assert!(doc! { "id": "ada", "age": 36 }.keys().eq(["id", "age"]));
    /// ```
    pub fn keys(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        self.iter().map(|(name, _)| name)
    }

    pub(crate) fn from_map(map: Map) -> Self {
        Self(Arc::new(Fields(map)))
    }

    /// `rename` must keep the names apart.
    pub(crate) fn renamed(mut self, rename: fn(&str) -> &str) -> Self {
        let changes = {
            let mut changed = self.keys().enumerate().filter(|(_, name)| rename(name) != *name);
            let first = changed.next().map(|(place, name)| (place, rename(name).into()));
            (first, changed.next().is_some())
        };
        match changes {
            (None, _) => self,
            (Some((place, name)), false) => {
                drop(self.map_mut().replace_index(place, name));
                self
            }
            (Some(_), true) => self.iter().map(|(name, value)| (rename(name), value)).collect(),
        }
    }

    pub(crate) fn move_id_first(&mut self) {
        if self.keys().next() != Some(ID)
            && let Some(position) = self.0.0.get_index_of(ID)
        {
            self.map_mut().move_index(position, 0);
        }
    }

    pub(super) fn release_containers(self, into: &mut Vec<Value>) {
        if let Some(mut fields) = Arc::into_inner(self.0) {
            into.extend(mem::take(&mut fields.0).into_values().filter(Value::is_container));
        }
    }

    pub(super) fn map(&self) -> &Map {
        &self.0.0
    }

    fn map_mut(&mut self) -> &mut Map {
        &mut Arc::make_mut(&mut self.0).0
    }
}

/// A document that was refused for its depth must not overflow the stack when it is dropped.
impl Drop for Fields {
    fn drop(&mut self) {
        for value in self.0.values_mut() {
            let nests = match value {
                Value::Array(items) => items.iter().any(Value::is_container),
                Value::Object(fields) => fields.iter().any(|(_, value)| value.is_container()),
                _ => false,
            };
            if nests {
                mem::take(value).dismantle();
            }
        }
    }
}

/// A missing field reads as `null`; [`Document::get`] tells the two apart.
impl Index<&str> for Document {
    type Output = Value;

    fn index(&self, name: &str) -> &Value {
        self.get(name).unwrap_or(&Value::Null)
    }
}

impl<K: AsRef<str>, V: Into<Value>> FromIterator<(K, V)> for Document {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(fields: I) -> Self {
        Self::from_map(fields.into_iter().map(entry).collect())
    }
}

impl<K: AsRef<str>, V: Into<Value>> Extend<(K, V)> for Document {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, fields: I) {
        let map = self.map_mut();
        // One at a time: reserving for fields that are only overwritten would grow the table.
        for (name, value) in fields.into_iter().map(entry) {
            map.insert(name, value);
        }
    }
}

fn entry((name, value): (impl AsRef<str>, impl Into<Value>)) -> (CompactString, Value) {
    (name.as_ref().into(), value.into())
}

impl fmt::Debug for Document {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

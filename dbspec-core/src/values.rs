use std::{collections::BTreeSet, str::FromStr};

use crate::{
    Document, Error, ErrorKind, IntoValue, Result, Value,
    id::{ID, check_id},
    path::Use,
    update::{Operator, Patch},
    value::{check::Measure, notation::UNDEFINED},
};

/// Someone who writes one of these means MongoDB's operator, not a field of that name.
///
/// ```
/// # use dbspec_core::engine::UPDATE_OPERATORS;
/// assert!(UPDATE_OPERATORS.contains(&"$set"));
/// ```
pub const UPDATE_OPERATORS: [&str; 15] = [
    "$addToSet",
    "$bit",
    "$currentDate",
    "$inc",
    "$max",
    "$min",
    "$mul",
    "$pop",
    "$pull",
    "$pullAll",
    "$push",
    "$rename",
    "$set",
    "$setOnInsert",
    "$unset",
];

/// What an update does to each document: top-level fields to set, and others to remove.
///
/// A [`Document`] converts into the values that set its fields. In JSON, `{"$undefined": true}`
/// removes one.
///
/// ```
/// # use dbspec_core::Values;
/// let parsed: Values = r#"{"age": 37, "nick": {"$undefined": true}}"#.parse()?;
/// assert_eq!(parsed, Values::new().set("age", 37).unset("nick"));
/// # Ok::<(), dbspec_core::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Values {
    set: Document,
    unset: BTreeSet<String>,
}

impl Values {
    /// Changes nothing.
    ///
    /// ```
    /// # use dbspec_core::{Values, doc};
    /// assert_eq!(Values::new(), doc! {}.into());
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// Replaces the whole of a field. `None` stores `null`.
    ///
    /// ```
    /// # use dbspec_core::{Database, Values, by_id, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// users.set(doc! { "id": "ada", "name": "Ada" }).await?;
    /// users.set((by_id("ada"), Values::new().set("age", 37))).await?;
    /// let ada = users.get(by_id("ada")).await?;
    /// assert_eq!(ada, Some(doc! { "id": "ada", "name": "Ada", "age": 37 }));
    /// # Ok(()) }
    /// ```
    pub fn set(mut self, field: impl AsRef<str>, value: impl IntoValue) -> Self {
        self.unset.remove(field.as_ref());
        self.set.insert(field, value);
        self
    }

    /// Removes a field.
    ///
    /// ```
    /// # use dbspec_core::{Database, Values, by_id, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// users.set(doc! { "id": "ada", "nick": "A" }).await?;
    /// users.set((by_id("ada"), Values::new().unset("nick"))).await?;
    /// assert_eq!(users.get(by_id("ada")).await?, Some(doc! { "id": "ada" }));
    /// # Ok(()) }
    /// ```
    pub fn unset(mut self, field: impl Into<String>) -> Self {
        let field = field.into();
        if let Some(value) = self.set.remove(&field) {
            value.dismantle();
        }
        self.unset.insert(field);
        self
    }

    /// The fields to set.
    ///
    /// ```
    /// # use dbspec_core::{Values, doc};
    /// assert_eq!(Values::new().set("age", 37).unset("nick").to_set(), &doc! { "age": 37 });
    /// ```
    pub fn to_set(&self) -> &Document {
        &self.set
    }

    /// The fields to remove, of which none is also set.
    ///
    /// ```
    /// # use dbspec_core::Values;
    /// assert!(Values::new().set("age", 37).unset("nick").to_unset().eq(["nick"]));
    /// ```
    pub fn to_unset(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        self.unset.iter().map(String::as_str)
    }

    /// Merges the values into a document, as every backend does.
    ///
    /// ```
    /// # use dbspec_core::{Values, doc};
    /// let mut ada = doc! { "age": 36, "nick": "A" };
    /// Values::new().set("age", 37).unset("nick").apply(&mut ada);
    /// assert_eq!(ada, doc! { "age": 37 });
    /// ```
    pub fn apply(&self, document: &mut Document) {
        if !self.unset.is_empty() {
            document.retain(|name, _| !self.unset.contains(name));
        }
        document.extend(self.set.iter());
    }

    /// Checks the values, and takes out the `id` that they name, which is never written.
    pub(crate) fn check_and_take_id(&mut self) -> Result<Option<Value>> {
        let mut measure = Measure::new(ErrorKind::InvalidDocument);
        measure.object(&self.set, 1)?;
        self.to_unset().try_for_each(|name| measure.field(name, &Value::Null, 1))?;
        let mut names = self.set.keys().chain(self.to_unset());
        if let Some(operator) = names.find(|name| UPDATE_OPERATORS.contains(name)) {
            return Err(Error::invalid_document(format!(
                "`{operator}` is an update operator, and values are plain fields; \
                 give the fields themselves, or use the CRUD layer"
            )));
        }
        drop(names);
        self.set.keys().chain(self.to_unset()).for_each(|name| Use::Update.warn_if_dotted(name));
        if self.unset.contains(ID) {
            return Err(Error::invalid_document("`id` cannot be removed"));
        }
        let Some(id) = self.set.get(ID) else { return Ok(None) };
        check_id(id)?;
        Ok(self.set.remove(ID))
    }
}

impl From<Document> for Values {
    fn from(set: Document) -> Self {
        Self { set, unset: BTreeSet::new() }
    }
}

/// For layers: the same change, as operators.
impl TryFrom<Values> for Patch {
    type Error = Error;

    fn try_from(mut values: Values) -> Result<Self> {
        let id = values.check_and_take_id().map_err(|error| error.context("values"))?;
        let set = id.map(|id| (ID.into(), id)).into_iter().chain(values.set.into_fields());
        let set = set.map(|(name, value)| (name, Operator::Set(value)));
        let steps = set.chain(values.unset.into_iter().map(|name| (name, Operator::Unset)));
        Ok(steps.fold(Self::new(), |patch, (name, operator)| patch.with(name.into(), operator)))
    }
}

impl FromStr for Values {
    type Err = Error;

    fn from_str(json: &str) -> Result<Self> {
        let mut values = Self::from(json.parse::<Document>().map_err(|e| e.context("values"))?);
        values.set.retain(|name, value| {
            let undefined = value
                .as_object()
                .is_some_and(|object| object.len() == 1 && object[UNDEFINED] == Value::Bool(true));
            if undefined {
                values.unset.insert(name.into());
            }
            !undefined
        });
        Ok(values)
    }
}

use serde::Serialize;

use super::{Checked, Comparison, Filter, Pattern, Predicate, Query};
use crate::{
    Error, ErrorKind, IntoValue, Path, Result, ToPath, Value, id::ID, value::check::Measure,
};

/// Starts a condition on a field. A name is literal and every operand is data, so neither needs an
/// escape.
///
/// ```
/// # use dbspec_core::{doc, field};
/// let query = field("role").is_in(["admin", "owner"]).or(field("name").regex("^A"));
/// assert!(query.matches(&doc! { "name": "Ada" })?);
/// # Ok::<(), dbspec_core::Error>(())
/// ```
pub fn field(name: impl Into<Path>) -> Field {
    Field(name.into())
}

/// Matches the document with this `id`: a string, or anything that serializes as one, such as a `Uuid`
/// or a newtype. With anything else, the operation that it is given to is `InvalidQuery`.
///
/// ```
/// # use dbspec_core::{Database, ErrorKind, by_id, doc};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
/// users.set(doc! { "id": "ada", "age": 36 }).await?;
/// assert_eq!(users.get(by_id("ada")).await?.unwrap()["age"], 36.into());
/// assert_eq!(users.get(by_id(7)).await.unwrap_err().kind(), ErrorKind::InvalidQuery);
/// # Ok(()) }
/// ```
pub fn by_id(id: impl Serialize) -> Query {
    match Value::from_typed(&id) {
        Ok(id @ Value::String(_)) => field(ID).eq(id),
        found => {
            let found = found.as_ref().map_or("what cannot be stored", Value::type_name);
            Query(Err(Error::invalid_query(format!("query: an `id` is a string, not {found}"))))
        }
    }
}

/// Stands for an array's element itself, where a query or an update is about elements.
///
/// ```
/// # use dbspec_core::{doc, element, field};
/// let passed = field("scores").any(element().gte(50).and(element().lt(60)));
/// assert!(passed.matches(&doc! { "scores": [12, 55] })?);
/// assert!(!passed.matches(&doc! { "scores": [12, 99] })?);
/// # Ok::<(), dbspec_core::Error>(())
/// ```
pub fn element() -> Field {
    Field(Path::default())
}

/// A field that waits for its condition. All but `exists(false)` need the field to be there.
///
/// It is also the [`Path`] to that field, wherever one is taken. An operand of a type of your own, such
/// as an enum, is given as [`Value::of`] it.
///
/// ```
/// # use dbspec_core::{Field, doc, field};
/// let age: Field = field("age");
/// assert!(age.clone().gte(18).matches(&doc! { "age": 36 })?);
/// assert!(!age.ne(36).matches(&doc! {})?); // even `ne` needs the field
/// # Ok::<(), dbspec_core::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Field(Path);

impl From<Field> for Path {
    fn from(field: Field) -> Self {
        field.0
    }
}

impl From<&Field> for Path {
    fn from(field: &Field) -> Self {
        field.0.clone()
    }
}

impl ToPath for Field {
    fn to_path(&self) -> Path {
        self.0.clone()
    }
}

impl ToPath for &Field {
    fn to_path(&self) -> Path {
        self.0.clone()
    }
}

impl Field {
    /// `$fields`: goes on to a field of the object that is here. What is no object has no fields.
    ///
    /// ```
    /// # use dbspec_core::{doc, field};
    /// let in_oslo = field("address").at("city").eq("Oslo");
    /// assert!(in_oslo.matches(&doc! { "address": { "city": "Oslo" } })?);
    /// assert!(!in_oslo.matches(&doc! { "address": [{ "city": "Oslo" }] })?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn at(self, name: impl Into<String>) -> Self {
        Self(self.0.at(name))
    }

    /// Goes on to each element of the array that is here, as [`Path::each`] does. A query says
    /// [`any`](Self::any) instead.
    ///
    /// ```
    /// # use dbspec_core::{Index, field};
    /// let by_sku = Index::new([field("items").each().at("sku")]);
    /// assert_eq!(by_sku, r#"[["items", [], "sku"]]"#.parse()?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn each(self) -> Self {
        Self(self.0.each())
    }

    /// `$any`: an array, of which one element matches the whole query. In there, [`field`] names a
    /// field of the element, and [`element`] the element itself.
    ///
    /// ```
    /// # use dbspec_core::{doc, field};
    /// let much_tea = field("items").any(field("sku").eq("tea").and(field("qty").gt(2)));
    /// let items = [doc! { "sku": "tea", "qty": 1 }, doc! { "sku": "jam", "qty": 5 }];
    /// assert!(!much_tea.matches(&doc! { "items": items })?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn any(self, element: impl Into<Query>) -> Query {
        self.within(element.into(), Predicate::Any)
    }

    /// `$any` of a value: an array that has an equal element.
    ///
    /// ```
    /// # use dbspec_core::{doc, field};
    /// assert!(field("tags").contains("rust").matches(&doc! { "tags": ["db", "rust"] })?);
    /// assert!(!field("tags").contains("rust").matches(&doc! { "tags": "rust" })?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn contains(self, value: impl IntoValue) -> Query {
        self.any(element().eq(value))
    }

    /// `$size`: starts a condition on the length of the array that is here.
    ///
    /// ```
    /// # use dbspec_core::{doc, field};
    /// assert!(field("tags").size().gte(2).matches(&doc! { "tags": ["db", "rust"] })?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn size(self) -> Size {
        Size(self)
    }

    /// `$eq`: the field has the same type and value.
    ///
    /// ```
    /// # use dbspec_core::{doc, field};
    /// assert!(field("age").eq(36).matches(&doc! { "age": 36.0 })?);
    /// assert!(!field("age").eq(36).matches(&doc! { "age": "36" })?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn eq(self, value: impl IntoValue) -> Query {
        self.test(value.into(), |path, value| Ok(Filter::test(path, Predicate::Eq(value))))
    }

    /// `$ne`: the field is there, and is not equal. To match a missing one too, negate
    /// [`eq`](Self::eq) with `!`.
    ///
    /// ```
    /// # use dbspec_core::{doc, field};
    /// assert!(field("role").ne("admin").matches(&doc! { "role": "guest" })?);
    /// assert!(!field("role").ne("admin").matches(&doc! {})?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn ne(self, value: impl IntoValue) -> Query {
        self.test(value.into(), |path, value| Ok(present_but_not(path, Predicate::Eq(value))))
    }

    /// `$gt`: the field has the same type, and is greater.
    ///
    /// ```
    /// # use dbspec_core::{doc, field};
    /// assert!(field("age").gt(18).matches(&doc! { "age": 36 })?);
    /// assert!(!field("age").gt(18).matches(&doc! { "age": "36" })?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn gt(self, value: impl IntoValue) -> Query {
        self.compare(Comparison::Gt, value.into())
    }

    /// `$gte`: the field has the same type, and is greater or equal.
    ///
    /// ```
    /// # use dbspec_core::{doc, field};
    /// assert!(field("age").gte(18).matches(&doc! { "age": 18 })?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn gte(self, value: impl IntoValue) -> Query {
        self.compare(Comparison::Gte, value.into())
    }

    /// `$lt`: the field has the same type, and is less.
    ///
    /// ```
    /// # use dbspec_core::{doc, field};
    /// assert!(field("name").lt("B").matches(&doc! { "name": "Ada" })?);
    /// assert!(!field("name").lt("B").matches(&doc! { "name": null })?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn lt(self, value: impl IntoValue) -> Query {
        self.compare(Comparison::Lt, value.into())
    }

    /// `$lte`: the field has the same type, and is less or equal.
    ///
    /// ```
    /// # use dbspec_core::{Date, doc, field};
    /// assert!(field("due").lte(Date::now()).matches(&doc! { "due": Date::MIN })?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn lte(self, value: impl IntoValue) -> Query {
        self.compare(Comparison::Lte, value.into())
    }

    /// `$in`: the field equals one of the values.
    ///
    /// ```
    /// # use dbspec_core::{doc, field};
    /// assert!(field("role").is_in(["admin", "owner"]).matches(&doc! { "role": "owner" })?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn is_in(self, values: impl IntoIterator<Item: IntoValue>) -> Query {
        self.test(Value::from_iter(values), |path, values| Ok(Filter::test(path, one_of(values))))
    }

    /// `$nin`: the field is there, and equals none of the values.
    ///
    /// ```
    /// # use dbspec_core::{doc, field};
    /// assert!(field("role").not_in(["admin", "owner"]).matches(&doc! { "role": "guest" })?);
    /// assert!(!field("role").not_in(["admin", "owner"]).matches(&doc! {})?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn not_in(self, values: impl IntoIterator<Item: IntoValue>) -> Query {
        self.test(Value::from_iter(values), |path, values| {
            Ok(present_but_not(path, one_of(values)))
        })
    }

    /// `$exists`: with `true`, the field is there, even as `null`. With `false`, it is missing.
    ///
    /// ```
    /// # use dbspec_core::{doc, field};
    /// assert!(field("nick").exists(true).matches(&doc! { "nick": null })?);
    /// assert!(field("nick").exists(false).matches(&doc! {})?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn exists(self, present: bool) -> Query {
        self.test(Value::Null, |path, _| {
            let exists = Filter::test(path, Predicate::Exists);
            Ok(if present { exists } else { !exists })
        })
    }

    /// `$regex`: the field is a string in which this JavaScript pattern is found. An invalid
    /// pattern matches nothing.
    ///
    /// ```
    /// # use dbspec_core::{doc, field};
    /// assert!(field("email").regex(r"@example\.com$").matches(&doc! { "email": "ada@example.com" })?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn regex(self, pattern: &str) -> Query {
        self.regex_with(pattern, "")
    }

    /// `$regex` with `$options`: any of `i`, `m` and `s`.
    ///
    /// ```
    /// # use dbspec_core::{doc, field};
    /// assert!(field("name").regex_with("^ada", "i").matches(&doc! { "name": "Ada" })?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn regex_with(self, pattern: &str, options: &str) -> Query {
        self.test(pattern.into(), |path, _| {
            Ok(match Pattern::compile(pattern, options)? {
                Some(pattern) => Filter::test(path, Predicate::Regex(pattern)),
                None => Filter::NOTHING,
            })
        })
    }

    /// A test of an array by a query on its elements or its length.
    pub(super) fn within(self, inner: Query, test: fn(Box<Filter>) -> Predicate) -> Query {
        let Checked { filter, depth, bytes, .. } = match inner.0 {
            Ok(checked) => checked,
            Err(error) => return Query(Err(error)),
        };
        match self.test(Value::Null, |path, _| Ok(Filter::test(path, test(filter.into())))).0 {
            Ok(outer) => {
                Checked { depth: depth + 1, bytes: outer.bytes + bytes, ..outer }.within_limits()
            }
            malformed => Query(malformed),
        }
    }

    fn compare(self, comparison: Comparison, value: Value) -> Query {
        self.test(value, |path, value| {
            Ok(match value.is_null() || value.is_container() {
                true => Filter::NOTHING,
                false => Filter::test(path, Predicate::Compare(comparison, value)),
            })
        })
    }

    fn test(self, operand: Value, build: impl FnOnce(Path, Value) -> Result<Filter>) -> Query {
        let mut measure = Measure::new(ErrorKind::InvalidQuery);
        if let Err(error) = self.check().and_then(|()| measure.operand_of(&self.0, &operand)) {
            operand.dismantle();
            return Query(Err(error.context("query")));
        }
        let (depth, bytes) = (measure.depth.max(1), measure.bytes);
        let needs_element = self.0.steps().is_empty();
        match build(self.0, operand) {
            Ok(filter) => Checked { filter, depth, bytes, needs_element }.within_limits(),
            Err(error) => Query(Err(error)),
        }
    }

    fn check(&self) -> Result<()> {
        self.0.check_steps(ErrorKind::InvalidQuery)?;
        if self.0.has_each() {
            let message = format!("to ask about the elements in {}, use `any`, not `each`", self.0);
            return Err(Error::invalid_query(message));
        }
        Ok(())
    }
}

/// The length of an array, which waits for its condition. What is no array meets none.
///
/// ```
/// # use dbspec_core::{doc, field};
/// let untagged = field("tags").size().eq(0);
/// assert!(untagged.matches(&doc! { "tags": [] })? && !untagged.matches(&doc! {})?);
/// # Ok::<(), dbspec_core::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Size(Field);

macro_rules! on_length {
    ($($(#[$docs:meta])* $method:ident($operand:ty),)*) => {$(
        $(#[$docs])*
        pub fn $method(self, length: $operand) -> Query {
            self.0.within(element().$method(length), Predicate::Size)
        }
    )*};
}

impl Size {
    on_length! {
        /// The array's length equals this number.
        ///
        /// ```
        /// # use dbspec_core::{doc, field};
        /// assert!(field("tags").size().eq(2).matches(&doc! { "tags": ["db", "rust"] })?);
        /// # Ok::<(), dbspec_core::Error>(())
        /// ```
        eq(impl IntoValue),

        /// The array's length does not equal this number.
        ///
        /// ```
        /// # use dbspec_core::{doc, field};
        /// assert!(field("tags").size().ne(0).matches(&doc! { "tags": ["db"] })?);
        /// # Ok::<(), dbspec_core::Error>(())
        /// ```
        ne(impl IntoValue),

        /// The array's length is greater than this number.
        ///
        /// ```
        /// # use dbspec_core::{doc, field};
        /// assert!(field("tags").size().gt(1).matches(&doc! { "tags": ["db", "rust"] })?);
        /// # Ok::<(), dbspec_core::Error>(())
        /// ```
        gt(impl IntoValue),

        /// The array's length is at least this number.
        ///
        /// ```
        /// # use dbspec_core::{doc, field};
        /// assert!(field("tags").size().gte(1).matches(&doc! { "tags": ["db"] })?);
        /// # Ok::<(), dbspec_core::Error>(())
        /// ```
        gte(impl IntoValue),

        /// The array's length is less than this number.
        ///
        /// ```
        /// # use dbspec_core::{doc, field};
        /// assert!(field("tags").size().lt(1).matches(&doc! { "tags": [] })?);
        /// # Ok::<(), dbspec_core::Error>(())
        /// ```
        lt(impl IntoValue),

        /// The array's length is at most this number.
        ///
        /// ```
        /// # use dbspec_core::{doc, field};
        /// assert!(field("tags").size().lte(1).matches(&doc! { "tags": ["db"] })?);
        /// # Ok::<(), dbspec_core::Error>(())
        /// ```
        lte(impl IntoValue),

        /// The array's length is one of these numbers.
        ///
        /// ```
        /// # use dbspec_core::{doc, field};
        /// assert!(field("tags").size().is_in([1, 2]).matches(&doc! { "tags": ["db"] })?);
        /// # Ok::<(), dbspec_core::Error>(())
        /// ```
        is_in(impl IntoIterator<Item: IntoValue>),

        /// The array's length is none of these numbers.
        ///
        /// ```
        /// # use dbspec_core::{doc, field};
        /// assert!(field("tags").size().not_in([1, 2]).matches(&doc! { "tags": [] })?);
        /// # Ok::<(), dbspec_core::Error>(())
        /// ```
        not_in(impl IntoIterator<Item: IntoValue>),
    }
}

fn present_but_not(path: Path, predicate: Predicate) -> Filter {
    Filter::test(path.clone(), Predicate::Exists).and(!Filter::test(path, predicate))
}

fn one_of(values: Value) -> Predicate {
    match values {
        Value::Array(values) => Predicate::In(values.into_iter().collect()),
        value => Predicate::Eq(value),
    }
}

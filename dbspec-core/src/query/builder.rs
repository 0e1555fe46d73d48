use super::{Checked, Comparison, Filter, Pattern, Predicate, Query};
use crate::{Error, ErrorKind, Path, Result, ToPath, Value, value::check::Measure};

/// Starts a condition on a field. The name is literal and every operand is data, so neither needs
/// an escape.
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
/// It is also the [`Path`] to that field, wherever one is taken.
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
    /// `$eq`: of the same type and value.
    pub fn eq(self, value: impl Into<Value>) -> Query {
        self.test(value.into(), |path, value| Ok(Filter::test(path, Predicate::Eq(value))))
    }

    /// `$ne`: there, and not equal.
    pub fn ne(self, value: impl Into<Value>) -> Query {
        self.test(value.into(), |path, value| Ok(present_but_not(path, Predicate::Eq(value))))
    }

    /// `$gt`: of the same type, and greater.
    pub fn gt(self, value: impl Into<Value>) -> Query {
        self.compare(Comparison::Gt, value.into())
    }

    /// `$gte`: of the same type, and not less.
    pub fn gte(self, value: impl Into<Value>) -> Query {
        self.compare(Comparison::Gte, value.into())
    }

    /// `$lt`: of the same type, and less.
    pub fn lt(self, value: impl Into<Value>) -> Query {
        self.compare(Comparison::Lt, value.into())
    }

    /// `$lte`: of the same type, and not greater.
    pub fn lte(self, value: impl Into<Value>) -> Query {
        self.compare(Comparison::Lte, value.into())
    }

    /// `$in`: equal to one of the values.
    pub fn is_in(self, values: impl IntoIterator<Item: Into<Value>>) -> Query {
        self.test(Value::from_iter(values), |path, values| Ok(Filter::test(path, one_of(values))))
    }

    /// `$nin`: there, and equal to none of the values.
    pub fn not_in(self, values: impl IntoIterator<Item: Into<Value>>) -> Query {
        self.test(Value::from_iter(values), |path, values| {
            Ok(present_but_not(path, one_of(values)))
        })
    }

    /// `$exists`: there, even as `null`; or missing.
    pub fn exists(self, present: bool) -> Query {
        self.test(Value::Null, |path, _| {
            let exists = Filter::test(path, Predicate::Exists);
            Ok(if present { exists } else { !exists })
        })
    }

    /// `$regex`: a string in which a JavaScript pattern is found. An invalid one matches nothing.
    pub fn regex(self, pattern: &str) -> Query {
        self.regex_with(pattern, "")
    }

    /// `$regex` with `$options`: any of `i`, `m` and `s`.
    pub fn regex_with(self, pattern: &str, options: &str) -> Query {
        self.test(pattern.into(), |path, _| {
            Ok(match Pattern::compile(pattern, options)? {
                Some(pattern) => Filter::test(path, Predicate::Regex(pattern)),
                None => Filter::NOTHING,
            })
        })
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

fn present_but_not(path: Path, predicate: Predicate) -> Filter {
    Filter::test(path.clone(), Predicate::Exists).and(!Filter::test(path, predicate))
}

fn one_of(values: Value) -> Predicate {
    match values {
        Value::Array(values) => Predicate::In(values.into_iter().collect()),
        value => Predicate::Eq(value),
    }
}

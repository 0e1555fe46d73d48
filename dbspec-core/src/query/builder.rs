use super::{Comparison, Filter, Pattern, Predicate, Query};
use crate::{ErrorKind, Result, Value, value::check::Measure};

/// Starts a condition on a field. The name is literal and every operand is data, so neither needs
/// an escape.
///
/// ```
/// # use dbspec_core::{doc, field};
/// let query = field("role").is_in(["admin", "owner"]).or(field("name").regex("^A"));
/// assert!(query.matches(&doc! { "name": "Ada" })?);
/// # Ok::<(), dbspec_core::Error>(())
/// ```
pub fn field(name: impl Into<String>) -> Field {
    Field(name.into())
}

/// A field that waits for its condition. All but `exists(false)` need the field to be there.
#[derive(Clone, Debug)]
#[must_use]
pub struct Field(String);

impl Field {
    /// `$eq`: of the same type and value.
    pub fn eq(self, value: impl Into<Value>) -> Query {
        self.test(value.into(), |name, value| Ok(Filter::Field(name, Predicate::Eq(value))))
    }

    /// `$ne`: there, and not equal.
    pub fn ne(self, value: impl Into<Value>) -> Query {
        self.test(value.into(), |name, value| Ok(present_but_not(name, Predicate::Eq(value))))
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
        self.test(Value::from_iter(values), |name, values| Ok(Filter::Field(name, one_of(values))))
    }

    /// `$nin`: there, and equal to none of the values.
    pub fn not_in(self, values: impl IntoIterator<Item: Into<Value>>) -> Query {
        self.test(Value::from_iter(values), |name, values| {
            Ok(present_but_not(name, one_of(values)))
        })
    }

    /// `$exists`: there, even as `null`; or missing.
    pub fn exists(self, present: bool) -> Query {
        self.test(Value::Null, |name, _| {
            let exists = Filter::Field(name, Predicate::Exists);
            Ok(if present { exists } else { !exists })
        })
    }

    /// `$regex`: a string in which a JavaScript pattern is found. An invalid one matches nothing.
    pub fn regex(self, pattern: &str) -> Query {
        self.regex_with(pattern, "")
    }

    /// `$regex` with `$options`: any of `i`, `m` and `s`.
    pub fn regex_with(self, pattern: &str, options: &str) -> Query {
        self.test(pattern.into(), |name, _| {
            Ok(match Pattern::compile(pattern, options)? {
                Some(pattern) => Filter::Field(name, Predicate::Regex(pattern)),
                None => Filter::NOTHING,
            })
        })
    }

    fn compare(self, comparison: Comparison, value: Value) -> Query {
        self.test(value, |name, value| {
            Ok(match value.is_null() || value.is_container() {
                true => Filter::NOTHING,
                false => Filter::Field(name, Predicate::Compare(comparison, value)),
            })
        })
    }

    fn test(self, operand: Value, build: impl FnOnce(String, Value) -> Result<Filter>) -> Query {
        let mut measure = Measure::new(ErrorKind::InvalidQuery);
        if let Err(error) = measure.field(&self.0, &operand, 1) {
            operand.dismantle();
            return Query(Err(error.context("query")));
        }
        match build(self.0, operand) {
            Ok(filter) => Query::checked(filter, measure.depth.max(1), measure.bytes),
            Err(error) => Query(Err(error)),
        }
    }
}

fn present_but_not(name: String, predicate: Predicate) -> Filter {
    Filter::Field(name.clone(), Predicate::Exists).and(!Filter::Field(name, predicate))
}

fn one_of(values: Value) -> Predicate {
    match values {
        Value::Array(values) => Predicate::In(values.into_iter().collect()),
        value => Predicate::Eq(value),
    }
}

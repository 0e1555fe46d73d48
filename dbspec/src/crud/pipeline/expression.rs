//! The values that `$project` and `$group` compute from a document.

use std::borrow::Cow;

use dbspec_core::{adapter::quote, engine::check_field};

use super::name;
use crate::{
    Document, Result, Value,
    crud::input::{invalid_query, unsupported},
};

#[derive(Clone, Debug)]
pub(super) enum Expression {
    Field(String),
    Constant(Value),
    Array(Vec<Expression>),
    Object(Vec<(String, Expression)>),
}

impl Expression {
    pub(super) fn field(field: impl AsRef<str>) -> Self {
        Self::Field(name(field))
    }

    /// Reads JSON, in which `"$name"` is a field.
    pub(super) fn parse(written: &Value) -> Result<Self> {
        match written {
            Value::String(text) if text.starts_with('$') => Ok(Self::field(reference(text)?)),
            Value::Array(items) => {
                items.iter().map(Self::parse).collect::<Result<_>>().map(Self::Array)
            }
            Value::Object(fields) => match fields.keys().find(|key| key.starts_with('$')) {
                Some("$literal") if fields.len() == 1 => {
                    Ok(Self::Constant(fields["$literal"].clone()))
                }
                Some(operator) => Err(invalid_query(format!(
                    "{} is not an expression; there are \"$field\", constants and `$literal`",
                    quote(operator)
                ))),
                None => {
                    let field = |(name, value): (&str, _)| Ok((name.into(), Self::parse(value)?));
                    fields.iter().map(field).collect::<Result<_>>().map(Self::Object)
                }
            },
            constant => Ok(Self::Constant(constant.clone())),
        }
    }

    /// The value, or `None` for a field that is missing.
    pub(super) fn evaluate<'a>(&'a self, document: &'a Document) -> Result<Option<Cow<'a, Value>>> {
        let built = match self {
            Self::Field(name) => return Ok(document.get(name).map(Cow::Borrowed)),
            Self::Constant(value) => return Ok(Some(Cow::Borrowed(value))),
            Self::Array(items) => {
                let item =
                    |item: &Self| Ok(item.evaluate(document)?.unwrap_or_default().into_owned());
                items.iter().map(item).collect::<Result<_>>()?
            }
            Self::Object(fields) => Value::Object(build(fields, document)?),
        };
        // Stage upon stage could otherwise nest and multiply a value without bound.
        check_field("(computed)", &built)?;
        Ok(Some(Cow::Owned(built)))
    }

    pub(super) fn collect_fields<'a>(&'a self, into: &mut Vec<&'a str>) {
        match self {
            Self::Field(name) => into.push(name),
            Self::Constant(_) => {}
            Self::Array(items) => items.iter().for_each(|item| item.collect_fields(into)),
            Self::Object(fields) => fields.iter().for_each(|(_, value)| value.collect_fields(into)),
        }
    }
}

/// The object of these fields, without those that are missing.
pub(super) fn build(fields: &[(String, Expression)], from: &Document) -> Result<Document> {
    let mut built = Document::new();
    for (name, expression) in fields {
        if let Some(value) = expression.evaluate(from)? {
            built.insert(name, value.into_owned());
        }
    }
    Ok(built)
}

/// The name in `"$name"`.
pub(super) fn reference(text: &str) -> Result<&str> {
    match text.strip_prefix('$') {
        Some(name) if name.starts_with('$') => {
            Err(unsupported(format_args!("the variable {}", quote(text))))
        }
        Some(name) if !name.is_empty() => Ok(name),
        _ => Err(invalid_query(format!("a field is written \"$name\", not {}", quote(text)))),
    }
}

//! The values that `$project` and `$group` compute from a document.

use std::borrow::Cow;

use dbspec_core::{adapter::quote, engine::check_field};

use crate::{
    Document, Path, Result, ToPath, Value,
    crud::input::{self, invalid_query, unsupported},
};

#[derive(Clone, Debug)]
pub(super) enum Expression {
    Field(Path),
    Constant(Value),
    Array(Vec<Expression>),
    Object(Vec<(Path, Expression)>),
}

impl Expression {
    pub(super) fn field(field: impl ToPath) -> Self {
        Self::Field(input::path(field))
    }

    /// Reads JSON, in which `"$name"` is a field and `{"$path": […]}` a path.
    pub(super) fn parse(written: &Value) -> Result<Self> {
        if let Some(path) = input::tagged_path(written) {
            return path.map(Self::field);
        }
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
                    "{} is not an expression; there are \"$field\", `$path`, constants and `$literal`",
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
            Self::Field(path) => return Ok(path.get(document).map(Cow::Borrowed)),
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

    /// Adds the paths that it reads.
    pub(super) fn collect_paths<'a>(&'a self, into: &mut Vec<&'a Path>) {
        match self {
            Self::Field(path) => into.push(path),
            Self::Constant(_) => {}
            Self::Array(items) => items.iter().for_each(|item| item.collect_paths(into)),
            Self::Object(fields) => fields.iter().for_each(|(_, value)| value.collect_paths(into)),
        }
    }
}

/// The object of these fields, without those that are missing.
fn build(fields: &[(Path, Expression)], from: &Document) -> Result<Document> {
    let mut built = Document::new();
    for (path, expression) in fields {
        if let Some(value) = expression.evaluate(from)? {
            path.set(&mut built, value.into_owned())?;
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

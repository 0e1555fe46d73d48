//! Whether a document matches, as the specification has it. Logic, paths and arrays are stated
//! again here; only the operators on one value come from the core.

use dbspec::{Document, Query, Value, doc};

/// A test of a value, which may be missing.
pub(super) enum Condition {
    All(Vec<Self>),
    Either(Vec<Self>),
    Not(Box<Self>),
    Field(String, Box<Self>),
    AnyElement(Box<Self>),
    Length(Box<Self>),
    /// A query on the field `v`.
    Plain(Query),
}

impl Condition {
    /// `None` if it is malformed.
    pub(super) fn of_query(query: &Value) -> Option<Self> {
        let parts = query.as_object()?.iter().map(|(key, operand)| match key.strip_prefix('$') {
            Some("and" | "or" | "not") => Self::logic(key, operand, Self::of_query),
            Some(name) if !name.starts_with('$') => None,
            name => {
                Some(Self::Field(name.unwrap_or(key).into(), Self::of_predicate(operand)?.into()))
            }
        });
        parts.collect::<Option<_>>().map(Self::All)
    }

    fn of_predicate(predicate: &Value) -> Option<Self> {
        let Some(operators) = predicate.as_object().filter(|it| is_predicate(it)) else {
            return Self::plain(doc! { "$eq": predicate });
        };
        let (mut parts, mut plain) = (Vec::new(), Document::new());
        for (key, operand) in operators.iter() {
            match key {
                "$and" | "$or" | "$not" => {
                    parts.push(Self::logic(key, operand, Self::of_predicate)?)
                }
                "$fields" => parts.push(Self::of_query(operand)?),
                "$any" => parts.push(Self::AnyElement(Self::of_predicate(operand)?.into())),
                "$size" => parts.push(Self::Length(Self::of_predicate(operand)?.into())),
                _ => drop(plain.insert(key, operand)),
            }
        }
        if !plain.is_empty() {
            parts.push(Self::plain(plain)?);
        }
        Some(Self::All(parts))
    }

    fn logic(key: &str, operand: &Value, part: fn(&Value) -> Option<Self>) -> Option<Self> {
        let parts = || operand.as_array()?.iter().map(part).collect::<Option<Vec<_>>>();
        match key {
            "$and" => parts().map(Self::All),
            "$or" => parts().map(Self::Either),
            _ => Some(Self::Not(part(operand)?.into())),
        }
    }

    fn plain(operators: Document) -> Option<Self> {
        Query::try_from(doc! { "v": operators }).ok().map(Self::Plain)
    }

    pub(super) fn holds(&self, value: Option<&Value>) -> bool {
        let elements = value.and_then(Value::as_array);
        match self {
            Self::All(parts) => parts.iter().all(|part| part.holds(value)),
            Self::Either(parts) => parts.iter().any(|part| part.holds(value)),
            Self::Not(part) => !part.holds(value),
            Self::Field(name, test) => test.holds(value.and_then(|it| it.as_object()?.get(name))),
            Self::AnyElement(test) => elements.into_iter().flatten().any(|it| test.holds(Some(it))),
            Self::Length(test) => elements.is_some_and(|all| test.holds(Some(&all.len().into()))),
            Self::Plain(query) => {
                query.matches(&Document::from_iter(value.map(|it| ("v", it)))).unwrap_or(false)
            }
        }
    }
}

pub(super) fn is_predicate(object: &Document) -> bool {
    object.keys().any(|key| key.starts_with('$'))
}

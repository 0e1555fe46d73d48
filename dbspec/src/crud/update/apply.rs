//! What each operator does to a document.

use std::{cmp::Ordering, collections::BTreeSet};

use dbspec_core::layer::{Collation, check_field, quote};

use super::{Operator, Update};
use crate::{
    Date, Document, Error, Result, Value,
    crud::{
        input::invalid_document,
        order::{Key, compare, equal},
    },
};

impl Update {
    /// The document after this update, which has passed [`check`](Self::check).
    pub(in crate::crud) fn apply(
        &self,
        before: &Document,
        inserting: bool,
        collation: Option<&Collation>,
    ) -> Result<Document> {
        let mut after = before.clone();
        // One reading of the clock serves every field.
        let mut now = None;
        for (operator, field, operand) in self.steps() {
            let current = before.get(field);
            let value = match operator {
                Operator::Set => Some(operand.clone()),
                Operator::SetOnInsert => inserting.then(|| operand.clone()),
                Operator::CurrentDate => Some(Value::Date(*now.get_or_insert_with(Date::now))),
                Operator::Unset => {
                    after.remove(field);
                    None
                }
                Operator::Rename => {
                    if let (Some(value), Some(to)) = (after.remove(field), operand.as_str()) {
                        after.insert(to, value);
                    }
                    None
                }
                Operator::RenameTarget => None,
                Operator::Min => bound(current, operand, Ordering::Less, collation),
                Operator::Max => bound(current, operand, Ordering::Greater, collation),
                Operator::Inc | Operator::Mul => calculate(operator, field, current, operand)?,
                _ => edit_array(operator, field, current, operand, collation)?,
            };
            if let Some(value) = value {
                after.insert(field, value);
            }
        }
        Ok(after)
    }
}

fn bound(
    current: Option<&Value>,
    operand: &Value,
    wanted: Ordering,
    collation: Option<&Collation>,
) -> Option<Value> {
    let replaces = current.is_none_or(|current| compare(operand, current, collation) == wanted);
    replaces.then(|| operand.clone())
}

/// The result of `$inc` or `$mul`, unless the field holds it already.
fn calculate(
    operator: Operator,
    field: &str,
    current: Option<&Value>,
    operand: &Value,
) -> Result<Option<Value>> {
    let adds = operator == Operator::Inc;
    let name = if adds { "$inc" } else { "$mul" };
    let Some(current) = current else {
        return Ok(Some(if adds { operand.clone() } else { Value::Int(0) }));
    };
    let result = match (current, operand, current.as_f64().zip(operand.as_f64())) {
        (Value::Int(a), Value::Int(b), _) => {
            if adds { a.checked_add(*b) } else { a.checked_mul(*b) }.map(Value::Int)
        }
        (.., Some((a, b))) => {
            Some(if adds { a + b } else { a * b }).filter(|n| n.is_finite()).map(Value::Float)
        }
        _ => return Err(wrong_type(name, field, "a number", current)),
    };
    match result {
        Some(result) => Ok((result != *current).then_some(result)),
        None => Err(invalid_document(format!("`{name}` of the field {} overflows", quote(field)))),
    }
}

fn edit_array(
    operator: Operator,
    field: &str,
    current: Option<&Value>,
    operand: &Value,
    collation: Option<&Collation>,
) -> Result<Option<Value>> {
    let (name, grows) = match operator {
        Operator::Push => ("$push", true),
        Operator::AddToSet => ("$addToSet", true),
        Operator::Pull | Operator::PullHaving => ("$pull", false),
        _ => ("$pop", false),
    };
    let mut items = match current {
        Some(Value::Array(items)) => items.clone(),
        Some(other) => return Err(wrong_type(name, field, "an array", other)),
        None if grows => Vec::new(),
        None => return Ok(None),
    };
    let values = operand.as_array().unwrap_or_default();
    match operator {
        Operator::Push => items.extend_from_slice(values),
        Operator::AddToSet => {
            let key = |value: &Value| Key::new(value, collation);
            let mut present = BTreeSet::from_iter(items.iter().map(key));
            items.extend(values.iter().filter(|value| present.insert(key(value))).cloned());
        }
        Operator::Pull => items.retain(|item| !values.iter().any(|v| equal(item, v, collation))),
        Operator::PullHaving => items.retain(|item| !has_fields(item, operand, collation)),
        Operator::PopFirst => drop(items.drain(..items.len().min(1))),
        _ => drop(items.pop()),
    }
    let items = Value::Array(items);
    if grows {
        check_field(field, &items)?;
    }
    Ok(Some(items))
}

fn has_fields(item: &Value, wanted: &Value, collation: Option<&Collation>) -> bool {
    item.as_object().zip(wanted.as_object()).is_some_and(|(item, wanted)| {
        wanted.iter().all(|(name, b)| item.get(name).is_some_and(|a| equal(a, b, collation)))
    })
}

fn wrong_type(operator: &str, field: &str, needed: &str, found: &Value) -> Error {
    let (field, found) = (quote(field), found.type_name());
    invalid_document(format!("`{operator}` needs {needed}, and the field {field} holds {found}"))
}

//! What each operator does to a document.

use std::{cmp::Ordering, collections::BTreeSet};

use super::{Operator, Patch, patch::place};
use crate::{
    Date, Document, Error, Path, Result, Value,
    query::Filter,
    value::{
        check::check_field,
        order::{ValueKey, total_order},
    },
};

/// What holds for one application of a patch, at any depth.
struct Occasion {
    inserting: bool,
    /// One reading of the clock serves every field.
    now: Option<Date>,
}

impl Patch {
    /// The document after this patch, which has passed [`check`](Self::check).
    pub(super) fn apply(&self, before: &Document, inserting: bool) -> Result<Document> {
        let mut after = Value::Object(before.clone());
        self.apply_to(&mut after, &mut Occasion { inserting, now: None })?;
        let after = Document::try_from(after)?;
        for name in self.fields_to_check() {
            after.get(name).map_or(Ok(()), |value| check_field(name, value))?;
        }
        Ok(after)
    }

    /// The top-level fields that may now be past a limit, or hold an object that reads as notation.
    fn fields_to_check(&self) -> BTreeSet<&str> {
        let grown = self.steps().iter().filter(|(_, operator)| {
            matches!(operator, Operator::Push(_) | Operator::AddToSet(_) | Operator::Elements(_))
        });
        let entered = self.changed_paths().filter(|path| path.as_name().is_none());
        grown.map(|(path, _)| path).chain(entered).filter_map(Path::field).collect()
    }

    fn apply_to(&self, target: &mut Value, occasion: &mut Occasion) -> Result<()> {
        for (path, operator) in self.steps() {
            let current = path.get_in(target);
            let value = match operator {
                Operator::Set(value) => Some(value.clone()),
                Operator::SetIfMissing(value) => current.is_none().then(|| value.clone()),
                Operator::SetOnInsert(value) => occasion.inserting.then(|| value.clone()),
                Operator::CurrentDate => Some((*occasion.now.get_or_insert_with(Date::now)).into()),
                Operator::Unset => {
                    path.remove_in(target);
                    None
                }
                Operator::Rename(to) => {
                    path.remove_in(target).map_or(Ok(()), |value| to.set_in(target, value))?;
                    None
                }
                Operator::Min(value) => self.bound(current, value, Ordering::Less),
                Operator::Max(value) => self.bound(current, value, Ordering::Greater),
                Operator::Inc(amount) => calculate(&INC, path, current, amount)?,
                Operator::Mul(factor) => calculate(&MUL, path, current, factor)?,
                _ => self.edit_array(operator, path, current, occasion)?,
            };
            value.map_or(Ok(()), |value| path.set_in(target, value))?;
        }
        Ok(())
    }

    fn bound(&self, current: Option<&Value>, operand: &Value, wanted: Ordering) -> Option<Value> {
        let beats = |current| total_order(operand, current, self.collation()) == wanted;
        current.is_none_or(beats).then(|| operand.clone())
    }

    fn edit_array(
        &self,
        operator: &Operator,
        path: &Path,
        current: Option<&Value>,
        occasion: &mut Occasion,
    ) -> Result<Option<Value>> {
        let (name, grows) = match operator {
            Operator::Push(_) => ("$push", true),
            Operator::AddToSet(_) => ("$addToSet", true),
            Operator::Pull(_) | Operator::PullObjects(_) => ("$pull", false),
            Operator::Elements(_) => ("$elements", false),
            _ => ("$pop", false),
        };
        let mut items = match current {
            Some(Value::Array(items)) => items.clone(),
            Some(other) => return Err(wrong_type(name, path, "an array", other)),
            None if grows => Vec::new(),
            None => return Ok(None),
        };
        match operator {
            Operator::Push(push) => push.apply(&mut items, self.collation()),
            Operator::AddToSet(values) => {
                let key = |value: &Value| ValueKey::new(value, self.collation());
                let mut present = BTreeSet::from_iter(items.iter().map(key));
                items.extend(values.iter().filter(|value| present.insert(key(value))).cloned());
            }
            Operator::Pull(filter) => items = without(items, filter, |_| true)?,
            Operator::PullObjects(filter) => {
                items = without(items, filter, |item| item.as_object().is_some())?;
            }
            Operator::Elements(patches) => {
                for (index, item) in items.iter_mut().enumerate() {
                    let place = |error: Error| error.context(format!("element {index} of {path}"));
                    patch_element(item, patches, occasion).map_err(place)?;
                }
            }
            Operator::PopFirst => drop(items.drain(..items.len().min(1))),
            _ => drop(items.pop()),
        }
        Ok(Some(Value::Array(items)))
    }
}

fn without(items: Vec<Value>, filter: &Filter, may_go: fn(&Value) -> bool) -> Result<Vec<Value>> {
    let keep = |item| Ok((!(may_go(&item) && filter.matches_value(&item)?)).then_some(item));
    items.into_iter().map(keep).filter_map(Result::transpose).collect()
}

fn patch_element(
    item: &mut Value,
    patches: &[(Filter, Patch)],
    occasion: &mut Occasion,
) -> Result<()> {
    let mut chosen = Vec::new();
    for (filter, patch) in patches {
        chosen.extend(filter.matches_value(item)?.then_some(patch));
    }
    chosen.into_iter().try_for_each(|patch| patch.apply_to(item, occasion))
}

struct Arithmetic {
    name: &'static str,
    on_integers: fn(i64, i64) -> Option<i64>,
    on_floats: fn(f64, f64) -> f64,
    on_missing: fn(&Value) -> Value,
}

const INC: Arithmetic = Arithmetic {
    name: "$inc",
    on_integers: i64::checked_add,
    on_floats: |a, b| a + b,
    on_missing: Value::clone,
};

const MUL: Arithmetic = Arithmetic {
    name: "$mul",
    on_integers: i64::checked_mul,
    on_floats: |a, b| a * b,
    on_missing: |_| Value::Int(0),
};

/// The result, unless the field holds it already.
fn calculate(
    &Arithmetic { name, on_integers, on_floats, on_missing }: &Arithmetic,
    path: &Path,
    current: Option<&Value>,
    operand: &Value,
) -> Result<Option<Value>> {
    let Some(current) = current else { return Ok(Some(on_missing(operand))) };
    let result = match (current, operand, current.as_f64().zip(operand.as_f64())) {
        (Value::Int(a), Value::Int(b), _) => on_integers(*a, *b).map(Value::Int),
        (.., Some((a, b))) => Some(on_floats(a, b)).filter(|n| n.is_finite()).map(Value::Float),
        _ => return Err(wrong_type(name, path, "a number", current)),
    };
    match result {
        Some(result) => Ok((result != *current).then_some(result)),
        None => Err(Error::invalid_document(format!("`{name}` of {} overflows", place(path)))),
    }
}

fn wrong_type(operator: &str, path: &Path, needed: &str, found: &Value) -> Error {
    let (place, found) = (place(path), found.type_name());
    Error::invalid_document(format!("`{operator}` needs {needed}, and {place} holds {found}"))
}

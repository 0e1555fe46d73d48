//! Tests of an array's elements and of its length.

use dbspec_core::{
    Result, Value,
    adapter::{Dialect, Filter, Predicate},
};
use mongodb::bson::{RawDocumentBuf, raw::cstr, rawdoc};

use super::{
    Condition, Matching, at,
    field::{on_scalar, operator},
};
use crate::codec::encode_value;

/// Past this many arrays inside each other, or levels of logic in one, the core decides.
const MAX_ARRAYS: usize = 3;
const MAX_LEVELS: usize = 4;

/// The field at a stored path, which is inside this many other arrays.
#[derive(Clone, Copy)]
pub(super) struct Array<'a> {
    pub(super) path: &'a str,
    pub(super) arrays: usize,
}

impl Array<'_> {
    /// `$elemMatch` tests either an element itself or the fields of one that is an object.
    pub(super) fn has_element(self, filter: &Filter) -> Result<Condition> {
        let element = match filter {
            _ if self.arrays >= MAX_ARRAYS => Condition::Unknown,
            _ if needs_a_field(filter) => {
                Matching::Element(self.arrays + 1).translate(filter, MAX_LEVELS)?
            }
            Filter::Or(branches) => {
                let each = branches.iter().map(|branch| self.has_element(branch));
                return each.collect::<Result<Vec<_>>>().map(Matching::any_of);
            }
            _ => of_the_element(filter)?,
        };
        match element {
            Condition::Constant(false) => Ok(element),
            Condition::Exact(test) => at(self.path, rawdoc! { "$elemMatch": test }),
            Condition::Superset(test) => {
                at(self.path, rawdoc! { "$elemMatch": test }).map(Condition::inexact)
            }
            _ => self.is_one().map(Condition::inexact),
        }
    }

    pub(super) fn has_length(self, filter: &Filter) -> Result<Condition> {
        let length = Matching::Length(self).translate(filter, MAX_LEVELS)?;
        Ok(Matching::all_of([self.is_one()?, length]))
    }

    /// Of what is known to be an array.
    pub(super) fn length_passes(self, predicate: &Predicate) -> Result<Condition> {
        let is = |length: &Value| match length.as_i64().and_then(|n| i32::try_from(n).ok()) {
            Some(length @ 0..) => at(self.path, rawdoc! { "$size": length }),
            _ => Ok(Condition::Constant(false)),
        };
        Ok(match predicate {
            Predicate::Eq(length) => is(length)?,
            Predicate::In(lengths) => {
                Matching::any_of(lengths.iter().map(is).collect::<Result<Vec<_>>>()?)
            }
            Predicate::Compare(_, edge) if edge.as_f64().is_none() => Condition::Constant(false),
            // No expression may stand in an `$elemMatch`.
            Predicate::Compare(comparison, edge) if self.arrays == 0 => {
                let array = format!("${}", self.path);
                let holds =
                    rawdoc! { operator(*comparison): [{ "$size": &*array }, encode_value(edge)?] };
                Condition::Exact(
                    rawdoc! { "$expr": { "$cond": [{ "$isArray": array }, holds, false] } },
                )
            }
            _ => Condition::Unknown,
        })
    }

    fn is_one(self) -> Result<Condition> {
        at(self.path, rawdoc! { "$type": "array" })
    }
}

/// Whether only an object can match.
fn needs_a_field(filter: &Filter) -> bool {
    match filter {
        Filter::And(parts) => parts.iter().any(needs_a_field),
        Filter::Or(parts) => parts.iter().all(needs_a_field),
        Filter::Field(..) => true,
        Filter::Path(path, _) => !path.steps().is_empty(),
        _ => false,
    }
}

/// The operators that an element itself must pass. Its type is stated, and not the types that
/// MongoDB would mistake for it, since under a negation no index is used.
fn of_the_element(filter: &Filter) -> Result<Condition> {
    let (mut operators, mut exact) = (RawDocumentBuf::new(), true);
    for conjunct in filter.conjuncts() {
        let test = match conjunct {
            Filter::Path(path, predicate) if path.steps().is_empty() => on_scalar(predicate)?,
            _ => None,
        };
        match test.filter(|(operator, ..)| matches!(operators.get(operator.as_str()), Ok(None))) {
            Some((operator, operand, types)) => {
                if operators.is_empty() {
                    operators.append(cstr!("$type"), types);
                }
                operators.append(operator, operand);
            }
            None => exact = false,
        }
    }
    Ok(match (operators.is_empty(), exact) {
        (true, true) => Condition::Exact(rawdoc! { "$exists": true }),
        (true, false) => Condition::Unknown,
        (false, true) => Condition::Exact(operators),
        (false, false) => Condition::Superset(operators),
    })
}

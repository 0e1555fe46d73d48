//! Update operators: built, parsed and applied.

mod apply;
mod parse;

use dbspec_core::layer::{self, quote};

use super::input::{ID, field_name, invalid_document, invalid_query};
use crate::{Document, Error, ErrorKind, Result, Value};

/// What an update does to a document: MongoDB's operators, on top-level fields.
///
/// Build one, where names are literal and every value is data, or parse MongoDB's JSON. A field may
/// appear once. A malformed one that was built in code is reported by the operation that it is given to.
///
/// ```
/// use dbspec::crud::Update;
///
/// let built = Update::new().inc("visits", 1).push("seen", "home").current_date("at");
/// let parsed: Update = r#"{"$inc": {"visits": 1}, "$push": {"seen": "home"}}"#.parse()?;
/// # Ok::<(), dbspec::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Update {
    /// Each field with its operand: a document, so that it is checked and dropped as one.
    operands: Document,
    /// The operator of each, in the same order.
    operators: Vec<Operator>,
    /// `{"$set": {}}` is an update that changes nothing, and `{}` is none.
    has_operator: bool,
    refused: Option<Error>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Operator {
    Set,
    SetOnInsert,
    Unset,
    Inc,
    Mul,
    Min,
    Max,
    /// The operand is the new name.
    Rename,
    /// Holds that name, so that no other operator takes it.
    RenameTarget,
    CurrentDate,
    /// The operand is an array of the values, as is that of `AddToSet` and `Pull`.
    Push,
    AddToSet,
    Pull,
    /// Pulls the objects that have the operand's fields.
    PullHaving,
    PopFirst,
    PopLast,
}

impl Update {
    /// An update that still needs an operator.
    pub fn new() -> Self {
        Self::default()
    }

    /// `$set`: replaces the whole of a field.
    pub fn set(self, field: impl AsRef<str>, value: impl Into<Value>) -> Self {
        self.with(Operator::Set, field.as_ref(), value.into())
    }

    /// `$setOnInsert`: sets a field only in the document that an upsert creates.
    pub fn set_on_insert(self, field: impl AsRef<str>, value: impl Into<Value>) -> Self {
        self.with(Operator::SetOnInsert, field.as_ref(), value.into())
    }

    /// `$unset`: removes a field.
    pub fn unset(self, field: impl AsRef<str>) -> Self {
        self.with(Operator::Unset, field.as_ref(), Value::Null)
    }

    /// `$inc`: adds to a number. A missing field counts as 0.
    pub fn inc(self, field: impl AsRef<str>, amount: impl Into<Value>) -> Self {
        self.with(Operator::Inc, field.as_ref(), amount.into())
    }

    /// `$mul`: multiplies a number. A missing field counts as 0.
    pub fn mul(self, field: impl AsRef<str>, factor: impl Into<Value>) -> Self {
        self.with(Operator::Mul, field.as_ref(), factor.into())
    }

    /// `$min`: sets a field if it is missing or holds something greater.
    pub fn min(self, field: impl AsRef<str>, value: impl Into<Value>) -> Self {
        self.with(Operator::Min, field.as_ref(), value.into())
    }

    /// `$max`: sets a field if it is missing or holds something less.
    pub fn max(self, field: impl AsRef<str>, value: impl Into<Value>) -> Self {
        self.with(Operator::Max, field.as_ref(), value.into())
    }

    /// `$rename`: moves a field, if it is there, over any of the new name.
    pub fn rename(self, field: impl AsRef<str>, to: impl AsRef<str>) -> Self {
        let to = to.as_ref();
        let renamed = self.with(Operator::Rename, field.as_ref(), to.into());
        renamed.with(Operator::RenameTarget, to, Value::Null)
    }

    /// `$currentDate`: sets a field to the time on this machine's clock.
    pub fn current_date(self, field: impl AsRef<str>) -> Self {
        self.with(Operator::CurrentDate, field.as_ref(), Value::Null)
    }

    /// `$push`: appends to an array. A missing field counts as empty.
    pub fn push(self, field: impl AsRef<str>, value: impl Into<Value>) -> Self {
        self.push_each(field, [value])
    }

    /// `$push` with `$each`.
    pub fn push_each(
        self,
        field: impl AsRef<str>,
        values: impl IntoIterator<Item: Into<Value>>,
    ) -> Self {
        self.with(Operator::Push, field.as_ref(), Value::from_iter(values))
    }

    /// `$addToSet`: appends to an array that has no equal element. A missing field counts as empty.
    pub fn add_to_set(self, field: impl AsRef<str>, value: impl Into<Value>) -> Self {
        self.add_each_to_set(field, [value])
    }

    /// `$addToSet` with `$each`.
    pub fn add_each_to_set(
        self,
        field: impl AsRef<str>,
        values: impl IntoIterator<Item: Into<Value>>,
    ) -> Self {
        self.with(Operator::AddToSet, field.as_ref(), Value::from_iter(values))
    }

    /// `$pull`: removes the elements that equal a value.
    pub fn pull(self, field: impl AsRef<str>, value: impl Into<Value>) -> Self {
        self.with(Operator::Pull, field.as_ref(), Value::from([value]))
    }

    /// `$pop` of -1: removes an array's first element.
    pub fn pop_first(self, field: impl AsRef<str>) -> Self {
        self.with(Operator::PopFirst, field.as_ref(), Value::Null)
    }

    /// `$pop` of 1: removes an array's last element.
    pub fn pop_last(self, field: impl AsRef<str>) -> Self {
        self.with(Operator::PopLast, field.as_ref(), Value::Null)
    }

    fn with(mut self, operator: Operator, field: &str, operand: Value) -> Self {
        let field = field_name(field);
        self.has_operator = true;
        if self.operands.contains_key(field) {
            let message = format!("update: the field {} is changed twice", quote(field));
            self.refused.get_or_insert(invalid_query(message));
            // Only a document drops a value of any depth safely.
            drop(Document::from_iter([(field, operand)]));
        } else {
            self.operands.insert(field, operand);
            self.operators.push(operator);
        }
        self
    }

    fn steps(&self) -> impl Iterator<Item = (Operator, &str, &Value)> {
        let steps = self.operators.iter().zip(self.operands.iter());
        steps.map(|(&operator, (field, operand))| (operator, field, operand))
    }

    /// Refuses what is wrong whatever the document.
    pub(super) fn check(&self) -> Result<()> {
        self.refused.clone().map_or(Ok(()), Err)?;
        if !self.has_operator {
            return Err(invalid_query("an update needs at least one operator, such as `$set`"));
        }
        layer::check_fields(&self.operands, ErrorKind::InvalidDocument)
            .map_err(|error| error.context("update"))?;
        self.steps().try_for_each(|(operator, field, operand)| match operator {
            Operator::Unset | Operator::Rename | Operator::RenameTarget if field == ID => {
                Err(invalid_document("update: `id` cannot be removed or renamed"))
            }
            Operator::Inc | Operator::Mul if operand.as_f64().is_none() => {
                Err(invalid_query(format!(
                    "update: `$inc` and `$mul` take a number, and the operand for {} is {}",
                    quote(field),
                    operand.type_name()
                )))
            }
            _ => Ok(()),
        })
    }

    /// The amounts, if all that this does to a stored document is to add integers, and so surely
    /// to change it.
    pub(super) fn increments(&self) -> Option<Vec<(String, i64)>> {
        let steps = self.steps().filter(|(operator, ..)| *operator != Operator::SetOnInsert);
        let amounts = steps.map(|step| match step {
            (Operator::Inc, field, &Value::Int(amount)) if field != ID && amount != 0 => {
                Some((field.to_owned(), amount))
            }
            _ => None,
        });
        amounts.collect::<Option<Vec<_>>>().filter(|amounts| !amounts.is_empty())
    }
}

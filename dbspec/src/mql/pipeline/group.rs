//! `$group` and its accumulators.

use std::{
    borrow::Cow,
    cmp::Ordering,
    collections::{BTreeMap, BTreeSet, btree_map::Entry},
};

use dbspec_core::{adapter::quote, engine::Collation};

use super::held::Held;
use crate::{
    Document, Result, Value,
    crud::input::object,
    mql::{
        context::Context,
        error::{Naming, invalid_document, invalid_query, unknown},
        expression::{self, Budget, Evaluator, Expression, Sum},
        path::{self, ID, Reads},
        value::{Fields, Key, as_object, compare},
    },
};

#[derive(Debug)]
pub(super) struct Group {
    key: Expression,
    outputs: Vec<Output>,
}

#[derive(Debug)]
struct Output {
    name: String,
    start: Accumulator,
    input: Expression,
}

#[derive(Clone, Debug)]
enum Accumulator {
    Sum(Sum),
    Avg(Sum),
    /// Null until there is a value.
    Extreme(Value, Ordering),
    First(Option<Value>),
    Last(Value),
    Push(Vec<Value>),
    AddToSet(BTreeSet<Key>),
    Merge(Document),
}

/// The groups so far.
#[derive(Default)]
pub(super) struct Groups(BTreeMap<Key, Vec<Accumulator>>);

impl Group {
    pub(super) fn parse(written: &Value, context: &Context) -> Result<Self> {
        let written = object(written)?;
        let key = written.get(ID).ok_or_else(|| invalid_query("it needs an `_id`"))?;
        let is_flag = |(_, it): (&str, &Value)| it.as_bool().is_some() || it.as_f64().is_some();
        let parts = as_object(key).filter(|it| !it.keys().any(|name| name.starts_with('$')));
        if parts.is_some_and(|parts| parts.iter().any(is_flag)) {
            return Err(invalid_query(
                r#"a part of its `_id` is a number or a boolean; for a field, write "$name""#,
            ));
        }
        let output = |(name, written): (&str, &Value)| {
            Output::parse(name, written, context).map_err(|it| it.context(quote(name)))
        };
        let outputs =
            written.iter().filter(|(name, _)| *name != ID).map(output).collect::<Result<_>>()?;
        let key = match parts.filter(|it| it.len() == 1).and_then(|it| it.iter().next()) {
            // MongoDB takes the only part for the key, and a missing key is null.
            Some((name, part)) => {
                let or_null = crate::doc! { name: { "$ifNull": [part, null] } };
                expression::parse(&or_null.into(), context)?
            }
            None => expression::parse(key, context)?,
        };
        Ok(Self { key, outputs })
    }

    pub(super) fn add_reads(&self, reads: &mut Reads) {
        self.key.add_reads(reads);
        self.outputs.iter().for_each(|output| output.input.add_reads(reads));
    }

    pub(super) fn add(
        &self,
        document: &Document,
        groups: &mut Groups,
        held: &mut Held,
        collation: Option<&Collation>,
    ) -> Result<()> {
        let budget = Budget::default();
        let evaluator = Evaluator::new(Fields::Object(document), collation, &budget);
        let key = evaluator.evaluate(&self.key)?.unwrap_or_default().into_owned();
        let accumulators = match groups.0.entry(Key::new(key, collation)) {
            Entry::Occupied(group) => group.into_mut(),
            Entry::Vacant(group) => {
                held.add(&group.key().value)?;
                held.add_bytes(size_of::<Key>() + self.outputs.len() * size_of::<Accumulator>())?;
                group.insert(self.outputs.iter().map(|output| output.start.clone()).collect())
            }
        };
        for (accumulator, output) in accumulators.iter_mut().zip(&self.outputs) {
            accumulator.add(evaluator.evaluate(&output.input)?, held, collation)?;
        }
        Ok(())
    }

    /// In the order of their keys.
    pub(super) fn finish(&self, groups: Groups) -> Result<Vec<Document>> {
        let document = |(key, accumulators): (Key, Vec<Accumulator>)| {
            let fields = self
                .outputs
                .iter()
                .zip(accumulators)
                .map(|(output, it)| Ok((&*output.name, it.finish()?)));
            [Ok((ID, key.value))].into_iter().chain(fields).collect()
        };
        groups.0.into_iter().map(document).collect()
    }
}

impl Output {
    fn parse(name: &str, written: &Value, context: &Context) -> Result<Self> {
        path::check_name(name)?;
        let only = as_object(written).filter(|it| it.len() == 1).and_then(|it| it.iter().next());
        let (operator, operand) =
            only.ok_or_else(|| invalid_query(r#"expected one accumulator, as in {"$sum": 1}"#))?;
        let start = match operator {
            "$sum" | "$count" => Accumulator::Sum(Sum::default()),
            "$avg" => Accumulator::Avg(Sum::default()),
            "$min" => Accumulator::Extreme(Value::Null, Ordering::Less),
            "$max" => Accumulator::Extreme(Value::Null, Ordering::Greater),
            "$first" => Accumulator::First(None),
            "$last" => Accumulator::Last(Value::Null),
            "$mergeObjects" => Accumulator::Merge(Document::new()),
            "$push" => Accumulator::Push(Vec::new()),
            "$addToSet" => Accumulator::AddToSet(BTreeSet::new()),
            other => return Err(unknown(other, "an accumulator")),
        };
        let input = match (operator, operand) {
            ("$count", Value::Object(none)) if none.is_empty() => {
                Ok(Expression::Constant(Some(1.into())))
            }
            ("$count", _) => Err(invalid_query("it takes `{}`")),
            (_, Value::Array(_)) => {
                Err(invalid_query("it takes one expression, and no array of them"))
            }
            _ => expression::parse(operand, context),
        };
        Ok(Self { name: name.into(), start, input: input.naming(operator)? })
    }
}

impl Accumulator {
    fn add(
        &mut self,
        found: Option<Cow<'_, Value>>,
        held: &mut Held,
        collation: Option<&Collation>,
    ) -> Result<()> {
        match (self, found) {
            (Self::First(Some(_)), _) => {}
            (Self::First(first), found) => {
                held.replace(first.insert(Value::Null), found.unwrap_or_default().into_owned())?
            }
            (Self::Last(last), found) => {
                held.replace(last, found.unwrap_or_default().into_owned())?
            }
            (_, None) => {}
            (Self::Sum(sum) | Self::Avg(sum), Some(value)) => sum.add(&value)?,
            (Self::Extreme(best, wanted), Some(value)) => {
                if !value.is_null()
                    && (best.is_null() || compare(&value, best, collation) == *wanted)
                {
                    held.replace(best, value.into_owned())?;
                }
            }
            (Self::Merge(merged), Some(value)) => match as_object(&value) {
                Some(object) => {
                    for (name, field) in object.iter() {
                        let mut place =
                            merged.get_mut(name).map(std::mem::take).unwrap_or_default();
                        held.replace(&mut place, field.clone())?;
                        merged.insert(name, place);
                    }
                }
                None if value.is_null() => {}
                None => return Err(invalid_document("`$mergeObjects` takes only objects")),
            },
            (Self::Push(values), Some(value)) => {
                held.add(&value).map(|()| values.push(value.into_owned()))?
            }
            (Self::AddToSet(values), Some(value)) => {
                let key = Key::new(value.into_owned(), collation);
                if !values.contains(&key) {
                    held.add(&key.value)?;
                    values.insert(key);
                }
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<Value> {
        Ok(match self {
            Self::Sum(sum) => sum.total().naming("$sum")?,
            Self::Avg(sum) => sum.average().naming("$avg")?,
            Self::Extreme(value, _) | Self::Last(value) => value,
            Self::First(value) => value.unwrap_or_default(),
            Self::Push(values) => values.into(),
            Self::Merge(merged) => merged.into(),
            Self::AddToSet(values) => values.into_iter().map(|key| key.value).collect(),
        })
    }
}

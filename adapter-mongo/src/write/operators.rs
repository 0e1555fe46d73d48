//! A patch as MongoDB's update operators, with the tests that tell the documents on which those
//! would not do just what the core does.

use std::collections::{BTreeMap, BTreeSet};

use dbspec_core::{
    Date, Document, Path, Result, Value,
    adapter::{Filter, Operator, Patch, Predicate},
    engine::Push,
};
use mongodb::bson::{RawArrayBuf, RawBson, RawDocumentBuf, raw::cstr, rawdoc};

use crate::{
    codec::{ID, encode_object, encode_value, is_safe_inside, key, object_id, stored_path},
    filter::{LOOKALIKES, UNORDERED_TYPES, has_type},
};

/// As JSON, a value is at most six times its BSON. So a document and operands that are together
/// smaller than this stay within dbspec's limit, which the server does not know.
const SURELY_SMALL: usize = 1 << 20;
const MAX_MISFITS: usize = 200;

pub(super) struct Operators {
    pub(super) update: RawBson,
    pub(super) array_filters: RawArrayBuf,
    /// A document that matches any of these is for the core to change.
    pub(super) misfits: Vec<RawDocumentBuf>,
    /// The time that `$currentDate` sets.
    pub(super) now: Date,
}

impl Operators {
    /// An update in MongoDB's own language, to which no document is a misfit.
    pub(super) fn as_written(update: &Document, array_filters: &[Document]) -> Result<Self> {
        let mut bson = RawBson::from(encode_object(update)?);
        if update["_id"].as_str().and_then(object_id).is_some() {
            // A replacement keeps the form of `_id` that is stored.
            let parts = rawdoc! { "$mergeObjects": [{ "$literal": bson }, { "_id": "$_id" }] };
            bson = RawArrayBuf::from_iter([rawdoc! { "$replaceWith": parts }]).into();
        }
        Ok(Self {
            update: bson,
            array_filters: array_filters.iter().map(encode_object).collect::<Result<_>>()?,
            misfits: Vec::new(),
            now: Date::now(),
        })
    }

    pub(super) fn add_filters_to(&self, command: &mut RawDocumentBuf) {
        if !self.array_filters.is_empty() {
            command.append(cstr!("arrayFilters"), &self.array_filters);
        }
    }

    /// `None` if the server cannot run it exactly on any document.
    pub(super) fn of(patch: &Patch) -> Result<Option<Self>> {
        let steps =
            || patch.steps().iter().filter(|(_, it)| !matches!(it, Operator::SetOnInsert(_)));
        // The server adds the new fields of an object in the order of their names.
        let may_add_inside = steps().filter(|(path, _)| path.as_name().is_none()).count() < 2;
        let (mut draft, now) = (Draft::default(), Date::now());
        for (path, operator) in steps() {
            let stored =
                stored_path(path).filter(|it| path.field() != Some(ID) && !it.contains('$'));
            let Some(stored) = stored.filter(|_| patch.collation().is_none()) else {
                return Ok(None);
            };
            draft.reach(&stored, may_add_inside)?;
            if !draft.add(path, &stored, operator, now)? {
                return Ok(None);
            }
        }
        draft.finish(now)
    }
}

#[derive(Default)]
struct Draft {
    operands: BTreeMap<&'static str, RawDocumentBuf>,
    misfits: Vec<RawDocumentBuf>,
    /// The types that a path must not have, nor any element of an array on it.
    shunned: BTreeMap<String, BTreeSet<&'static str>>,
    /// Whether a field may outgrow the limit.
    grows: bool,
}

impl Draft {
    /// The server would go into an array on the way, and fails at anything else but an object.
    fn reach(&mut self, path: &str, may_add: bool) -> Result<()> {
        for (end, _) in path.match_indices('.') {
            self.shun(&path[..end], &["array"]);
            self.misfit(&path[..end], rawdoc! { "$not": { "$type": "object" } })?;
        }
        if path.contains('.') && !may_add {
            self.misfit(path, rawdoc! { "$exists": false })?;
        }
        Ok(())
    }

    /// `false` for an operator that is left to the core.
    fn add(&mut self, path: &Path, at: &str, operator: &Operator, now: Date) -> Result<bool> {
        let is_scalar = |value: &Value| !value.is_container();
        let (name, operand): (_, RawBson) = match operator {
            Operator::SetIfMissing(_) => {
                return self.misfit(at, rawdoc! { "$exists": false }).map(|()| true);
            }
            Operator::Set(value) if self.keeps_numbers(at, value, true) => {
                self.grows |= path.as_name().is_none();
                ("$set", encode_value(value)?)
            }
            Operator::CurrentDate => ("$set", encode_value(&now.into())?),
            // Inside an object, it could leave one that reads as notation.
            Operator::Unset if path.as_name().is_some() => ("$unset", true.into()),
            Operator::Inc(amount) if self.can_add(at, amount)? => ("$inc", encode_value(amount)?),
            Operator::Min(edge) | Operator::Max(edge)
                if is_scalar(edge)
                    && path.as_name().is_some()
                    && self.keeps_numbers(at, edge, false) =>
            {
                self.shun(at, &UNORDERED_TYPES);
                (
                    if matches!(operator, Operator::Min(_)) { "$min" } else { "$max" },
                    encode_value(edge)?,
                )
            }
            // After a sort or a slice, the server counts an array as changed though it is the same.
            Operator::Push(Push { values, position, sort, slice: None, .. })
                if sort.is_empty()
                    && position.is_none_or(|it| i32::try_from(it).is_ok())
                    && self.can_append(at, values)? =>
            {
                let mut push = rawdoc! { "$each": array(values)? };
                position.iter().for_each(|&position| push.append(cstr!("$position"), position));
                ("$push", push.into())
            }
            Operator::AddToSet(values)
                if values.iter().all(is_scalar) && self.can_append(at, values)? =>
            {
                self.shun(at, &LOOKALIKES);
                ("$addToSet", rawdoc! { "$each": array(values)? }.into())
            }
            Operator::Pull(Filter::Path(element, Predicate::Eq(value)))
                if element.steps().is_empty() && is_scalar(value) =>
            {
                self.shun(at, &LOOKALIKES);
                self.require(at, &["array"])?;
                ("$pullAll", array(std::slice::from_ref(value))?.into())
            }
            Operator::PopFirst | Operator::PopLast => {
                self.require(at, &["array"])?;
                ("$pop", if matches!(operator, Operator::PopFirst) { -1 } else { 1 }.into())
            }
            _ => return Ok(false),
        };
        self.operands.entry(name).or_default().append(key(at)?, operand);
        Ok(true)
    }

    /// The server adds to decimals too, and turns an integer into a float even if the sum is the same.
    fn can_add(&mut self, at: &str, amount: &Value) -> Result<bool> {
        let (types, overflow): (&[_], _) = match *amount {
            Value::Int(n) if n > 0 => {
                (&["int", "long", "double"], Some(rawdoc! { "$gt": i64::MAX - n }))
            }
            Value::Int(n) if n < 0 => {
                (&["int", "long", "double"], Some(rawdoc! { "$lt": i64::MIN - n }))
            }
            // Such an amount changes every `int`, and takes no float past the greatest.
            Value::Float(n) if (1e-3..1e18).contains(&n.abs()) => (&["int", "double"], None),
            _ => return Ok(false),
        };
        self.shun(at, &["array"]);
        self.require(at, types)?;
        overflow.map_or(Ok(()), |test| self.misfit(at, test)).map(|()| true)
    }

    fn can_append(&mut self, at: &str, values: &[Value]) -> Result<bool> {
        self.grows = true;
        self.require(at, &["array"])?;
        let fits =
            |value: &Value| value.as_array().is_none() && self.keeps_numbers(at, value, false);
        Ok(!values.is_empty() && values.iter().all(fits))
    }

    /// The core keeps a `long` a `long`, and to it a value that `replaces` one of another type of
    /// number may be no change. `false` if no query reaches each number in the value.
    fn keeps_numbers(&mut self, at: &str, value: &Value, replaces: bool) -> bool {
        match value {
            Value::Int(int) => {
                self.shun(at, if i32::try_from(*int).is_ok() { &["long"] } else { &[] });
                self.shun(at, if replaces { &["double"] } else { &[] });
            }
            Value::Float(_) if replaces && value.as_i64().is_some() => {
                self.shun(at, &["int", "long"])
            }
            Value::Array(items) => {
                return items
                    .iter()
                    .all(|it| it.as_array().is_none() && self.keeps_numbers(at, it, replaces));
            }
            Value::Object(fields) => {
                return fields.iter().all(|(name, value)| match value {
                    Value::String(_) => true,
                    _ => {
                        is_safe_inside(name)
                            && self.keeps_numbers(&format!("{at}.{name}"), value, replaces)
                    }
                });
            }
            _ => {}
        }
        true
    }

    /// If the path has a value, it is to be of one of these types.
    fn require(&mut self, path: &str, types: &[&str]) -> Result<()> {
        let types = RawArrayBuf::from_iter(types.iter().copied());
        self.misfit(path, rawdoc! { "$exists": true, "$not": { "$type": types } })
    }

    fn shun(&mut self, path: &str, types: &[&'static str]) {
        if !types.is_empty() {
            self.shunned.entry(path.into()).or_default().extend(types);
        }
    }

    fn misfit(&mut self, path: &str, test: RawDocumentBuf) -> Result<()> {
        self.misfits.push(rawdoc! { key(path)?: test });
        Ok(())
    }

    fn finish(mut self, now: Date) -> Result<Option<Operators>> {
        for (path, types) in std::mem::take(&mut self.shunned) {
            self.misfits.push(has_type(&path, &Vec::from_iter(types))?);
        }
        let mut update = RawDocumentBuf::new();
        for (name, operands) in self.operands {
            update.append(key(name)?, operands);
        }
        if self.grows {
            let room = SURELY_SMALL.saturating_sub(update.as_bytes().len()) as i64;
            self.misfits.push(rawdoc! { "$expr": { "$gt": [{ "$bsonSize": "$$ROOT" }, room] } });
        }
        let is_usable = !update.is_empty() && self.misfits.len() <= MAX_MISFITS;
        Ok(is_usable.then_some(Operators {
            update: update.into(),
            array_filters: RawArrayBuf::new(),
            misfits: self.misfits,
            now,
        }))
    }
}

fn array(values: &[Value]) -> Result<RawArrayBuf> {
    values.iter().map(encode_value).collect()
}

//! A dbspec filter as a MongoDB one that matches the same documents or, failing that, more.

mod array;
mod branches;
mod field;
mod id;
mod misfit;
mod plain;

use dbspec_core::{
    Path, Result, Value,
    adapter::{Dialect, Filter, Predicate, Translation},
};
use mongodb::bson::{RawArrayBuf, RawDocumentBuf, rawdoc};

use crate::codec::{ID, encode_object, key, path_in_element, stored_path};
use array::Array;
pub(crate) use branches::Branches;
pub(crate) use id::{has_id, has_id_among};
pub(crate) use misfit::{LOOKALIKES, UNORDERED_TYPES, failing_at, has_type, raise};
pub(crate) use plain::Plain;

/// Each level costs two of the server's 200, and conditions on elements need their share.
const MAX_LEVELS: usize = 64;
/// A command holds 16 MiB, and an update's values need their share.
const MAX_BYTES: usize = 8 << 20;

/// What the server is asked to match.
#[derive(Clone, Debug)]
pub(crate) struct Selector {
    pub(crate) bson: RawDocumentBuf,
    /// It matches no more than the filter does.
    pub(crate) exact: bool,
}

impl Selector {
    pub(crate) fn new(filter: &Filter) -> Result<Self> {
        let conjuncts = filter.conjuncts().iter().map(|part| match null_or_missing(part) {
            Some(path) => {
                at(&path, rawdoc! { "$eq": null, "$not": { "$type": ["array", "undefined"] } })
            }
            None => Matching::Document.translate(part, MAX_LEVELS),
        });
        let condition = Matching::all_of(conjuncts.collect::<Result<Vec<_>>>()?);
        let exact = condition.is_exact();
        let bson = match condition {
            Condition::Constant(false) => rawdoc! { "_id": { "$in": [] } },
            condition => condition.into_test().unwrap_or_default(),
        };
        Ok(match bson.as_bytes().len() <= MAX_BYTES {
            true => Self { bson, exact },
            false => Self { bson: RawDocumentBuf::new(), exact: false },
        })
    }

    /// The selector, if it is exact.
    pub(crate) fn exact(filter: &Filter) -> Result<Option<RawDocumentBuf>> {
        Self::new(filter).map(|selector| selector.exact.then_some(selector.bson))
    }
}

type Condition = Translation<RawDocumentBuf>;

/// MongoDB's match expressions, by what they are put to.
#[derive(Clone, Copy)]
enum Matching<'a> {
    Document,
    /// An object, inside this many arrays.
    Element(usize),
    /// The length of an array.
    Length(Array<'a>),
}

impl Dialect for Matching<'_> {
    type Test = RawDocumentBuf;

    fn test(&self, path: &Path, predicate: &Predicate, negated: bool) -> Result<Condition> {
        let condition = match (*self, path.as_name()) {
            (Self::Document, Some(ID)) => id::translate(predicate),
            (Self::Document, _) => match (stored_path(path), path.field()) {
                (Some(stored), _) => at_path(&stored, 0, predicate)?,
                (None, Some(name)) if path.as_name().is_some() => field::by_name(name, predicate)?,
                (None, Some(name)) => field::by_name(name, &Predicate::Exists)?.inexact(),
                (None, None) => Condition::Unknown,
            },
            (Self::Element(arrays), _) => match path_in_element(path) {
                Some(stored) => at_path(&stored, arrays, predicate)?,
                None => Condition::Unknown,
            },
            (Self::Length(array), _) if path.steps().is_empty() => {
                array.length_passes(predicate)?
            }
            (Self::Length(_), _) => Condition::Constant(false),
        };
        Ok(if negated { condition.negated(|test| rawdoc! { "$nor": [test] }) } else { condition })
    }

    fn exactly(&self, node: &Filter, negated: bool) -> Result<Option<RawDocumentBuf>> {
        let test = match node {
            Filter::Custom(condition) => condition.in_mongodb().map(encode_object).transpose()?,
            // MongoDB's null also takes what is missing.
            Filter::Spread(path, test) if !test.matches(&Value::Null)? => {
                match stored_path(path).zip(field::on_scalar(test)?) {
                    Some((path, (operator, operand, _))) => {
                        Some(rawdoc! { key(&path)?: { operator: operand } })
                    }
                    None => None,
                }
            }
            _ => None,
        };
        Ok(test.map(|test| {
            if negated {
                rawdoc! { "$nor": [test] }
            } else {
                test
            }
        }))
    }

    fn and(tests: Vec<RawDocumentBuf>) -> RawDocumentBuf {
        rawdoc! { "$and": RawArrayBuf::from_iter(tests) }
    }

    fn or(tests: Vec<RawDocumentBuf>) -> RawDocumentBuf {
        rawdoc! { "$or": RawArrayBuf::from_iter(tests) }
    }
}

/// The stored name of the field, if the filter says just that of it. As one test it needs no
/// [`Branches`], so pages among missing values keep their index.
fn null_or_missing(filter: &Filter) -> Option<String> {
    let Filter::Or(branches) = filter else { return None };
    let ([Filter::Not(missing), null] | [null, Filter::Not(missing)]) = &branches[..] else {
        return None;
    };
    match (&**missing, null) {
        (
            Filter::Field(name, Predicate::Exists),
            Filter::Field(same, Predicate::Eq(Value::Null)),
        ) if name == same && name != ID => stored_path(&Path::new([name.as_str()])),
        _ => None,
    }
}

/// The test of a stored path inside this many arrays. MongoDB would go into an array on its way.
fn at_path(path: &str, arrays: usize, predicate: &Predicate) -> Result<Condition> {
    let mut tests = vec![match predicate {
        Predicate::Any(filter) => Array { path, arrays }.has_element(filter)?,
        Predicate::Size(filter) => Array { path, arrays }.has_length(filter)?,
        _ => field::by_path(path, predicate)?,
    }];
    for (end, _) in path.match_indices('.') {
        tests.push(at(&path[..end], rawdoc! { "$not": { "$type": "array" } })?);
    }
    Ok(Matching::all_of(tests))
}

fn at(path: &str, test: RawDocumentBuf) -> Result<Condition> {
    Ok(Condition::Exact(rawdoc! { key(path)?: test }))
}

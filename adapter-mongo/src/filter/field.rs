//! Tests of a field other than `id`.

use dbspec_core::{
    Result, Value,
    adapter::{Comparison, Dialect, Predicate},
};
use mongodb::bson::{
    RawArrayBuf, RawBson, RawDocumentBuf,
    raw::{CStr, cstr},
    rawdoc,
};

use super::{Condition, Matching, at};
use crate::codec::{encode_value, is_safe_inside, stored_name};

/// Past this many arrays and objects in one `$in`, they are narrowed together and not each.
const MAX_CONTAINERS: usize = 1000;

/// The test of a stored path that has no array on its way.
pub(super) fn by_path(path: &str, predicate: &Predicate) -> Result<Condition> {
    Field { name: path, is_path: true }.passes(predicate)
}

/// The test of a top-level field whose name MongoDB would take for something else.
pub(super) fn by_name(name: &str, predicate: &Predicate) -> Result<Condition> {
    Field { name: &stored_name(name), is_path: false }.passes(predicate)
}

/// The operator and operand that test a scalar exactly, if it has one of the types that follow.
pub(super) fn on_scalar(
    predicate: &Predicate,
) -> Result<Option<(&'static CStr, RawBson, RawArrayBuf)>> {
    let (operator, operands) = match predicate {
        Predicate::Eq(operand) => (cstr!("$eq"), vec![operand]),
        Predicate::In(operands) => (cstr!("$in"), operands.iter().collect()),
        Predicate::Compare(comparison, edge) => (operator(*comparison), vec![edge]),
        _ => return Ok(None),
    };
    let Some(mut scalars) = operands.into_iter().map(scalar).collect::<Result<Option<Vec<_>>>>()?
    else {
        return Ok(None);
    };
    let types = RawArrayBuf::from_iter(Types::of(&scalars).wanted);
    let operand = match predicate {
        Predicate::In(_) => Some(RawArrayBuf::from_iter(scalars).into()),
        _ => scalars.pop(),
    };
    Ok(operand.map(|operand| (operator, operand, types)))
}

pub(super) fn operator(comparison: Comparison) -> &'static CStr {
    match comparison {
        Comparison::Gt => cstr!("$gt"),
        Comparison::Gte => cstr!("$gte"),
        Comparison::Lt => cstr!("$lt"),
        Comparison::Lte => cstr!("$lte"),
    }
}

/// A stored path, or else a stored name that is reached by an expression.
#[derive(Clone, Copy)]
struct Field<'a> {
    name: &'a str,
    is_path: bool,
}

impl Field<'_> {
    fn passes(self, predicate: &Predicate) -> Result<Condition> {
        Ok(match predicate {
            Predicate::Exists => self.exists()?,
            Predicate::Eq(operand) => self.among([operand].into_iter())?,
            Predicate::In(operands) => self.among(operands.iter())?,
            Predicate::Compare(comparison, edge) => {
                self.compare(*comparison, encode_value(edge)?)?
            }
            // PCRE reads the same pattern otherwise.
            Predicate::Regex(_) => self.compare(Comparison::Gte, "".into())?.inexact(),
            _ => self.exists()?.inexact(),
        })
    }

    fn exists(self) -> Result<Condition> {
        if self.is_path {
            return at(self.name, rawdoc! { "$exists": true });
        }
        let test = rawdoc! { "$expr": { "$ne": [{ "$type": self.expression() }, "missing"] } };
        Ok(Condition::Exact(test))
    }

    fn compare(self, comparison: Comparison, edge: RawBson) -> Result<Condition> {
        let types = Types::of([&edge]);
        self.test(operator(comparison), edge, &types)
    }

    fn among<'v>(self, operands: impl Iterator<Item = &'v Value>) -> Result<Condition> {
        let (mut scalars, mut containers) = (Vec::new(), Vec::new());
        for operand in operands {
            match scalar(operand)? {
                Some(bson) => scalars.push(bson),
                None => containers.push(operand),
            }
        }
        let types = Types::of(&scalars);
        let listed = match <[RawBson; 1]>::try_from(scalars) {
            Ok([single]) => self.test(cstr!("$eq"), single, &types)?,
            Err(none) if none.is_empty() => Condition::Constant(false),
            Err(many) => self.test(cstr!("$in"), RawArrayBuf::from_iter(many).into(), &types)?,
        };
        if containers.is_empty() {
            return Ok(listed);
        }
        if containers.len() > MAX_CONTAINERS || !self.is_path {
            return self.exists().map(Condition::inexact);
        }
        let mut branches = vec![listed];
        for container in containers {
            branches.push(resembles(self.name, container)?);
        }
        Ok(Matching::any_of(branches).inexact())
    }

    fn test(self, operator: &CStr, operand: RawBson, types: &Types) -> Result<Condition> {
        let list = |names: &[&str]| RawArrayBuf::from_iter(names.iter().copied());
        if !self.is_path {
            return Ok(Condition::Exact(rawdoc! { "$expr": { "$and": [
                { "$in": [{ "$type": self.expression() }, list(&types.wanted)] },
                { operator: [self.expression(), { "$literal": operand }] },
            ] } }));
        }
        let mut test = rawdoc! { operator: operand, "$not": { "$type": list(&types.mistaken) } };
        if types.wanted.contains(&"null") {
            test.append(cstr!("$exists"), true);
        }
        at(self.name, test)
    }

    fn expression(self) -> RawDocumentBuf {
        rawdoc! { "$getField": { "$literal": self.name } }
    }
}

/// BSON types, by MongoDB's names for them.
struct Types {
    /// Those that can match some operands.
    wanted: Vec<&'static str>,
    /// Those that MongoDB would match as well: it looks inside arrays, and takes a decimal for a
    /// number and a symbol for a string, which both read as objects here.
    mistaken: Vec<&'static str>,
}

impl Types {
    fn of<'a>(operands: impl IntoIterator<Item = &'a RawBson>) -> Self {
        let mut types = Self { wanted: Vec::new(), mistaken: vec!["array"] };
        for operand in operands {
            let (wanted, mistaken): (&[_], _) = match operand {
                RawBson::Null => (&["null"], Some("undefined")),
                RawBson::String(_) => (&["string"], Some("symbol")),
                RawBson::Boolean(_) => (&["bool"], None),
                RawBson::DateTime(_) => (&["date"], None),
                RawBson::ObjectId(_) => (&["objectId"], None),
                _ => (&["int", "long", "double"], Some("decimal")),
            };
            if !types.wanted.contains(&wanted[0]) {
                types.wanted.extend(wanted);
                types.mistaken.extend(mistaken);
            }
        }
        types
    }
}

/// The stored form of a value that MongoDB compares as dbspec does.
fn scalar(value: &Value) -> Result<Option<RawBson>> {
    match value {
        Value::Array(_) => Ok(None),
        Value::Object(object) if object.contains_key("$oid") => {
            Ok(Some(encode_value(value)?).filter(|bson| matches!(bson, RawBson::ObjectId(_))))
        }
        Value::Object(_) => Ok(None),
        _ => encode_value(value).map(Some),
    }
}

/// Matches at least where an array or object equals this one. MongoDB's own equality would depend on
/// key order, so an object is told by the scalars in it.
fn resembles(path: &str, container: &Value) -> Result<Condition> {
    let mut tests = Vec::new();
    match container {
        Value::Array(items) => {
            match items.iter().map(scalar).collect::<Result<Option<Vec<_>>>>()? {
                Some(flat) => return at(path, rawdoc! { "$eq": RawArrayBuf::from_iter(flat) }),
                None => return at(path, rawdoc! { "$size": items.len() as i64 }),
            }
        }
        Value::Object(object) => {
            for (name, value) in object.iter().filter(|(name, _)| is_safe_inside(name)) {
                if let Some(bson) = scalar(value)? {
                    tests.push(at(&format!("{path}.{name}"), rawdoc! { "$eq": bson })?);
                }
            }
        }
        _ => {}
    }
    tests.push(at(path, rawdoc! { "$exists": true })?);
    Ok(Matching::all_of(tests))
}

//! A dbspec filter as a MongoDB one that matches the same documents or, failing that, more.

mod field;
mod id;

use dbspec_core::{Result, adapter::Filter};
use mongodb::bson::{RawArrayBuf, RawDocumentBuf, raw::cstr, rawdoc};

use crate::codec::ID;
pub(crate) use id::{has_id, has_id_among};

/// Each level costs two of the server's 200, and an operand may need more.
const MAX_DEPTH: usize = 80;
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
        let mut translator = Translator { exact: true };
        let bson = match translator.bound(filter, Side::Above, 0)? {
            Condition::Constant(true) => RawDocumentBuf::new(),
            Condition::Constant(false) => rawdoc! { "_id": { "$in": [] } },
            Condition::Test(bson) if bson.as_bytes().len() <= MAX_BYTES => bson,
            Condition::Test(_) => return Ok(Self { bson: RawDocumentBuf::new(), exact: false }),
        };
        Ok(Self { bson, exact: translator.exact })
    }

    /// The selector, if it is exact.
    pub(crate) fn exact(filter: &Filter) -> Result<Option<RawDocumentBuf>> {
        Self::new(filter).map(|selector| selector.exact.then_some(selector.bson))
    }
}

enum Condition {
    Constant(bool),
    Test(RawDocumentBuf),
}

impl Condition {
    fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(true, parts)
    }

    fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(false, parts)
    }

    /// `$and` if `neutral` is true, and `$or` if not. Neither may be empty.
    fn join(neutral: bool, parts: impl IntoIterator<Item = Self>) -> Self {
        let mut tests = Vec::new();
        for part in parts {
            match part {
                Self::Constant(constant) if constant == neutral => {}
                Self::Constant(_) => return part,
                Self::Test(test) => tests.push(test),
            }
        }
        if tests.len() <= 1 {
            return tests.pop().map_or(Self::Constant(neutral), Self::Test);
        }
        let operator = if neutral { cstr!("$and") } else { cstr!("$or") };
        Self::Test(RawDocumentBuf::from_iter([(operator, RawArrayBuf::from_iter(tests))]))
    }

    fn negated(self) -> Self {
        match self {
            Self::Constant(constant) => Self::Constant(!constant),
            Self::Test(test) => Self::Test(rawdoc! { "$nor": [test] }),
        }
    }
}

/// A test of one field, as nearly as the server can run it.
enum Leaf {
    Exact(Condition),
    Superset(Condition),
}

/// Which way a translation may err. A negation turns it round.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    /// It may match more.
    Above,
    /// It may match fewer.
    Below,
}

struct Translator {
    exact: bool,
}

impl Translator {
    fn bound(&mut self, filter: &Filter, side: Side, depth: usize) -> Result<Condition> {
        let mut each = |parts: &[Filter]| {
            parts.iter().map(|part| self.bound(part, side, depth + 1)).collect::<Result<Vec<_>>>()
        };
        let leaf = match filter {
            _ if depth > MAX_DEPTH => Leaf::Superset(Condition::Constant(true)),
            Filter::And(parts) => return each(parts).map(Condition::all),
            Filter::Or(parts) => return each(parts).map(Condition::any),
            Filter::Not(part) => {
                let other = if side == Side::Above { Side::Below } else { Side::Above };
                return self.bound(part, other, depth + 1).map(Condition::negated);
            }
            Filter::Field(name, predicate) if name == ID => id::translate(predicate),
            Filter::Field(name, predicate) => field::translate(name, predicate)?,
            _ => Leaf::Superset(Condition::Constant(true)),
        };
        Ok(match leaf {
            Leaf::Exact(condition) => condition,
            Leaf::Superset(condition) => {
                self.exact = false;
                if side == Side::Above { condition } else { Condition::Constant(false) }
            }
        })
    }
}

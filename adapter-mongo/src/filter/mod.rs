//! A dbspec filter as a MongoDB one that matches the same documents or, failing that, more.

mod field;
mod id;

use dbspec_core::{
    Path, Result,
    adapter::{Dialect, Filter, Predicate, Translation},
};
use mongodb::bson::{RawArrayBuf, RawDocumentBuf, rawdoc};

use crate::codec::ID;
pub(crate) use id::{has_id, has_id_among};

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
        let condition = Matching.translate(filter, MAX_LEVELS)?;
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

/// MongoDB's match expressions.
struct Matching;

impl Dialect for Matching {
    type Test = RawDocumentBuf;

    fn test(&self, path: &Path, predicate: &Predicate, negated: bool) -> Result<Condition> {
        let condition = match path.as_name() {
            Some(ID) => id::translate(predicate),
            Some(name) => field::translate(name, predicate)?,
            None => Condition::Unknown,
        };
        Ok(if negated { condition.negated(|test| rawdoc! { "$nor": [test] }) } else { condition })
    }

    fn and(tests: Vec<RawDocumentBuf>) -> RawDocumentBuf {
        rawdoc! { "$and": RawArrayBuf::from_iter(tests) }
    }

    fn or(tests: Vec<RawDocumentBuf>) -> RawDocumentBuf {
        rawdoc! { "$or": RawArrayBuf::from_iter(tests) }
    }
}

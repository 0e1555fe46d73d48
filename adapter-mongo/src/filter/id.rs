//! Tests of `id`, which is stored as a string or as the ObjectId that reads as it.

use dbspec_core::{
    Value,
    adapter::{Comparison, Dialect, Predicate},
};
use mongodb::bson::{RawArrayBuf, RawDocumentBuf, oid::ObjectId, rawdoc};

use super::{Condition, Matching, field::operator};
use crate::codec::object_id;

/// One past the greatest ObjectId, as a number.
const OBJECT_ID_END: u128 = 1 << 96;

pub(super) fn translate(predicate: &Predicate) -> Condition {
    match predicate {
        Predicate::Exists => Condition::Constant(true),
        Predicate::Eq(Value::String(id)) => Condition::Exact(has_id(id)),
        Predicate::In(ids) => Condition::Exact(has_id_among(ids.iter().filter_map(Value::as_str))),
        Predicate::Compare(comparison, Value::String(edge)) => {
            let strings = rawdoc! { "_id": { operator(*comparison): edge.as_str() } };
            Matching::any_of([Condition::Exact(strings), object_ids(*comparison, edge)])
        }
        Predicate::Eq(_) | Predicate::Compare(..) => Condition::Constant(false),
        _ => Condition::Unknown,
    }
}

pub(crate) fn has_id(id: &str) -> RawDocumentBuf {
    // Only in this spelling does the server go straight to the document, without planning.
    if object_id(id).is_none() {
        rawdoc! { "_id": id }
    } else {
        has_id_among([id])
    }
}

pub(crate) fn has_id_among<'a>(ids: impl IntoIterator<Item = &'a str>) -> RawDocumentBuf {
    let mut stored = RawArrayBuf::new();
    for id in ids {
        stored.push(id);
        if let Some(id) = object_id(id) {
            stored.push(id);
        }
    }
    rawdoc! { "_id": { "$in": stored } }
}

/// The ObjectIds whose text compares so with `edge`. A range sees one type only.
fn object_ids(comparison: Comparison, edge: &str) -> Condition {
    let edge_is_below = matches!(comparison, Comparison::Gte | Comparison::Lt);
    let (mut low, mut high) = (0, OBJECT_ID_END);
    while low < high {
        let middle = low.midpoint(high);
        let text = format!("{middle:024x}");
        if text.as_str() > edge || (edge_is_below && text == edge) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    let [_, _, _, _, bytes @ ..] = low.to_be_bytes();
    let first_above = ObjectId::from_bytes(bytes);
    Condition::Exact(match (comparison, low) {
        (Comparison::Gt | Comparison::Gte, OBJECT_ID_END)
        | (Comparison::Lt | Comparison::Lte, 0) => {
            return Condition::Constant(false);
        }
        (Comparison::Gt | Comparison::Gte, _) => rawdoc! { "_id": { "$gte": first_above } },
        (_, OBJECT_ID_END) => rawdoc! { "_id": { "$type": "objectId" } },
        _ => rawdoc! { "_id": { "$lt": first_above } },
    })
}

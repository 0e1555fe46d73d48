//! The two names of an identity, and how an export tells an import which of them is meant.

use crate::{Document, Value};

pub(super) const ID: &str = "id";
pub(super) const NATIVE_ID: &str = "_id";

/// `"_id"` as an export spells it where it holds an ObjectId, which an import would otherwise take
/// for the identity. To any other reader of JSON it is the same name.
pub(super) const MARKED_NATIVE_ID: &[u8] = br#""\u005fid""#;

/// The digits of `{"$oid": …}`.
pub(super) fn object_id(value: &Value) -> Option<&str> {
    let digits = value.as_object().filter(|object| object.len() == 1)?["$oid"].as_str();
    digits.filter(|text| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_hexdigit()))
}

pub(super) fn needs_mark(document: &Document) -> bool {
    object_id(&document[NATIVE_ID]).is_some() && document.contains_key(ID)
}

pub(super) fn is_marked_as_exported(document: &Document, text: &[u8]) -> bool {
    needs_mark(document) && text.windows(MARKED_NATIVE_ID.len()).any(|it| it == MARKED_NATIVE_ID)
}

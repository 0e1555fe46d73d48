//! Decides which field is a document's identity, and makes it the `id`.

use dbspec_core::adapter::quote;

use super::invalid;
use crate::{Document, Result, Value};

const ID: &str = "id";
const NATIVE_ID: &str = "_id";

/// What was done to give a document its id.
#[derive(Clone, Copy, Default)]
pub(super) struct Origin {
    pub(super) generated: bool,
    pub(super) renamed: bool,
    pub(super) from_field: bool,
    pub(super) object_id: bool,
    pub(super) integer: bool,
    /// It had an `id` that gave way to another field.
    pub(super) kept_other: bool,
}

pub(super) fn settle(mut document: Document, field: Option<&str>) -> Result<(Document, Origin)> {
    let first_written =
        || document.keys().find_map(|key| [ID, NATIVE_ID].into_iter().find(|n| *n == key));
    let Some(name) = field.or_else(first_written) else {
        return Ok((document, Origin { generated: true, ..Origin::default() }));
    };
    let Some(value) = document.get(name) else {
        return Err(invalid(format!("there is no field {} to take the id from", quote(name))));
    };
    if name == ID && value.as_str().is_some() {
        return Ok((document, Origin::default()));
    }
    let mut origin = Origin::default();
    let id = as_id(value, &mut origin).ok_or_else(|| {
        invalid(format!(
            "the id in {} is {}, not a string, an integer or an `$oid`; take it from another field",
            quote(name),
            value.type_name()
        ))
    })?;
    match name {
        ID => {}
        NATIVE_ID => origin.renamed = document.remove(NATIVE_ID).is_some(),
        _ => origin.from_field = true,
    }
    if name != ID
        && let Some(other) = document.remove(ID)
    {
        origin.kept_other = true;
        if document.insert(NATIVE_ID, other).is_some() {
            return Err(invalid(
                "with the id from a third field, `id` and `_id` cannot both be kept",
            ));
        }
    }
    document.set_id(id);
    Ok((document, origin))
}

fn as_id(value: &Value, origin: &mut Origin) -> Option<String> {
    match value {
        Value::String(id) => Some(id.clone()),
        Value::Object(object) if object.len() == 1 => {
            origin.object_id = true;
            let is_hex = |text: &&str| text.bytes().all(|byte| byte.is_ascii_hexdigit());
            object["$oid"].as_str().filter(is_hex).map(str::to_ascii_lowercase)
        }
        number => {
            origin.integer = true;
            number.as_i64().map(|integer| integer.to_string())
        }
    }
}

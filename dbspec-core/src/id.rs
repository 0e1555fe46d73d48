use crate::{Error, Result, Value, limits::MAX_ID_BYTES};

/// The name of the field that identifies a document.
pub(crate) const ID: &str = "id";

/// Makes the kind of id that `set` gives to a document without one, for when it is needed before
/// the write: a UUIDv7. Ids rise within a process, so id order is the order of their making.
///
/// ```
/// # use dbspec_core as dbspec;
/// assert!(dbspec::new_id() < dbspec::new_id());
/// ```
pub fn new_id() -> String {
    let mut buffer = uuid::Uuid::encode_buffer();
    uuid::Uuid::now_v7().hyphenated().encode_lower(&mut buffer).to_owned()
}

/// Whether the id stands for an ObjectId. Upper case would not come back as it was written.
pub fn is_hex_id(text: &str) -> bool {
    text.len() == 24 && text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
}

pub(crate) fn check_id(id: &Value) -> Result<()> {
    let found = match id {
        Value::String(id) if (1..=MAX_ID_BYTES).contains(&id.len()) => return Ok(()),
        Value::String(id) => &format!("{} bytes", id.len()),
        other => other.type_name(),
    };
    Err(Error::invalid_document(format!(
        "`id` must be a string of 1 to {MAX_ID_BYTES} bytes, not {found}; leave it out to have one made"
    )))
}

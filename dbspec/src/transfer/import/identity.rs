//! Decides which field is a document's identity, and makes it the `id`.

use uuid::Uuid;

use crate::{
    Bytes, Document, Result, Value,
    adapter::quote,
    limits::MAX_ID_BYTES,
    transfer::{
        invalid,
        names::{ID, NATIVE_ID, object_id},
    },
};

/// Where ids come from.
#[derive(Clone, Debug, Default)]
pub(super) enum Ids {
    /// From `id` or `_id`.
    #[default]
    Own,
    FromField(String),
    /// They are new, and the field of this name takes the old one.
    Generated(String),
}

/// What was done to give a document its id.
#[derive(Clone, Copy, Default)]
pub(super) struct Origin {
    pub(super) generated: bool,
    pub(super) renamed: bool,
    pub(super) from_field: bool,
    pub(super) object_id: bool,
    pub(super) uuid: bool,
    pub(super) integer: bool,
    /// It had an `id` that gave way to another field.
    pub(super) kept_other: bool,
}

impl Ids {
    #[cfg(feature = "csv")]
    pub(super) fn field(&self) -> Option<&str> {
        if let Self::FromField(name) = self { Some(name) } else { None }
    }

    pub(super) fn settle(
        &self,
        mut document: Document,
        is_exported: bool,
    ) -> Result<(Document, Origin)> {
        let own = if is_exported { Some(ID) } else { own_identity(&document) };
        let mut origin = Origin::default();
        match (self, own) {
            (Self::FromField(name), _) => take_id(&mut document, name, &mut origin)?,
            (Self::Own, Some(name)) => take_id(&mut document, name, &mut origin)?,
            (Self::Generated(keeper), Some(name)) => {
                retire_id(&mut document, name, keeper, &mut origin)?
            }
            (_, None) => origin.generated = true,
        }
        Ok((document, origin))
    }
}

fn own_identity(document: &Document) -> Option<&'static str> {
    match object_id(&document[NATIVE_ID]) {
        Some(_) => Some(NATIVE_ID),
        None => {
            document.keys().find_map(|key| [ID, NATIVE_ID].into_iter().find(|name| *name == key))
        }
    }
}

fn take_id(document: &mut Document, name: &str, origin: &mut Origin) -> Result<()> {
    let Some(value) = document.get(name) else {
        return Err(invalid(format!("there is no field {} to take the id from", quote(name))));
    };
    if name == ID && value.as_str().is_some_and(fits) {
        return Ok(());
    }
    let id = as_id(value, origin).ok_or_else(|| {
        let found = value
            .as_str()
            .map_or(value.type_name().into(), |id| format!("{} bytes long", id.len()));
        invalid(format!(
            "the id in {} is {found}, not a string of 1 to {MAX_ID_BYTES} bytes, an integer, an \
             `$oid` or a UUID; `--generate-ids` keeps it in a field, and `--id-field` takes \
             another",
            quote(name),
        ))
    })?;
    match name {
        ID => {}
        NATIVE_ID => origin.renamed = document.remove(NATIVE_ID).is_some(),
        _ => origin.from_field = true,
    }
    if name != ID {
        displace_id(document, origin)?;
    }
    document.set_id(id);
    Ok(())
}

/// Moves the identity to an ordinary field, which leaves the document to be given a new one.
fn retire_id(document: &mut Document, name: &str, keeper: &str, origin: &mut Origin) -> Result<()> {
    let old = document.remove(name).unwrap_or(Value::Null);
    displace_id(document, origin)?;
    origin.generated = true;
    match keeper != ID && document.insert(keeper, old).is_none() {
        true => Ok(()),
        false => Err(invalid(format!(
            "the field {} is taken, so it cannot keep the old id; name another with \
             `--generate-ids=FIELD`",
            quote(keeper)
        ))),
    }
}

/// Keeps an `id` that is not the identity as `_id`.
fn displace_id(document: &mut Document, origin: &mut Origin) -> Result<()> {
    let Some(other) = document.remove(ID) else { return Ok(()) };
    origin.kept_other = true;
    match document.insert(NATIVE_ID, other) {
        None => Ok(()),
        Some(_) => {
            Err(invalid("with the id from a third field, `id` and `_id` cannot both be kept"))
        }
    }
}

fn fits(id: &str) -> bool {
    (1..=MAX_ID_BYTES).contains(&id.len())
}

fn as_id(value: &Value, origin: &mut Origin) -> Option<String> {
    if let Some(digits) = object_id(value) {
        origin.object_id = true;
        return Some(digits.to_ascii_lowercase());
    }
    match value {
        Value::String(id) => fits(id).then(|| id.clone()),
        Value::Object(_) => {
            origin.uuid = true;
            uuid(value).map(|uuid| uuid.to_string())
        }
        number => {
            origin.integer = true;
            number.as_i64().map(|integer| integer.to_string())
        }
    }
}

/// The legacy subtype 3 is not read: each driver ordered its bytes in another way.
fn uuid(value: &Value) -> Option<Uuid> {
    match value.as_object().filter(|object| object.len() == 1)?.iter().next()? {
        ("$uuid", text) => Uuid::try_parse(text.as_str()?).ok(),
        ("$binary", binary) if matches!(binary.as_object()?["subType"].as_str()?, "04" | "4") => {
            Uuid::from_slice(&value.to_typed::<Bytes>().ok()?).ok()
        }
        _ => None,
    }
}

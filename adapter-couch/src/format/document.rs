//! Documents to and from CouchDB's JSON.

use dbspec_core::{
    Document, Error, ErrorKind, Result, Value,
    adapter::{Revision, Stored, keep_long_numbers, may_hold_long_numbers, parse_stored},
};
use serde::{Deserialize, Serialize, Serializer, ser::SerializeMap};
use serde_json::json;

use super::{
    escape::{ID, STORED_ID, stored_field, stored_id, user_field, user_id},
    json::{NEGATIVE_ZERO, restore_negative_zeros, to_json},
};

/// What CouchDB keeps beside a document's fields, and a write over it must send back.
#[derive(Debug, Default)]
pub(crate) struct Version {
    rev: Value,
    /// Stubs. An attachment that a write does not list is deleted.
    attachments: Option<Value>,
    /// Known only if the read asked.
    pub(crate) has_conflicts: bool,
    /// The stored text, if reading may have rounded a number in it.
    unrounded: Option<String>,
}

impl Version {
    pub(crate) fn has_attachments(&self) -> bool {
        self.attachments.is_some()
    }
}

/// How many writes made a revision.
pub(crate) fn generation_of(rev: &str) -> Option<u64> {
    rev.split_once('-')?.0.parse().ok()
}

/// The JSON that stores a document: as a new one, or over a version.
pub(crate) fn encode(document: &Document, over: Option<&Version>) -> Result<Vec<u8>> {
    struct Encoded<'a>(&'a Document, Option<&'a Version>);

    impl Serialize for Encoded<'_> {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            let Self(document, over) = self;
            let mut map = serializer.serialize_map(None)?;
            map.serialize_entry(STORED_ID, &stored_id(document.id().unwrap_or_default()))?;
            if let Some(Version { rev, attachments, .. }) = over {
                map.serialize_entry("_rev", rev)?;
                attachments.iter().try_for_each(|it| map.serialize_entry("_attachments", it))?;
            }
            for (name, value) in document.iter().filter(|(name, _)| *name != ID) {
                map.serialize_entry(&stored_field(name), value)?;
            }
            map.end()
        }
    }

    let json = to_json(&Encoded(document, over))?;
    match over.and_then(|version| version.unrounded.as_deref()) {
        Some(old) => {
            keep_long_numbers(&String::from_utf8_lossy(&json), old).map(String::into_bytes)
        }
        None => Ok(json),
    }
}

/// The JSON that deletes a version of a document.
pub(crate) fn tombstone(id: &str, over: &Version) -> Result<Vec<u8>> {
    to_json(&json!({ "_id": stored_id(id), "_rev": over.rev, "_deleted": true }))
}

pub(crate) fn decode(json: &str) -> Result<Stored> {
    translate(json).map_err(|error| {
        #[derive(Deserialize)]
        struct Named {
            _id: String,
        }
        match serde_json::from_str(json) {
            Ok(Named { _id: id }) => error.context(format_args!("document {id:?}")),
            Err(_) => error,
        }
    })
}

fn translate(json: &str) -> Result<Stored> {
    let unreadable = |problem| Error::new(ErrorKind::Backend, problem);
    let mut document = parse_stored(json)?;
    let version = Version {
        attachments: document.remove("_attachments"),
        rev: document.remove("_rev").unwrap_or_default(),
        has_conflicts: document.remove("_conflicts").is_some(),
        unrounded: may_hold_long_numbers(json.as_bytes()).then(|| json.into()),
    };
    let Some(Value::String(id)) = document.remove(STORED_ID) else {
        return Err(unreadable("CouchDB sent a document without an `_id`"));
    };
    let id = user_id(&id).ok_or_else(|| unreadable("its `_id` is among those kept for escapes"))?;
    if document.keys().any(|name| user_field(name) != Some(name)) {
        let renamed = document.iter().filter_map(|(name, value)| Some((user_field(name)?, value)));
        document = renamed.collect();
    }
    if json.contains(NEGATIVE_ZERO) {
        document.iter_mut().for_each(|(_, value)| restore_negative_zeros(value));
    }
    document.set_id(id);
    Ok(Stored { document, revision: Revision::new(version) })
}

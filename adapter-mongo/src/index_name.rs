//! The names of indexes, which record their paths. They are part of the stored form.

use dbspec_core::Index;
use serde_json::{Deserializer, value::RawValue};

/// The number is that of the stored form that such an index came with. The first has none.
const FLAT_PREFIX: &str = "dbspec:";
const PATHS_PREFIX: &str = "dbspec-2:";
const WHOLE_PREFIX: &str = "dbspec-3:";
const ODD_PREFIX: &str = "dbspec-odd:";
const EXPIRY_PREFIX: &str = "dbspec-expiry:";
const UNIQUE_PREFIX: &str = "dbspec-unique:";

/// Of an index that has only the first path.
pub(crate) fn narrow(index: &Index) -> String {
    format!("{}{index}", if index.is_flat() { FLAT_PREFIX } else { PATHS_PREFIX })
}

/// Of one that has several.
pub(crate) fn whole(index: &Index) -> String {
    format!("{WHOLE_PREFIX}{index}")
}

pub(crate) fn is_whole(name: &str) -> bool {
    name.starts_with(WHOLE_PREFIX)
}

/// Of the index of the documents that have an odd value in this top-level field.
pub(crate) fn odd(field: &str) -> String {
    format!("{ODD_PREFIX}{field}")
}

pub(crate) fn field_of_odd(name: &str) -> Option<&str> {
    name.strip_prefix(ODD_PREFIX)
}

/// Of the one beside either that keeps the values unique.
pub(crate) fn unique(index: &Index) -> String {
    format!("{UNIQUE_PREFIX}{index}")
}

/// Of the TTL index beside it.
pub(crate) fn expiry(index: &Index) -> String {
    format!("{EXPIRY_PREFIX}{index}")
}

pub(crate) fn parse_expiry(name: &str) -> Option<Index> {
    name.strip_prefix(EXPIRY_PREFIX)?.parse().ok()
}

pub(crate) fn parse(name: &str) -> Option<Index> {
    if let Some(paths) = name.strip_prefix(UNIQUE_PREFIX) {
        return paths.parse().ok().map(Index::unique);
    }
    [FLAT_PREFIX, PATHS_PREFIX, WHOLE_PREFIX]
        .iter()
        .find_map(|it| name.strip_prefix(it))?
        .parse()
        .ok()
}

/// The name in the server's message of a duplicate key, which has it nowhere else.
pub(crate) fn in_message(message: &str) -> Option<&str> {
    const BEFORE: &str = " index: ";
    let head = message.split(" dup key: ").next()?;
    let Some(start) = head.find(&format!("{BEFORE}{UNIQUE_PREFIX}")) else {
        return head.rsplit_once(BEFORE)?.1.split(" collation: ").next();
    };
    // Its paths may hold any text.
    let rest = &message[start + BEFORE.len()..];
    let paths = Deserializer::from_str(&rest[UNIQUE_PREFIX.len()..]);
    let paths: &RawValue = paths.into_iter().next()?.ok()?;
    rest.get(..UNIQUE_PREFIX.len() + paths.get().len())
}

/// No two indexes may have the same keys. This one sets them apart, and no document has it.
pub(crate) fn marker(name: &str) -> String {
    // FNV-1a: the standard library's hashes may change, and this one is stored.
    let mix = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!("_id.{:016x}", name.bytes().fold(0xcbf2_9ce4_8422_2325, mix))
}

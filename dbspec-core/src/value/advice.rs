//! Types that serialize into something other than their users expect, and what to tell them.

use crate::{error::quote, warning::Warning};

/// The advice for an externally tagged enum as a whole document.
pub(crate) const NEEDS_A_TAG: &str = "is an enum whose fields lie inside its variant, where none is \
    the document's `id`, so each save stores it anew; give it `#[serde(tag = \"type\")]` alone";

const GIVE_AS_DATE: &str = "serializes as no date; give it as a `dbspec::Date`";

const STORE_AS_NUMBER: &str = "is stored as text, so equality, ranges and sorts go by its \
    characters, and sums pass over it; store an integer, such as cents";

/// The advice for a time that would be stored as its crate serializes it.
pub(crate) const STORE_AS_DATE: &str = "is not stored as a date, so no date in a query matches it \
    and its order is not that of time; give the field `#[serde(with = \"dbspec::timestamp\")]`, and \
    keep it in UTC";

/// Whether this is the name of a time type that does not serialize as a date. Serde tells nothing
/// else about a type, so the name serves, and only to warn or to refuse.
#[inline]
pub(crate) fn is_foreign_time(type_name: &str) -> bool {
    let name = type_name.strip_prefix('&').unwrap_or(type_name);
    name.starts_with("chrono::datetime::DateTime<")
        || name == "jiff::timestamp::Timestamp"
        || name == "time::offset_date_time::OffsetDateTime"
        || name == "std::time::SystemTime"
}

/// Warns of a value of this type in a struct's field, or in none if that is empty. It is inlined, so
/// that for any other type nothing is left of it.
#[inline]
pub(super) fn on_value(type_name: &str, field: &str, is_text: bool) {
    if is_foreign_time(type_name) {
        warn(type_name, field, if field.is_empty() { GIVE_AS_DATE } else { STORE_AS_DATE });
    } else if type_name.ends_with("Decimal") && is_text && !field.is_empty() {
        warn(type_name, field, STORE_AS_NUMBER);
    }
}

pub(super) fn on_enum_as_document(name: &str) {
    warn(name, "", NEEDS_A_TAG);
}

fn warn(type_name: &str, field: &str, advice: &str) {
    static TYPES: Warning = Warning::new();

    TYPES.once((type_name, field), || match field {
        "" => format!("`{type_name}` {advice}"),
        _ => format!("the `{type_name}` in the field {} {advice}", quote(field)),
    });
}

//! Ids and top-level field names, of which CouchDB reserves those that start with `_`.

use std::borrow::Cow;

pub(crate) const ID: &str = "id";
pub(super) const STORED_ID: &str = "_id";

/// Heads an escaped id. It sorts just before `_`, and the few ids between the two are escaped as
/// well, so stored ids are in the order of the ids that they stand for.
const ID_MARK: &str = "^~";

fn is_escaped(id: &str) -> bool {
    (ID_MARK.."`").contains(&id)
}

pub(crate) fn stored_id(id: &str) -> Cow<'_, str> {
    if is_escaped(id) { format!("{ID_MARK}{id}").into() } else { id.into() }
}

/// `None` for an id that [`stored_id`] never gives, such as a design document's.
pub(crate) fn user_id(stored: &str) -> Option<&str> {
    if !is_escaped(stored) {
        return Some(stored);
    }
    stored.strip_prefix(ID_MARK).filter(|id| is_escaped(id))
}

/// Whether the name is `_…`, `^_…`, `^^_…` and so on. `_id` has a place already, and frees none.
fn takes_caret(name: &str) -> bool {
    let bare = name.trim_start_matches('^');
    bare.starts_with('_') && bare != STORED_ID
}

pub(crate) fn stored_field(name: &str) -> Cow<'_, str> {
    match name {
        ID => STORED_ID.into(),
        STORED_ID => ID.into(),
        _ if takes_caret(name) => format!("^{name}").into(),
        _ => name.into(),
    }
}

/// `None` for CouchDB's own fields.
pub(super) fn user_field(stored: &str) -> Option<&str> {
    match stored {
        STORED_ID => Some(ID),
        ID => Some(STORED_ID),
        _ if takes_caret(stored) => stored.strip_prefix('^'),
        _ => Some(stored),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_keep_their_order_and_come_back() {
        let ids = ["]", "^", "^_", "^}", "^~", "^~_a", "^é", "_", "_design/a", "_é", "`", "a"];
        assert!(ids.is_sorted() && ids.map(stored_id).is_sorted_by(|a, b| a < b));
        for id in ids {
            assert!(!stored_id(id).starts_with('_'));
            assert_eq!(user_id(&stored_id(id)), Some(id));
        }
        assert_eq!(["_design/a", "^~a", "^é"].map(user_id), [None; 3]);
    }

    #[test]
    fn every_name_that_couchdb_takes_is_one_field() {
        for (name, stored) in [
            ("id", "_id"),
            ("_id", "id"),
            ("^_id", "^_id"),
            ("_rev", "^_rev"),
            ("^_rev", "^^_rev"),
            ("^a", "^a"),
            ("", ""),
        ] {
            assert_eq!((&*stored_field(name), user_field(stored)), (stored, Some(name)));
        }
        assert_eq!(user_field("_rev"), None);
    }
}

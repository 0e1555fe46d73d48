//! Collection names as database names, which have only `a-z0-9_$()+-/` and start with a letter.

/// No collection name and no prefix has it, so no database belongs to two namespaces.
const SEPARATOR: char = '$';

/// Without a prefix, it heads the names that CouchDB cannot take as they are. No URL can name it.
const NO_PREFIX: &str = "dbspec+";

/// An escaped name takes up to 161 bytes, and CouchDB adds up to 30 to make a file name of 255.
const MAX_PREFIX_BYTES: usize = 63;

/// The databases that a URL's path stands for.
#[derive(Clone, Debug)]
pub(crate) struct Namespace {
    prefix: Option<String>,
}

impl Namespace {
    pub(crate) const RULE: &str = "its path must be one name of at most 63 lower-case letters, \
        digits, `_` and `-` that starts with a letter";

    /// `None` for a prefix that breaks the [`RULE`](Self::RULE). An empty one is no prefix.
    pub(crate) fn new(prefix: &str) -> Option<Self> {
        if prefix.is_empty() {
            return Some(Self { prefix: None });
        }
        let allowed = starts_with_letter(prefix)
            && prefix.len() <= MAX_PREFIX_BYTES
            && prefix.bytes().all(is_plain);
        allowed.then(|| Self { prefix: Some(prefix.into()) })
    }

    pub(crate) fn database(&self, collection: &str) -> String {
        let prefix = match &self.prefix {
            Some(prefix) => prefix,
            None if is_database_name(collection) => return collection.into(),
            None => NO_PREFIX,
        };
        format!("{prefix}{SEPARATOR}{}", escape(collection))
    }

    /// The collection that a database holds, if it is one of this namespace.
    pub(crate) fn collection(&self, database: &str) -> Option<String> {
        let collection = match database.split_once(SEPARATOR) {
            Some((_, escaped)) => unescape(escaped)?,
            None => database.into(),
        };
        (self.database(&collection) == database).then_some(collection)
    }

    /// Two names between which all of its databases lie.
    pub(crate) fn bounds(&self) -> Option<(String, String)> {
        self.prefix.as_ref().map(|it| (format!("{it}{SEPARATOR}"), format!("{it}{SEPARATOR}~")))
    }
}

fn is_plain(byte: u8) -> bool {
    matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_' | b'-')
}

fn starts_with_letter(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_lowercase())
}

/// A `/` makes a folder on the server, so `a//b` is not apart from `a/b`; and `a/_users` is special.
fn is_database_name(name: &str) -> bool {
    starts_with_letter(name)
        && name.bytes().all(|byte| is_plain(byte) || b"()+/".contains(&byte))
        && name.split('/').all(|part| !part.is_empty() && !part.starts_with('_'))
}

/// Writes each run of other bytes as hexadecimal in parentheses.
fn escape(name: &str) -> String {
    let mut escaped = String::new();
    for run in name.as_bytes().chunk_by(|a, b| is_plain(*a) == is_plain(*b)) {
        if run.iter().copied().all(is_plain) {
            escaped.extend(run.iter().copied().map(char::from));
        } else {
            escaped.push('(');
            escaped.extend(run.iter().map(|byte| format!("{byte:02x}")));
            escaped.push(')');
        }
    }
    escaped
}

/// Lenient: the caller checks that the result escapes back to the same text.
fn unescape(escaped: &str) -> Option<String> {
    let mut bytes = Vec::new();
    for (position, run) in escaped.split(['(', ')']).enumerate() {
        if position % 2 == 0 {
            bytes.extend(run.bytes());
        } else {
            for start in (0..run.len()).step_by(2) {
                bytes.push(u8::from_str_radix(run.get(start..start + 2)?, 16).ok()?);
            }
        }
    }
    String::from_utf8(bytes).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_stored_as_documented() {
        for (prefix, collection, database) in [
            ("app", "user_log-2", "app$user_log-2"),
            ("app", "Users", "app$(55)sers"),
            ("app", "a/é(", "app$a(2fc3a928)"),
            ("", "users", "users"),
            ("", "a/b+(c)", "a/b+(c)"),
            ("", "_users", "dbspec+$_users"),
            ("", "a//b", "dbspec+$a(2f2f)b"),
        ] {
            let namespace = Namespace::new(prefix).unwrap();
            assert_eq!(namespace.database(collection), database);
            assert_eq!(namespace.collection(database).as_deref(), Some(collection));
        }
    }

    #[test]
    fn foreign_databases_are_no_collections() {
        let (app, bare) = (Namespace::new("app").unwrap(), Namespace::new("").unwrap());
        for database in ["_users", "app2$a", "app$(61)", "app$(5", "app$(ff)", "dbspec+$a"] {
            assert_eq!((app.collection(database), bare.collection(database)), (None, None));
        }
        assert_eq!((app.collection("app_a"), bare.collection("app$a")), (None, None));
    }

    #[test]
    fn the_longest_name_leaves_room_for_couchdb_file_names() {
        let namespace = Namespace::new(&"p".repeat(MAX_PREFIX_BYTES)).unwrap();
        let database = namespace.database(&("Aa".repeat(31) + "AA"));
        assert_eq!(database.len() + ".1700000000.couch.compact.data".len(), 255);
    }
}

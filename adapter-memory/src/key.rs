//! Index keys: bytes whose order is the order of the values. Most fit inline, so comparing two
//! follows no pointer.

use std::{
    cmp::Ordering,
    ops::{Bound, Range},
};

use dbspec_core::{Document, Path, Value};
use smallvec::SmallVec;

/// A number and a generated id fit.
type Bytes = SmallVec<[u8; 48]>;

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Key(Bytes);

impl Key {
    pub(crate) fn starts_with(&self, prefix: &[Value], next: &Value) -> bool {
        let mut start = start(prefix);
        append(&mut start, next);
        self.0.starts_with(&start)
    }
}

/// The first bytes mostly decide, and comparing them as one number spares a call to `memcmp`.
impl Ord for Key {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self.0.first_chunk(), other.0.first_chunk()) {
            (Some(&a), Some(&b)) if a != b => u128::from_be_bytes(a).cmp(&u128::from_be_bytes(b)),
            _ => self.0[..].cmp(&other.0[..]),
        }
    }
}

impl PartialOrd for Key {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Above every tag, and above every byte of an id, which is UTF-8.
const AFTER_ALL: u8 = 0xff;

/// Gives `visit` each key of a document. Of the paths, at most one goes into an array.
pub(crate) fn of_document(paths: &[Path], document: &Document, mut visit: impl FnMut(Key)) {
    let array = paths.iter().find(|path| path.has_each());
    let key_with = |element: &Value| {
        let mut key = Bytes::new();
        for path in paths {
            let value = if array == Some(path) { Some(element) } else { path.get(document) };
            append(&mut key, value.unwrap_or(&Value::Null));
        }
        key.extend_from_slice(document.id().unwrap_or_default().as_bytes());
        Key(key)
    };
    let elements = array.map(|path| path.get_all(document));
    match elements.filter(|elements| !elements.is_empty()) {
        Some(elements) => elements.into_iter().map(key_with).for_each(visit),
        None => visit(key_with(&Value::Null)),
    }
}

/// The key of one of a document's entries in a spread index.
pub(crate) fn of_entry(entry: &[Value], document: &Document) -> Key {
    let mut key = start(entry);
    key.extend_from_slice(document.id().unwrap_or_default().as_bytes());
    Key(key)
}

/// The keys that start with a prefix, and go on with a value in this range.
pub(crate) fn of_range(prefix: &[Value], (low, high): &(Bound<Value>, Bound<Value>)) -> Range<Key> {
    let edge = |bound: &Bound<Value>, after: bool| {
        let mut key = start(prefix);
        if let Bound::Included(value) | Bound::Excluded(value) = bound {
            append(&mut key, value);
        }
        key.extend(after.then_some(AFTER_ALL));
        Key(key)
    };
    edge(low, matches!(low, Bound::Excluded(_)))..edge(high, !matches!(high, Bound::Excluded(_)))
}

/// The keys that start with a value for each path, and end in an id in this range.
pub(crate) fn of_ids(prefix: &[Value], (low, high): (Bound<&str>, Bound<&str>)) -> Range<Key> {
    let ending = |id: &str, last: Option<u8>| {
        let mut key = start(prefix);
        key.extend(id.bytes().chain(last));
        Key(key)
    };
    let start = match low {
        Bound::Unbounded => ending("", None),
        Bound::Included(id) => ending(id, None),
        Bound::Excluded(id) => ending(id, Some(0)),
    };
    start..match high {
        Bound::Unbounded => ending("", Some(AFTER_ALL)),
        Bound::Included(id) => ending(id, Some(0)),
        Bound::Excluded(id) => ending(id, None),
    }
}

fn start(prefix: &[Value]) -> Bytes {
    let mut key = Bytes::new();
    prefix.iter().for_each(|value| append(&mut key, value));
    key
}

/// Appends a tag for the type's rank, and then what orders values of that type.
fn append(key: &mut Bytes, value: &Value) {
    match *value {
        Value::Null => key.push(0),
        // The nearest float, and how far off it is: never more than 512.
        Value::Int(int) => {
            append_number(key, int as f64, (i128::from(int) - int as f64 as i128) as i16)
        }
        Value::Float(float) => append_number(key, float, 0),
        Value::String(ref text) => {
            // Each byte is raised by one, which leaves zero to end the text.
            key.push(2);
            key.extend(text.bytes().map(|byte| byte + 1));
            key.push(0);
        }
        Value::Bool(flag) => key.extend_from_slice(&[3, flag.into()]),
        Value::Date(date) => {
            key.push(4);
            key.extend_from_slice(&(date.millis() ^ i64::MIN).to_be_bytes());
        }
        Value::Array(_) | Value::Object(_) => key.push(5),
    }
}

fn append_number(key: &mut Bytes, float: f64, remainder: i16) {
    // Adding zero makes -0.0 into 0.0.
    let bits = (float + 0.0).to_bits();
    let ordered = if float < 0.0 { !bits } else { bits | 1 << 63 };
    key.push(1);
    key.extend_from_slice(&ordered.to_be_bytes());
    key.extend_from_slice(&(remainder ^ i16::MIN).to_be_bytes());
}

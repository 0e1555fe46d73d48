//! PostgreSQL's text cannot hold U+0000. So that is stored as U+0001 twice, and U+0001 as U+0001
//! U+0002, which keeps the order of strings and their prefixes.

use std::borrow::Cow;

const ESCAPE: char = '\u{1}';

pub(crate) fn escape(text: &str) -> Cow<'_, str> {
    match memchr::memchr2(0, 1, text.as_bytes()) {
        None => text.into(),
        Some(_) => text.replace(ESCAPE, "\u{1}\u{2}").replace('\0', "\u{1}\u{1}").into(),
    }
}

/// `None` for text that [`escape`] does not give.
pub(crate) fn unescape(stored: &str) -> Option<Cow<'_, str>> {
    if !stored.contains(ESCAPE) {
        return Some(stored.into());
    }
    let (mut text, mut characters) = (String::with_capacity(stored.len()), stored.chars());
    while let Some(character) = characters.next() {
        text.push(match (character, (character == ESCAPE).then(|| characters.next())) {
            (plain, None) => plain,
            (_, Some(Some(ESCAPE))) => '\0',
            (_, Some(Some('\u{2}'))) => ESCAPE,
            _ => return None,
        });
    }
    Some(text.into())
}

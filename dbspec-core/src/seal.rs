//! Text that users hand back, such as a cursor or a token: URL-safe Base64 of a checksum and then
//! the content. The checksum tells a mistake, and hides nothing.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};

pub(crate) fn seal(content: &str, checksum: impl Fn(&str) -> u32) -> String {
    BASE64_URL_SAFE_NO_PAD.encode([&checksum(content).to_be_bytes(), content.as_bytes()].concat())
}

/// The content, if it has this checksum.
pub(crate) fn unseal(text: &str, checksum: impl Fn(&str) -> u32) -> Option<String> {
    let bytes = BASE64_URL_SAFE_NO_PAD.decode(text).ok()?;
    let (sum, content) = bytes.split_first_chunk()?;
    str::from_utf8(content).ok().filter(|it| checksum(it).to_be_bytes() == *sum).map(String::from)
}

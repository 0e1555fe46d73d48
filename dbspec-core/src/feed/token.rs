//! The text of a token: URL-safe Base64 of a checksum and then the adapter's position. The checksum
//! also covers the names of the backend and of the collection.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use crc32fast::Hasher;

use crate::{Error, Result};

/// The tokens of one collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Tokens {
    seed: u32,
}

impl Tokens {
    pub(super) fn of(backend: &str, collection: &str) -> Self {
        Self { seed: crc32fast::hash(format!("{backend}\0{collection}\0").as_bytes()) }
    }

    pub(super) fn write(self, position: &str) -> String {
        BASE64_URL_SAFE_NO_PAD.encode([&self.checksum(position), position.as_bytes()].concat())
    }

    /// The position in a token.
    pub(super) fn read(self, token: &str) -> Result<String> {
        let position = || {
            let bytes = BASE64_URL_SAFE_NO_PAD.decode(token).ok()?;
            let (sum, position) = bytes.split_first_chunk()?;
            str::from_utf8(position).ok().filter(|it| self.checksum(it) == *sum).map(String::from)
        };
        position().ok_or_else(|| {
            Error::invalid_query("the token was altered, or is from another collection or backend")
        })
    }

    fn checksum(self, position: &str) -> [u8; 4] {
        let mut hasher = Hasher::new_with_initial(self.seed);
        hasher.update(position.as_bytes());
        hasher.finalize().to_be_bytes()
    }
}

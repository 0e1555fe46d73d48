//! The text of a token: the adapter's position, [sealed](crate::seal). The checksum
//! also covers the names of the backend and of the collection.

use crc32fast::Hasher;

use crate::{
    Error, Result,
    seal::{seal, unseal},
};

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
        seal(position, |it| self.checksum(it))
    }

    /// The position in a token.
    pub(super) fn read(self, token: &str) -> Result<String> {
        unseal(token, |it| self.checksum(it)).ok_or_else(|| {
            Error::invalid_query("the token was altered, or is from another collection or backend")
        })
    }

    fn checksum(self, position: &str) -> u32 {
        let mut hasher = Hasher::new_with_initial(self.seed);
        hasher.update(position.as_bytes());
        hasher.finalize()
    }
}

//! The bytes of the input, unpacked if they are packed, and what their first few say they are.

use std::pin::Pin;

use tokio::io::{AsyncRead, AsyncReadExt};

#[cfg(feature = "gzip")]
use super::gzip::Gunzip;
use crate::{Result, transfer::io_failure};

const CHUNK_BYTES: usize = 256 << 10;

/// Enough for the signatures of gzip, BSON and the encodings.
const HEAD_BYTES: usize = 16;

pub(in crate::transfer::import) type Reader<'a> = Pin<Box<dyn AsyncRead + Send + 'a>>;

enum Stream<'a> {
    Plain(Reader<'a>),
    #[cfg(feature = "gzip")]
    Packed(Box<Gunzip<Reader<'a>>>),
    /// A terminal would wait again if it were read again.
    Ended,
}

pub(in crate::transfer::import) struct Bytes<'a> {
    stream: Stream<'a>,
    /// What has been read and not yet taken.
    pub pending: Vec<u8>,
    /// How much of the input has been read, before any unpacking.
    pub total: u64,
}

impl<'a> Bytes<'a> {
    pub fn plain(reader: Reader<'a>) -> Self {
        Self { stream: Stream::Plain(reader), pending: Vec::new(), total: 0 }
    }

    /// Reads the first bytes, through gzip if they call for it.
    pub async fn open(reader: Reader<'a>) -> Result<Self> {
        let bytes = Self::plain(reader).with_head().await?;
        match is_gzip(&bytes.pending) {
            true => bytes.unpacked()?.with_head().await,
            false => Ok(bytes),
        }
    }

    /// Adds to what is pending. False if the input has ended.
    pub async fn read(&mut self) -> Result<bool> {
        self.pending.reserve(CHUNK_BYTES);
        let read = match &mut self.stream {
            Stream::Plain(reader) => {
                let read = reader.read_buf(&mut self.pending).await;
                let read = read.map_err(|error| io_failure("read the input", error))?;
                self.total += read as u64;
                read
            }
            #[cfg(feature = "gzip")]
            Stream::Packed(gunzip) => {
                let read = gunzip.read_into(&mut self.pending).await?;
                self.total = gunzip.packed_bytes();
                read
            }
            Stream::Ended => 0,
        };
        if read == 0 {
            self.stream = Stream::Ended;
        }
        Ok(read > 0)
    }

    async fn with_head(mut self) -> Result<Self> {
        while self.pending.len() < HEAD_BYTES && self.read().await? {}
        Ok(self)
    }

    #[cfg(feature = "gzip")]
    fn unpacked(self) -> Result<Self> {
        let head = std::io::Cursor::new(self.pending);
        let whole: Reader<'a> = match self.stream {
            Stream::Plain(rest) => Box::pin(head.chain(rest)),
            _ => Box::pin(head),
        };
        let stream = Stream::Packed(Box::new(Gunzip::new(whole)));
        Ok(Self { stream, pending: Vec::new(), total: 0 })
    }

    #[cfg(not(feature = "gzip"))]
    fn unpacked(self) -> Result<Self> {
        Err(crate::transfer::needs_feature("gzip", "this is compressed with gzip"))
    }
}

pub(in crate::transfer::import) fn is_gzip(head: &[u8]) -> bool {
    head.starts_with(&[0x1F, 0x8B, 8]) && !starts_with_native_id(head)
}

/// BSON has no signature. It starts with a length, whose last byte is below that of any text, then
/// the type of the first field, and its name. UTF-16 has a zero in place of the name.
pub(in crate::transfer::import) fn is_bson(head: &[u8]) -> bool {
    match head {
        _ if starts_with_native_id(head) => true,
        [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] => false,
        [5, 0, 0, 0, 0, ..] => true,
        [_, _, _, 0 | 1, 0x01..=0x13 | 0x7F | 0xFF, b' '..=0xFF, ..] => true,
        _ => false,
    }
}

/// As every document of a MongoDB collection does.
fn starts_with_native_id(head: &[u8]) -> bool {
    matches!(head, [_, _, _, 0 | 1, _, b'_', b'i', b'd', 0, ..])
}

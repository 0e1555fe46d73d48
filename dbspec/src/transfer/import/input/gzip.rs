//! Unpacks gzip, unless it swells as no real data does.

use std::io;

use async_compression::tokio::bufread::GzipDecoder;
use tokio::io::{AsyncRead, AsyncReadExt, BufReader, Take};

use crate::{Error, ErrorKind, Result, transfer::io_failure};

/// Data packs to a tenth or so, and at best to a hundredth. The format's own limit is 1,032.
const MAX_RATIO: u64 = 250;

/// Output is held back once it is this far ahead of the ratio, so that none of a bomb is stored.
const TOLERATED_BYTES: u64 = 64 << 10;

/// More than is tolerated, so that a bomb shows itself in its first read.
const STEP_BYTES: usize = 256 << 10;

/// A few of the largest documents, each one letter repeated, still get through.
const MAX_HELD_BYTES: usize = 24 << 20;

pub(super) struct Gunzip<R> {
    /// `Take` only counts.
    decoder: GzipDecoder<BufReader<Take<R>>>,
    /// By how much the recent output exceeds the ratio.
    excess: u64,
}

impl<R: AsyncRead + Unpin> Gunzip<R> {
    pub(super) fn new(packed: R) -> Self {
        let mut decoder =
            GzipDecoder::new(BufReader::with_capacity(64 << 10, packed.take(u64::MAX)));
        // Files that were joined are one file.
        decoder.multiple_members(true);
        Self { decoder, excess: 0 }
    }

    pub(super) fn packed_bytes(&self) -> u64 {
        let packed = self.decoder.get_ref();
        u64::MAX - packed.get_ref().limit() - packed.buffer().len() as u64
    }

    /// Appends some output, and gives its length, which is zero at the end.
    pub(super) async fn read_into(&mut self, output: &mut Vec<u8>) -> Result<usize> {
        let start = output.len();
        while output.len() - start < MAX_HELD_BYTES {
            let before = self.packed_bytes();
            let mut chunk = (&mut self.decoder).take(STEP_BYTES as u64);
            output.reserve(STEP_BYTES);
            let read = chunk.read_buf(output).await.map_err(failure)?;
            let earned = (self.packed_bytes() - before).saturating_mul(MAX_RATIO);
            self.excess = (self.excess + read as u64).saturating_sub(earned);
            if read == 0 || self.excess <= TOLERATED_BYTES {
                return Ok(output.len() - start);
            }
            tokio::task::coop::consume_budget().await;
        }
        let message = format!(
            "the gzip data unpacks to more than {MAX_RATIO} times its size, as a compression bomb \
             does; if you trust it, unpack it first"
        );
        Err(Error::new(ErrorKind::TooLarge, message))
    }
}

fn failure(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::InvalidData | io::ErrorKind::InvalidInput | io::ErrorKind::UnexpectedEof => {
            let message = format!("the gzip data is damaged or cut off: {error}");
            Error::new(ErrorKind::InvalidDocument, message)
        }
        _ => io_failure("unpack the gzip input", error),
    }
}

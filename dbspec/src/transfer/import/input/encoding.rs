//! Turns UTF-16 input into UTF-8. UTF-8 passes as it is, and is checked a document at a time.

use std::pin::Pin;

use encoding_rs::{Decoder, DecoderResult, UTF_16BE, UTF_16LE};
use tokio::io::{AsyncRead, AsyncReadExt};

use super::invalid;
use crate::{Result, transfer::io_failure};

const CHUNK_BYTES: usize = 256 << 10;

pub(super) type Input<'a> = Pin<Box<dyn AsyncRead + Send + 'a>>;

enum Encoding {
    Undecided,
    Utf8,
    Utf16(Decoder),
    /// Reported by the next read, so that the text before the fault is used first.
    BrokenUtf16,
}

pub(super) struct Transcoder<'a> {
    /// `None` once it has ended: a terminal would wait again if it were read again.
    input: Option<Input<'a>>,
    encoding: Encoding,
    raw: Vec<u8>,
    pub(super) bytes_read: u64,
}

impl<'a> Transcoder<'a> {
    pub(super) fn new(input: Input<'a>) -> Self {
        Self { input: Some(input), encoding: Encoding::Undecided, raw: Vec::new(), bytes_read: 0 }
    }

    /// Appends the text of one read, which may be none. False if the input has ended.
    pub(super) async fn read_into(&mut self, text: &mut Vec<u8>) -> Result<bool> {
        if matches!(self.encoding, Encoding::BrokenUtf16) {
            return Err(invalid("the UTF-16 text is damaged or cut off here"));
        }
        let Some(input) = &mut self.input else { return Ok(false) };
        self.raw.reserve(CHUNK_BYTES);
        let read = input.read_buf(&mut self.raw).await;
        let read = read.map_err(|error| io_failure("read the input", error))?;
        self.bytes_read += read as u64;
        if read == 0 {
            self.input = None;
        }
        if matches!(self.encoding, Encoding::Undecided) && (self.raw.len() >= 4 || read == 0) {
            self.encoding = detect(&self.raw)?;
        }
        match &mut self.encoding {
            Encoding::Utf8 => text.append(&mut self.raw),
            Encoding::Utf16(decoder) => {
                if !decode(decoder, &self.raw, text, read == 0) {
                    self.encoding = Encoding::BrokenUtf16;
                }
                self.raw.clear();
            }
            Encoding::Undecided | Encoding::BrokenUtf16 => {}
        }
        Ok(true)
    }
}

/// JSON begins with an ASCII character, so its zero bytes tell the encoding even without a mark.
fn detect(start: &[u8]) -> Result<Encoding> {
    let utf16 = match start {
        [0xFF, 0xFE, 0, 0, ..]
        | [0, 0, 0xFE, 0xFF, ..]
        | [1..=0xFF, 0, 0, 0, ..]
        | [0, 0, 0, 1..=0xFF, ..] => {
            return Err(invalid(
                "this is UTF-32 or a binary format such as BSON; save it as JSON in UTF-8",
            ));
        }
        [0xFF, 0xFE, ..] | [1..=0xFF, 0, ..] => UTF_16LE,
        [0xFE, 0xFF, ..] | [0, 1..=0xFF, ..] => UTF_16BE,
        _ => return Ok(Encoding::Utf8),
    };
    Ok(Encoding::Utf16(utf16.new_decoder_without_bom_handling()))
}

/// Appends the text of `raw` up to its first fault. False if it has one.
fn decode(decoder: &mut Decoder, raw: &[u8], text: &mut Vec<u8>, last: bool) -> bool {
    let start = text.len();
    let room = decoder.max_utf8_buffer_length_without_replacement(raw.len()).unwrap_or_default();
    text.resize(start + room, 0);
    let (result, _, written) =
        decoder.decode_to_utf8_without_replacement(raw, &mut text[start..], last);
    text.truncate(start + written);
    result == DecoderResult::InputEmpty
}

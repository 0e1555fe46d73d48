//! A sliding window on the input, which knows where it stands.

use encoding_rs::Decoder;

use super::{Bytes, Position, encoding};
use crate::{Error, Result};

pub(in crate::transfer::import) const BYTE_ORDER_MARK: &[u8] = "\u{FEFF}".as_bytes();

/// The capacity that the window returns to after a large document.
const USUAL_BYTES: usize = 2 << 20;

pub(in crate::transfer::import) struct Source<'a> {
    bytes: Bytes<'a>,
    decoder: Option<Decoder>,
    buffer: Vec<u8>,
    consumed: usize,
    /// Where the window starts.
    pub position: Position,
    /// How the input ended. A failure waits here until the text before it is used up.
    end: Option<Result<(), Error>>,
}

impl<'a> Source<'a> {
    /// Shows the bytes as they are.
    pub fn raw(bytes: Bytes<'a>, position: Position) -> Self {
        Self { bytes, decoder: None, buffer: Vec::new(), consumed: 0, position, end: None }
    }

    /// Shows the bytes as UTF-8.
    pub fn text(bytes: Bytes<'a>, encoding: Option<&str>) -> Result<Self> {
        let decoder = encoding::decoder(&bytes.pending, encoding)?;
        Ok(Self { decoder, ..Self::raw(bytes, Position::line(1)) })
    }

    /// What is read and not yet consumed.
    pub fn window(&self) -> &[u8] {
        &self.buffer[self.consumed..]
    }

    pub fn bytes_read(&self) -> u64 {
        self.bytes.total
    }

    pub fn has_failed(&self) -> bool {
        matches!(self.end, Some(Err(_)))
    }

    pub fn consume(&mut self, len: usize) {
        self.position = self.position.after(&self.window()[..len]);
        self.consumed += len;
    }

    /// Reads on. False if the input has ended.
    pub async fn widen(&mut self) -> Result<bool> {
        if let Some(end) = self.end.clone() {
            let place = || self.position.after(self.window());
            return end.map(|()| false).map_err(|error| error.context(place()));
        }
        // An input that is always ready must not keep the thread to itself.
        tokio::task::coop::consume_budget().await;
        self.buffer.drain(..self.consumed);
        self.consumed = 0;
        if self.buffer.len() < USUAL_BYTES / 2 {
            self.buffer.shrink_to(USUAL_BYTES);
        }
        self.end = match self.read().await {
            Ok(true) => None,
            ended => Some(ended.map(drop)),
        };
        Ok(true)
    }

    async fn read(&mut self) -> Result<bool> {
        let more = !self.bytes.pending.is_empty() || self.bytes.read().await?;
        let raw = &mut self.bytes.pending;
        match &mut self.decoder {
            Some(decoder) => encoding::decode(decoder, raw, &mut self.buffer, !more)?,
            None => self.buffer.extend_from_slice(raw),
        }
        raw.clear();
        raw.shrink_to(USUAL_BYTES);
        Ok(more)
    }

    /// Widens the window to `len` bytes, or to the end of the input.
    pub async fn widen_to(&mut self, len: usize) -> Result<()> {
        while self.window().len() < len && self.widen().await? {}
        Ok(())
    }

    /// The next `len` bytes, or those that there are. A failure is left for the read that gets to it.
    pub async fn preview(&mut self, len: usize) -> &[u8] {
        _ = self.widen_to(len).await;
        &self.window()[..len.min(self.window().len())]
    }
}

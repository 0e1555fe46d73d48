//! A sliding window on the text, which knows its line and column.

use std::fmt;

use super::encoding::{Input, Transcoder};
use crate::Result;

const BYTE_ORDER_MARK: &[u8] = "\u{FEFF}".as_bytes();

/// The capacity that the window returns to after a large document.
const USUAL_BYTES: usize = 2 << 20;

/// Both count from 1, and the column in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Position {
    pub(super) line: u64,
    column: u64,
}

impl Position {
    /// Where `text` ends, if it starts here.
    pub(super) fn after(self, text: &[u8]) -> Self {
        let lines = text.iter().filter(|byte| **byte == b'\n').count() as u64;
        if lines == 0 {
            return Self { column: self.column + text.len() as u64, ..self };
        }
        let last_line = text.iter().rev().take_while(|byte| **byte != b'\n').count() as u64;
        Self { line: self.line + lines, column: 1 + last_line }
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.column {
            1 => write!(f, "line {}", self.line),
            column => write!(f, "line {}, column {column}", self.line),
        }
    }
}

pub(super) struct Source<'a> {
    transcoder: Transcoder<'a>,
    buffer: Vec<u8>,
    consumed: usize,
    position: Position,
}

impl<'a> Source<'a> {
    pub(super) fn new(input: Input<'a>) -> Self {
        let position = Position { line: 1, column: 1 };
        Self { transcoder: Transcoder::new(input), buffer: Vec::new(), consumed: 0, position }
    }

    /// The text that is read and not yet consumed.
    pub(super) fn window(&self) -> &[u8] {
        &self.buffer[self.consumed..]
    }

    /// Where the window starts.
    pub(super) fn position(&self) -> Position {
        self.position
    }

    pub(super) fn bytes_read(&self) -> u64 {
        self.transcoder.bytes_read
    }

    pub(super) fn consume(&mut self, len: usize) {
        self.position = self.position.after(&self.window()[..len]);
        self.consumed += len;
    }

    /// Reads on. False if the input has ended.
    pub(super) async fn widen(&mut self) -> Result<bool> {
        // An input that is always ready must not keep the thread to itself.
        tokio::task::coop::consume_budget().await;
        self.buffer.drain(..self.consumed);
        self.consumed = 0;
        if self.buffer.len() < USUAL_BYTES / 2 {
            self.buffer.shrink_to(USUAL_BYTES);
        }
        let more = self.transcoder.read_into(&mut self.buffer).await;
        more.map_err(|error| error.context(self.position.after(&self.buffer)))
    }

    /// Widens the window to `len` bytes, or to the end of the input.
    pub(super) async fn widen_to(&mut self, len: usize) -> Result<()> {
        while self.window().len() < len && self.widen().await? {}
        Ok(())
    }

    /// Passes white space, and gives the byte after it. Byte-order marks count as white space,
    /// since files that were joined have them in the middle.
    pub(super) async fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            self.consume(self.window().len() - self.window().trim_ascii_start().len());
            let Some(&next) = self.window().first() else {
                match self.widen().await? {
                    true => continue,
                    false => return Ok(None),
                }
            };
            if next == BYTE_ORDER_MARK[0] {
                self.widen_to(BYTE_ORDER_MARK.len()).await?;
            }
            if !self.window().starts_with(BYTE_ORDER_MARK) {
                return Ok(Some(next));
            }
            self.consumed += BYTE_ORDER_MARK.len();
        }
    }

    /// Consumes `byte` if it comes next.
    pub(super) async fn eat(&mut self, byte: u8) -> Result<bool> {
        let found = self.peek().await? == Some(byte);
        self.consume(found.into());
        Ok(found)
    }
}

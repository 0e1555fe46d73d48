//! Finds where a JSON value ends without parsing it, so that one of any size or depth can be passed
//! over in constant memory. Whether it is well formed is for the parser to say.

use super::source::Source;
use crate::{Result, limits::MAX_BYTES};

/// Takes the text of one value, piece by piece.
#[derive(Default)]
pub(super) struct Scanner {
    /// The bytes of the value so far.
    pub(super) len: usize,
    pub(super) ended: bool,
    depth: usize,
    commas: usize,
    in_string: bool,
    escaped: bool,
}

impl Scanner {
    /// The value that `text` starts with, if all of it is there.
    pub(super) fn first_value(text: &[u8]) -> Option<&[u8]> {
        let mut scanner = Self::default();
        scanner.feed(text);
        scanner.ended.then(|| &text[..scanner.len])
    }

    /// Goes on in the value at the start of the window, until it ends, the input ends, or it is
    /// longer than `limit`.
    pub(super) async fn advance(&mut self, source: &mut Source<'_>, limit: usize) -> Result<()> {
        loop {
            self.feed(&source.window()[self.len..]);
            if self.ended || self.len > limit || !source.widen().await? {
                return Ok(());
            }
        }
    }

    /// Consumes the value at the start of the window. False if the input ends first.
    pub(super) async fn discard(mut self, source: &mut Source<'_>) -> Result<bool> {
        loop {
            source.consume(std::mem::take(&mut self.len));
            if self.ended || !source.widen().await? {
                return Ok(self.ended);
            }
            self.feed(source.window());
        }
    }

    /// Whether it has more elements than fit in a document. Parsed, they would fill gigabytes.
    pub(super) fn has_too_many_elements(&self) -> bool {
        self.commas > MAX_BYTES / ",0".len()
    }

    fn feed(&mut self, text: &[u8]) {
        let mut rest = text;
        while !self.ended
            && let Some((&byte, after)) = rest.split_first()
        {
            if self.in_string {
                rest = self.feed_string(rest);
                continue;
            }
            match byte {
                // What ends a number or a word is no part of it.
                b',' | b']' | b'}' | b' ' | b'\t' | b'\r' | b'\n' if self.depth == 0 => {
                    self.ended = true;
                    break;
                }
                b'"' => self.in_string = true,
                b',' => self.commas = self.commas.saturating_add(1),
                b'[' | b'{' => self.depth = self.depth.saturating_add(1),
                b']' | b'}' => {
                    self.depth -= 1;
                    self.ended = self.depth == 0;
                }
                _ => {}
            }
            rest = after;
        }
        self.len += text.len() - rest.len();
    }

    /// Passes the text up to the next quote or escape, and gives what is left.
    fn feed_string<'t>(&mut self, text: &'t [u8]) -> &'t [u8] {
        if std::mem::take(&mut self.escaped) {
            return &text[1..];
        }
        let Some(stop) = text.iter().position(|byte| matches!(byte, b'"' | b'\\')) else {
            return &[];
        };
        self.escaped = text[stop] == b'\\';
        self.in_string = self.escaped;
        self.ended = !self.in_string && self.depth == 0;
        &text[stop + 1..]
    }
}

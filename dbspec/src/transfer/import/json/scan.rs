//! Finds where a JSON value ends without parsing it, so that one of any size or depth can be passed
//! over in constant memory. Whether it is well formed is for the parser to say.

use crate::{Result, limits::MAX_BYTES, transfer::import::input::Source};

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
    within_line: bool,
    met_line_end: bool,
}

impl Scanner {
    /// One that gives up at the end of the line.
    pub(super) fn within_line() -> Self {
        Self { within_line: true, ..Self::default() }
    }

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
            if self.has_stopped() || self.len > limit || !source.widen().await? {
                return Ok(());
            }
        }
    }

    /// Consumes the value at the start of the window. False if the input ends first.
    pub(super) async fn discard(mut self, source: &mut Source<'_>) -> Result<bool> {
        loop {
            source.consume(std::mem::take(&mut self.len));
            if self.has_stopped() || !source.widen().await? {
                return Ok(self.ended);
            }
            self.feed(source.window());
        }
    }

    /// Whether it has more elements than fit in a document. Parsed, they would fill gigabytes.
    pub(super) fn has_too_many_elements(&self) -> bool {
        self.commas > MAX_BYTES / ",0".len()
    }

    fn has_stopped(&self) -> bool {
        self.ended || self.met_line_end
    }

    fn feed(&mut self, mut text: &[u8]) {
        if self.within_line
            && let Some(end) = text.iter().position(|byte| *byte == b'\n')
        {
            (text, self.met_line_end) = (text[..end].trim_ascii_end(), true);
        }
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

/// The text after `punctuation`, if that comes next.
pub(super) fn after(text: &[u8], punctuation: u8) -> Option<&[u8]> {
    text.trim_ascii_start().strip_prefix(&[punctuation]).map(<[u8]>::trim_ascii_start)
}

/// The texts of an object's names and values in turn, or of an array's elements. If the text is cut
/// off, so is the last of them.
pub(super) fn members(container: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = container.get(1..).map(<[u8]>::trim_ascii_start);
    std::iter::from_fn(move || {
        let text = rest.filter(|text| !matches!(text, [] | [b']' | b'}', ..]))?;
        let member = Scanner::first_value(text).unwrap_or(text);
        rest = after(&text[member.len()..], b',').or_else(|| after(&text[member.len()..], b':'));
        Some(member)
    })
}

/// The texts of an object's names, with their quotes, and of their values.
pub(super) fn fields(object: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    let mut members = members(object);
    std::iter::from_fn(move || members.next().zip(members.next()))
}

//! Walks the layout around the documents: a sequence of objects, arrays of them, and dumps.

use super::{
    dump::{self, Dump},
    invalid,
    scan::Scanner,
    source::{Position, Source},
    syntax::{self, SNIFF_BYTES},
};
use crate::{Document, Error, ErrorKind, Result, limits::MAX_BYTES};

/// The text of one document, which indentation, escapes and notation make longer than its size.
const MAX_TEXT_BYTES: usize = 32 << 20;

/// An object is held whole up to this length, so that all its fields can show it to be no dump.
const LOOKAHEAD_BYTES: usize = MAX_BYTES + (1 << 20);

/// A value that stands where a document should.
pub(super) struct Record {
    pub(super) at: Position,
    pub(super) document: Result<Document>,
    /// The dump that it is an entry of.
    pub(super) dump: Option<Dump>,
}

#[derive(Clone, Copy)]
enum Place {
    Start,
    TopLevel,
    Array { dump: Option<Dump>, first: bool },
}

pub(super) struct Records<'a> {
    source: Source<'a>,
    place: Place,
}

impl<'a> Records<'a> {
    pub(super) fn new(source: Source<'a>) -> Self {
        Self { source, place: Place::Start }
    }

    pub(super) fn bytes_read(&self) -> u64 {
        self.source.bytes_read()
    }

    /// The next record. After an error the input cannot be followed any further.
    pub(super) async fn next(&mut self) -> Result<Option<Record>> {
        loop {
            if let Place::Array { dump, first } = self.place {
                if self.source.eat(b']').await? {
                    self.place = Place::TopLevel;
                    if dump.is_some() {
                        self.close_dump().await?;
                    }
                    continue;
                }
                if !first {
                    self.expect(b',', "`,` or `]`").await?;
                }
                self.place = Place::Array { dump, first: false };
                self.expect_value().await?;
                return self.read(Scanner::default(), dump).await.map(Some);
            }

            let Some(next) = self.source.peek().await? else { return Ok(None) };
            let at_start = matches!(self.place, Place::Start);
            self.place = Place::TopLevel;
            if self.source.eat(b'[').await? {
                self.place = Place::Array { dump: None, first: true };
                continue;
            }
            if at_start && next != b'{' {
                self.source.widen_to(SNIFF_BYTES).await?;
                let format = syntax::other_format(self.source.window());
                return Err(format.context(self.source.position()));
            }
            self.expect_value().await?;
            let mut scanner = Scanner::default();
            scanner.advance(&mut self.source, LOOKAHEAD_BYTES).await?;
            if !self.open_dump(&scanner, at_start).await? {
                return self.read(scanner, None).await.map(Some);
            }
        }
    }

    /// Consumes the value that `scanner` has begun.
    async fn read(&mut self, mut scanner: Scanner, dump: Option<Dump>) -> Result<Record> {
        let at = self.source.position();
        scanner.advance(&mut self.source, MAX_TEXT_BYTES).await?;
        let text = &self.source.window()[..scanner.len];
        if text.len() <= MAX_TEXT_BYTES && !scanner.has_too_many_elements() {
            let document = syntax::parse(text, at)?;
            self.source.consume(scanner.len);
            return Ok(Record { at, document, dump });
        }
        // A lost bracket or quote also makes a value look endless.
        syntax::is_complete(text, at)?;
        let message = format!(
            "larger than the limit of {} MiB as compact JSON, or {} MiB as written",
            MAX_BYTES >> 20,
            MAX_TEXT_BYTES >> 20
        );
        match scanner.discard(&mut self.source).await? {
            true => {
                Ok(Record { at, document: Err(Error::new(ErrorKind::TooLarge, message)), dump })
            }
            false => Err(syntax::cut_off(at)),
        }
    }

    /// Steps into the scanned object if it is a dump.
    async fn open_dump(&mut self, object: &Scanner, at_start: bool) -> Result<bool> {
        let Some(found) = dump::recognize(&self.source.window()[..object.len]) else {
            return Ok(false);
        };
        if found.only_if_alone && object.ended {
            self.source.widen_to(object.len + SNIFF_BYTES).await?;
            if !at_start || !self.source.window()[object.len..].trim_ascii().is_empty() {
                return Ok(false);
            }
        }
        self.source.consume(found.head);
        self.place = Place::Array { dump: Some(found.dump), first: true };
        Ok(true)
    }

    /// Passes what follows the array of a dump.
    async fn close_dump(&mut self) -> Result<()> {
        while self.source.eat(b',').await? {
            let name = self.scan_envelope().await?;
            if !dump::is_envelope(&self.source.window()[..name]) {
                let message = "the object began as a CouchDB dump, but this field is not of one";
                return Err(invalid(message).context(self.source.position()));
            }
            self.source.consume(name);
            self.expect(b':', "`:`").await?;
            let value = self.scan_envelope().await?;
            self.source.consume(value);
        }
        self.expect(b'}', "`,` or `}`").await
    }

    /// The length of the name or the value that comes next.
    async fn scan_envelope(&mut self) -> Result<usize> {
        self.expect_value().await?;
        let (at, mut scanner) = (self.source.position(), Scanner::default());
        scanner.advance(&mut self.source, LOOKAHEAD_BYTES).await?;
        let complete = syntax::is_complete(&self.source.window()[..scanner.len], at)?;
        complete.then_some(scanner.len).ok_or_else(|| syntax::cut_off(at))
    }

    async fn expect(&mut self, byte: u8, expected: &str) -> Result<()> {
        if self.source.eat(byte).await? {
            return Ok(());
        }
        Err(syntax::unexpected(self.source.peek().await?, expected, self.source.position()))
    }

    /// Moves to the first byte of a value.
    async fn expect_value(&mut self) -> Result<()> {
        match self.source.peek().await? {
            Some(b'{' | b'[' | b'"' | b'-' | b'0'..=b'9' | b't' | b'f' | b'n') => Ok(()),
            found => Err(syntax::unexpected(found, "a document", self.source.position())),
        }
    }
}

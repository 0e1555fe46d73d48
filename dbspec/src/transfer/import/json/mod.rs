//! Walks the layout around JSON documents: a sequence of objects, arrays of them, wrappers and dumps.
//!
//! `scan` finds where a value ends, `syntax` says what is wrong with it, and `values` parses it.

mod dump;
mod scan;
mod syntax;
mod tokens;
mod values;
mod wrapper;

use super::{
    input::{BYTE_ORDER_MARK, Source},
    record::{Content, Record},
    settings::Settings,
    summary::Imported,
};
use crate::{
    Error, ErrorKind, Result,
    limits::MAX_BYTES,
    transfer::{invalid, names::is_marked_as_exported},
};
use dump::Dump;
use scan::Scanner;
pub(super) use values::Parser;
#[cfg(feature = "mongodump")]
pub(super) use values::too_deep;
use wrapper::{Hint, Wrapper};

/// How much of its start tells what a file is.
pub(super) const SNIFF_BYTES: usize = 4096;

/// The text of one document, which indentation, escapes and notation make longer than its size.
const MAX_TEXT_BYTES: usize = 32 << 20;

/// An object is held whole up to this length, so that all its fields can show it to be no dump.
const LOOKAHEAD_BYTES: usize = MAX_BYTES + (1 << 20);

/// An array or an object that the documents are inside. `path` is what is left of the way to them.
enum Frame {
    Array { path: Option<String>, dump: Option<Dump>, first: bool },
    Wrapper(Wrapper),
}

pub(super) struct JsonRecords<'a> {
    source: Source<'a>,
    parser: Parser,
    path: Option<String>,
    frames: Vec<Frame>,
    at_start: bool,
    hint: Option<Hint>,
    has_a_document_a_line: bool,
    skips_bad_lines: bool,
}

impl<'a> JsonRecords<'a> {
    pub(super) async fn new(mut source: Source<'a>, settings: &Settings) -> Self {
        let has_a_document_a_line =
            settings.path.is_none() && is_json_lines(source.preview(SNIFF_BYTES).await);
        Self {
            source,
            parser: Parser { repairs: settings.repairs },
            path: settings.path.clone(),
            frames: Vec::new(),
            at_start: true,
            hint: None,
            has_a_document_a_line,
            skips_bad_lines: has_a_document_a_line && settings.skips_bad_lines,
        }
    }

    pub(super) fn bytes_read(&self) -> u64 {
        self.source.bytes_read()
    }

    pub(super) async fn next(&mut self, tally: &mut Imported) -> Result<Option<Record>> {
        loop {
            let record = match self.frames.last_mut() {
                Some(Frame::Array { path, dump, first }) => {
                    let (path, dump, first) = (path.clone(), *dump, std::mem::take(first));
                    self.in_array(path, dump, first, tally).await?
                }
                Some(Frame::Wrapper(wrapper)) => match wrapper.seek(&mut self.source, tally).await?
                {
                    Some(path) => self.enter(path.0, tally).await?,
                    None => self.frames.pop().and(None),
                },
                None => {
                    let has_ended = tokens::peek(&mut self.source).await?.is_none();
                    tally.notes.extend(self.hint.take().and_then(|hint| hint.advice(has_ended)));
                    if has_ended {
                        return Ok(None);
                    }
                    self.at_top_level(tally).await?
                }
            };
            if record.is_some() {
                return Ok(record);
            }
        }
    }

    async fn at_top_level(&mut self, tally: &mut Imported) -> Result<Option<Record>> {
        let at_start = std::mem::take(&mut self.at_start);
        if self.path.is_some() || !self.skips_bad_lines && self.source.window().starts_with(b"[") {
            return self.enter(self.path.clone(), tally).await;
        }
        let at = self.source.position;
        match self.document_or_dump(at_start, tally).await {
            Err(error) if self.skips_bad_lines => {
                tokens::skip_line(&mut self.source).await?;
                Ok(Some(Record { at, content: Content::BadLine(error) }))
            }
            Err(error) if self.has_a_document_a_line && !self.source.has_failed() => {
                Err(invalid(format!("{error}; `--skip-bad-lines` passes over such a line")))
            }
            read => read,
        }
    }

    async fn document_or_dump(
        &mut self,
        at_start: bool,
        tally: &mut Imported,
    ) -> Result<Option<Record>> {
        let first = self.source.window().first().copied();
        if self.skips_bad_lines && first != Some(b'{') {
            return Err(syntax::unexpected(first, "a document", self.source.position));
        }
        tokens::expect_value(&mut self.source).await?;
        let mut scanner =
            if self.skips_bad_lines { Scanner::within_line() } else { Scanner::default() };
        scanner.advance(&mut self.source, LOOKAHEAD_BYTES).await?;
        if self.open_dump(&scanner, at_start).await {
            return Ok(None);
        }
        if at_start {
            self.hint = Hint::of(&self.source.window()[..scanner.len]);
        }
        self.read(scanner, None, tally).await
    }

    async fn in_array(
        &mut self,
        path: Option<String>,
        dump: Option<Dump>,
        first: bool,
        tally: &mut Imported,
    ) -> Result<Option<Record>> {
        if tokens::eat(&mut self.source, b']').await? {
            self.frames.pop();
            if dump.is_some() {
                dump::close(&mut self.source).await?;
            }
            return Ok(None);
        }
        if !first {
            tokens::expect_comma(&mut self.source, b']').await?;
        }
        tokens::expect_value(&mut self.source).await?;
        match path {
            Some(path) => self.open_wrapper(path).await.map(|()| None),
            None => self.read(Scanner::default(), dump, tally).await,
        }
    }

    /// Steps into the value that comes next, or reads it if it is a document.
    async fn enter(
        &mut self,
        path: Option<String>,
        tally: &mut Imported,
    ) -> Result<Option<Record>> {
        tokens::expect_value(&mut self.source).await?;
        if tokens::eat(&mut self.source, b'[').await? {
            self.frames.push(Frame::Array { path, dump: None, first: true });
            return Ok(None);
        }
        match path {
            Some(path) => self.open_wrapper(path).await.map(|()| None),
            None => self.read(Scanner::default(), None, tally).await,
        }
    }

    async fn open_wrapper(&mut self, path: String) -> Result<()> {
        self.frames.push(Frame::Wrapper(Wrapper::open(&mut self.source, path).await?));
        Ok(())
    }

    /// Steps into the scanned object if it is a dump.
    async fn open_dump(&mut self, object: &Scanner, at_start: bool) -> bool {
        let Some(found) = dump::recognize(&self.source.window()[..object.len]) else {
            return false;
        };
        if found.only_if_alone && object.ended {
            let after = &self.source.preview(object.len + SNIFF_BYTES).await[object.len..];
            if !at_start || !after.trim_ascii().is_empty() {
                return false;
            }
        }
        self.source.consume(found.head);
        self.frames.push(Frame::Array { path: None, dump: Some(found.dump), first: true });
        true
    }

    /// Consumes the value that `scanner` has begun. `None` for an entry that a dump leaves out.
    async fn read(
        &mut self,
        mut scanner: Scanner,
        dump: Option<Dump>,
        tally: &mut Imported,
    ) -> Result<Option<Record>> {
        let at = self.source.position;
        scanner.advance(&mut self.source, MAX_TEXT_BYTES).await?;
        let text = &self.source.window()[..scanner.len];
        if text.len() > MAX_TEXT_BYTES || scanner.has_too_many_elements() {
            // A lost bracket or quote also makes a value look endless.
            syntax::is_complete(text, at)?;
            return match scanner.discard(&mut self.source).await? {
                true => Ok(Some(Record { at, content: Content::Unfit(too_large()) })),
                false => Err(syntax::cut_off(at)),
            };
        }
        let content = match (self.parser.parse(text, at, tally)?, dump) {
            (Ok(entry), Some(dump)) => dump.content(entry, tally).transpose().map(Content::from),
            (Ok(document), None) if is_marked_as_exported(&document, text) => {
                Some(Content::Exported(document))
            }
            (document, _) => Some(document.into()),
        };
        self.source.consume(scanner.len);
        Ok(content.map(|content| Record { at, content }))
    }
}

pub(super) fn too_large() -> Error {
    let (size, text) = (MAX_BYTES >> 20, MAX_TEXT_BYTES >> 20);
    let message =
        format!("larger than the limit of {size} MiB as compact JSON, or {text} MiB as written");
    Error::new(ErrorKind::TooLarge, message)
}

/// Only then does a line after a broken one surely start a document, and not a part of one.
fn is_json_lines(start: &[u8]) -> bool {
    let start = start.strip_prefix(BYTE_ORDER_MARK).unwrap_or(start).trim_ascii_start();
    let mut lines = start.split(|byte| *byte == b'\n');
    let (first, second) = (lines.next().unwrap_or_default().trim_ascii_end(), lines.next());
    let goes_on = match second {
        Some([b'{', ..]) => first.ends_with(b"["),
        Some(second) => !first.ends_with(b"}") && !second.trim_ascii().is_empty(),
        None => false,
    };
    // A line of a log may start with `[INFO]`.
    let opens_array = first.starts_with(b"[") && !first.get(1).is_some_and(u8::is_ascii_uppercase);
    !opens_array && !goes_on
}

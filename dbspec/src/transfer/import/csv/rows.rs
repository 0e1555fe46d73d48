//! The rows of an input, each with its line.

use super::{
    split::{Row, Splitter},
    spool::Spool,
};
use crate::{
    Error, ErrorKind, Result,
    limits::MAX_BYTES,
    transfer::import::input::{Position, Source},
};

/// Doubled quotes can make a row twice as long as its document.
const MAX_ROW_BYTES: usize = 2 * MAX_BYTES;

pub(super) struct Rows<'a> {
    pub(super) source: Source<'a>,
    splitter: Splitter,
    /// The row that was read last.
    pub(super) row: Row,
    next_line: u64,
    is_all_read: bool,
}

impl<'a> Rows<'a> {
    pub(super) fn new(source: Source<'a>, splitter: Splitter) -> Self {
        Self { source, splitter, row: Row::default(), next_line: 1, is_all_read: false }
    }

    /// Reads the next row that is not blank, and gives its line. All that it passes goes to `copy`.
    pub(super) async fn next(&mut self, mut copy: Option<&mut Spool>) -> Result<Option<u64>> {
        loop {
            let (line, window) = (self.next_line, self.source.window());
            if window.is_empty() && self.is_all_read {
                return Ok(None);
            }
            let place = |error: Error| error.context(Position::line(line));
            let text = &window[..window.len().min(MAX_ROW_BYTES)];
            let is_all = self.is_all_read && text.len() == window.len();
            let Some(len) = self.splitter.split(text, is_all, &mut self.row).map_err(place)? else {
                if text.len() == MAX_ROW_BYTES {
                    return Err(place(too_long()));
                }
                // The row is split anew each time, so the window doubles.
                let wanted = (2 * text.len() + 1).min(MAX_ROW_BYTES);
                self.source.widen_to(wanted).await?;
                self.is_all_read = self.source.window().len() < wanted;
                continue;
            };
            if let Some(spool) = &mut copy {
                spool.write(&window[..len]).await?;
            }
            self.source.consume(len);
            self.next_line += self.row.lines;
            if !self.row.is_blank() {
                return Ok(Some(line));
            }
        }
    }
}

fn too_long() -> Error {
    let message = format!(
        "a cell or the row is larger than the limit of {} MiB for a document, or a quote that \
         opens here is never closed",
        MAX_BYTES >> 20
    );
    Error::new(ErrorKind::TooLarge, message)
}

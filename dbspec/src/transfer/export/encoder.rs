use std::io;

use crate::Document;

/// Writes documents in one format.
pub(super) trait Encoder: Send {
    fn begin(&mut self, _output: &mut Vec<u8>) {}

    fn encode(&mut self, document: &Document, output: &mut Vec<u8>) -> io::Result<()>;

    fn end(&mut self, _output: &mut Vec<u8>) {}

    /// What the format could not carry, as a phrase for people.
    fn left_out(&self) -> Option<String> {
        None
    }
}

//! The formats from which an import gives the same documents back.

use std::io;

use super::encoder::Encoder;
use crate::{
    Document,
    transfer::names::{MARKED_NATIVE_ID, NATIVE_ID, needs_mark},
};

pub(super) struct Lines;

impl Encoder for Lines {
    fn encode(&mut self, document: &Document, output: &mut Vec<u8>) -> io::Result<()> {
        write(document, output).map(|()| output.push(b'\n'))
    }
}

#[derive(Default)]
pub(super) struct Array {
    has_elements: bool,
}

impl Encoder for Array {
    fn begin(&mut self, output: &mut Vec<u8>) {
        output.push(b'[');
    }

    fn encode(&mut self, document: &Document, output: &mut Vec<u8>) -> io::Result<()> {
        output.extend(self.has_elements.then_some(b','));
        output.push(b'\n');
        self.has_elements = true;
        write(document, output)
    }

    fn end(&mut self, output: &mut Vec<u8>) {
        output.extend(self.has_elements.then_some(b'\n'));
        output.extend(b"]\n");
    }
}

fn write(document: &Document, output: &mut Vec<u8>) -> io::Result<()> {
    if !needs_mark(document) {
        return Ok(serde_json::to_writer(output, document)?);
    }
    for (position, (name, value)) in document.iter().enumerate() {
        output.push(if position == 0 { b'{' } else { b',' });
        match name {
            NATIVE_ID => output.extend(MARKED_NATIVE_ID),
            _ => serde_json::to_writer(&mut *output, name)?,
        }
        output.push(b':');
        serde_json::to_writer(&mut *output, value)?;
    }
    output.push(b'}');
    Ok(())
}

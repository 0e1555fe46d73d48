//! Keeps the input for a second reading: in memory while it is small, and then in a temporary file.

use std::io::{self, Cursor};

use tokio::{
    fs::File,
    io::{AsyncSeekExt, AsyncWriteExt},
    task::spawn_blocking,
};

use crate::{
    Error, Result,
    transfer::{import::input::Reader, io_failure, joined},
};

const IN_MEMORY_BYTES: usize = 2 << 20;

#[derive(Default)]
pub(super) struct Spool {
    recent: Vec<u8>,
    file: Option<File>,
    pub(super) len: u64,
}

impl Spool {
    pub(super) async fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.recent.extend_from_slice(bytes);
        self.len += bytes.len() as u64;
        if self.recent.len() >= IN_MEMORY_BYTES {
            let file = match &mut self.file {
                Some(file) => file,
                none => none.insert(
                    joined(spawn_blocking(tempfile::tempfile)).await?.map_err(failure)?.into(),
                ),
            };
            file.write_all(&self.recent).await.map_err(failure)?;
            self.recent.clear();
        }
        Ok(())
    }

    pub(super) async fn replay(self) -> Result<Reader<'static>> {
        let Some(mut file) = self.file else { return Ok(Box::pin(Cursor::new(self.recent))) };
        file.write_all(&self.recent).await.map_err(failure)?;
        file.flush().await.map_err(failure)?;
        file.rewind().await.map_err(failure)?;
        Ok(Box::pin(file))
    }
}

fn failure(error: io::Error) -> Error {
    io_failure("keep a copy of the CSV input in the temporary directory", error)
}

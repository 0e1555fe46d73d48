//! Splits input into lines, in bounded memory.

use std::io;

use tokio::io::{AsyncBufRead, AsyncBufReadExt, AsyncReadExt};

use crate::{Error, ErrorKind, Result};

pub(super) const MAX_LINE_BYTES: usize = 64 << 20;
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

pub(super) fn too_long() -> Error {
    let message = format!("the line is longer than the limit of {} MiB", MAX_LINE_BYTES >> 20);
    Error::new(ErrorKind::TooLarge, message)
}

/// The next line without its end, or why it cannot be a request.
pub(super) async fn next(
    input: &mut (impl AsyncBufRead + Unpin),
) -> io::Result<Option<Result<String>>> {
    let room = BYTE_ORDER_MARK.len() + MAX_LINE_BYTES + "\r\n".len();
    let mut line = Vec::new();
    if input.take(room as u64).read_until(b'\n', &mut line).await? == 0 {
        return Ok(None);
    }
    if line.pop_if(|byte| *byte == b'\n').is_none() && line.len() == room {
        skip_rest(input, line).await?;
        return Ok(Some(Err(too_long())));
    }
    line.pop_if(|byte| *byte == b'\r');
    if line.starts_with(BYTE_ORDER_MARK) {
        line.drain(..BYTE_ORDER_MARK.len());
    }
    let text = String::from_utf8(line);
    let invalid =
        |error| Error::new(ErrorKind::InvalidQuery, format!("the line is not UTF-8: {error}"));
    Ok(Some(text.map_err(invalid)))
}

async fn skip_rest(input: &mut (impl AsyncBufRead + Unpin), mut piece: Vec<u8>) -> io::Result<()> {
    loop {
        piece.clear();
        if input.take(1 << 16).read_until(b'\n', &mut piece).await? == 0 || piece.ends_with(b"\n") {
            return Ok(());
        }
    }
}

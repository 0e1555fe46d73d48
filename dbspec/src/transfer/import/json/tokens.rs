//! Reads the punctuation and the names between documents.

use super::{LOOKAHEAD_BYTES, scan::Scanner, syntax};
use crate::{
    Result,
    transfer::{
        import::input::{BYTE_ORDER_MARK, Source},
        invalid,
    },
};

/// Passes white space, and gives the byte after it. Byte-order marks count as white space, since
/// files that were joined have them in the middle.
pub(super) async fn peek(source: &mut Source<'_>) -> Result<Option<u8>> {
    loop {
        source.consume(source.window().len() - source.window().trim_ascii_start().len());
        let Some(&next) = source.window().first() else {
            match source.widen().await? {
                true => continue,
                false => return Ok(None),
            }
        };
        if next != BYTE_ORDER_MARK[0]
            || source.preview(BYTE_ORDER_MARK.len()).await != BYTE_ORDER_MARK
        {
            return Ok(Some(next));
        }
        // An editor gives it no column.
        let position = source.position;
        source.consume(BYTE_ORDER_MARK.len());
        source.position = position;
    }
}

/// Consumes `byte` if it comes next.
pub(super) async fn eat(source: &mut Source<'_>, byte: u8) -> Result<bool> {
    let found = peek(source).await? == Some(byte);
    source.consume(found.into());
    Ok(found)
}

pub(super) async fn expect(source: &mut Source<'_>, byte: u8, expected: &str) -> Result<()> {
    match eat(source, byte).await? {
        true => Ok(()),
        false => Err(syntax::unexpected(peek(source).await?, expected, source.position)),
    }
}

/// Consumes the comma before another member of what `closer` would end.
pub(super) async fn expect_comma(source: &mut Source<'_>, closer: u8) -> Result<()> {
    expect(source, b',', if closer == b']' { "`,` or `]`" } else { "`,` or `}`" }).await?;
    match peek(source).await? == Some(closer) {
        true => Err(syntax::trailing_comma(closer).context(source.position)),
        false => Ok(()),
    }
}

/// Moves to the first byte of a value.
pub(super) async fn expect_value(source: &mut Source<'_>) -> Result<()> {
    match peek(source).await? {
        Some(b'{' | b'[' | b'"' | b'-' | b'0'..=b'9' | b't' | b'f' | b'n') => Ok(()),
        found => Err(syntax::unexpected(found, "a document", source.position)),
    }
}

/// Consumes a field's name and its colon.
pub(super) async fn name(source: &mut Source<'_>) -> Result<String> {
    let (found, at) = (peek(source).await?, source.position);
    if found != Some(b'"') {
        return Err(syntax::unexpected(found, "a field's name", at));
    }
    let len = scan_checked(source).await?.len;
    let name = serde_json::from_slice(&source.window()[..len]);
    let name = name.map_err(|_| invalid("broken JSON: this is no field name").context(at))?;
    source.consume(len);
    expect(source, b':', "`:`").await.map(|()| name)
}

/// Consumes a value of any size.
pub(super) async fn skip_value(source: &mut Source<'_>) -> Result<()> {
    expect_value(source).await?;
    let at = source.position;
    let has_ended = scan_checked(source).await?.discard(source).await?;
    if has_ended { Ok(()) } else { Err(syntax::cut_off(at)) }
}

pub(super) async fn skip_line(source: &mut Source<'_>) -> Result<()> {
    loop {
        let end = source.window().iter().position(|byte| *byte == b'\n');
        source.consume(end.unwrap_or(source.window().len()));
        if end.is_some() || !source.widen().await? {
            return Ok(());
        }
    }
}

/// Scans the next value as far as it can be held, and checks that much of it.
async fn scan_checked(source: &mut Source<'_>) -> Result<Scanner> {
    let mut scanner = Scanner::default();
    scanner.advance(source, LOOKAHEAD_BYTES).await?;
    syntax::is_complete(&source.window()[..scanner.len], source.position).map(|_| scanner)
}

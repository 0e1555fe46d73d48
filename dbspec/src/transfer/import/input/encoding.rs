//! Turns other encodings into UTF-8. UTF-8 passes as it is, and is checked a record at a time.

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::{
    Error, Result,
    adapter::quote,
    transfer::{bad_option, invalid},
};

/// The decoder for text that starts with `head`, or none for UTF-8. A byte-order mark outranks the
/// label, so that one label serves for files of which only some need it.
pub(super) fn decoder(head: &[u8], label: Option<&str>) -> Result<Option<Decoder>> {
    let labelled = label.map(|label| {
        Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
            let known = "such as windows-1252, macintosh, shift_jis or gbk";
            bad_option(format!("`--encoding` takes a name {known}, not {}", quote(label)))
        })
    });
    // Without a mark, the zero bytes of a first ASCII character tell the encoding.
    let encoding = match (head, labelled.transpose()?) {
        (
            [0xFF, 0xFE, 0, 0, ..]
            | [0, 0, 0xFE, 0xFF, ..]
            | [1..=0xFF, 0, 0, 0, ..]
            | [0, 0, 0, 1..=0xFF, ..],
            _,
        ) => return Err(invalid("this is UTF-32 or a binary file; save text as UTF-8")),
        _ if let Some((marked, _)) = Encoding::for_bom(head) => marked,
        (_, Some(labelled)) => labelled,
        ([1..=0xFF, 0, ..], _) => UTF_16LE,
        ([0, 1..=0xFF, ..], _) => UTF_16BE,
        _ => UTF_8,
    };
    Ok((encoding != UTF_8).then(|| encoding.new_decoder_without_bom_handling()))
}

/// Appends the text of `raw` up to its first fault.
pub(super) fn decode(
    decoder: &mut Decoder,
    raw: &[u8],
    text: &mut Vec<u8>,
    last: bool,
) -> Result<()> {
    let start = text.len();
    let room = decoder.max_utf8_buffer_length_without_replacement(raw.len()).unwrap_or_default();
    text.resize(start + room, 0);
    let (result, _, written) =
        decoder.decode_to_utf8_without_replacement(raw, &mut text[start..], last);
    text.truncate(start + written);
    match result {
        DecoderResult::InputEmpty => Ok(()),
        _ => Err(invalid(format!(
            "the {} text is damaged or cut off here",
            decoder.encoding().name()
        ))),
    }
}

pub(in crate::transfer::import) fn not_utf8(byte: u8) -> Error {
    invalid(format!(
        "the byte {byte:#04X} is not UTF-8, so the encoding is probably a legacy code page; name \
         it, as with `--encoding windows-1252`"
    ))
}

//! Tells from its content what an input is, and picks the reader.

#[cfg(feature = "mongodump")]
use super::bson::BsonRecords;
#[cfg(feature = "csv")]
use super::csv::CsvRecords;
use super::{
    input::{BYTE_ORDER_MARK, Bytes, Position, Reader, Source, is_bson, is_gzip},
    json::{JsonRecords, SNIFF_BYTES},
    record::Record,
    settings::Settings,
    summary::Imported,
};
use crate::{
    Result,
    transfer::{bad_option, invalid},
};

pub(super) enum Records<'a> {
    Json(Box<JsonRecords<'a>>),
    #[cfg(feature = "csv")]
    Csv(Box<CsvRecords>),
    #[cfg(feature = "mongodump")]
    Bson(Box<BsonRecords<'a>>),
}

impl<'a> Records<'a> {
    pub(super) async fn open(
        reader: Reader<'a>,
        settings: &Settings,
        tally: &mut Imported,
    ) -> Result<Self> {
        let at_start = |error: crate::Error| error.context(Position::line(1));
        let bytes = Bytes::open(reader).await?;
        if is_bson(&bytes.pending) {
            return refuse_path(settings, "BSON").and_then(|()| Self::bson(bytes, settings));
        }
        if let Some(what) = other_binary(&bytes.pending) {
            return Err(invalid(what));
        }
        let mut source = Source::text(bytes, settings.encoding.as_deref()).map_err(at_start)?;
        let start = source.preview(SNIFF_BYTES).await;
        let start = start.strip_prefix(BYTE_ORDER_MARK).unwrap_or(start).trim_ascii_start();
        if let Some(what) = other_format(start) {
            return Err(at_start(invalid(what)));
        }
        if is_json(start) && (start.is_empty() || !settings.has_separator()) {
            if settings.has_csv_options() && !start.is_empty() {
                tally.notes.push("this is JSON, so the options for CSV had no effect".into());
            }
            return Ok(Self::Json(Box::new(JsonRecords::new(source, settings).await)));
        }
        refuse_path(settings, "not JSON")?;
        Self::csv(source, settings, tally).await
    }

    /// The next record. After an error the input cannot be followed any further.
    pub(super) async fn next(&mut self, tally: &mut Imported) -> Result<Option<Record>> {
        match self {
            Self::Json(records) => records.next(tally).await,
            #[cfg(feature = "csv")]
            Self::Csv(records) => records.next().await,
            #[cfg(feature = "mongodump")]
            Self::Bson(records) => records.next(tally).await,
        }
    }

    pub(super) fn bytes_read(&self) -> u64 {
        match self {
            Self::Json(records) => records.bytes_read(),
            #[cfg(feature = "csv")]
            Self::Csv(records) => records.bytes_read(),
            #[cfg(feature = "mongodump")]
            Self::Bson(records) => records.bytes_read(),
        }
    }

    #[cfg(feature = "mongodump")]
    fn bson(bytes: Bytes<'a>, settings: &Settings) -> Result<Self> {
        Ok(Self::Bson(Box::new(BsonRecords::new(bytes, settings))))
    }

    #[cfg(not(feature = "mongodump"))]
    fn bson(_: Bytes<'a>, _: &Settings) -> Result<Self> {
        Err(crate::transfer::needs_feature("mongodump", "this is BSON"))
    }

    #[cfg(feature = "csv")]
    async fn csv(source: Source<'a>, settings: &Settings, tally: &mut Imported) -> Result<Self> {
        let records = CsvRecords::open(source, &settings.csv, settings.ids.field(), tally).await?;
        Ok(Self::Csv(Box::new(records)))
    }

    #[cfg(not(feature = "csv"))]
    async fn csv(_: Source<'a>, _: &Settings, _: &mut Imported) -> Result<Self> {
        Err(crate::transfer::needs_feature("csv", "this is not JSON, and may be CSV"))
    }
}

fn refuse_path(settings: &Settings, what: &str) -> Result<()> {
    match settings.path {
        Some(_) => Err(bad_option(format!("`--path` looks into JSON, and this is {what}"))),
        None => Ok(()),
    }
}

/// JSON under a comment or a broken line counts, so that the error is about JSON.
fn is_json(start: &[u8]) -> bool {
    let mut lines = start.split(|byte| *byte == b'\n').map(<[u8]>::trim_ascii);
    let first = lines.next().unwrap_or_default();
    match first {
        // A header such as `[id],[name]`.
        [b'[', letter, ..] if letter.is_ascii_alphabetic() && !first.contains(&b'{') => {}
        [] | [b'{' | b'[', ..] => return true,
        _ => {}
    }
    // Inside a quoted cell, each quote would be doubled.
    let opens_object = |line: &[u8]| matches!(line, [b'{', b'"', next, ..] if *next != b'"');
    let is_comment =
        first.starts_with(b"//") || first.starts_with(b"/*") || first.starts_with(b"#");
    lines.take(20).any(|line| opens_object(line) || is_comment && matches!(line, [b'{' | b'[', ..]))
}

fn other_binary(head: &[u8]) -> Option<&'static str> {
    Some(match head {
        _ if is_gzip(head) => "this is gzip inside gzip; unpack it once first",
        [b'P', b'K', 3, 4, ..] => {
            "this is a ZIP archive or a spreadsheet; unpack it, or save it as CSV"
        }
        [0xD0, 0xCF, 0x11, 0xE0, ..] => "this is an Excel workbook; save it as CSV",
        [0x28, 0xB5, 0x2F, 0xFD, ..] => "this is compressed with zstd; unpack it first",
        [0xFD, b'7', b'z', b'X', b'Z', ..] => "this is compressed with xz; unpack it first",
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => {
            "this is compressed with bzip2; unpack it first"
        }
        [0x6D, 0xE2, 0x99, 0x81, ..] => {
            "this is from `mongodump --archive`; dump to a folder with `--out`"
        }
        _ if head.starts_with(b"SQLite format 3") => "this is an SQLite database; copy it instead",
        _ => return None,
    })
}

fn other_format(start: &[u8]) -> Option<&'static str> {
    let first_line = start.split(|byte| b"\r\n".contains(byte)).next().unwrap_or_default();
    Some(match start {
        [b'{' | b'[', ..] => return None,
        [b'`', b'`', b'`', ..] => "this is Markdown; remove the ``` lines around the data",
        [b'<', b'?' | b'!', ..] => "this looks like XML or HTML, not JSON or CSV",
        [b'<', ..] if first_line.trim_ascii().ends_with(b">") => {
            "this looks like XML or HTML, not JSON or CSV"
        }
        _ if start.get(257..262) == Some(b"ustar") => "this is a tar archive; unpack it first",
        _ if first_line.contains(&0) || start.starts_with(b"%PDF-") => {
            "this is a binary file, not JSON, CSV or BSON"
        }
        _ => return None,
    })
}

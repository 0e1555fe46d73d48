//! Reads the BSON that `mongodump` writes. Each document is spelled as Extended JSON and parsed as
//! such, so that a dump and a `mongoexport` of one collection give the same documents.

use std::fmt::Display;

use bson::{Bson, RawBsonRef, RawDocument};
use serde::Serialize;

use super::{
    input::{Bytes, Position, Source},
    json::{Parser, too_deep, too_large},
    record::{Content, Record},
    settings::Settings,
    summary::Imported,
};
use crate::{
    Error, Result,
    limits::{MAX_BYTES, MAX_DEPTH},
    transfer::invalid,
};

/// MongoDB's limit, with the room that it gives its own documents.
const MAX_BSON_BYTES: usize = (16 << 20) + (16 << 10);

pub(super) struct BsonRecords<'a> {
    source: Source<'a>,
    parser: Parser,
    documents: u64,
    json: Vec<u8>,
}

impl<'a> BsonRecords<'a> {
    pub(super) fn new(bytes: Bytes<'a>, settings: &Settings) -> Self {
        let source = Source::raw(bytes, Position::Document(1));
        Self {
            source,
            parser: Parser { repairs: settings.repairs },
            documents: 0,
            json: Vec::new(),
        }
    }

    pub(super) fn bytes_read(&self) -> u64 {
        self.source.bytes_read()
    }

    pub(super) async fn next(&mut self, tally: &mut Imported) -> Result<Option<Record>> {
        self.documents += 1;
        let at = Position::Document(self.documents);
        self.source.position = at;
        self.source.widen_to(4).await?;
        let len = match self.source.window().first_chunk() {
            None if self.source.window().is_empty() => return Ok(None),
            None => return Err(broken("the input ends inside this document").context(at)),
            Some(len) => u32::from_le_bytes(*len) as usize,
        };
        if len > MAX_BSON_BYTES {
            return Err(broken(format!("a document cannot have {len} bytes")).context(at));
        }
        self.source.widen_to(len).await?;
        let bytes = self.source.window().get(..len);
        let bytes =
            bytes.ok_or_else(|| broken("the input ends inside this document").context(at))?;
        let document = RawDocument::from_bytes(bytes).map_err(|error| broken(error).context(at))?;

        self.json.clear();
        // Its length was right, so whatever is wrong inside it, the next one can be found.
        let content = match write_value(RawBsonRef::Document(document), 0, &mut self.json) {
            Ok(()) => self.parser.parse(&self.json, at, tally)?.into(),
            Err(error) => Content::Unfit(error),
        };
        self.source.consume(len);
        Ok(Some(Record { at, content }))
    }
}

/// The crate's own conversion recurses without a limit, so it is given no value that nests.
fn write_value(value: RawBsonRef<'_>, depth: usize, json: &mut Vec<u8>) -> Result<()> {
    match value {
        _ if json.len() > 3 * MAX_BYTES => Err(too_large()),
        _ if depth > MAX_DEPTH => Err(too_deep()),
        RawBsonRef::Document(object) => {
            write_members(object, *b"{}", json, |(name, value), json| {
                write_plain(name.as_str(), json)?;
                json.push(b':');
                write_value(value, depth + 1, json)
            })
        }
        RawBsonRef::Array(items) => {
            write_members(items, *b"[]", json, |item, json| write_value(item, depth + 1, json))
        }
        RawBsonRef::JavaScriptCodeWithScope(script) => {
            json.extend(br#"{"$code":"#);
            write_plain(script.code, json)?;
            json.extend(br#","$scope":"#);
            write_value(RawBsonRef::Document(script.scope), depth + 1, json)
                .map(|()| json.push(b'}'))
        }
        RawBsonRef::String(text) => write_plain(text, json),
        RawBsonRef::Int32(int) => write_plain(int, json),
        RawBsonRef::Int64(int) => write_plain(int, json),
        RawBsonRef::Double(float) if float.is_finite() => write_plain(float, json),
        other => write_plain(Bson::try_from(other).map_err(broken)?.into_canonical_extjson(), json),
    }
}

fn write_members<T>(
    members: impl IntoIterator<Item = bson::error::Result<T>>,
    [opener, closer]: [u8; 2],
    json: &mut Vec<u8>,
    write: impl Fn(T, &mut Vec<u8>) -> Result<()>,
) -> Result<()> {
    json.push(opener);
    for (index, member) in members.into_iter().enumerate() {
        json.extend((index > 0).then_some(b','));
        write(member.map_err(broken)?, json)?;
    }
    json.push(closer);
    Ok(())
}

fn write_plain(value: impl Serialize, json: &mut Vec<u8>) -> Result<()> {
    serde_json::to_writer(json, &value).map_err(broken)
}

fn broken(cause: impl Display) -> Error {
    invalid(format!("broken BSON: {:.200}", cause.to_string()))
}

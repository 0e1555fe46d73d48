//! Bytes are read (`bytes`), unpacked (`gzip`), turned into UTF-8 (`encoding`), and shown through a
//! sliding window (`source`).

mod bytes;
mod encoding;
#[cfg(feature = "gzip")]
mod gzip;
mod position;
mod source;

pub(super) use bytes::{Bytes, Reader, is_bson, is_gzip};
pub(super) use encoding::not_utf8;
pub(super) use position::Position;
pub(super) use source::{BYTE_ORDER_MARK, Source};

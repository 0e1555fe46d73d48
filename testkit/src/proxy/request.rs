//! Splits what a client sends into whole requests, so that a fault never meets half of one.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use httparse::Status;
use memchr::memmem;

/// One HTTP request with its body, one MongoDB message, or PostgreSQL's messages up to one that is answered.
#[derive(Clone)]
pub struct Request(Arc<[u8]>);

impl Request {
    /// The request as it was sent.
    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    /// The request as text, with what is not UTF-8 replaced.
    pub fn text(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(&self.0)
    }

    /// Whether `bytes` occur in the request.
    pub fn contains(&self, bytes: impl AsRef<[u8]>) -> bool {
        memmem::find(&self.0, bytes.as_ref()).is_some()
    }

    /// Takes the first request out of `received`, once all of it is there.
    pub(super) fn take(received: &mut Vec<u8>, is_postgres: bool) -> Option<Self> {
        let length = match u32::from_le_bytes(*received.first_chunk()?) as usize {
            _ if is_postgres => postgres_length(received)?,
            // A MongoDB message starts with its length. Read as one, an HTTP method is far too long.
            prefix @ ..=MAX_MONGODB_MESSAGE => prefix.max(4),
            _ => http_length(received)?,
        };
        (length <= received.len()).then(|| Self(received.drain(..length).as_slice().into()))
    }
}

impl fmt::Debug for Request {
    /// The beginning only, since a body can be megabytes.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{}\"", self.0[..self.0.len().min(300)].escape_ascii())
    }
}

const MAX_MONGODB_MESSAGE: usize = 48_000_000;

fn http_length(received: &[u8]) -> Option<usize> {
    let mut headers = [httparse::EMPTY_HEADER; 64];
    let mut request = httparse::Request::new(&mut headers);
    let parsed = request.parse(received).expect("the proxy takes plain HTTP and MongoDB, not TLS");
    let Status::Complete(head) = parsed else { return None };
    let header =
        |name| request.headers.iter().find(|header| header.name.eq_ignore_ascii_case(name));
    assert!(header("transfer-encoding").is_none(), "the proxy takes no chunked request");
    let body = header("content-length").map_or(0, |header| {
        String::from_utf8_lossy(header.value).parse().expect("Content-Length is a number")
    });
    Some(head + body)
}

fn postgres_length(received: &[u8]) -> Option<usize> {
    let mut end = 0;
    loop {
        // A connection's first message has no tag, and its length starts with a zero.
        let tag = *received.get(end)?;
        end += usize::from(tag != 0);
        end += u32::from_be_bytes(*received.get(end..)?.first_chunk()?) as usize;
        if matches!(tag, 0 | b'p' | b'Q' | b'S' | b'X') {
            return Some(end);
        }
    }
}

//! What the proxy does to a request, and to which.

use super::Request;

/// What happens to one request.
#[derive(Clone, Debug)]
pub enum Fault {
    /// The connection is closed, and the server never sees the request.
    LoseRequest,
    /// The server carries the request out, and the connection is closed in place of its reply.
    LoseReply,
    /// The connection is closed after this many bytes of the reply, if it has more.
    CutAfter(usize),
    /// The connection stays open and silent, and the server never sees the request.
    Stall,
    /// The server carries the request out, and the connection falls silent after this many bytes of the reply.
    StallAfter(usize),
    /// These bytes are the reply, and the connection is closed. The server never sees the request.
    Answer(Vec<u8>),
}

impl Fault {
    /// Answers with an HTTP status and a body, which is labelled HTML if it starts with `<`, and otherwise JSON.
    pub fn http(status: u16, body: &str) -> Self {
        let media = if body.starts_with('<') { "text/html" } else { "application/json" };
        let length = body.len();
        let head =
            format!("Content-Type: {media}\r\nContent-Length: {length}\r\nConnection: close");
        Self::Answer(format!("HTTP/1.1 {status} Injected\r\n{head}\r\n\r\n{body}").into_bytes())
    }

    /// See [`Rule::on`].
    pub fn on(self, bytes: impl AsRef<[u8]>) -> Rule {
        Rule::from(self).on(bytes)
    }

    /// See [`Rule::times`].
    pub fn times(self, times: usize) -> Rule {
        Rule::from(self).times(times)
    }
}

/// A [`Fault`] and the requests that meet it: all of them, unless narrowed.
#[derive(Clone, Debug)]
pub struct Rule {
    fault: Fault,
    needle: Vec<u8>,
    spared: usize,
    remaining: usize,
}

impl From<Fault> for Rule {
    fn from(fault: Fault) -> Self {
        Self { fault, needle: Vec::new(), spared: 0, remaining: usize::MAX }
    }
}

impl Rule {
    /// Only requests that contain `bytes`.
    pub fn on(self, bytes: impl AsRef<[u8]>) -> Self {
        Self { needle: bytes.as_ref().to_vec(), ..self }
    }

    /// Not the first `spared` of those requests.
    pub fn after(self, spared: usize) -> Self {
        Self { spared, ..self }
    }

    /// No more than `times` requests.
    pub fn times(self, times: usize) -> Self {
        Self { remaining: times, ..self }
    }

    pub(super) fn fault_for(&mut self, request: &Request) -> Option<Fault> {
        if !request.contains(&self.needle) {
            return None;
        }
        if self.spared > 0 {
            self.spared -= 1;
            return None;
        }
        self.remaining = self.remaining.checked_sub(1)?;
        Some(self.fault.clone())
    }
}

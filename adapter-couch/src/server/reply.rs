//! What a reply's status means, for a read and for a write.

use std::fmt;

use dbspec_core::{Error, ErrorKind, Result};
use reqwest::{Response, StatusCode, header::LOCATION};
use serde::Deserialize;

use super::host::Host;

/// How CouchDB says that no node with a part of the database answers.
const NODES_ARE_DOWN: [&str; 4] =
    ["nodedown", "maintenance_mode", "read_failure", "Error loading design documents"];

pub(crate) struct Reply {
    pub(crate) status: StatusCode,
    /// `None` if it was longer than the request allowed.
    pub(crate) body: Option<Vec<u8>>,
    /// `None` for a success, and for a failure that is not in CouchDB's words, such as a proxy's.
    complaint: Option<Complaint>,
    /// Where a redirect leads: only the scheme, the host and the port.
    redirect: Option<String>,
    to_write: bool,
}

/// CouchDB's account of a failure: of a request, or of one row.
#[derive(Debug, Deserialize)]
pub(crate) struct Complaint {
    pub(crate) error: String,
    #[serde(default)]
    pub(crate) reason: serde_json::Value,
}

impl Reply {
    pub(super) fn new(response: &Response, body: Option<Vec<u8>>, to_write: bool) -> Self {
        let status = response.status();
        let location = response.headers().get(LOCATION).filter(|_| status.is_redirection());
        let location = location.and_then(|it| response.url().join(it.to_str().ok()?).ok());
        let redirect = location.map(|url| url.origin().ascii_serialization());
        let failure = body.as_deref().filter(|_| !status.is_success());
        let complaint = failure.and_then(|body| serde_json::from_slice(body).ok());
        Self { status, body, complaint, redirect, to_write }
    }

    /// Whether CouchDB itself says that the thing is not there. A proxy's 404 proves nothing.
    pub(crate) fn is_missing(&self) -> bool {
        self.status == StatusCode::NOT_FOUND && self.complains_of("not_found")
    }

    pub(super) fn complains_of(&self, error: &str) -> bool {
        self.complaint.as_ref().is_some_and(|complaint| complaint.error == error)
    }

    /// CouchDB's answer while a database is being deleted. It comes before any work is done.
    fn found_no_shards(&self) -> bool {
        self.complaint.as_ref().is_some_and(|it| it.reason == "No DB shards could be opened.")
    }

    /// CouchDB's answer when `validate_doc_update` throws what it does not expect, among other things.
    pub(crate) fn has_crashed(&self) -> bool {
        self.complaint.as_ref().is_some_and(|it| it.reason == "function_clause")
    }

    fn found_nodes_down(&self) -> bool {
        let names = |it: &Complaint, sign: &str| it.error == sign || it.reason == sign;
        self.complaint.as_ref().is_some_and(|it| NODES_ARE_DOWN.iter().any(|sign| names(it, sign)))
    }

    pub(super) fn is_worth_a_retry(&self) -> bool {
        // A read also gets a 500 when its database or view is dropped under it.
        !self.status.is_success() && self.kind() == ErrorKind::Unavailable
            || !self.to_write && self.status.is_server_error()
    }

    /// The body, unless the request failed.
    pub(super) fn success(self, host: &Host) -> Result<Vec<u8>> {
        if !self.status.is_success() {
            return Err(self.failure(host));
        }
        Ok(self.body.unwrap_or_default())
    }

    /// The error for a reply that is not what was asked for. It quotes no foreign body, which could
    /// be an echo of the request with its credentials.
    pub(crate) fn failure(&self, host: &Host) -> Error {
        let (kind, status) = (self.kind(), self.status);
        let said = match (&self.redirect, &self.complaint) {
            (Some(origin), _) => {
                format!("answered {status}, a redirect to {origin:.200} that is not safe to follow")
            }
            (_, Some(complaint)) => format!("answered {status} ({complaint})"),
            _ => format!("answered {status} with a body that is not CouchDB's"),
        };
        match kind {
            ErrorKind::OutcomeUnknown => host.no_answer(true, &said),
            _ => host.error(kind, &said),
        }
    }

    fn kind(&self) -> ErrorKind {
        match self.status.as_u16() {
            // Only a 303 comes after the request was carried out.
            301 | 302 | 307 | 308 => ErrorKind::Backend,
            400 if self.complains_of("illegal_docid") => ErrorKind::InvalidDocument,
            401 | 403 | 407 => ErrorKind::Denied,
            413 | 414 => ErrorKind::TooLarge,
            429 => ErrorKind::Unavailable,
            // A proxy may also answer 503 after it has passed the request on.
            503 if self.complaint.is_some() => ErrorKind::Unavailable,
            500 if self.found_no_shards() => ErrorKind::Unavailable,
            _ if !self.to_write && self.found_nodes_down() => ErrorKind::Unavailable,
            // One shard can refuse an attachment's stub after another has written.
            412 if self.to_write => ErrorKind::OutcomeUnknown,
            400..500 => ErrorKind::Backend,
            _ if self.to_write => ErrorKind::OutcomeUnknown,
            502..=504 => ErrorKind::Unavailable,
            _ if self.complains_of("timeout") => ErrorKind::Unavailable,
            _ => ErrorKind::Backend,
        }
    }
}

impl fmt::Display for Complaint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.reason.as_str() {
            Some(reason) => write!(f, "{:.80}: {reason:.200}", self.error),
            None => write!(f, "{:.80}", self.error),
        }
    }
}

/// Reads the body of a successful read.
pub(crate) fn parse<'a, T: Deserialize<'a>>(body: &'a [u8]) -> Result<T> {
    serde_json::from_slice(body).map_err(|error| {
        // Without serde's message, which may quote the body.
        let (kind, what) = match error.is_eof() {
            true => (ErrorKind::Unavailable, "was cut short"),
            false => (ErrorKind::Backend, "is not the JSON that CouchDB sends"),
        };
        Error::new(kind, format!("the server's reply {what} ({} bytes)", body.len()))
    })
}

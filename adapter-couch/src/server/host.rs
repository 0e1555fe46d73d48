//! Errors that name the server.

use std::{error::Error as StdError, fmt, iter};

use dbspec_core::{Error, ErrorKind};

/// `host:port`, and the proxy on the way to it if there is one.
pub(crate) struct Host(pub(super) String);

impl Host {
    pub(crate) fn error(&self, kind: ErrorKind, what: &str) -> Error {
        Error::new(kind, format!("CouchDB at {self} {what}"))
    }

    pub(crate) fn timed_out(&self, write_was_sent: bool) -> Error {
        self.no_answer(write_was_sent, "did not answer in time (see the URL's `timeoutMS`)")
    }

    pub(super) fn no_answer(&self, write_was_sent: bool, what: &str) -> Error {
        if write_was_sent {
            self.error(ErrorKind::OutcomeUnknown, &format!("{what}; the write may have been made"))
        } else {
            self.error(ErrorKind::Unavailable, what)
        }
    }
}

impl fmt::Display for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// The innermost cause, which is the one that tells a refused connection from a bad certificate.
pub(super) fn root_cause(error: &(dyn StdError + 'static)) -> String {
    iter::successors(Some(error), |&error| error.source()).last().unwrap_or(error).to_string()
}

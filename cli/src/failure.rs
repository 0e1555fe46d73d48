//! How a command can fail, and the message and the exit status of each way.

use std::{error::Error as _, io, process::ExitCode};

use serde_json::Value as Json;

use crate::messages::{say, show_usage};

pub type Outcome<T = ()> = Result<T, Failure>;

pub enum Failure {
    /// Wrong usage, or a request for the help or the version.
    Usage(clap::Error),
    /// The lines that say what went wrong.
    Operation(Vec<String>),
    /// The reader of standard output has had enough.
    ClosedPipe,
}

impl Failure {
    /// From the `error` of a reply of the protocol.
    pub fn from_reply(error: Json) -> Self {
        let describe = |error: &Json| {
            let text = |key: &str| error[key].as_str().unwrap_or_default();
            format!("{}: {}", text("kind"), text("message"))
        };
        // The message itself has the first cause.
        let causes = error["failures"].as_array().into_iter().flatten().skip(1);
        let causes =
            causes.map(|cause| format!("at index {}: {}", cause["index"], describe(cause)));
        Self::Operation([describe(&error)].into_iter().chain(causes).collect())
    }

    pub fn report(self) -> ExitCode {
        match self {
            Self::Usage(error) => {
                show_usage(&error);
                ExitCode::from(if error.use_stderr() { 2 } else { 0 })
            }
            Self::Operation(lines) => {
                lines.iter().for_each(say);
                ExitCode::FAILURE
            }
            Self::ClosedPipe => ExitCode::SUCCESS,
        }
    }

    /// From an error of an operation that writes to standard output itself.
    pub fn from_writing(error: dbspec::Error) -> Self {
        match error.source().and_then(|source| source.downcast_ref()) {
            Some(source)
                if is_closed_pipe(source) && error.kind() == dbspec::ErrorKind::Backend =>
            {
                Self::ClosedPipe
            }
            _ => error.into(),
        }
    }
}

pub fn describe(error: &dbspec::Error) -> String {
    format!("{}: {error}", error.kind())
}

fn is_closed_pipe(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::BrokenPipe
}

impl From<dbspec::Error> for Failure {
    fn from(error: dbspec::Error) -> Self {
        Self::Operation(vec![describe(&error)])
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match is_closed_pipe(&error) {
            true => Self::ClosedPipe,
            false => Self::Operation(vec![format!("input or output failed: {error}")]),
        }
    }
}

impl From<serde_json::Error> for Failure {
    fn from(error: serde_json::Error) -> Self {
        io::Error::from(error).into()
    }
}

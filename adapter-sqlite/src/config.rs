use std::{path::PathBuf, time::Duration};

use dbspec_core::{Error, ErrorKind, Result, adapter::UrlOptions};
use percent_encoding::percent_decode_str;

/// What a URL says.
#[derive(Clone, Debug)]
pub(crate) struct Config {
    /// `None` for `sqlite::memory:`.
    pub(crate) path: Option<PathBuf>,
    pub(crate) synchronous: &'static str,
    pub(crate) mode: Mode,
    /// The user vouches that nobody changes the file.
    pub(crate) immutable: bool,
    /// How long an operation waits for a lock, a connection or its turn to write.
    pub(crate) timeout: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    ReadOnly,
    ReadWrite,
    Create,
}

impl Config {
    pub(crate) fn parse(url: &str) -> Result<Self> {
        let (base, mut options) = UrlOptions::split(url);
        let synchronous = options.take("synchronous", "full, normal or off", |text| {
            ["full", "normal", "off"].into_iter().find(|level| level.eq_ignore_ascii_case(text))
        })?;
        let mode = options.take("mode", "ro, rw or rwc", |text| match text {
            "ro" => Some(Mode::ReadOnly),
            "rw" => Some(Mode::ReadWrite),
            "rwc" => Some(Mode::Create),
            _ => None,
        })?;
        let immutable = options.take("immutable", "true or false", |text| match text {
            "true" | "1" => Some(true),
            "false" | "0" => Some(false),
            _ => None,
        })?;
        let timeout = options.take_timeout()?;
        options.finish()?;
        let (synchronous, immutable) = (synchronous.unwrap_or("full"), immutable == Some(true));
        let mode = mode.unwrap_or(if immutable { Mode::ReadOnly } else { Mode::Create });
        if immutable && mode != Mode::ReadOnly {
            return Err(Error::new(ErrorKind::InvalidUrl, "`immutable` goes only with `mode=ro`"));
        }
        Ok(Self { path: path(base)?, synchronous, mode, immutable, timeout })
    }
}

fn path(base: &str) -> Result<Option<PathBuf>> {
    let malformed = || {
        let forms = "sqlite://relative/path.db, sqlite:///absolute/path.db or sqlite::memory:";
        Error::new(ErrorKind::InvalidUrl, format!("a SQLite URL is {forms}"))
    };
    let (_, location) = base
        .split_once(':')
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("sqlite"))
        .ok_or_else(malformed)?;
    if matches!(location, ":memory:" | "//:memory:") {
        return Ok(None);
    }
    let path =
        location.strip_prefix("//").and_then(|path| percent_decode_str(path).decode_utf8().ok());
    let path =
        path.filter(|path| !path.is_empty() && !path.contains('\0')).ok_or_else(malformed)?;
    // Absolute, since connections are opened later and the working directory may change. It also
    // keeps SQLite from reading a name that starts with `file:` as a URI.
    std::path::absolute(&*path).map(Some).map_err(|error| malformed().with_source(error))
}

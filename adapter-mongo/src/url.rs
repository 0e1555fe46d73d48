//! The driver's connection string, with `timeoutMS` added.
//!
//! The driver's own complaints quote the URL, where a stray `?` or `/` makes a password look like a
//! port or an option. So none of them is passed on.

use std::time::Duration;

use dbspec_core::{Error, ErrorKind, Result, adapter::UrlOptions};
use mongodb::options::{Acknowledgment, ConnectionString, HostInfo};

const MAX_DATABASE_BYTES: usize = 63;

pub(crate) struct Url {
    pub(crate) connection: ConnectionString,
    pub(crate) database: String,
    pub(crate) timeout: Duration,
}

impl Url {
    pub(crate) fn parse(url: &str) -> Result<Self> {
        let (base, options) = url.split_once('?').unwrap_or((url, ""));
        let (scheme, rest) = base.split_once(':').unwrap_or_default();
        let base = format!("{}:{rest}", scheme.to_ascii_lowercase());
        let (timeouts, options): (Vec<_>, Vec<_>) = options
            .split('&')
            .filter(|option| !option.is_empty())
            .partition(|option| name_of(option).eq_ignore_ascii_case("timeoutMS"));

        let connection = parse_with(&base, &options).ok_or_else(|| diagnose(&base, &options))?;
        let is_name =
            |name: &String| name.len() <= MAX_DATABASE_BYTES && !name.contains(['\0', '.']);
        let database = connection.default_database.clone().filter(is_name).ok_or_else(|| {
            invalid(format!(
                "the URL must name a database of at most {MAX_DATABASE_BYTES} bytes and without \
                 `.`, as in mongodb://host/app"
            ))
        })?;
        if let Some(idle) = ["socketTimeoutMS", "waitQueueTimeoutMS"]
            .into_iter()
            .find(|idle| options.iter().any(|option| name_of(option).eq_ignore_ascii_case(idle)))
        {
            return Err(invalid(format!("the driver has no `{idle}`; use `timeoutMS`")));
        }
        let concern = connection.write_concern.as_ref();
        if concern.is_some_and(|concern| concern.w == Some(Acknowledgment::Nodes(0))) {
            return Err(invalid("`w=0` would leave every write's outcome unknown; use `w=1`"));
        }
        Ok(Self { connection, database, timeout: timeout(&timeouts)? })
    }

    /// The hosts as a message names them.
    pub(crate) fn hosts(&self) -> String {
        match &self.connection.host_info {
            HostInfo::HostIdentifiers(hosts) => {
                Vec::from_iter(hosts.iter().map(ToString::to_string)).join(",")
            }
            HostInfo::DnsRecord(name) => name.clone(),
            _ => "the URL's host".into(),
        }
    }
}

fn name_of(option: &str) -> &str {
    option.split_once('=').map_or(option, |(name, _)| name)
}

fn parse_with(base: &str, options: &[&str]) -> Option<ConnectionString> {
    let url = format!("{base}?{}", options.join("&"));
    // On such an escape the driver panics, with the password in its message.
    let splits_a_character = |escape: &str| !escape.is_char_boundary(escape.len().min(2));
    if url.split('%').skip(1).any(splits_a_character) {
        return None;
    }
    ConnectionString::parse(url).ok()
}

/// MongoDB's option names ignore case, and the core's do not.
fn timeout(given: &[&str]) -> Result<Duration> {
    let respelled = given.iter().map(|it| format!("timeoutMS{}&", &it[name_of(it).len()..]));
    UrlOptions::split(&format!("?{}", String::from_iter(respelled))).1.take_timeout()
}

fn diagnose(base: &str, options: &[&str]) -> Error {
    let may_hold_password = options.iter().any(|option| option.contains('@'));
    if may_hold_password || parse_with(base, &[]).is_none() {
        return invalid(
            "the URL must have the form mongodb://user:password@host:port/database?option=value, \
             with each `@ : / ? # %` in the user, the password and the values percent-encoded",
        );
    }
    let lengths = Vec::from_iter(1..=options.len());
    let sound = lengths.partition_point(|&len| parse_with(base, &options[..len]).is_some());
    let is_word = |name: &&str| name.len() < 40 && name.chars().all(|c| c.is_ascii_alphabetic());
    let option = options.get(sound).copied().map(name_of).filter(is_word);
    invalid(format!(
        "{} in the URL is unknown, repeated, at odds with another, or has a wrong value",
        option.map_or("an option".into(), |name| format!("the option `{name}`"))
    ))
}

fn invalid(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::InvalidUrl, message)
}

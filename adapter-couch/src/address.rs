//! The URL. No error repeats any part of it: a password with a stray `/` can end up anywhere.

use std::{path::PathBuf, time::Duration};

use dbspec_core::{Error, ErrorKind, Result, adapter::UrlOptions};
use percent_encoding::percent_decode_str;
use url::Url;

use crate::format::Namespace;

/// What a URL says. Not `Debug`, for the password's sake.
#[derive(Clone)]
pub(crate) struct Address {
    pub(crate) tls: bool,
    /// The authorities to trust in place of the system's.
    pub(crate) ca_file: Option<PathBuf>,
    /// `host:port`.
    pub(crate) host: String,
    pub(crate) credentials: Option<(String, String)>,
    pub(crate) namespace: Namespace,
    pub(crate) timeout: Duration,
}

impl Address {
    pub(crate) fn parse(url: &str) -> Result<Self> {
        let (base, mut options) = UrlOptions::split(url);
        let timeout = options.take_timeout()?;
        let ca_file = options.take("tlsCAFile", "a path", |path| Some(path.into()))?;
        options.finish()?;

        let (scheme, rest) = base.split_once("://").unwrap_or_default();
        let (tls, default_port) = match scheme.to_ascii_lowercase().as_str() {
            "couchdb" => (false, 5984),
            "couchdb+https" => (true, 443),
            _ => return Err(invalid("it must start with couchdb:// or couchdb+https://")),
        };
        if ca_file.is_some() && !tls {
            return Err(invalid("`tlsCAFile` needs couchdb+https://"));
        }
        // Under its own scheme, because `http` would forget an explicit port 80.
        let url = Url::parse(&format!("couchdb://{rest}")).map_err(misspelled)?;
        let prefix = url.path().trim_matches('/');
        if url.fragment().is_some() || prefix.contains('@') {
            return Err(misspelled("it has a stray `#` or `@`"));
        }
        let host = url.host_str().ok_or_else(|| invalid("it names no host"))?;
        let host = url::Host::parse(host).map_err(misspelled)?;
        let credentials = match (url.username(), url.password()) {
            ("", None) => None,
            (user, password) => Some((decode(user)?, decode(password.unwrap_or_default())?)),
        };
        Ok(Self {
            tls,
            ca_file,
            host: format!("{host}:{}", url.port().unwrap_or(default_port)),
            credentials,
            namespace: Namespace::new(prefix).ok_or_else(|| invalid(Namespace::RULE))?,
            timeout,
        })
    }

    /// The server's own URL, without a path.
    pub(crate) fn origin(&self) -> String {
        format!("{}://{}", if self.tls { "https" } else { "http" }, self.host)
    }
}

fn decode(text: &str) -> Result<String> {
    let decoded = percent_decode_str(text).decode_utf8();
    decoded.map(Into::into).map_err(|_| invalid("its user and password must be UTF-8"))
}

fn misspelled(problem: impl std::fmt::Display) -> Error {
    invalid(&format!("{problem}; percent-encode any `/`, `?`, `#` or `@` in the user and password"))
}

fn invalid(problem: &str) -> Error {
    Error::new(ErrorKind::InvalidUrl, format!("the CouchDB URL is not valid: {problem}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_port_defaults_by_scheme() {
        for (url, tls, host) in [
            ("couchdb://db.example", false, "db.example:5984"),
            ("couchdb://db.example:80/app/", false, "db.example:80"),
            ("CouchDB+HTTPS://db.example/app", true, "db.example:443"),
            ("couchdb+https://[::1]:6984", true, "[::1]:6984"),
        ] {
            let address = Address::parse(url).unwrap();
            assert_eq!((address.tls, address.host.as_str()), (tls, host), "{url}");
        }
    }

    #[test]
    fn credentials_and_options_are_decoded() {
        let address = Address::parse("couchdb://a%40b:p%2F%3F:w@host/app?timeoutMS=250").unwrap();
        assert_eq!(address.credentials, Some(("a@b".into(), "p/?:w".into())));
        assert_eq!(address.timeout, Duration::from_millis(250));
    }

    #[test]
    fn a_bad_url_is_refused_without_its_password() {
        for url in [
            "couchdb:hunter2",
            "couchdb://",
            "couchdb://user:hunter2@",
            "couchdb://user:hunter2@host:port",
            "couchdb://user:hunter2@ho%20st",
            "couchdb://user:hunter2%ff@host",
            "couchdb://user:1/hunter2@host",
            "couchdb://user:1#hunter2@host",
            "couchdb://user:1?hunter2@host",
            "couchdb://user:hunter2@host/App",
            "couchdb://user:hunter2@host/a/b",
            "couchdb://user:hunter2@host/app?w=1",
            "couchdb://user:hunter2@host/app?tlsCAFile=ca.pem",
        ] {
            let error = Address::parse(url).err().expect(url);
            assert_eq!(error.kind(), ErrorKind::InvalidUrl, "{url}");
            assert!(!format!("{error:?}").contains("hunter2"), "{error:?}");
        }
    }
}

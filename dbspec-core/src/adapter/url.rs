use std::time::Duration;

use percent_encoding::percent_decode_str;

use crate::{Error, ErrorKind, Result};

/// The options after a URL's `?`. An adapter takes those that it knows and then calls
/// [`finish`](Self::finish), so that none is dropped in silence.
///
/// No error repeats a value, or what may be the rest of a password with a stray `?` or `&` in it.
///
/// ```
/// # use dbspec_core::adapter::UrlOptions;
/// let (base, mut options) = UrlOptions::split("csv://data?header=true");
/// let header = options.take("header", "true or false", |text| text.parse::<bool>().ok())?;
/// options.finish()?;
/// assert_eq!((base, header), ("csv://data", Some(true)));
/// # Ok::<(), dbspec_core::Error>(())
/// ```
pub struct UrlOptions<'a> {
    pairs: Vec<(&'a str, &'a str)>,
    known: Vec<&'static str>,
    has_password: bool,
}

impl<'a> UrlOptions<'a> {
    /// Splits a URL into what stands before its `?` and its options.
    ///
    /// ```
    /// # use dbspec_core::adapter::UrlOptions;
    /// assert_eq!(UrlOptions::split("sqlite://app.db?timeoutMS=500").0, "sqlite://app.db");
    /// ```
    pub fn split(url: &'a str) -> (&'a str, Self) {
        let (base, options) = url.split_once('?').unwrap_or((url, ""));
        let pairs = options.split('&').filter(|pair| !pair.is_empty());
        let pairs = pairs.map(|pair| pair.split_once('=').unwrap_or((pair, ""))).collect();
        (base, Self { pairs, known: Vec::new(), has_password: false })
    }

    /// Takes an option, or gives `None` if the URL does not have it. `read` is given the value with
    /// its percent escapes decoded, and gives `None` for one that is not as `expected` describes.
    ///
    /// ```
    /// # use dbspec_core::adapter::UrlOptions;
    /// let (_, mut options) = UrlOptions::split("csv://data?pool=many");
    /// let error = options.take("pool", "a number", |text| text.parse::<u32>().ok()).unwrap_err();
    /// assert_eq!(error.to_string(), "the URL's `pool` must be a number");
    /// ```
    ///
    /// # Errors
    /// `InvalidUrl` for such a value, or an option that is given twice.
    pub fn take<T>(
        &mut self,
        name: &'static str,
        expected: &str,
        read: impl FnOnce(&str) -> Option<T>,
    ) -> Result<Option<T>> {
        self.known.push(name);
        let given: Vec<_> = self.pairs.extract_if(.., |(key, _)| *key == name).collect();
        self.has_password |= name == "password" && !given.is_empty();
        let value = match given[..] {
            [] => return Ok(None),
            [(_, value)] => percent_decode_str(value).decode_utf8().ok().and_then(|v| read(&v)),
            _ => return Err(invalid(format!("the URL gives `{name}` twice"))),
        };
        value.map(Some).ok_or_else(|| invalid(format!("the URL's `{name}` must be {expected}")))
    }

    /// Takes `timeoutMS`, the name that every backend gives to an operation's time-out. Without it,
    /// that is 30 seconds.
    ///
    /// ```
    /// # use dbspec_core::adapter::UrlOptions;
    /// assert_eq!(UrlOptions::split("csv://data?timeoutMS=500").1.take_timeout()?.as_millis(), 500);
    /// assert_eq!(UrlOptions::split("csv://data").1.take_timeout()?.as_secs(), 30);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `InvalidUrl` unless it is a positive number of milliseconds.
    pub fn take_timeout(&mut self) -> Result<Duration> {
        let positive = |text: &str| text.parse::<i32>().ok().filter(|millis| *millis > 0);
        let millis = self.take("timeoutMS", "a positive number of milliseconds", positive)?;
        Ok(Duration::from_millis(millis.unwrap_or(30_000).unsigned_abs().into()))
    }

    /// Refuses the options that were not taken.
    ///
    /// ```
    /// # use dbspec_core::{ErrorKind, adapter::UrlOptions};
    /// let (_, options) = UrlOptions::split("csv://data?colour=red");
    /// assert_eq!(options.finish().unwrap_err().kind(), ErrorKind::InvalidUrl);
    /// ```
    ///
    /// # Errors
    /// `InvalidUrl` if any option is left. The message lists the known ones.
    pub fn finish(self) -> Result<()> {
        let Some((name, _)) = self.pairs.first() else { return Ok(()) };
        let holds_credentials =
            self.has_password || self.pairs.iter().any(|(k, v)| k.contains('@') || v.contains('@'));
        let name = if holds_credentials { "" } else { &format!(" {}", crate::error::quote(name)) };
        Err(invalid(match &self.known[..] {
            [] => format!("unknown option{name} in the URL; this backend takes none"),
            known => format!("unknown option{name} in the URL; it takes {}", known.join(", ")),
        }))
    }
}

impl std::fmt::Debug for UrlOptions<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("UrlOptions").finish_non_exhaustive()
    }
}

fn invalid(message: String) -> Error {
    Error::new(ErrorKind::InvalidUrl, message)
}

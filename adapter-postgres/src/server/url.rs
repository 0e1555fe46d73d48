//! A libpq URL. The driver reads most of it, and the rest is read here.

use std::{path::PathBuf, time::Duration};

use dbspec_core::{Error, ErrorKind, Result, adapter::UrlOptions};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use tokio_postgres::{
    Config,
    config::{SslMode, SslNegotiation},
};

use super::tls::{Check, Tls};

const DRIVER_OPTIONS: [&str; 18] = [
    "application_name",
    "channel_binding",
    "connect_timeout",
    "dbname",
    "host",
    "hostaddr",
    "keepalives",
    "keepalives_idle",
    "keepalives_interval",
    "keepalives_count",
    "load_balance_hosts",
    "options",
    "password",
    "port",
    "sslnegotiation",
    "target_session_attrs",
    "tcp_user_timeout",
    "user",
];
const MAX_SCHEMA_BYTES: usize = 63;

pub(crate) struct Settings {
    pub(super) driver: Config,
    pub(super) tls: Tls,
    pub(super) schema: Option<String>,
    pub(super) timeout: Duration,
    pub(super) pool_size: usize,
    pub(super) prepares: Option<bool>,
}

impl Settings {
    pub(crate) fn parse(url: &str) -> Result<Self> {
        let (base, mut options) = UrlOptions::split(url);
        let is_name = |name: &String| {
            (1..=MAX_SCHEMA_BYTES).contains(&name.len())
                && !name.contains('\0')
                && !name.starts_with("pg_")
        };
        let schema =
            options.take("schema", "1 to 63 bytes that do not start with `pg_`", |it| {
                Some(it.into()).filter(is_name)
            })?;
        let timeout = options.take_timeout()?;
        let positive = |text: &str| text.parse::<u16>().ok().filter(|size| *size > 0);
        let pool_size =
            options.take("maxPoolSize", "from 1 to 65535", positive)?.unwrap_or(16).into();
        let prepares = options.take("prepare", "true or false", |it| it.parse().ok())?;
        let (mode, tls) = take_tls(&mut options)?;

        let mut passed = Vec::new();
        for name in DRIVER_OPTIONS {
            let pair = |value: &str| {
                // The driver has a name of its own for one.
                let name = name.replace("_count", "_retries");
                Some(format!("{name}={}", utf8_percent_encode(value, NON_ALPHANUMERIC)))
            };
            passed.extend(options.take(name, "text", pair)?);
        }
        options.finish()?;
        let mut driver = driver_config(base, &passed.join("&"))?;
        if driver.get_ssl_negotiation() == SslNegotiation::Direct && mode != SslMode::Require {
            return Err(invalid("`sslnegotiation=direct` needs an `sslmode` that requires TLS"));
        }
        driver.ssl_mode(mode);
        Ok(Self { driver, tls, schema, timeout, pool_size, prepares })
    }
}

fn driver_config(base: &str, options: &str) -> Result<Config> {
    let scheme = base.split_once("://").filter(|(scheme, _)| {
        ["postgres", "postgresql"].iter().any(|known| scheme.eq_ignore_ascii_case(known))
    });
    let (_, rest) = scheme.ok_or_else(|| invalid("the URL must start with `postgres://`"))?;
    // The driver would take the rest of such a password for a host or a database, and errors name those.
    if rest.matches('@').count() > 1 {
        return Err(invalid("the URL has a second `@`; write one in a password as `%40`"));
    }
    let mut config: Config = format!("postgres://{rest}?{options}").parse().map_err(|error| {
        let cause = std::error::Error::source(&error).map(ToString::to_string).unwrap_or_default();
        invalid(&format!("the URL cannot be read: {cause}"))
    })?;
    if config.get_hosts().is_empty() && config.get_hostaddrs().is_empty() {
        // Where the builds of libpq look for a socket.
        config.host("/var/run/postgresql").host("/tmp");
    }
    if config.get_application_name().is_none() {
        config.application_name("dbspec");
    }
    Ok(config)
}

fn take_tls(options: &mut UrlOptions<'_>) -> Result<(SslMode, Tls)> {
    let modes = "disable, allow, prefer, require, verify-ca or verify-full";
    let mode = options.take("sslmode", modes, |mode| {
        Some(match mode {
            "disable" => (SslMode::Disable, Check::Nothing),
            "allow" | "prefer" => (SslMode::Prefer, Check::Nothing),
            "require" => (SslMode::Require, Check::Nothing),
            "verify-ca" => (SslMode::Require, Check::Issuer),
            "verify-full" => (SslMode::Require, Check::IssuerAndName),
            _ => return None,
        })
    })?;
    let mut file = |name| options.take(name, "a path", |path| Some(PathBuf::from(path)));
    let (mut roots, identity) = (file("sslrootcert")?, (file("sslcert")?, file("sslkey")?));
    let is_system = roots.take_if(|path| path.as_os_str() == "system").is_some();
    let (mode, check) = match mode {
        Some((_, Check::Nothing | Check::Issuer)) if is_system => {
            return Err(invalid("`sslrootcert=system` needs `sslmode=verify-full`"));
        }
        Some((_, Check::Issuer)) if roots.is_none() => {
            return Err(invalid("`sslmode=verify-ca` needs a file in `sslrootcert`"));
        }
        None if is_system => (SslMode::Require, Check::IssuerAndName),
        given => given.unwrap_or((SslMode::Prefer, Check::Nothing)),
    };
    // As in libpq, roots that are given are used in any mode.
    let check = if check == Check::Nothing && roots.is_some() { Check::Issuer } else { check };
    let identity = match identity {
        (Some(certificate), Some(key)) => Some((certificate, key)),
        (None, None) => None,
        _ => return Err(invalid("`sslcert` and `sslkey` go together")),
    };
    Ok((mode, Tls { check, roots, identity }))
}

fn invalid(message: &str) -> Error {
    Error::new(ErrorKind::InvalidUrl, message)
}

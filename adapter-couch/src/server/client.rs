//! The HTTP clients: which certificates they trust, and how they take proxies and redirects.

use std::{fs, net::IpAddr, path::Path};

use dbspec_core::{Error, ErrorKind, Result};
use hyper_util::client::proxy::matcher::Matcher;
use reqwest::{Certificate, Client, StatusCode, redirect::Policy};

use super::host::{Host, root_cause};
use crate::address::Address;

const MAX_REDIRECTS: usize = 5;

/// The client for dbspec's own requests, and how messages name its server.
pub(super) async fn own_client(address: &Address) -> Result<(Client, Host)> {
    off_thread(address, |address| {
        let proxy = proxy_for(address);
        let mut builder = Client::builder().redirect(redirects(address.credentials.is_some()));
        builder = match &address.ca_file {
            Some(path) => builder.tls_certs_only(read_authorities(path)?),
            // Plain HTTP needs none, and the system may have none.
            None if !address.tls && proxy.as_ref().is_none_or(|it| it.starts_with("http:")) => {
                builder.tls_certs_only([])
            }
            None => builder,
        };
        let host = match proxy {
            Some(proxy) => format!("{} (through the proxy {proxy})", address.host),
            None => {
                builder = builder.no_proxy();
                address.host.clone()
            }
        };
        if host != address.host && !address.tls && address.credentials.is_some() {
            tracing::warn!(
                target: "dbspec",
                "the password for CouchDB at {host} is sent in the clear; see HTTP_PROXY and NO_PROXY"
            );
        }
        Ok((builder.build().map_err(|error| no_client(address, error))?, Host(host)))
    })
    .await
}

/// The driver's client, for `db.data`. It cannot be built on a system without CA certificates.
pub(crate) async fn native_client(address: &Address) -> Result<couch_rs::Client> {
    off_thread(address, |address| {
        let (user, password) = address.credentials.clone().unzip();
        let seconds = address.timeout.as_secs() + 1;
        let (user, password) = (user.as_deref(), password.as_deref());
        couch_rs::Client::new_with_timeout(&address.origin(), user, password, Some(seconds))
            .map_err(|error| no_client(address, error))
    })
    .await
}

/// Building a client reads certificates from disk.
async fn off_thread<T: Send + 'static>(
    address: &Address,
    build: fn(&Address) -> Result<T>,
) -> Result<T> {
    let owned = address.clone();
    let built = tokio::task::spawn_blocking(move || build(&owned)).await;
    built.map_err(|error| no_client(address, error))?
}

fn no_client(address: &Address, cause: impl std::error::Error + Send + Sync + 'static) -> Error {
    let message = format!("no HTTP client for {}: {}", address.host, root_cause(&cause));
    Error::new(ErrorKind::Unavailable, message).with_source(cause)
}

/// The proxy that the environment names, without its credentials. None can reach this machine's
/// own addresses, and so none is shown their passwords.
fn proxy_for(address: &Address) -> Option<String> {
    let (name, _port) = address.host.rsplit_once(':')?;
    let ip = name.trim_matches(['[', ']']).parse::<IpAddr>();
    if name == "localhost" || ip.is_ok_and(|ip| ip.is_loopback()) {
        return None;
    }
    let proxy = Matcher::from_system().intercept(&address.origin().parse().ok()?)?;
    Some(proxy.uri().to_string())
}

/// Any redirect but these two turns a `POST` into a `GET`, whose answer is to another question.
fn redirects(has_credentials: bool) -> Policy {
    Policy::custom(move |attempt| {
        let keeps_the_request = matches!(
            attempt.status(),
            StatusCode::TEMPORARY_REDIRECT | StatusCode::PERMANENT_REDIRECT
        );
        let stays = attempt.previous().iter().all(|url| url.origin() == attempt.url().origin());
        match keeps_the_request && (stays || !has_credentials) {
            true if attempt.previous().len() <= MAX_REDIRECTS => attempt.follow(),
            _ => attempt.stop(),
        }
    })
}

fn read_authorities(path: &Path) -> Result<Vec<Certificate>> {
    // Without the path, which as any part of a mistyped URL may hold the password.
    let invalid = |problem: &str| {
        Error::new(ErrorKind::InvalidUrl, format!("the URL's `tlsCAFile` {problem}"))
    };
    let pem = fs::read(path).map_err(|error| invalid(&format!("cannot be read: {error}")))?;
    let authorities = Certificate::from_pem_bundle(&pem).ok().filter(|found| !found.is_empty());
    authorities.ok_or_else(|| invalid("holds no certificate in PEM"))
}

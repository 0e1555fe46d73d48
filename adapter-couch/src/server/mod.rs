//! HTTP: bounded connections, a deadline on every request, and retries where they are safe.

mod db;
mod reply;

use std::{collections::HashMap, time::Duration};

use couch_rs::{Client, http::Method};
use dbspec_core::{Error, ErrorKind, Result};
use serde::Deserialize;
use serde_json::json;
use tokio::{
    sync::Semaphore,
    time::{Instant, sleep_until, timeout_at},
};

pub(crate) use self::{
    db::{Answer, Db},
    reply::{Complaint, Reply, parse},
};
use crate::{address::Address, index::Catalog};

const MAX_CONNECTIONS: usize = 32;
const OPEN_TIMEOUT: Duration = Duration::from_secs(8);
/// The longest pause before each retry, in milliseconds.
const RETRY_PAUSES: [u64; 3] = [20, 100, 400];

pub(crate) struct Server {
    pub(crate) client: Client,
    pub(crate) host: String,
    /// Whether it is CouchDB itself. Others that speak its protocol get simpler requests.
    pub(crate) is_apache: bool,
    pub(crate) catalog: Catalog,
    timeout: Duration,
    connections: Semaphore,
}

pub(crate) struct Request {
    method: Method,
    path: String,
    query: Option<HashMap<String, String>>,
    body: Option<Vec<u8>>,
    /// Whether it changes anything, so that it must not be repeated once it may have arrived.
    writes: bool,
    /// A longer reply is abandoned.
    max_bytes: usize,
    deadline: Instant,
}

impl Request {
    fn read(path: String, body: Option<Vec<u8>>, deadline: Instant) -> Self {
        let method = if body.is_some() { Method::POST } else { Method::GET };
        Self { method, path, query: None, body, writes: false, max_bytes: usize::MAX, deadline }
    }

    fn write(method: Method, path: String, body: Option<Vec<u8>>, deadline: Instant) -> Self {
        Self { method, writes: true, ..Self::read(path, body, deadline) }
    }
}

impl Server {
    pub(crate) async fn connect(address: &Address) -> Result<Self> {
        let mut server = Self {
            client: build_client(address).await?,
            host: address.host.clone(),
            is_apache: false,
            catalog: Catalog::default(),
            timeout: address.timeout,
            connections: Semaphore::new(MAX_CONNECTIONS),
        };
        server.is_apache = server.greet().await.map_err(|error| match error.kind() {
            ErrorKind::Unavailable | ErrorKind::Denied => error,
            _ => {
                server.error(ErrorKind::Unavailable, "did not greet as CouchDB").with_source(error)
            }
        })?;
        Ok(server)
    }

    async fn greet(&self) -> Result<bool> {
        #[derive(Deserialize)]
        struct Welcome {
            couchdb: Option<String>,
            #[serde(rename = "version")]
            _version: String,
        }
        let deadline = Instant::now() + self.timeout.min(OPEN_TIMEOUT);
        let reply = self.send(Request::read("/".into(), None, deadline)).await?;
        let welcome = parse::<Welcome>(&reply.success(self)?);
        Ok(welcome.map_err(|error| error.context(&self.host))?.couchdb.is_some())
    }

    /// The names of the databases: at least those between the bounds.
    pub(crate) async fn databases(&self, bounds: Option<(String, String)>) -> Result<Vec<String>> {
        let query = bounds.map(|(first, last)| {
            let keys = [("startkey", first), ("endkey", last)];
            keys.map(|(key, name)| (key.to_owned(), json!(name).to_string())).into()
        });
        let request = Request { query, ..Request::read("/_all_dbs".into(), None, self.deadline()) };
        parse(&self.send(request).await?.success(self)?)
    }

    /// When a request that starts now must be over.
    pub(crate) fn deadline(&self) -> Instant {
        Instant::now() + self.timeout
    }

    pub(crate) fn error(&self, kind: ErrorKind, what: &str) -> Error {
        Error::new(kind, format!("CouchDB at {} {what}", self.host))
    }

    pub(crate) fn timed_out(&self, write_was_sent: bool) -> Error {
        self.no_answer(write_was_sent, "did not answer in time (see the URL's `timeoutMS`)")
    }

    fn no_answer(&self, write_was_sent: bool, what: &str) -> Error {
        if write_was_sent {
            self.error(ErrorKind::OutcomeUnknown, &format!("{what}; the write may have been made"))
        } else {
            self.error(ErrorKind::Unavailable, what)
        }
    }

    /// Gives a reply of any status. Repeats what is sure to have changed nothing, a few times.
    async fn send(&self, request: Request) -> Result<Reply> {
        let mut pauses = RETRY_PAUSES.into_iter();
        loop {
            let outcome = self.attempt(&request).await;
            let may_pass = match &outcome {
                Ok(reply) => reply.is_worth_a_retry(),
                Err(error) => error.kind() == ErrorKind::Unavailable,
            };
            let Some(longest) = pauses.next().filter(|_| may_pass) else { return outcome };
            let pause = Duration::from_millis(fastrand::u64(longest / 2..=longest));
            // With less time left than that, a retry would only turn a clear answer into a time-out.
            if Instant::now() + 2 * pause >= request.deadline {
                return outcome;
            }
            sleep_until(Instant::now() + pause).await;
        }
    }

    async fn attempt(&self, request: &Request) -> Result<Reply> {
        let Request { method, path, query, body, writes, max_bytes, deadline } = request;
        let connection = timeout_at(*deadline, self.connections.acquire()).await;
        if connection.is_err() || Instant::now() >= *deadline {
            return Err(self.timed_out(false));
        }
        let mut builder = self.client.req(method.clone(), path, query.as_ref());
        if let Some(body) = body {
            builder = builder.body(body.clone());
        }
        let exchange = async {
            let mut response = builder.send().await?;
            let mut body = Vec::new();
            while let Some(chunk) = response.chunk().await? {
                body.extend_from_slice(&chunk);
                if body.len() > *max_bytes {
                    return Ok(Reply::new(response.status(), None, *writes));
                }
            }
            Ok(Reply::new(response.status(), Some(body), *writes))
        };
        let outcome = timeout_at(*deadline, exchange).await.map_err(|_| self.timed_out(*writes))?;
        outcome.map_err(|cause: reqwest::Error| {
            let error = match cause.is_connect() {
                true => self.no_answer(false, "cannot be reached"),
                false => self.no_answer(*writes, "broke off before it had answered"),
            };
            // The URL may hold a document's id.
            error.with_source(cause.without_url())
        })
    }
}

async fn build_client(address: &Address) -> Result<Client> {
    let url = format!("{}://{}", if address.tls { "https" } else { "http" }, address.host);
    let (user, password) = address.credentials.clone().unzip();
    // Just past our own deadlines, so that it only bounds what is done through `db.data`.
    let seconds = address.timeout.as_secs() + 1;
    // Building reads the system's certificates from disk.
    let built = tokio::task::spawn_blocking(move || {
        Client::new_with_timeout(&url, user.as_deref(), password.as_deref(), Some(seconds))
    });
    let failed = || Error::new(ErrorKind::Unavailable, format!("no client for {}", address.host));
    built.await.map_err(|e| failed().with_source(e))?.map_err(|e| failed().with_source(e))
}

//! HTTP: bounded connections, a deadline on every request, and retries where they are safe.

use std::{
    sync::{Arc, PoisonError, RwLock},
    time::Duration,
};

use dbspec_core::{Error, ErrorKind, Index, Result, adapter::closed};
use reqwest::{Client, Method, header::CONTENT_TYPE};
use serde::Deserialize;
use serde_json::json;
use tokio::{
    sync::Semaphore,
    time::{Instant, sleep_until, timeout_at},
};
use url::form_urlencoded;

use super::{
    claims::Claims,
    client::own_client,
    host::{Host, root_cause},
    recent::Recent,
    reply::{Reply, parse},
    session::Session,
};
use crate::address::Address;

const MAX_CONNECTIONS: u32 = 32;
const OPEN_TIMEOUT: Duration = Duration::from_secs(8);
/// The longest pause before each retry, in milliseconds.
const RETRY_PAUSES: [u64; 3] = [20, 100, 400];

/// The indexes of a database.
#[derive(Default)]
pub(crate) struct Indexes {
    pub(crate) definitions: Vec<Index>,
    /// The path of each one's view.
    pub(crate) views: Vec<String>,
}

pub(crate) struct Server {
    pub(crate) host: Host,
    pub(crate) indexes: Recent<Arc<Indexes>>,
    /// How many nodes hold each document of a database.
    pub(super) copies: Recent<u32>,
    pub(crate) claims: Claims,
    /// `None` once closed.
    client: RwLock<Option<Client>>,
    origin: String,
    session: Option<Session>,
    timeout: Duration,
    connections: Semaphore,
}

pub(super) struct Request {
    pub(super) method: Method,
    /// With its query, if it has one.
    pub(super) path: String,
    pub(super) body: Option<Vec<u8>>,
    /// Whether it must not be repeated once it may have arrived.
    pub(super) writes: bool,
    /// The server holds it until it has news. So it takes no place among the others.
    pub(super) waits: bool,
    /// A longer reply is abandoned.
    pub(super) max_bytes: usize,
    pub(super) deadline: Instant,
}

impl Request {
    pub(super) fn read(path: String, body: Option<Vec<u8>>, deadline: Instant) -> Self {
        let method = if body.is_some() { Method::POST } else { Method::GET };
        Self { method, path, body, writes: false, waits: false, max_bytes: usize::MAX, deadline }
    }

    pub(super) fn write(
        method: Method,
        path: String,
        body: Option<Vec<u8>>,
        deadline: Instant,
    ) -> Self {
        Self { method, writes: true, ..Self::read(path, body, deadline) }
    }
}

impl Server {
    pub(crate) async fn connect(address: &Address) -> Result<Self> {
        let (client, host) = own_client(address).await?;
        let server = Self {
            host,
            indexes: Recent::new(),
            copies: Recent::new(),
            claims: Claims::default(),
            client: RwLock::new(Some(client)),
            origin: address.origin(),
            session: address.credentials.clone().map(Session::new),
            timeout: address.timeout,
            connections: Semaphore::new(MAX_CONNECTIONS as usize),
        };
        let deadline = Instant::now() + server.timeout.min(OPEN_TIMEOUT);
        server.greet(deadline).await.map_err(|error| match error.kind() {
            ErrorKind::Unavailable | ErrorKind::Denied => error,
            _ => Error::new(ErrorKind::Unavailable, error.to_string()).with_source(error),
        })?;
        server.renew_session(deadline).await;
        Ok(server)
    }

    async fn greet(&self, deadline: Instant) -> Result<()> {
        #[derive(Deserialize)]
        struct Welcome {
            #[serde(rename = "version")]
            _version: String,
        }
        let reply = self.persist(Request::read("/".into(), None, deadline)).await?;
        let welcome = parse::<Welcome>(&reply.success(&self.host)?);
        welcome
            .map(drop)
            .map_err(|error| error.context(format_args!("{} did not greet as CouchDB", self.host)))
    }

    /// Waits for the requests under way, refuses any more, and closes the connections.
    pub(crate) async fn close(&self) {
        // Bounded, since a future that is kept and not polled holds its place for good.
        let idle = async {
            self.claims.released().await;
            self.connections.acquire_many(MAX_CONNECTIONS).await
        };
        let _all = timeout_at(self.deadline(), idle).await;
        self.connections.close();
        self.client.write().unwrap_or_else(PoisonError::into_inner).take();
    }

    /// The names of the databases: at least those between the bounds.
    pub(crate) async fn databases(&self, bounds: Option<(String, String)>) -> Result<Vec<String>> {
        let mut path = "/_all_dbs".to_owned();
        if let Some((first, last)) = bounds {
            let keys = [("startkey", first), ("endkey", last)];
            let keys = keys.map(|(key, name)| (key, json!(name).to_string()));
            let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(keys).finish();
            path = format!("{path}?{query}");
        }
        parse(&self.send(Request::read(path, None, self.deadline())).await?.success(&self.host)?)
    }

    /// When a request that starts now must be over.
    pub(crate) fn deadline(&self) -> Instant {
        Instant::now() + self.timeout
    }

    /// Gives a reply of any status.
    pub(super) async fn send(&self, request: Request) -> Result<Reply> {
        self.renew_session(request.deadline).await;
        self.persist(request).await
    }

    /// A failure costs only speed: each request still has the password.
    async fn renew_session(&self, deadline: Instant) {
        if let Some(login) = self.session.as_ref().and_then(Session::login_if_due) {
            let _ = self.attempt(&Request::read("/_session".into(), Some(login), deadline)).await;
        }
    }

    /// Repeats what is sure to have changed nothing, a few times.
    async fn persist(&self, request: Request) -> Result<Reply> {
        let mut pauses = RETRY_PAUSES.into_iter();
        loop {
            let outcome = self.attempt(&request).await;
            let may_pass = match &outcome {
                Ok(reply) => reply.is_worth_a_retry(),
                Err(error) => {
                    error.kind() == ErrorKind::Unavailable && !self.connections.is_closed()
                }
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
        let Request { method, path, body, writes, waits, max_bytes, deadline } = request;
        let place = self.connections.acquire_many(u32::from(!waits));
        let _connection = match timeout_at(*deadline, place).await {
            Ok(connection) if Instant::now() < *deadline => connection.map_err(|_| closed())?,
            _ => return Err(self.host.timed_out(false)),
        };
        let client = self.client.read().unwrap_or_else(PoisonError::into_inner).clone();
        let mut builder =
            client.ok_or_else(closed)?.request(method.clone(), format!("{}{path}", self.origin));
        builder = builder.header(CONTENT_TYPE, "application/json");
        if let Some(session) = &self.session {
            builder = session.sign(builder);
        }
        if let Some(body) = body {
            builder = builder.body(body.clone());
        }
        let exchange = async {
            let mut response = builder.send().await?;
            self.session.iter().for_each(|session| session.note(response.headers()));
            let mut body = Vec::new();
            while let Some(chunk) = response.chunk().await? {
                body.extend_from_slice(&chunk);
                if body.len() > *max_bytes {
                    return Ok(Reply::new(&response, None, *writes));
                }
            }
            Ok(Reply::new(&response, Some(body), *writes))
        };
        let outcome = timeout_at(*deadline, exchange).await;
        outcome.map_err(|_| self.host.timed_out(*writes))?.map_err(|cause: reqwest::Error| {
            // The URL may hold a document's id.
            let cause = cause.without_url();
            let (was_sent, what) = match cause.is_connect() {
                true => (false, "cannot be reached"),
                false => (*writes, "broke off before it had answered"),
            };
            self.host
                .no_answer(was_sent, &format!("{what}: {}", root_cause(&cause)))
                .with_source(cause)
        })
    }
}

//! A loopback proxy that counts traffic and injects faults.

mod connection;
mod fault;
mod request;

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::net::{TcpListener, TcpSocket};
use tokio::sync::{oneshot, watch};
use tokio::task::{JoinHandle, JoinSet};

use self::connection::Connection;
pub use self::fault::{Fault, Rule};
pub use self::request::Request;
use crate::lock;
use crate::url::ServerUrl;

/// Stands in front of a PostgreSQL, MongoDB or HTTP server, without TLS, until it is dropped.
///
/// ```no_run
/// # use dbspec_testkit::{Fault, Proxy, couchdb_url};
/// # async fn test() {
/// let proxy = Proxy::start(&couchdb_url()).await;
/// // Open `proxy.url()`, then:
/// proxy.inject(Fault::LoseReply.on("_bulk_docs").times(1));
/// // Write, and expect `outcome_unknown`.
/// assert_eq!(proxy.faults(), 1);
/// # }
/// ```
pub struct Proxy {
    url: String,
    upstream: String,
    address: SocketAddr,
    state: Arc<Mutex<State>>,
    /// `None` while the proxy refuses connections.
    listening: Mutex<Option<Listening>>,
    /// Keeps the port ours while nothing listens on it.
    _reservation: TcpSocket,
}

struct Listening {
    /// Dropping this stops the task.
    stop: oneshot::Sender<()>,
    task: JoinHandle<()>,
}

#[derive(Default)]
struct State {
    is_postgres: bool,
    rule: Option<Rule>,
    rule_changes: watch::Sender<()>,
    requests: Vec<Request>,
    faults: usize,
    reply_bytes: usize,
    open: usize,
    peak: usize,
}

impl State {
    /// Records `request` and decides its fate.
    fn admit(&mut self, request: &Request) -> Option<Fault> {
        self.requests.push(request.clone());
        let fault = self.rule.as_mut()?.fault_for(request)?;
        self.faults += 1;
        Some(fault)
    }
}

impl Proxy {
    /// Starts passing traffic to the first host of `url`, from a free port.
    pub async fn start(url: &str) -> Self {
        let reservation = bind((Ipv4Addr::LOCALHOST, 0).into()).expect("a free loopback port");
        let address = reservation.local_addr().expect("a bound socket has an address");
        let host = address.to_string();
        let mut url = ServerUrl::parse(url);
        let upstream = url.address();
        url.hosts = &host;
        if url.is_mongodb() {
            // Otherwise the driver discovers a replica set's members, and goes round the proxy.
            url.set_option("directConnection", "true");
        }
        if url.is_postgres() {
            url.set_option("sslmode", "disable");
        }
        let state = State { is_postgres: url.is_postgres(), ..State::default() };
        let proxy = Self {
            url: url.to_string(),
            upstream,
            address,
            state: Arc::new(state.into()),
            listening: Mutex::default(),
            _reservation: reservation,
        };
        proxy.pass();
        proxy
    }

    /// The URL that the proxy was started with, pointed at the proxy.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Where the proxy listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Passes everything from now on. Stalled connections are closed.
    pub fn pass(&self) {
        self.switch(None);
    }

    /// Applies `rule` from now on, in place of the last. Stalled connections are closed.
    pub fn inject(&self, rule: impl Into<Rule>) {
        self.switch(Some(rule.into()));
    }

    /// Acts as a server that is down: closes every connection, and refuses new ones until
    /// [`pass`](Self::pass) or [`inject`](Self::inject).
    pub async fn refuse(&self) {
        let Some(Listening { stop, task }) = lock(&self.listening).take() else { return };
        drop(stop);
        task.await.expect("the proxy ran to its end");
        // Lets a client see that its idle connections are closed, before it picks one for a request.
        tokio::time::sleep(Duration::from_millis(20)).await;
    }

    /// The requests so far, in order, with those that met a fault.
    pub fn requests(&self) -> Vec<Request> {
        lock(&self.state).requests.clone()
    }

    /// How many of the requests contain `bytes`.
    pub fn count(&self, bytes: impl AsRef<[u8]>) -> usize {
        self.requests().iter().filter(|request| request.contains(&bytes)).count()
    }

    /// How many of the requests a rule has picked.
    pub fn faults(&self) -> usize {
        lock(&self.state).faults
    }

    /// How many bytes clients were sent.
    pub fn reply_bytes(&self) -> usize {
        lock(&self.state).reply_bytes
    }

    /// The most connections that were open at once.
    pub fn peak_connections(&self) -> usize {
        lock(&self.state).peak
    }

    /// Starts the records afresh. The rule stays.
    pub fn clear(&self) {
        let mut state = lock(&self.state);
        state.requests.clear();
        (state.faults, state.reply_bytes, state.peak) = (0, 0, state.open);
    }

    fn switch(&self, rule: Option<Rule>) {
        {
            let mut state = lock(&self.state);
            state.rule = rule;
            state.rule_changes.send_replace(());
        }
        lock(&self.listening).get_or_insert_with(|| {
            let listener = bind(self.address).and_then(|socket| socket.listen(4096));
            let listener = listener.expect("the proxy's port is reserved");
            let (stop, stopped) = oneshot::channel();
            let serving = accept(listener, self.upstream.clone(), self.state.clone(), stopped);
            Listening { stop, task: tokio::spawn(serving) }
        });
    }
}

fn bind(address: SocketAddr) -> io::Result<TcpSocket> {
    let socket = TcpSocket::new_v4()?;
    // Two sockets share the port: the reservation and the listener.
    #[cfg(all(unix, not(target_os = "linux")))]
    socket.set_reuseport(true)?;
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    Ok(socket)
}

async fn accept(
    listener: TcpListener,
    upstream: String,
    state: Arc<Mutex<State>>,
    mut stopped: oneshot::Receiver<()>,
) {
    let mut connections = JoinSet::new();
    loop {
        tokio::select! {
            accepted = listener.accept() => {
                let (client, _) = accepted.expect("the proxy can accept a connection");
                connections.spawn(Connection::new(client, state.clone()).serve(upstream.clone()));
            }
            _ = &mut stopped => break,
        }
    }
    drop(listener);
    connections.shutdown().await;
}

//! Relays one client's connection.

use std::io;
use std::sync::{Arc, Mutex};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::watch;

use super::{Fault, Request, State};
use crate::lock;

pub(super) struct Connection {
    client: TcpStream,
    state: Arc<Mutex<State>>,
    /// Changes when the test sets another rule.
    rule_changes: watch::Receiver<()>,
}

/// How a relay ends.
#[derive(Clone, Copy)]
enum End {
    Close,
    Stall,
}

impl Connection {
    pub fn new(client: TcpStream, state: Arc<Mutex<State>>) -> Self {
        let rule_changes = {
            let mut state = lock(&state);
            state.open += 1;
            state.peak = state.peak.max(state.open);
            state.rule_changes.subscribe()
        };
        Self { client, state, rule_changes }
    }

    pub async fn serve(mut self, upstream: String) {
        // An I/O error means that one side went away, and closing tells the other.
        if let Ok(End::Stall) = self.relay(&upstream).await {
            let mut discard = tokio::io::sink();
            tokio::select! {
                _ = tokio::io::copy(&mut self.client, &mut discard) => {}
                _ = self.rule_changes.changed() => {}
            }
        }
    }

    async fn relay(&mut self, upstream: &str) -> io::Result<End> {
        let mut server = TcpStream::connect(upstream).await?;
        server.set_nodelay(true)?;
        self.client.set_nodelay(true)?;
        let (mut received, mut reply) = (Vec::new(), vec![0; 64 * 1024]);
        // How much more of the current reply gets through, and what happens then.
        let (mut allowance, mut end) = (usize::MAX, End::Close);
        let is_postgres = lock(&self.state).is_postgres;
        loop {
            while let Some(request) = Request::take(&mut received, is_postgres) {
                self.rule_changes.mark_unchanged();
                let fault = lock(&self.state).admit(&request);
                (allowance, end) = match fault {
                    None => (usize::MAX, End::Close),
                    Some(Fault::LoseReply) => (0, End::Close),
                    Some(Fault::CutAfter(bytes)) => (bytes, End::Close),
                    Some(Fault::StallAfter(bytes)) => (bytes, End::Stall),
                    Some(Fault::LoseRequest) => return Ok(End::Close),
                    Some(Fault::Stall) => return Ok(End::Stall),
                    Some(Fault::Answer(bytes)) => {
                        return self.send(&bytes).await.and(Ok(End::Close));
                    }
                };
                // A server may answer and close before it has read everything: its reply still counts.
                let _ = server.write_all(request.bytes()).await;
            }
            tokio::select! {
                read = self.client.read_buf(&mut received) => {
                    if read? == 0 {
                        return Ok(End::Close);
                    }
                }
                read = server.read(&mut reply) => {
                    let read = read?;
                    self.send(&reply[..read.min(allowance)]).await?;
                    if read == 0 || read > allowance {
                        return Ok(end);
                    }
                    allowance -= read;
                }
            }
        }
    }

    async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        lock(&self.state).reply_bytes += bytes.len();
        self.client.write_all(bytes).await
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        lock(&self.state).open -= 1;
    }
}

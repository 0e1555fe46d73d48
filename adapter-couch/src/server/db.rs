use std::{sync::Arc, time::Duration};

use dbspec_core::{ErrorKind, Result, adapter::Backoff};
use percent_encoding::percent_decode_str;
use reqwest::Method;
use serde::Deserialize;
use serde_json::{Value as Json, json};
use tokio::time::{Instant, timeout_at};
use url::form_urlencoded;

use super::{
    http::{Request, Server},
    reply::{Reply, parse},
};
use crate::format::{generation_of, to_json};

/// How long a database's number of copies is trusted. Only an operator changes it.
const TRUST_COPIES: Duration = Duration::from_secs(60);

/// One database of a server, which may not exist. Cheap to clone.
#[derive(Clone)]
pub(crate) struct Db {
    pub(crate) server: Arc<Server>,
    /// Its name as a URL's path.
    pub(crate) path: Arc<str>,
    /// Whether its documents are read with the list of their conflicting revisions.
    pub(crate) lists_conflicts: bool,
}

/// What the server says of a database.
#[derive(Deserialize)]
pub(crate) struct Info {
    cluster: Cluster,
    #[serde(default)]
    pub(crate) doc_count: u64,
    #[serde(default)]
    pub(crate) props: Json,
}

#[derive(Deserialize)]
struct Cluster {
    n: u32,
}

/// What a read with a bound on its size gave.
pub(crate) enum Answer {
    Body(Vec<u8>),
    /// There is no such database, document or view; or the view is too far behind to wait for.
    Missing,
    TooLong,
}

impl Db {
    pub(crate) fn new(server: Arc<Server>, name: &str) -> Self {
        let path = format!("/{}", name.replace('/', "%2F").replace('+', "%2B"));
        Self { server, path: path.into(), lists_conflicts: false }
    }

    pub(crate) fn listing_conflicts(self) -> Self {
        Self { lists_conflicts: true, ..self }
    }

    /// A query for documents, with their conflicts if those are wanted.
    pub(crate) fn documents_query(&self, mut query: Json) -> Json {
        if self.lists_conflicts {
            query["conflicts"] = json!(true);
        }
        query
    }

    /// `None` if it is not there. A member may ask.
    pub(crate) async fn info(&self, deadline: Instant) -> Result<Option<Info>> {
        let reply = self.server.send(Request::read(self.path.to_string(), None, deadline)).await?;
        if reply.is_missing() {
            return Ok(None);
        }
        parse(&reply.success(&self.server.host)?).map(Some)
    }

    /// How many nodes hold each document. `None` if it is not there.
    pub(crate) async fn copies(&self, deadline: Instant) -> Result<Option<u32>> {
        if let Some((copies, _)) =
            self.server.copies.recall(&self.path).filter(|it| it.1 < TRUST_COPIES)
        {
            return Ok(Some(copies));
        }
        let copies = self.info(deadline).await?.map(|info| info.cluster.n);
        Ok(copies.inspect(|copies| self.server.copies.remember(&self.path, *copies)))
    }

    /// Sends a `POST` that may be repeated, to a database that must be there.
    pub(crate) async fn post(
        &self,
        resource: &str,
        body: Vec<u8>,
        deadline: Instant,
    ) -> Result<Vec<u8>> {
        let request = Request::read(format!("{}/{resource}", self.path), Some(body), deadline);
        self.server.send(request).await?.success(&self.server.host)
    }

    /// Reads `resource`, with a POST if there is a query. `None` if it is not there.
    pub(crate) async fn read(
        &self,
        resource: &str,
        query: Option<&Json>,
    ) -> Result<Option<Vec<u8>>> {
        Ok(match self.read_until(self.server.deadline(), usize::MAX, resource, query).await? {
            Answer::Body(body) => Some(body),
            Answer::Missing | Answer::TooLong => None,
        })
    }

    /// Reads rows. A view first takes in what was written since it was last read, which after a large
    /// load can outlast the time-out; an index must not fail a read that a scan would answer.
    pub(crate) async fn read_rows(
        &self,
        max_bytes: usize,
        resource: &str,
        query: &Json,
    ) -> Result<Answer> {
        let (start, deadline) = (Instant::now(), self.server.deadline());
        if !resource.contains("/_view/") {
            return self.read_until(deadline, max_bytes, resource, Some(query)).await;
        }
        let patience = start + (deadline - start) / 2;
        match self.read_until(patience, max_bytes, resource, Some(query)).await {
            // The rest of the time tells a view that is behind from a server that is silent.
            Err(_) if Instant::now() >= patience => {
                let no_rows = json!({ "limit": 0 });
                self.read_until(deadline, max_bytes, "_all_docs", Some(&no_rows)).await?;
                Ok(Answer::Missing)
            }
            answer => answer,
        }
    }

    async fn read_until(
        &self,
        deadline: Instant,
        max_bytes: usize,
        resource: &str,
        query: Option<&Json>,
    ) -> Result<Answer> {
        let (path, body) = (format!("{}/{resource}", self.path), query.map(to_json).transpose()?);
        let request = Request { max_bytes, ..Request::read(path, body, deadline) };
        self.answer(request).await
    }

    /// Reads `_changes` with these options, after a sequence. It may `wait` for a first row.
    pub(crate) async fn changes(
        &self,
        options: &str,
        since: &str,
        wait: Option<Duration>,
        max_bytes: usize,
    ) -> Result<Answer> {
        let since = String::from_iter(form_urlencoded::byte_serialize(since.as_bytes()));
        let feed =
            wait.map(|it| format!("&feed=longpoll&timeout={}", it.as_millis())).unwrap_or_default();
        let path = format!("{}/_changes?{options}{feed}&since={since}", self.path);
        let read = Request::read(path, None, self.server.deadline() + wait.unwrap_or_default());
        self.answer(Request { max_bytes, waits: wait.is_some(), ..read }).await
    }

    /// Stores an empty local document, of an id that needs no escapes. `false` if there is no database.
    pub(crate) async fn put_local(&self, id: &str) -> Result<bool> {
        let (path, deadline) = (format!("{}/{id}", self.path), self.server.deadline());
        // Twice does no harm, so it is sent as a read is.
        let request =
            Request { method: Method::PUT, ..Request::read(path, Some(b"{}".into()), deadline) };
        Ok(!matches!(self.answer(request).await?, Answer::Missing))
    }

    async fn answer(&self, request: Request) -> Result<Answer> {
        let reply = self.server.send(request).await?;
        if reply.is_missing() {
            Ok(Answer::Missing)
        } else if reply.status.is_success() {
            Ok(reply.body.map_or(Answer::TooLong, Answer::Body))
        } else {
            Err(reply.failure(&self.server.host))
        }
    }

    pub(crate) async fn bulk_docs(&self, body: Vec<u8>, deadline: Instant) -> Result<Reply> {
        let path = format!("{}/_bulk_docs", self.path);
        self.server.send(Request::write(Method::POST, path, Some(body), deadline)).await
    }

    /// Succeeds if it is there.
    pub(crate) async fn create(&self, deadline: Instant) -> Result<()> {
        // In a cluster, two creations that meet can leave its nodes with different databases.
        let claim = timeout_at(deadline, self.server.claims.take([self.path.to_string()].into()));
        let _claim = claim.await.map_err(|_| self.server.host.timed_out(false))?;
        let request = Request::write(Method::PUT, self.path.to_string(), None, deadline);
        let reply = self.server.send(request).await?;
        if reply.complains_of("file_exists") { Ok(()) } else { self.confirm(&reply) }
    }

    /// Succeeds if it is not there.
    pub(crate) async fn delete(&self) -> Result<()> {
        let deadline = self.server.deadline();
        let request = Request::write(Method::DELETE, self.path.to_string(), None, deadline);
        let reply = self.server.send(request).await?;
        self.server.indexes.forget(&self.path);
        self.server.copies.forget(&self.path);
        // CouchDB answers 500 to the later of two deletions that meet.
        let is_gone = reply.is_missing()
            || reply.complains_of("unknown_error") && matches!(self.is_listed().await, Ok(false));
        if !is_gone {
            self.confirm(&reply)?;
        }
        self.await_absence(deadline).await.map_err(|error| {
            let what = "has deleted the database, but is not known to have stopped serving it";
            self.server.host.error(ErrorKind::OutcomeUnknown, what).with_source(error)
        })
    }

    /// CouchDB confirms a deletion while its map of shards still has the database. Until that
    /// catches up it serves the old documents, and takes writes that are then lost.
    async fn await_absence(&self, deadline: Instant) -> Result<()> {
        let mut backoff = Backoff::new();
        while !matches!(self.read("_all_docs", Some(&json!({ "limit": 0 }))).await, Ok(None)) {
            // Another writer has made it anew.
            if self.is_listed().await? {
                break;
            }
            if Instant::now() >= deadline {
                return Err(self.server.host.timed_out(false));
            }
            backoff.wait().await?;
        }
        Ok(())
    }

    /// How often it has been made or deleted, if this user may know.
    pub(crate) async fn generation(&self) -> Result<Option<u64>> {
        let keys = to_json(&json!({ "keys": [self.name()] }))?;
        let path = "/_node/_local/_dbs/_all_docs".into();
        let reply =
            self.server.send(Request::read(path, Some(keys), self.server.deadline())).await?;
        if reply.status.is_client_error() {
            return Ok(None);
        }
        let row = parse::<Json>(&reply.success(&self.server.host)?)?["rows"][0].clone();
        Ok(row["value"]["rev"].as_str().map_or(Some(0), generation_of))
    }

    fn name(&self) -> String {
        percent_decode_str(&self.path[1..]).decode_utf8_lossy().into_owned()
    }

    /// The list of databases is never behind.
    async fn is_listed(&self) -> Result<bool> {
        let name = self.name();
        Ok(self.server.databases(Some((name.clone(), name.clone()))).await?.contains(&name))
    }

    fn confirm(&self, reply: &Reply) -> Result<()> {
        #[derive(Deserialize)]
        struct Confirmation {
            ok: bool,
        }
        match serde_json::from_slice(reply.body.as_deref().unwrap_or_default()) {
            Ok(Confirmation { ok: true }) if reply.status.is_success() => Ok(()),
            _ => Err(reply.failure(&self.server.host)),
        }
    }
}

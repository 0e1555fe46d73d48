use std::sync::Arc;

use couch_rs::http::Method;
use dbspec_core::Result;
use serde::Deserialize;
use serde_json::Value as Json;
use tokio::time::Instant;

use super::{Reply, Request, Server};
use crate::format::to_json;

/// One database of a server, which may not exist. Cheap to clone.
#[derive(Clone)]
pub(crate) struct Db {
    pub(crate) server: Arc<Server>,
    /// Its name as a URL's path.
    pub(crate) path: Arc<str>,
}

/// What a read with a bound on its size gave.
pub(crate) enum Answer {
    Body(Vec<u8>),
    /// There is no such database, document or view.
    Missing,
    TooLong,
}

impl Db {
    pub(crate) fn new(server: Arc<Server>, name: &str) -> Self {
        let path = format!("/{}", name.replace('/', "%2F").replace('+', "%2B"));
        Self { server, path: path.into() }
    }

    /// Reads `resource`, with a POST if there is a query. `None` if it is not there.
    pub(crate) async fn read(
        &self,
        resource: &str,
        query: Option<&Json>,
    ) -> Result<Option<Vec<u8>>> {
        Ok(match self.read_up_to(usize::MAX, resource, query).await? {
            Answer::Body(body) => Some(body),
            Answer::Missing | Answer::TooLong => None,
        })
    }

    pub(crate) async fn read_up_to(
        &self,
        max_bytes: usize,
        resource: &str,
        query: Option<&Json>,
    ) -> Result<Answer> {
        let (path, body) = (format!("{}/{resource}", self.path), query.map(to_json).transpose()?);
        let request = Request { max_bytes, ..Request::read(path, body, self.server.deadline()) };
        let reply = self.server.send(request).await?;
        if reply.is_missing() {
            Ok(Answer::Missing)
        } else if reply.status.is_success() {
            Ok(reply.body.map_or(Answer::TooLong, Answer::Body))
        } else {
            Err(reply.failure(&self.server))
        }
    }

    pub(crate) async fn bulk_docs(&self, body: Vec<u8>, deadline: Instant) -> Result<Reply> {
        let path = format!("{}/_bulk_docs", self.path);
        self.server.send(Request::write(Method::POST, path, Some(body), deadline)).await
    }

    /// Succeeds if it is there.
    pub(crate) async fn create(&self, deadline: Instant) -> Result<()> {
        let request = Request::write(Method::PUT, self.path.to_string(), None, deadline);
        let reply = self.server.send(request).await?;
        if reply.complains_of("file_exists") { Ok(()) } else { self.confirm(&reply) }
    }

    /// Succeeds if it is not there.
    pub(crate) async fn delete(&self) -> Result<()> {
        let deadline = self.server.deadline();
        let request = Request::write(Method::DELETE, self.path.to_string(), None, deadline);
        let reply = self.server.send(request).await?;
        self.server.catalog.forget(self);
        if reply.is_missing() { Ok(()) } else { self.confirm(&reply) }
    }

    fn confirm(&self, reply: &Reply) -> Result<()> {
        #[derive(Deserialize)]
        struct Confirmation {
            ok: bool,
        }
        match serde_json::from_slice(reply.body.as_deref().unwrap_or_default()) {
            Ok(Confirmation { ok: true }) if reply.status.is_success() => Ok(()),
            _ => Err(reply.failure(&self.server)),
        }
    }
}

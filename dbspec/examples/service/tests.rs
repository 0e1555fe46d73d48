//! Each test has a database of its own, and needs no server and no file.

use axum::{
    Router,
    body::{Body, BodyDataStream, to_bytes},
    http::{Request, StatusCode},
};
use futures_util::TryStreamExt;
use serde_json::{Value, json};
use tokio::task::JoinSet;
use tower::ServiceExt;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

#[derive(Clone)]
struct Service(Router, dbspec::Database);

impl Service {
    async fn new() -> Result<Self> {
        let db = dbspec::open("memory://").await?;
        Ok(Self(crate::notes::routes(&db).await?, db))
    }

    async fn call(&self, method: &str, path: &str, body: Value) -> Result<(StatusCode, Value)> {
        let request = Request::builder().method(method).uri(path);
        let request = request.header("content-type", "application/json");
        let response = self.0.clone().oneshot(request.body(Body::from(body.to_string()))?).await?;
        let status = response.status();
        let body = to_bytes(response.into_body(), usize::MAX).await?;
        Ok((status, serde_json::from_slice(&body).unwrap_or_default()))
    }

    async fn listen(&self, last_seen: Option<&str>) -> Result<BodyDataStream> {
        let request = last_seen
            .into_iter()
            .fold(Request::get("/changes"), |it, id| it.header("last-event-id", id));
        Ok(self
            .0
            .clone()
            .oneshot(request.body(Body::empty())?)
            .await?
            .into_body()
            .into_data_stream())
    }

    /// Gives the new note's path.
    async fn write(&self, author: &str, text: &str) -> Result<String> {
        let (_, note) =
            self.call("POST", "/notes", json!({"author": author, "text": text})).await?;
        Ok(format!("/notes/{}", note["id"].as_str().ok_or("no id")?))
    }
}

#[tokio::test]
async fn a_note_is_there_until_it_is_deleted() -> Result {
    let service = Service::new().await?;
    let path = service.write("ada", "Hello").await?;
    assert_eq!(service.call("GET", &path, Value::Null).await?.1["text"], "Hello");
    assert_eq!(service.call("DELETE", &path, Value::Null).await?.0, StatusCode::NO_CONTENT);
    assert_eq!(service.call("GET", &path, Value::Null).await?.0, StatusCode::NOT_FOUND);
    Ok(())
}

#[tokio::test]
async fn an_authors_notes_come_newest_first() -> Result {
    let service = Service::new().await?;
    for (author, text) in [("ada", "first"), ("bob", "other"), ("ada", "second")] {
        service.write(author, text).await?;
    }
    let (_, notes) = service.call("GET", "/notes?author=ada", Value::Null).await?;
    let texts = Vec::from_iter(
        notes["items"].as_array().ok_or("no list")?.iter().map(|note| &note["text"]),
    );
    assert_eq!(texts, ["second", "first"]);
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn likes_that_arrive_together_all_count() -> Result {
    let service = Service::new().await?;
    let path = service.write("ada", "Hello").await?;
    let likes = JoinSet::from_iter((0..50).map(|_| {
        let (service, path) = (service.clone(), format!("{path}/likes"));
        async move { service.call("POST", &path, Value::Null).await }
    }));
    likes.join_all().await.into_iter().try_for_each(|like| like.map(drop))?;
    assert_eq!(service.call("GET", &path, Value::Null).await?.1["likes"], 50);
    Ok(())
}

async fn next_event(events: &mut BodyDataStream) -> Result<String> {
    Ok(String::from_utf8(events.try_next().await?.ok_or("the events ended")?.into())?)
}

#[tokio::test]
async fn a_listener_who_comes_back_hears_that_a_note_has_expired() -> Result {
    let service = Service::new().await?;
    let lasting = service.write("ada", "Hello").await?;
    let mut events = service.listen(None).await?;
    service.call("POST", "/notes", json!({"author": "ada", "text": "Brief", "seconds": 0})).await?;
    let stored = next_event(&mut events).await?;
    assert!(stored.contains("event: stored") && stored.contains("Brief"), "{stored}");
    drop(events);

    assert_eq!(service.1.expire("notes").await?.n, 1);
    let last_seen = stored.lines().find_map(|line| line.strip_prefix("id: "));
    assert!(next_event(&mut service.listen(last_seen).await?).await?.contains("event: deleted"));
    assert_eq!(service.call("GET", &lasting, Value::Null).await?.0, StatusCode::OK);
    Ok(())
}

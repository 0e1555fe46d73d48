//! The routes. Nothing here knows the backend.

use std::time::Duration;

use axum::{
    BoxError, Json, Router,
    extract::{Path, Query, State},
    http::{HeaderMap, StatusCode},
    response::{
        IntoResponse, Response,
        sse::{Event, KeepAlive, Sse},
    },
    routing::{get, post},
};
use dbspec::{
    Capability, Change, Collection, CollectionExt, Database, Date, Delete, Desc, ErrorKind, Fields,
    Index, Page, Watch, by_id,
};
use futures_util::{Stream, StreamExt};
use serde::{Deserialize, Serialize};

const PAGE: u64 = 20;

#[derive(Serialize, Deserialize, Fields)]
struct Note {
    id: String,
    author: String,
    text: String,
    likes: u64,
    #[serde(with = "dbspec::timestamp")]
    written: Date,
    #[serde(default, with = "dbspec::timestamp")]
    expires: Option<Date>,
}

#[derive(Deserialize)]
struct Draft {
    author: String,
    text: String,
    /// How long the note is to stay, if not for good.
    seconds: Option<u32>,
}

#[derive(Deserialize)]
struct Search {
    author: String,
    cursor: Option<String>,
}

type Notes = State<Collection<Note>>;

pub async fn routes(db: &Database) -> dbspec::Result<Router> {
    let notes = db.clone().require([Capability::Changes])?.collection_of::<Note>("notes")?;
    notes.create_index([Note::AUTHOR.path(), Note::WRITTEN.path()]).await?;
    notes.create_index(Index::new([Note::EXPIRES.path()]).expire_after(Duration::ZERO)).await?;
    Ok(Router::new()
        .route("/notes", get(newest).post(write))
        .route("/notes/{id}", get(read).delete(delete))
        .route("/notes/{id}/likes", post(like))
        .route("/changes", get(changes))
        .with_state(notes))
}

async fn write(notes: Notes, Json(draft): Json<Draft>) -> Reply<(StatusCode, Json<Note>)> {
    let (Draft { author, text, seconds }, written) = (draft, Date::now());
    let expires =
        seconds.map(|it| Date::from_millis(written.millis() + i64::from(it) * 1000)).transpose()?;
    let note = Note { id: dbspec::new_id(), author, text, likes: 0, written, expires };
    notes.set(&note).await?;
    Ok((StatusCode::CREATED, Json(note)))
}

async fn newest(notes: Notes, Query(search): Query<Search>) -> Reply<Json<Page<Note>>> {
    let theirs = notes.all(Note::AUTHOR.eq(search.author));
    Ok(Json(theirs.sort(Note::WRITTEN, Desc).page(PAGE, search.cursor.as_deref()).await?))
}

async fn read(notes: Notes, Path(id): Path<String>) -> Reply<Json<Note>> {
    notes.get(by_id(id)).await?.map(Json).ok_or(Failure(StatusCode::NOT_FOUND))
}

/// Reading the count and setting it would lose likes that arrive together. `inc` is atomic.
async fn like(notes: Notes, Path(id): Path<String>) -> Reply<StatusCode> {
    Ok(status_of(notes.update(by_id(id), Note::LIKES.inc(1)).await?.n))
}

async fn delete(notes: Notes, Path(id): Path<String>) -> Reply<StatusCode> {
    Ok(status_of(notes.set((by_id(id), Delete)).await?.n))
}

/// Server-sent events. A browser that loses its connection sends the last event's id, which is a token.
async fn changes(
    notes: Notes,
    headers: HeaderMap,
) -> Reply<Sse<impl Stream<Item = Result<Event, BoxError>>>> {
    let last_seen = headers.get("last-event-id").map(|id| String::from_utf8_lossy(id.as_bytes()));
    let changes = last_seen.into_iter().fold(notes.watch(), Watch::since).await?;
    Ok(Sse::new(changes.map(|change| event(change?))).keep_alive(KeepAlive::default()))
}

fn event(change: Change<Note>) -> Result<Event, BoxError> {
    let event = Event::default().id(change.token());
    Ok(match change.document {
        Some(note) => event.event("stored").json_data(note)?,
        None => event.event("deleted").json_data(change.id)?,
    })
}

fn status_of(matched: u64) -> StatusCode {
    if matched == 0 { StatusCode::NOT_FOUND } else { StatusCode::NO_CONTENT }
}

type Reply<T> = Result<T, Failure>;

struct Failure(StatusCode);

/// The kinds are the same on every backend, so this is written once.
impl From<dbspec::Error> for Failure {
    fn from(error: dbspec::Error) -> Self {
        eprintln!("{error}");
        Self(match error.kind() {
            ErrorKind::InvalidQuery | ErrorKind::TooLarge => StatusCode::BAD_REQUEST,
            // Nothing was written, so the client may try again.
            ErrorKind::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
            // The client is to read the notes again, and listen from then on.
            ErrorKind::HistoryLost => StatusCode::GONE,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        })
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        self.0.into_response()
    }
}

//! The routes. Nothing here knows the backend.

use axum::{
    Json, Router,
    extract::{Path, Query, State},
    http::StatusCode,
    response::{IntoResponse, Response},
    routing::{get, post},
};
use dbspec::{
    Collection, CollectionExt, Database, Date, Delete, Desc, ErrorKind, Fields, Page, by_id,
};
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
}

#[derive(Deserialize)]
struct Draft {
    author: String,
    text: String,
}

#[derive(Deserialize)]
struct Search {
    author: String,
    cursor: Option<String>,
}

type Notes = State<Collection<Note>>;

pub async fn routes(db: &Database) -> dbspec::Result<Router> {
    let notes = db.collection_of::<Note>("notes")?;
    notes.create_index([Note::AUTHOR.path(), Note::WRITTEN.path()]).await?;
    Ok(Router::new()
        .route("/notes", get(newest).post(write))
        .route("/notes/{id}", get(read).delete(delete))
        .route("/notes/{id}/likes", post(like))
        .with_state(notes))
}

async fn write(notes: Notes, Json(draft): Json<Draft>) -> Reply<(StatusCode, Json<Note>)> {
    let Draft { author, text } = draft;
    let note = Note { id: dbspec::new_id(), author, text, likes: 0, written: Date::now() };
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
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        })
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        self.0.into_response()
    }
}

//! The routes. Nothing here knows the backend.

use axum::{
    Json, Router,
    extract::{Path, Query, State},
    http::StatusCode,
    response::{IntoResponse, Response},
    routing::{get, post},
};
use dbspec::{
    Collection, Database, Date, Delete, Desc, ErrorKind,
    crud::{Crud, Update},
    field,
};
use serde::{Deserialize, Serialize};

const PAGE: u64 = 20;

#[derive(Serialize, Deserialize)]
struct Note {
    id: String,
    author: String,
    text: String,
    likes: u64,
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
    #[serde(default)]
    skip: u64,
}

type Notes = State<Collection<Note>>;

pub async fn routes(db: &Database) -> dbspec::Result<Router> {
    db.create_index("notes", ["author", "written"]).await?;
    Ok(Router::new()
        .route("/notes", get(newest).post(write))
        .route("/notes/{id}", get(read).delete(delete))
        .route("/notes/{id}/likes", post(like))
        .with_state(db.collection("notes")?.typed::<Note>()))
}

async fn write(notes: Notes, Json(draft): Json<Draft>) -> Reply<(StatusCode, Json<Note>)> {
    let Draft { author, text } = draft;
    let note = Note { id: dbspec::new_id(), author, text, likes: 0, written: Date::now() };
    notes.set(&note).await?;
    Ok((StatusCode::CREATED, Json(note)))
}

async fn newest(notes: Notes, Query(search): Query<Search>) -> Reply<Json<Vec<Note>>> {
    let theirs = notes.all(field("author").eq(search.author));
    Ok(Json(theirs.sort("written", Desc).skip(search.skip).limit(PAGE).await?))
}

async fn read(notes: Notes, Path(id): Path<String>) -> Reply<Json<Note>> {
    notes.get(field("id").eq(id)).await?.map(Json).ok_or(Failure(StatusCode::NOT_FOUND))
}

/// Reading the count and setting it would lose likes that arrive together. `inc` is atomic.
async fn like(notes: Notes, Path(id): Path<String>) -> Reply<StatusCode> {
    let liked = Crud::new(&notes).update_one(field("id").eq(id), Update::new().inc("likes", 1));
    Ok(status_of(liked.await?.matched_count))
}

async fn delete(notes: Notes, Path(id): Path<String>) -> Reply<StatusCode> {
    Ok(status_of(notes.set((field("id").eq(id), Delete)).await?.n))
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

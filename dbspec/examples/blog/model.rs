//! What is stored. Each struct is also what a web API would send as JSON.

use chrono::{DateTime, Utc};
use dbspec::{Bytes, Fields};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct UserId(pub Uuid);

#[derive(Clone, Debug, Serialize, Deserialize, Fields)]
pub struct User {
    pub id: UserId,
    pub email: String,
    pub name: String,
    #[serde(default)]
    pub profile: Profile,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, Fields)]
pub struct Profile {
    pub bio: String,
    pub avatar: Option<Bytes>,
}

#[derive(Debug, Serialize, Deserialize, Fields)]
pub struct Follow {
    pub follower: UserId,
    pub author: UserId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    Draft,
    Published,
}

#[derive(Clone, Debug, Serialize, Deserialize, Fields)]
#[serde(rename_all = "camelCase")]
pub struct Article {
    pub id: String,
    pub slug: String,
    pub author: UserId,
    pub title: String,
    pub body: String,
    pub tags: Vec<String>,
    pub state: State,
    #[serde(with = "dbspec::timestamp")]
    pub created_at: DateTime<Utc>,
    pub favourite_count: u64,
    pub comment_count: u64,
}

#[derive(Debug, Serialize, Deserialize, Fields)]
pub struct Favourite {
    pub article: String,
    pub user: UserId,
}

#[derive(Clone, Debug, Serialize, Deserialize, Fields)]
#[serde(rename_all = "camelCase")]
pub struct Comment {
    pub id: String,
    pub article: String,
    pub author: UserId,
    pub body: String,
    #[serde(with = "dbspec::timestamp")]
    pub created_at: DateTime<Utc>,
}

#[derive(Debug, PartialEq, Eq, Deserialize)]
pub struct PopularTag {
    #[serde(rename = "id")]
    pub tag: String,
    pub articles: u64,
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("that {0} is taken")]
    Taken(&'static str),
    #[error("there is no such {0}")]
    NotFound(&'static str),
    #[error(transparent)]
    Database(#[from] dbspec::Error),
}

pub type Result<T = ()> = std::result::Result<T, Error>;

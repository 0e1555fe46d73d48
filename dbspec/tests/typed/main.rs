//! An application's own types: typed paths, checked collections, and what is warned of.

#![expect(clippy::unwrap_used, reason = "a panic is how a test fails")]

mod checks;
mod compiler;
mod paths;
mod warnings;

use dbspec::Database;

async fn database() -> Database {
    dbspec::open("memory://").await.unwrap()
}

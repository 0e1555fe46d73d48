//! A small web service for notes, on whichever backend `DBSPEC_URL` names. Its tests run in memory.
//!
//! ```sh
//! cargo run --example service
//! curl localhost:3000/notes --json '{"author": "ada", "text": "Hello"}'
//! curl 'localhost:3000/notes?author=ada'
//! curl -N localhost:3000/changes &
//! curl localhost:3000/notes --json '{"author": "ada", "text": "Back soon", "seconds": 10}'
//! ```

mod notes;
#[cfg(test)]
mod tests;

use std::{env, error::Error};

use tokio::net::TcpListener;

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let url = env::var("DBSPEC_URL").unwrap_or_else(|_| "sqlite://notes.db".into());
    let db = dbspec::open(&url).await?;
    let routes = notes::routes(&db).await?;

    let listener = TcpListener::bind("127.0.0.1:3000").await?;
    println!("Serving notes from {} on http://{}", db.backend(), listener.local_addr()?);
    Ok(axum::serve(listener, routes).await?)
}

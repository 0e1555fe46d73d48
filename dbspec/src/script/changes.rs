//! The `changes` request.

use std::time::Duration;

use serde::Serialize;
use tokio::time::{Instant, timeout};

use super::{
    reply::{Reply, ok},
    request::Request,
};
use crate::{Change, Changes, Database, Document, Result};

/// However short `waitMs` is, a backend gets this long to give what it already has.
const CATCHING_UP: Duration = Duration::from_secs(3);

#[derive(Serialize)]
struct Answer {
    changes: Vec<Entry>,
    token: String,
}

#[derive(Serialize)]
struct Entry {
    id: String,
    document: Option<Document>,
}

pub(super) async fn perform(db: &Database, request: &Request<'_>) -> Reply {
    request.allow(&["collection", "since", "waitMs"])?;
    let watch = request.collection(db)?.watch();
    let wait = request.optional("waitMs").map_or(Ok(0), |_| request.count("waitMs"))?;
    if request.optional("since").is_none() {
        return ok(&Answer { changes: Vec::new(), token: watch.await?.token() });
    }
    let mut changes =
        watch.since(request.decode::<String>("since", "a token, as a string")?).await?;
    let first = first_batch(&mut changes, Duration::from_millis(wait)).await?;
    let entries = first.into_iter().map(|Change { id, document, .. }| Entry { id, document });
    ok(&Answer { changes: entries.collect(), token: changes.token() })
}

async fn first_batch(changes: &mut Changes, wait: Duration) -> Result<Vec<Change>> {
    let start = Instant::now();
    // Without a limit: if a large page never came in time, the caller would never get past it.
    let mut batch = changes.next_batch().await?;
    while batch.is_empty() {
        let limit = if changes.is_caught_up() { wait } else { wait.max(CATCHING_UP) };
        let Some(left) = limit.checked_sub(start.elapsed()) else { break };
        let Ok(next) = timeout(left, changes.next_batch()).await else { break };
        batch = next?;
    }
    Ok(batch)
}

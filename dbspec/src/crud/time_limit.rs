//! `max_time`: a limit on the time that an operation works, not on the time that its caller does.

use std::time::Duration;

use futures_util::{TryStreamExt, stream};
use tokio::time::{Instant, timeout};

use crate::{Error, ErrorKind, Result, adapter::Batches};

/// Gives up on `work` after `limit`, with an error of this kind.
pub(crate) async fn within<T>(
    limit: Option<Duration>,
    kind: ErrorKind,
    work: impl Future<Output = Result<T>>,
) -> Result<T> {
    let Some(limit) = limit else { return work.await };
    let exceeded = |_| Error::new(kind, "the operation ran past its `maxTimeMS`");
    timeout(limit, work).await.map_err(exceeded)?
}

/// Starts a read whose start and pages share the limit.
pub(crate) async fn read_within<T: Send + 'static>(
    limit: Option<Duration>,
    start: impl Future<Output = Result<Batches<T>>>,
) -> Result<Batches<T>> {
    let Some(limit) = limit else { return start.await };
    let (pages, left) = spend(limit, start).await?;
    Ok(Box::pin(stream::try_unfold((pages, left), async |(mut pages, left)| {
        let (page, left) = spend(left, pages.try_next()).await?;
        Ok(page.map(|page| (page, (pages, left))))
    })))
}

async fn spend<T>(left: Duration, work: impl Future<Output = Result<T>>) -> Result<(T, Duration)> {
    let start = Instant::now();
    let done = within(Some(left), ErrorKind::Unavailable, work).await?;
    Ok((done, left.saturating_sub(start.elapsed())))
}

//! A copy that follows its source: a mirror for each collection, and a look each second for new ones.

mod board;
mod checkpoint;
mod mirror;
mod strays;
mod writer;

use std::collections::BTreeSet;

use futures_util::{
    FutureExt, StreamExt, TryStreamExt,
    future::BoxFuture,
    stream::{self, BoxStream},
};
use tokio::time::timeout;

use self::{
    board::Board,
    checkpoint::Checkpoints,
    mirror::{Mirror, TICK, may_pass},
};
use super::job::{CHECKPOINTS, Copied, Job};
use crate::{Capability, Error, ErrorKind, Result};

pub(super) async fn run(job: &Job<'_>, finish: BoxFuture<'_, ()>) -> Result<Vec<Copied>> {
    job.source
        .clone()
        .require([Capability::Changes])
        .map_err(|error| error.context("the source"))?;
    if job.names.iter().flatten().any(|name| name == CHECKPOINTS) {
        let message =
            format!("`{CHECKPOINTS}` is where a copy keeps its place, and is not followed");
        return Err(Error::new(ErrorKind::InvalidName, message));
    }
    let (checkpoints, board) = (&Checkpoints::load(job).await?, &Board::new());
    // The source may have dropped one of these since, or one that was named.
    let mut resumed = checkpoints.resumed.clone();
    resumed.retain(|name| job.names.as_ref().is_none_or(|all| all.contains(name)));
    let is_resumed = job.names.is_some() && !resumed.is_empty();
    let selected = if is_resumed { job.list().await? } else { job.select().await? };
    if !job.prepare(&selected).await? {
        let message =
            "to follow a source, a copy must be allowed to create collections in the target";
        return Err(Error::new(ErrorKind::Denied, message));
    }
    for fault in job.unreachable().await?.into_iter().filter_map(Result::err) {
        tracing::warn!(target: "dbspec", "{fault}");
    }
    let mirror = |name: String| Mirror::run(job, checkpoints, board, name).boxed();
    let mirrors = newcomers(job, board, resumed, finish).map_ok(mirror);
    let ended: Vec<_> = mirrors.try_buffer_unordered(usize::MAX).boxed().try_collect().await?;

    let mut verdicts = job.unreachable().await?;
    verdicts.extend(ended.into_iter().flatten());
    let mut copied = Job::sum_up(verdicts)?;
    copied.sort_by(|a, b| a.collection.cmp(&b.collection));
    checkpoints.clear(copied.iter().map(|it| &*it.collection).collect()).await?;
    Ok(copied)
}

/// The collections that need a mirror, as they appear and until it is time to finish.
fn newcomers<'a>(
    job: &'a Job<'_>,
    board: &'a Board,
    resumed: BTreeSet<String>,
    finish: BoxFuture<'a, ()>,
) -> BoxStream<'a, Result<String>> {
    let looks =
        stream::try_unfold((Some(resumed), finish), move |(first, mut finish)| async move {
            if board.is_finishing() {
                return Ok(None);
            }
            if first.is_none() && timeout(TICK, &mut finish).await.is_ok() {
                board.finish();
            }
            let (is_first, mut names) = (first.is_some(), first.unwrap_or_default());
            match job.list().await {
                Ok(listed) => names.extend(listed.into_iter().map(|info| info.name)),
                // The mirrors say so.
                Err(error) if may_pass(&error) && !board.is_finishing() => {}
                Err(error) => return Err(error),
            }
            names.retain(|name| board.enter(name));
            // At first it could only say that it has not been behind for long.
            if !is_first {
                board.report(&job.observer);
            }
            Ok(Some((stream::iter(names).map(Ok), (None, finish))))
        });
    looks.try_flatten().boxed()
}

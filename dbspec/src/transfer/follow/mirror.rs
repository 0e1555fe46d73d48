//! Keeps one collection of the target in step with the source.

use std::time::Duration;

use dbspec_core::adapter::{history_lost, quote};

use tokio::time::{Instant, sleep, timeout};

use super::{
    board::Board,
    checkpoint::{Checkpoint, Checkpoints, is_unservable},
    strays::Strays,
    writer::Writer,
};
use crate::{
    Change, Changes, Collection, Date, Document, Error, ErrorKind, Result,
    transfer::{
        indexes::Expiry,
        job::{Copied, Job, Verdict, info_of, place, warn},
    },
};

pub(super) const TICK: Duration = Duration::from_secs(1);
/// How often a copy is checked before a source that does not stand still is a fault.
const CHECKS: usize = 3;

pub(super) struct Mirror<'a, 'j> {
    job: &'a Job<'j>,
    checkpoints: &'a Checkpoints,
    board: &'a Board,
    source: Collection,
    target: Collection,
    writer: Writer<'a, 'j>,
}

impl<'a, 'j> Mirror<'a, 'j> {
    /// Runs until it is time to finish. `None` if the source no longer has the collection.
    pub(super) async fn run(
        job: &'a Job<'j>,
        checkpoints: &'a Checkpoints,
        board: &'a Board,
        name: String,
    ) -> Result<Option<Verdict>> {
        let (source, target) = (job.source.collection(&name)?, job.target.collection(&name)?);
        let writer = Writer::new(job, source.clone(), target.clone());
        let mut mirror = Self { job, checkpoints, board, source, target, writer };
        let (mut is_lost, mut warned) = (false, None::<Instant>);
        loop {
            let error = match mirror.resume(&mut is_lost).await {
                Ok(Some(verdict)) => return Ok(Some(verdict)),
                Ok(None) => {
                    board.leave(&name);
                    return Ok(None);
                }
                Err(error) => error,
            };
            board.fall_behind(&name, Date::now());
            if error.kind() == ErrorKind::HistoryLost && !is_lost {
                is_lost = true;
            } else if !may_pass(&error) || board.is_finishing() {
                return Err(error.context(place(&name)));
            } else if warned.is_none_or(|at| at.elapsed() > 60 * TICK) {
                warn(&name, format_args!("it waits for a backend: {error}"));
                warned = Some(Instant::now());
            }
            sleep(TICK).await;
        }
    }

    /// Goes on from the checkpoint, unless the history since that `is_lost`.
    async fn resume(&mut self, is_lost: &mut bool) -> Result<Option<Verdict>> {
        let name = &self.source.name().to_owned();
        self.writer.forget_refused();
        let earlier = self.checkpoints.read(name).await?;
        let Some(info) = info_of(&self.job.source, name).await? else {
            return self.follow_drop(earlier).await.map(|()| None);
        };
        let (mut changes, mut checkpoint) = match earlier {
            Some(earlier) if !*is_lost => (self.changes_since(&earlier.token).await?, earlier),
            earlier => self.start_over(earlier).await?,
        };
        *is_lost = false;
        self.board.fall_behind(name, checkpoint.level_at);
        checkpoint.is_copied &= info_of(&self.job.target, name).await?.is_some();
        let options_left_out = self.job.create(&info).await?;
        if !checkpoint.is_copied {
            self.copy().await?;
        }
        while !self.board.is_finishing() {
            self.follow_for_a_tick(&mut changes).await?;
            self.save(&mut checkpoint, changes.token()).await?;
        }
        let verdict = self.finish(changes.token(), options_left_out).await?;
        if verdict.is_err() {
            // Whatever is wrong, following alone would not mend it.
            self.checkpoints.save(&Checkpoint { is_copied: false, ..checkpoint }).await?;
        }
        Ok(Some(verdict))
    }

    async fn changes_since(&self, token: &str) -> Result<Changes> {
        self.source.watch().since(token).await.map_err(|error| match is_unservable(error.kind()) {
            true => history_lost(),
            false => error,
        })
    }

    /// Whether all that the target has came from this source.
    fn owns_target(&self, checkpoint: &Checkpoint) -> bool {
        checkpoint.owns_target && checkpoint.lineage == self.checkpoints.lineage
    }

    async fn follow_drop(&self, earlier: Option<Checkpoint>) -> Result<()> {
        let (Some(earlier), name) = (earlier, self.target.name()) else { return Ok(()) };
        if self.owns_target(&earlier) {
            self.job.target.drop_collection(name).await?;
            warn(name, "the source has dropped it, and so has the target");
        } else {
            let why = "the source does not have it, and it stays in the target, where it may hold \
                       documents from elsewhere";
            warn(name, why);
        }
        if earlier.lineage == self.checkpoints.lineage {
            self.checkpoints.remove(vec![name]).await?;
        }
        Ok(())
    }

    /// Watches the source anew, and deletes what an `earlier` feed would have.
    async fn start_over(&self, earlier: Option<Checkpoint>) -> Result<(Changes, Checkpoint)> {
        let (changes, level_at) =
            (self.source.watch().await?, self.board.level_at(self.source.name()));
        let mut strays = Strays::of(&self.source, &self.target);
        let mut batch = strays.next_batch().await?;
        while !batch.is_empty()
            && let Some(earlier) = &earlier
        {
            if !self.owns_target(earlier) {
                let message = "its changes since the last run are not to be had, or that run had \
                               another source, and the target has documents that this source lacks; \
                               to start anew, drop the target's collection";
                return Err(Error::new(ErrorKind::HistoryLost, message));
            }
            self.writer.delete(batch).await?;
            batch = strays.next_batch().await?;
        }
        let name = self.source.name();
        if let Some(stray) = batch.first() {
            let what = format!(
                "the target has documents that the source lacks, such as {}, and they stay; if they \
                 are left from an earlier copy, drop the target's collection and start again",
                quote(stray)
            );
            warn(name, what);
        } else if earlier.is_some() {
            warn(name, "it was made anew, or its history is lost, so it is copied again");
        }
        let checkpoint = Checkpoint {
            id: name.into(),
            lineage: self.checkpoints.lineage.clone(),
            token: changes.token(),
            is_copied: false,
            owns_target: batch.is_empty(),
            level_at,
        };
        self.checkpoints.save(&checkpoint).await?;
        Ok((changes, checkpoint))
    }

    async fn copy(&mut self) -> Result<()> {
        let (_turn, name) = (self.board.turn.lock().await, self.source.name());
        self.writer.copy_all().await?;
        // Expiry comes at the end. Until then the source's deletes are followed, and its rule may change.
        match self.job.copy_indexes(name, Expiry::Later).await {
            // The copy is no snapshot. By the last check it is one, and the indexes are made again.
            Err(error) if error.kind() == ErrorKind::Duplicate => Ok(()),
            copied => copied.map(drop),
        }
    }

    async fn follow_for_a_tick(&mut self, changes: &mut Changes) -> Result<()> {
        let start = Instant::now();
        while let Some(left) = TICK.checked_sub(start.elapsed())
            && let Ok(batch) = timeout(left, changes.next_batch()).await
        {
            self.apply(batch?, changes.is_caught_up()).await?;
        }
        self.writer.retry_refused().await?;
        self.note_if_level(changes.is_caught_up());
        Ok(())
    }

    async fn apply(&mut self, batch: Vec<Change>, is_caught_up: bool) -> Result<()> {
        let applied = batch.len() as u64;
        self.board.fall_behind(self.source.name(), Date::now());
        self.writer.apply(batch).await?;
        self.board.count(applied);
        self.note_if_level(is_caught_up);
        Ok(())
    }

    fn note_if_level(&self, is_caught_up: bool) {
        if is_caught_up && self.writer.first_refusal().is_none() {
            self.board.catch_up(self.source.name());
        }
    }

    /// Not past a change that the target has yet to take.
    async fn save(&self, checkpoint: &mut Checkpoint, token: String) -> Result<()> {
        if self.writer.first_refusal().is_some()
            || (checkpoint.is_copied && checkpoint.token == token)
        {
            return Ok(());
        }
        (checkpoint.token, checkpoint.is_copied) = (token, true);
        checkpoint.level_at = self.board.level_at(self.source.name());
        self.checkpoints.save(checkpoint).await
    }

    /// A check counts only if nothing was written during it.
    async fn finish(&mut self, mut token: String, options_left_out: Document) -> Result<Verdict> {
        let name = &self.source.name().to_owned();
        self.drain(&mut token).await?;
        for _ in 0..CHECKS {
            self.writer.retry_refused().await?;
            let verdict = {
                let _turn = self.board.turn.lock().await;
                self.job.check(name, options_left_out.clone(), self.writer.first_refusal()).await?
            };
            let expires = |copied: &Copied| copied.indexes.iter().any(|it| it.expiry().is_some());
            match self.drain(&mut token).await? {
                Drained::Nothing => return Ok(verdict),
                Drained::Deletes if verdict.as_ref().is_ok_and(expires) => return Ok(verdict),
                Drained::Deletes | Drained::Documents => {}
            }
        }
        Ok(Err(format!(
            "{}: the source is still being written; stop its writers, and run this again",
            place(name)
        )))
    }

    /// Applies every change that has been acknowledged by now.
    async fn drain(&mut self, token: &mut String) -> Result<Drained> {
        let (mut changes, mut drained) = (self.changes_since(token).await?, Drained::Nothing);
        while !changes.is_caught_up() {
            let batch = changes.next_batch().await?;
            let kind = |it: &Change| {
                if it.document.is_some() { Drained::Documents } else { Drained::Deletes }
            };
            drained = batch.iter().map(kind).fold(drained, Drained::max);
            self.apply(batch, changes.is_caught_up()).await?;
        }
        *token = changes.token();
        Ok(drained)
    }
}
/// Whether a backend was away. All that a mirror writes can be written again.
pub(super) fn may_pass(error: &Error) -> bool {
    match error.kind() {
        ErrorKind::Partial => error.failures().iter().all(|failure| may_pass(&failure.error)),
        kind => matches!(kind, ErrorKind::Unavailable | ErrorKind::OutcomeUnknown),
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Drained {
    Nothing,
    Deletes,
    Documents,
}

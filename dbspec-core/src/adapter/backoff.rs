use std::time::Duration;

use tokio::time::{Instant, sleep};

use crate::{Error, ErrorKind, Result};

/// Retries after a lost race, bounded in time and count, with pauses that grow and are random so that the
/// rivals drift apart.
#[derive(Debug, Default)]
pub struct Backoff {
    /// Set by the first retry, so that an operation without one never reads the clock.
    deadline: Option<Instant>,
    retries: u32,
}

impl Backoff {
    const PATIENCE: Duration = Duration::from_secs(30);
    /// On a slow backend the time alone allows a handful of tries, which one of many rivals for a
    /// queue's head will lose by chance.
    const FEWEST_RETRIES: u32 = 256;
    const LONGEST_PAUSE_MS: u64 = 128;

    /// Before the first attempt.
    pub fn new() -> Self {
        Self::default()
    }

    /// Waits until it is time for the next attempt.
    ///
    /// # Errors
    /// `Unavailable` once there have been 256 retries and they have gone on for 30 seconds.
    pub async fn wait(&mut self) -> Result<()> {
        let now = Instant::now();
        if now > *self.deadline.get_or_insert(now + Self::PATIENCE)
            && self.retries >= Self::FEWEST_RETRIES
        {
            let message =
                format!("other writers got there first {} times; try again", self.retries);
            return Err(Error::new(ErrorKind::Unavailable, message));
        }
        let longest = 2u64.saturating_pow(self.retries).min(Self::LONGEST_PAUSE_MS);
        self.retries += 1;
        match fastrand::u64(..longest) {
            0 => tokio::task::yield_now().await,
            millis => sleep(Duration::from_millis(millis)).await,
        }
        Ok(())
    }
}

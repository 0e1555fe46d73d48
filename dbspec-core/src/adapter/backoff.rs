use std::time::Duration;

use tokio::time::{Instant, sleep};

use crate::{Error, ErrorKind, Result};

/// Paces the retries after a lost race, and ends them when there have been too many for too long.
/// The pauses grow, and are random so that the rivals drift apart.
///
/// ```
/// # use dbspec_core::adapter::{Backoff, conflict};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// let mut attempts = [Err(conflict("ada")), Err(conflict("ada")), Ok(())].into_iter();
/// let mut backoff = Backoff::new();
/// while let Some(Err(_lost)) = attempts.next() {
///     backoff.wait().await?;
/// }
/// assert_eq!(attempts.len(), 0);
/// # Ok(()) }
/// ```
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

    /// Makes one before an operation's first attempt. Its time starts at the first
    /// [`wait`](Self::wait).
    ///
    /// ```
    /// # use dbspec_core::adapter::Backoff;
    /// # #[tokio::main] async fn main() {
    /// assert!(Backoff::new().wait().await.is_ok());
    /// # }
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// Waits until it is time for the next attempt.
    ///
    /// ```
    /// # use dbspec_core::adapter::Backoff;
    /// # #[tokio::main] async fn main() {
    /// let mut backoff = Backoff::new();
    /// for _lost_race in 0..3 {
    ///     assert!(backoff.wait().await.is_ok()); // a few milliseconds at most, so far
    /// }
    /// # }
    /// ```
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

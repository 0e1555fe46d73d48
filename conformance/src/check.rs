//! How a test ends early.

use std::{fmt::Debug, time::Duration};

use dbspec::ErrorKind;

pub(crate) type Outcome<T = ()> = Result<T, Stop>;

#[derive(Debug)]
pub(crate) enum Stop {
    Failed(String),
    /// The adapter lacks something optional.
    Skipped(String),
    /// It lacks a capability, and was seen to refuse it cleanly.
    Refused(String),
}

impl Stop {
    /// Puts the place where a test failed in front of the message.
    pub(crate) fn context(self, place: impl std::fmt::Display) -> Self {
        match self {
            Self::Failed(message) => Self::Failed(format!("{place}: {message}")),
            skipped => skipped,
        }
    }
}

impl<E: std::error::Error> From<E> for Stop {
    #[track_caller]
    fn from(error: E) -> Self {
        failure(format!("{error:?}"))
    }
}

#[track_caller]
pub(crate) fn failure(message: String) -> Stop {
    Stop::Failed(format!("{message}\n  at {}", std::panic::Location::caller()))
}

/// Fails the test unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {{
        let holds: bool = $condition;
        if !holds {
            return Err($crate::check::failure(format!($($message)+)));
        }
    }};
}

/// Fails the test unless the first value, which was found, equals the second.
macro_rules! ensure_eq {
    ($found:expr, $expected:expr $(,)?) => {
        ensure_eq!($found, $expected, "{}", stringify!($found))
    };
    ($found:expr, $expected:expr, $($message:tt)+) => {
        match (&$found, &$expected) {
            (found, expected) => ensure!(
                *found == *expected,
                "{}\n  expected {}\n  found    {}",
                format!($($message)+),
                $crate::check::brief(expected),
                $crate::check::brief(found)
            ),
        }
    };
}

/// Fails the test unless the operation failed with this kind, and returns its error.
#[track_caller]
pub(crate) fn refused<T: Debug>(
    result: dbspec::Result<T>,
    kind: ErrorKind,
) -> Outcome<dbspec::Error> {
    match result {
        Err(error) if error.kind() == kind => Ok(error),
        other => Err(failure(format!("expected the error `{kind}`, found {}", brief(&other)))),
    }
}

/// Whether an operation met a backend that was away.
pub(crate) fn met_a_fault(error: &dbspec::Error) -> bool {
    matches!(error.kind(), ErrorKind::Unavailable | ErrorKind::OutcomeUnknown | ErrorKind::Partial)
}

/// Repeats what is safe to repeat for half a minute, for tests that are also run under faults.
pub(crate) async fn patiently<T, F: IntoFuture<Output = dbspec::Result<T>>>(
    operation: impl Fn() -> F,
) -> dbspec::Result<T> {
    let start = std::time::Instant::now();
    loop {
        match operation().await {
            Err(error) if met_a_fault(&error) && start.elapsed() < Duration::from_secs(30) => {}
            outcome => return outcome,
        }
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
}

/// A value for a message, cut short.
pub(crate) fn brief(value: &impl Debug) -> String {
    cut(format!("{value:?}"))
}

pub(crate) fn cut(mut text: String) -> String {
    if let Some((end, _)) = text.char_indices().nth(2000) {
        text.replace_range(end.., "…");
    }
    text
}

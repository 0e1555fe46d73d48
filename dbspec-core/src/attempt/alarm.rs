use std::{
    pin::Pin,
    sync::Arc,
    task::{Context, Wake, Waker},
};

use futures_util::FutureExt;
use tokio::{
    task::coop::unconstrained,
    time::{Sleep, sleep_until},
};

use super::State;

/// Ends an attempt at its deadline, even if its future is kept and never polled again.
///
/// The timer wakes the attempt itself. A task to do that would wake a thread twice for each
/// transaction, which takes longer than a short one on SQLite does.
pub(crate) struct Alarm {
    _timer: Pin<Box<Sleep>>,
}

impl Alarm {
    pub(crate) fn set(state: &Arc<State>) -> Self {
        let mut timer = Box::pin(sleep_until(state.deadline));
        let waker = Waker::from(Arc::new(Expiry(state.clone())));
        if unconstrained(&mut timer).poll_unpin(&mut Context::from_waker(&waker)).is_ready() {
            waker.wake();
        }
        Self { _timer: timer }
    }
}

struct Expiry(Arc<State>);

impl Wake for Expiry {
    fn wake(self: Arc<Self>) {
        drop(self.0.end());
    }
}

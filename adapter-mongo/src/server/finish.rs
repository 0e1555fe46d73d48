use std::{
    pin::Pin,
    task::{Context, Poll},
};

use futures_util::{FutureExt, future::BoxFuture};
use tokio::runtime::Handle;

/// The driver's futures are not meant to be dropped half-way. Spawning each would add two task
/// switches to every round trip, so this spawns only one that is abandoned.
pub(super) struct FinishOnDrop<T: Send + 'static>(pub(super) Option<BoxFuture<'static, T>>);

impl<T: Send + 'static> Future for FinishOnDrop<T> {
    type Output = T;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<T> {
        // Taken out, so that one which panics is not spawned.
        let Some(mut call) = self.0.take() else { return Poll::Pending };
        let poll = call.poll_unpin(context);
        self.0 = poll.is_pending().then_some(call);
        poll
    }
}

impl<T: Send + 'static> Drop for FinishOnDrop<T> {
    fn drop(&mut self) {
        if let Some(call) = self.0.take()
            && let Ok(runtime) = Handle::try_current()
        {
            runtime.spawn(call);
        }
    }
}

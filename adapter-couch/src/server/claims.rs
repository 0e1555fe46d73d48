//! Keeps a handle's writes to one thing apart. In a cluster, two that meet can each reach other
//! copies first, and then neither is sure of its outcome.

use std::{
    collections::{HashSet, VecDeque},
    sync::{Mutex, MutexGuard, PoisonError},
};

use tokio::sync::watch;

/// Claims in the order of their making. Each waits for the earlier ones that it overlaps, so a
/// large one is not starved by small ones.
#[derive(Default)]
pub(crate) struct Claims {
    queue: Mutex<Queue>,
    released: watch::Sender<()>,
}

#[derive(Default)]
struct Queue {
    claims: VecDeque<(u64, HashSet<String>)>,
    tickets: u64,
}

/// Holds its paths, or its place in the queue, until it is dropped.
pub(crate) struct Claim<'a> {
    claims: &'a Claims,
    ticket: u64,
}

impl Claims {
    pub(crate) async fn take(&self, paths: HashSet<String>) -> Claim<'_> {
        let mut released = self.released.subscribe();
        let claim = {
            let mut queue = self.lock();
            queue.tickets += 1;
            let ticket = queue.tickets;
            queue.claims.push_back((ticket, paths));
            Claim { claims: self, ticket }
        };
        while claim.must_wait() {
            // The sender is ours, so it is never gone.
            let _ = released.changed().await;
        }
        claim
    }

    /// Waits until the claims that there are now have been given up.
    pub(super) async fn released(&self) {
        let (mut released, last) = (self.released.subscribe(), self.lock().tickets);
        while self.lock().claims.front().is_some_and(|(ticket, _)| *ticket <= last) {
            let _ = released.changed().await;
        }
    }

    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Claim<'_> {
    fn must_wait(&self) -> bool {
        let queue = self.claims.lock();
        let mut newest_first = queue.claims.iter().rev().skip_while(|it| it.0 != self.ticket);
        let ours = newest_first.next();
        ours.is_some_and(|(_, ours)| newest_first.any(|(_, earlier)| !earlier.is_disjoint(ours)))
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.claims.lock().claims.retain(|(ticket, _)| *ticket != self.ticket);
        self.claims.released.send_replace(());
    }
}

//! What the mirrors of one copy share.

use std::{
    collections::BTreeMap,
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use crate::{
    Date,
    transfer::{Progress, Stage, progress::Observer},
};

pub(super) struct Board {
    state: Mutex<State>,
    /// One collection at a time is read whole, while the others go on following.
    pub(super) turn: tokio::sync::Mutex<()>,
}

#[derive(Default)]
struct State {
    /// For each collection that has a mirror: since when the target has lacked a change, if it does.
    behind: BTreeMap<String, Option<Date>>,
    applied: u64,
    is_finishing: bool,
}

impl Board {
    pub(super) fn new() -> Self {
        Self { state: Mutex::default(), turn: tokio::sync::Mutex::new(()) }
    }

    /// `false` if the collection has a mirror already.
    pub(super) fn enter(&self, name: &str) -> bool {
        let behind = &mut self.lock().behind;
        !behind.contains_key(name) && behind.insert(name.into(), Some(Date::now())).is_none()
    }

    pub(super) fn leave(&self, name: &str) {
        self.lock().behind.remove(name);
    }

    /// It has been behind since then, or since earlier.
    pub(super) fn fall_behind(&self, name: &str, since: Date) {
        if let Some(behind) = self.lock().behind.get_mut(name) {
            *behind = Some(behind.map_or(since, |earlier| earlier.min(since)));
        }
    }

    pub(super) fn catch_up(&self, name: &str) {
        self.lock().behind.get_mut(name).map(Option::take);
    }

    /// When the target last had every change.
    pub(super) fn level_at(&self, name: &str) -> Date {
        self.lock().behind.get(name).copied().flatten().unwrap_or_else(Date::now)
    }

    pub(super) fn count(&self, applied: u64) {
        self.lock().applied += applied;
    }

    pub(super) fn finish(&self) {
        self.lock().is_finishing = true;
    }

    pub(super) fn is_finishing(&self) -> bool {
        self.lock().is_finishing
    }

    pub(super) fn report(&self, observer: &Observer<'_>) {
        let (state, now) = (self.lock(), Date::now().millis());
        let lag = |since: &Option<Date>| since.map_or(0, |it| (now - it.millis()).max(1) as u64);
        let furthest = state.behind.iter().map(|(name, since)| (lag(since), name.as_str())).max();
        let (millis, collection) = furthest.unwrap_or_default();
        let (documents, behind) = (state.applied, Duration::from_millis(millis));
        observer.report(Progress {
            collection,
            stage: Stage::Following,
            documents,
            bytes: 0,
            behind,
        });
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

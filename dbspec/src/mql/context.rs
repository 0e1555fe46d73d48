//! What holds while one operation's input is parsed.

use std::cell::Cell;

use dbspec_core::engine::Collation;

use crate::{Date, Value};

#[derive(Clone, Debug)]
pub(super) struct Context {
    pub(super) collation: Option<Collation>,
    /// The variables of `let`, the innermost last.
    pub(super) variables: Vec<(String, Binding)>,
    /// Whether the documents are the stored ones, whose `_id` is a string.
    pub(super) is_of_stored: bool,
    has_met_id: Cell<bool>,
    now: Cell<Option<Date>>,
    is_portable: Cell<bool>,
}

#[derive(Clone, Debug)]
pub(super) enum Binding {
    /// It may be missing.
    Known(Option<Value>),
    /// The input is only being checked.
    Unknown,
}

impl Context {
    pub(super) fn new(collation: Option<Collation>) -> Self {
        let is_portable = Cell::new(true);
        Self {
            collation,
            variables: Vec::new(),
            is_of_stored: true,
            has_met_id: Cell::default(),
            now: Cell::default(),
            is_portable,
        }
    }

    /// One reading of the clock serves the whole operation.
    pub(super) fn now(&self) -> Date {
        let now = self.now.get().unwrap_or_else(Date::now);
        self.now.set(Some(now));
        now
    }

    /// Notes that a stored `_id` may from here on be in any value. To MongoDB its hex digits would
    /// be an ObjectId, so the two are then taken for the same.
    pub(super) fn meet_id(&self) {
        self.has_met_id.set(true);
    }

    pub(super) fn has_met_id(&self) -> bool {
        self.has_met_id.get()
    }

    /// Notes that a MongoDB server, given the part that is being parsed, may answer otherwise.
    pub(super) fn keep_from_server(&self) {
        self.is_portable.set(false);
    }

    /// Parses a part, and says whether it can go to a MongoDB server as it was written.
    pub(super) fn with_portability<T, E>(
        &self,
        parse: impl FnOnce() -> Result<T, E>,
    ) -> Result<(T, bool), E> {
        let before = self.is_portable.replace(self.collation.is_none());
        let parsed = parse()?;
        let is_portable = self.is_portable.get();
        self.is_portable.set(before && is_portable);
        Ok((parsed, is_portable))
    }
}

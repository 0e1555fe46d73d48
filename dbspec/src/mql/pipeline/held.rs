//! The memory that a pipeline holds.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use crate::{
    Document, Result, Value,
    mql::{error::too_large, value::weigh},
};

/// For all of a pipeline's stages together.
const MAX_BYTES: usize = 256 << 20;

/// One stage's share of it.
#[derive(Debug, Default)]
pub(super) struct Held {
    by_all: Arc<AtomicUsize>,
    own: usize,
}

impl Held {
    /// The share of another stage of the same pipeline.
    pub(super) fn sibling(&self) -> Self {
        Self { by_all: self.by_all.clone(), own: 0 }
    }

    pub(super) fn add_bytes(&mut self, bytes: usize) -> Result<()> {
        self.own += bytes;
        match self.by_all.fetch_add(bytes, Relaxed) + bytes <= MAX_BYTES {
            true => Ok(()),
            false => {
                Err(too_large("what the pipeline holds", format_args!("{} MiB", MAX_BYTES >> 20)))
            }
        }
    }

    pub(super) fn add(&mut self, value: &Value) -> Result<()> {
        self.add_bytes(weigh(value, MAX_BYTES)?)
    }

    /// Puts a value in place of one that is null or was added.
    pub(super) fn replace(&mut self, old: &mut Value, new: Value) -> Result<()> {
        let freed = if old.is_null() { 0 } else { weigh(old, MAX_BYTES)?.min(self.own) };
        self.own -= freed;
        self.by_all.fetch_sub(freed, Relaxed);
        *old = new;
        if old.is_null() { Ok(()) } else { self.add(old) }
    }

    pub(super) fn add_document(&mut self, document: &Document) -> Result<()> {
        self.add(&document.clone().into())
    }

    pub(super) fn bytes(&self) -> usize {
        self.own
    }

    pub(super) fn release(&mut self) {
        self.by_all.fetch_sub(std::mem::take(&mut self.own), Relaxed);
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        self.release();
    }
}

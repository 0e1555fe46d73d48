//! Every operation, built once on the adapter trait: natively where the adapter can, and from its
//! required methods where it declines.

mod by_key;
mod check;
mod distinct;
mod indexes;
mod modify;
mod page;
mod put;
mod read;
pub(crate) mod request;
mod write;

use crate::{adapter::Adapter, model::Model};

/// One collection of one adapter.
#[derive(Clone, Copy)]
pub(crate) struct Target<'a> {
    pub(crate) adapter: &'a dyn Adapter,
    pub(crate) name: &'a str,
    pub(crate) model: Option<&'static Model>,
}

impl<'a> Target<'a> {
    /// Of plain documents.
    pub(crate) fn new(adapter: &'a dyn Adapter, name: &'a str) -> Self {
        Self { adapter, name, model: None }
    }
}

//! Indexes, as views whose keys are in dbspec's sort order.

mod catalog;
mod design;
mod expiry;
mod key;
mod span;
mod stored;

pub(crate) use self::{
    catalog::{create, lately, list, remove},
    design::is_index,
    expiry::{is_expiry, list_expiring, set_expiry},
    key::{Key, is_blurred, last_value},
    span::Span,
};

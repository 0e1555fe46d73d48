//! One run of a transaction's body, and the rules that hold inside it on every backend.

mod alarm;
mod enclosing;
mod guarded;
mod state;
mod writing;

pub(crate) use alarm::Alarm;
pub(crate) use enclosing::Identity;
pub(crate) use guarded::Guarded;
pub(crate) use state::{Failed, State, out_of_time};
pub use writing::Writing;

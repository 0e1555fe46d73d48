//! Connections, and statements on them.

mod connect;
mod error;
mod lease;
mod session;
mod tls;
mod url;

pub(crate) use connect::Server;
pub(crate) use error::{column, is_about_a_row, is_clash, is_taken, is_undefined, violation};
pub(crate) use session::{Effect, Ending, Session};
#[cfg(fuzzing)]
pub(crate) use url::Settings;

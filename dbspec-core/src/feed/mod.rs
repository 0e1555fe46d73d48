//! Follows a collection: as a stream of changes, or as a query whose result stays current.

mod changes;
mod live;
mod narrow;
mod source;
mod token;
mod watch;
mod window;

pub use changes::{Change, Changes};
pub use live::Live;
pub use watch::Watch;

//! Indexes. MongoDB refuses a document with arrays in two fields of one index, and an index must
//! never make a write fail. So an index is whole until such a document comes, and then narrow: it
//! keeps only its first path. Its name records them all.

mod change;
mod expiry;
mod inventory;
mod keys;
mod unique;

pub(crate) use change::{create, drop, make_room};
pub(crate) use expiry::{list_expiring, set_expiry};
pub(crate) use inventory::{Inventory, list, specs};

//! The in-memory backend of dbspec: `memory://`.
//!
//! Each collection is a B-tree by id behind a read-write lock. Long scans let go of the lock and of
//! the thread between pages, so neither writers nor other tasks wait for a whole one.
//! A transaction keeps its writes apart until it commits, and other writers wait for it.

mod adapter;
mod draft;
mod feed;
mod history;
mod index;
mod key;
mod read;
mod scan;
mod shared;
mod table;
mod tables;
mod transaction;
mod unique;

pub use adapter::MemoryAdapter;

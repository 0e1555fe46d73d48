//! dbspec, and beside it what a competent user of each driver would write by hand.

pub mod btree;
pub mod couch;
pub mod dbspec;
pub mod mongo;
pub mod mql;
pub mod peer;
pub mod postgres;
pub mod sqlite;

//! CouchDB nodes that one test has to itself, from the folder in `DBSPEC_TEST_COUCHDB_HOME`.

mod cluster;
mod node;

pub use self::{cluster::CouchCluster, node::Couch};

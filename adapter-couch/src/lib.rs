//! The CouchDB backend of dbspec

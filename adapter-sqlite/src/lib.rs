//! The SQLite backend of dbspec

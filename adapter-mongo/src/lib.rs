//! The MongoDB backend of dbspec

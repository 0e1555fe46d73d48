//! The test plans that prove a dbspec adapter

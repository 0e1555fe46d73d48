//! Benchmarks of dbspec beside the plain drivers
fn main() {}

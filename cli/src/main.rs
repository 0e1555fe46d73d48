//! The dbspec program: look at data, move it, and script it from any language
fn main() {}

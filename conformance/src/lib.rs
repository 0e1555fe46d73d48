//! The tests that prove a dbspec adapter: the specification as cases, the limits, concurrency, and
//! random operations compared with a model.
//!
//! [`suite!`] gives an adapter's crate all of them as named tests. [`tests`] lists them for a runner
//! of your own, as the `dbspec-conformance` program is.
//!
//! A test touches only collections that it made, under random names, and drops them when it ends.

#[macro_use]
mod check;

mod cases;
mod context;
mod crud_files;
mod mql_files;
mod plans;
mod refusal;
mod section;
mod suite;
mod test;

pub use section::Section;
pub use test::{Settings, Test, Verdict, crud_tests, mql_crud_tests, mql_tests, tests};

#[doc(hidden)]
pub use suite::run_as_test;

//! The tests that prove a dbspec adapter: the specification as cases, the limits, concurrency, and
//! random operations compared with a model.
//!
//! Add this crate to your adapter's dev-dependencies, and call [`suite!`] in one of its test files.
//! That gives `cargo test` every test under a name of its own. For a runner of your own, [`tests`]
//! lists them:
//!
//! ```
//! # #[tokio::main] async fn main() -> dbspec::Result<()> {
//! use dbspec_conformance::{Settings, Verdict, tests};
//!
//! let db = dbspec::open("memory://").await?; // For your adapter, `Database::new(adapter)`.
//! for test in tests().iter().filter(|test| test.name().contains("null_is_not_missing")) {
//!     assert_eq!(test.run(&db, Settings::default()).await, Verdict::Passed);
//! }
//! # Ok(()) }
//! ```
//!
//! The feature `cli` builds the program `dbspec-conformance`, which runs the tests on the URL of
//! any backend that comes with dbspec.
//!
//! # What is run
//!
//! The tests named `cases::…` check the sentences of the specification. Those named `plans::…`
//! check values, names, limits, streams, pages, indexes, races and the layers such as the CRUD API.
//! A name ends in `plain` or `indexed`, since nearly every test runs a second time with indexes on
//! the fields that it uses.
//!
//! An adapter without indexes, unique indexes, transactions, changes or expiry still conforms. The
//! tests of such a part then check that it is refused with nothing done. Faults, such as a cut
//! connection, are left to the adapter's own tests.
//!
//! A test touches only collections that it made, and drops them when it ends, so several runs can
//! share a database. Their names hold `conform_` and 12 random hex digits, which is what to look
//! for after a run was killed.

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

//! The suite as `#[test]` functions.

use std::{any::Any, env, fmt::Display};

use dbspec::Database;

use crate::{Settings, Test, Verdict, check::Stop, tests};

/// Makes a module with every test of the suite in it, each under its own name.
///
/// ```
/// use dbspec::Database;
///
/// async fn open() -> dbspec::Result<Database> {
///     dbspec::open("memory://").await
/// }
///
/// dbspec_conformance::suite! {
///     mod conformance = open();
/// }
///
/// // `cargo test` now has a function for each test, such as this one under `conformance::`.
/// # fn main() {
/// let name = "cases::queries::null_is_not_missing::plain";
/// assert!(dbspec_conformance::tests().iter().any(|test| test.name() == name));
/// # }
/// ```
///
/// The expression is a future, awaited once for each test. It gives a `Database`, or a pair of one
/// and something to keep until the test ends, such as a temporary directory, or a `Result` of either.
///
/// An adapter that has no indexes says so, and gets none of the tests that need them. Rust's test
/// harness cannot skip a test once it has started, so otherwise each of those checks only that an
/// index is refused cleanly.
///
/// ```
/// # async fn open() -> dbspec::Result<dbspec::Database> { dbspec::open("memory://").await }
/// dbspec_conformance::suite! {
///     mod conformance = open(), without indexes;
/// }
/// # fn main() {}
/// ```
///
/// A test of a [capability](dbspec::Capability) that the adapter lacks checks that it is refused.
///
/// Attributes before `mod` go on every test. A marker after it goes into the names of the tests that
/// it lists, so that `cargo test -- --skip MARKER` leaves them out:
///
/// ```
/// # async fn open() -> dbspec::Result<dbspec::Database> { dbspec::open("memory://").await }
/// dbspec_conformance::suite! {
///     #[ignore = "needs a server"]
///     mod conformance = open();
///     slow: [plans::breadth::an_in_of_100_000_values_works, plans::random::awkward_values];
/// }
/// # fn main() {}
/// ```
///
/// `DBSPEC_TEST_SEED` and `DBSPEC_TEST_OPERATIONS` override the [`Settings`].
#[macro_export]
macro_rules! suite {
    (
        $(#[$attribute:meta])*
        mod $name:ident = $open:expr;
        $($marker:ident: [$($kind:ident :: $group:ident :: $test:ident),* $(,)?];)*
    ) => {
        $crate::__suite! {
            ($) [$(#[$attribute])*] $name ($open) with $($($marker $kind $group $test)*)*
        }
    };
    (
        $(#[$attribute:meta])*
        mod $name:ident = $open:expr, without indexes;
        $($marker:ident: [$($kind:ident :: $group:ident :: $test:ident),* $(,)?];)*
    ) => {
        $crate::__suite! {
            ($) [$(#[$attribute])*] $name ($open) without $($($marker $kind $group $test)*)*
        }
    };
}

/// Only a macro's pattern can compare names, so this defines macros. `$d` is their `$`.
#[doc(hidden)]
#[macro_export]
macro_rules! __suite {
    (
        ($d:tt) $attributes:tt $name:ident ($open:expr) $indexes:ident
        $($marker:ident $kind:ident $group:ident $test:ident)*
    ) => {
        mod $name {
            #[allow(unused_imports)]
            use super::*;

            fn run_test(name: &str) {
                $crate::run_as_test(name, async { $open.await });
            }

            macro_rules! marked {
                $(($kind $group $test $d ($d rest:tt)*) => {
                    mod $marker {
                        #[allow(unused_imports)]
                        use super::run_test;
                        $crate::__tests! { $indexes $attributes $kind $group $test $d ($d rest)* }
                    }
                };)*
                ($d ($d unmarked:tt)*) => { $crate::__tests! { $indexes $attributes $d ($d unmarked)* } };
            }

            macro_rules! groups {
                ($d k:ident $d ($d g:ident $d modes:tt {
                    $d ($d (#[$d own:meta])* $d t:ident: $d section:literal,)*
                })*) => {
                    mod $d k {
                        $d (pub(super) mod $d g {
                            $d (pub(crate) mod $d t {
                                #[allow(unused_imports)]
                                use super::super::super::run_test;
                                marked! { $d k $d g $d t [$d (#[$d own])*] $d modes }
                            })*
                        })*
                    }
                };
            }

            $crate::__cases!(groups);
            $crate::__plans!(groups);

            // A marker on a test that does not exist must not compile.
            $(#[allow(unused_imports)] use self::$kind::$group::$test as _;)*
        }
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __tests {
    ($indexes:ident $all:tt $kind:ident $group:ident $test:ident $own:tt [$($mode:ident)*]) => {
        $($crate::__tests! { $indexes $all $own $mode: $kind $group $test $mode })*
    };
    (without $all:tt $own:tt indexed: $($path:ident)*) => {};
    ($indexes:ident [$($all:tt)*] [$($own:tt)*] $mode:ident: $kind:ident $($path:ident)*) => {
        #[test]
        // Both may be an `ignore`.
        #[allow(unused_attributes)]
        $($all)*
        $($own)*
        fn $mode() {
            run_test(concat!(stringify!($kind) $(, "::", stringify!($path))*));
        }
    };
}

/// What the expression in [`suite!`] may give.
pub trait Opened {
    /// The database, and what must outlive it.
    fn split(self) -> Result<(Database, Box<dyn Any>), String>;
}

impl Opened for Database {
    fn split(self) -> Result<(Database, Box<dyn Any>), String> {
        (self, ()).split()
    }
}

impl<Kept: Any> Opened for (Database, Kept) {
    fn split(self) -> Result<(Database, Box<dyn Any>), String> {
        Ok((self.0, Box::new(self.1)))
    }
}

impl<T: Opened, E: Display> Opened for Result<T, E> {
    fn split(self) -> Result<(Database, Box<dyn Any>), String> {
        self.map_err(|error| format!("the database did not open: {error}"))?.split()
    }
}

/// The body of each function that [`suite!`] makes.
pub fn run_as_test(name: &str, open: impl Future<Output: Opened>) {
    match verdict(name, open).unwrap_or_else(Verdict::Failed) {
        Verdict::Passed => {}
        Verdict::Skipped(message) | Verdict::Failed(message) => panic!("{message}"),
    }
}

fn verdict(name: &str, open: impl Future<Output: Opened>) -> Result<Verdict, String> {
    let test = tests().into_iter().find(|test| test.name() == name).ok_or("no such test")?;
    let default = Settings::default();
    let settings = Settings {
        seed: setting("DBSPEC_TEST_SEED")?.unwrap_or(default.seed),
        operations: setting("DBSPEC_TEST_OPERATIONS")?.unwrap_or(default.operations),
    };
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(4).enable_all().build();
    runtime.map_err(|error| error.to_string())?.block_on(async {
        let (database, _kept) = open.await.split()?;
        let verdict = match test.outcome(&database, settings).await {
            Ok(()) => Verdict::Passed,
            Err(Stop::Refused(what)) => {
                println!("there are no {what}, so only their refusal is checked");
                Verdict::Passed
            }
            // A suite written before `without indexes` existed must go on passing.
            Err(Stop::Skipped(reason)) => {
                println!("{reason}, so only their refusal is checked; see `without indexes`");
                Test::refusal_of_indexes().run(&database, settings).await
            }
            Err(failure) => failure.into(),
        };
        drop(database);
        Ok(verdict)
    })
}

fn setting(variable: &str) -> Result<Option<u64>, String> {
    let number = env::var(variable).ok().map(|text| text.parse());
    number.transpose().map_err(|error| format!("{variable}: {error}"))
}

//! The tests that need code. Each is an `async fn(&Context) -> Outcome`, listed below.

mod interface;

use crate::test::Plan;

/// Each module, whether its plans run `plain`, `indexed` or both ways, and each plan's section.
/// Attributes on a plan, such as `#[ignore]`, go on its tests.
#[doc(hidden)]
#[macro_export]
macro_rules! __plans {
    ($then:ident) => {
        $then! {
            plans

            interface [plain] {
                collections_are_apart: "3",
                the_version_is_1_0: "11",
            }

            // references and listing

            // crud
        }
    };
}

macro_rules! entries {
    (plans $($module:ident $modes:tt { $($(#[$own:meta])* $plan:ident: $section:literal,)* })*) => {
        vec![$($((
            concat!("plans::", stringify!($module), "::", stringify!($plan)),
            $section,
            entries!($modes),
            |cx| Box::pin($module::$plan(cx)),
        ),)*)*]
    };
    ([$($mode:ident)*]) => { &[$(stringify!($mode)),*] };
}

/// The name, the section and the modes of each plan.
pub(crate) fn all() -> Vec<(&'static str, &'static str, &'static [&'static str], Plan)> {
    __plans!(entries)
}

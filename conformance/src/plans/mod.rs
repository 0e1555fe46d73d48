//! The tests that need code. Each is an `async fn(&Context) -> Outcome`, listed below.

mod dbref;
mod interface;
mod listing;
mod references;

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

            dbref [plain indexed] {
                valid_documents_decode: "DBRef",
                invalid_documents_stay_ordinary_objects: "DBRef",
                fields_encode_in_order: "DBRef",
                the_adapter_keeps_the_order_of_fields: "DBRef",
            }

            references [plain indexed] {
                three_friends_come_once_each_and_untouched: "references",
                the_resolve_request_reports_a_cut_and_a_missing_start: "references",
                each_form_of_id_finds_its_document_or_dangles: "references",
                a_level_may_be_wider_than_the_default_limit: "references",
                populate_stops_at_its_depth: "references",
                referrers_are_found_by_either_kind: "references",
            }

            listing [plain indexed] {
                every_name_is_listed_once: "listing",
                a_filter_sees_the_name_and_the_options: "listing",
                information_and_handles_agree_with_the_names: "listing",
                names_come_back_as_written_in_code_point_order: "listing",
                a_collection_is_listed_from_its_first_document_until_dropped: "listing",
            }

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

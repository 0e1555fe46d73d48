//! The tests that need code. Each is an `async fn(&Context) -> Outcome`, listed below.

mod breadth;
mod changes;
mod concurrency;
mod crud;
mod dbref;
mod expiry;
mod indexes;
mod interface;
mod isolation;
mod limits;
mod linearizability;
mod listing;
mod live;
mod mirror;
mod mql;
mod mql_indexes;
mod names;
mod own_types;
mod own_writes;
mod paging;
mod path_indexes;
mod paths;
mod random;
mod references;
mod shortcuts;
mod streams;
mod support;
mod transactions;
mod unique;
mod values;

use futures_util::future::BoxFuture;

use crate::{check::Outcome, context::Context};
pub(crate) use interface::an_index_is_refused_cleanly;
use support::{exists, finds, ids, numbered, same_key_order, together};

pub(crate) type Plan = for<'a> fn(&'a Context) -> BoxFuture<'a, Outcome>;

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
                only_a_stored_document_creates_a_collection: "3",
                the_native_handle_is_only_its_own_adapters: "10",
            }
            values [plain indexed] {
                floats_come_back_bit_for_bit: "values",
                negative_zero_keeps_its_sign: "values",
                keys_keep_their_order: "values",
                keys_that_are_numerals_keep_their_order: "values",
                generated_ids_are_rising_uuids: "8.3",
                structs_go_in_and_come_out: "2.1",
                what_json_cannot_hold_is_refused_in_code: "values",
                what_a_program_puts_in_a_query_is_data: "5.2",
            }
            names [plain indexed] {
                fragments_in_ids_and_values_stay_data: "names",
                fragments_in_field_names_stay_data: "names",
                fragments_in_collection_names_stay_data: "names",
                similar_collection_names_are_different: "names",
                a_collection_name_may_start_as_a_reserved_one: "names",
                a_collection_name_may_be_64_bytes: "names",
            }
            limits [plain indexed] {
                a_document_may_be_7_mib: "limits",
                values_may_be_7_mib: "limits",
                a_query_may_be_7_mib: "limits",
                a_document_may_nest_64_levels: "limits",
                a_query_may_nest_64_levels: "limits",
                json_that_is_far_too_deep_is_refused: "limits",
                an_id_may_be_512_bytes: "limits",
                an_endless_pattern_ends: "limits",
                a_pattern_sees_only_what_other_conditions_leave: "limits",
                a_repeated_name_never_drops_a_condition: "limits",
            }
            breadth [plain indexed] {
                an_in_of_100_000_values_works: "limits",
                an_in_of_100_000_ids_works: "limits",
                an_or_of_5_000_branches_works: "limits",
                an_and_of_5_000_parts_works: "limits",
                thousands_of_fields_can_be_set_sorted_by_and_returned: "limits",
                long_names_and_strings_are_compared_to_their_ends: "limits",
                a_batch_may_be_larger_than_a_request: "limits",
            }
            streams [plain indexed] {
                only_all_has_a_default_limit: "6.1",
                a_stream_gives_everything_once_and_in_order: "streams",
                writes_do_not_disturb_an_open_stream: "streams",
                a_stream_reports_each_error_in_its_place: "streams",
            }
            paging [plain indexed] {
                pages_follow_the_sort_across_types_ties_and_nulls: "paging",
                pages_go_by_id_and_need_no_key_in_their_fields: "paging",
                writes_between_pages_move_no_other_document: "paging",
                a_cursor_is_only_for_its_own_sort_and_unaltered: "paging",
            }
            own_types [plain indexed] {
                typed_paths_find_what_is_read: "own types",
                racing_updates_start_from_a_default_once: "own types",
                update_never_inserts_and_counts_its_matches: "own types",
                no_upsert_creates_what_the_type_cannot_read: "own types",
                no_change_leaves_what_the_type_cannot_read: "own types",
                a_rename_does_not_end_a_unique_index: "own types",
                a_checked_read_is_never_cut_in_silence: "own types",
            }
            indexes [indexed] {
                an_index_is_created_and_dropped_once: "indexes",
                similar_indexes_are_different: "indexes",
                a_malformed_index_is_refused: "indexes",
                an_index_never_makes_a_write_fail: "indexes",
                long_values_that_start_alike_stay_apart: "indexes",
                an_index_made_during_writes_is_whole: "indexes",
                a_plan_names_the_index_that_serves_it: "indexes",
            }
            paths [plain indexed] {
                builders_and_macros_say_what_json_does: "paths and arrays",
                updates_and_pipelines_are_built_with_paths: "paths and arrays",
                a_path_may_have_64_steps: "paths and arrays",
                a_malformed_path_writes_nothing: "paths and arrays",
                a_repeated_name_never_drops_a_path: "paths and arrays",
                racing_updates_of_one_object_all_survive: "paths and arrays",
                references_are_followed_at_paths: "paths and arrays",
            }
            path_indexes [indexed] {
                similar_indexes_on_paths_are_different: "paths and arrays",
                a_plan_names_the_index_on_a_path: "paths and arrays",
                an_index_on_elements_follows_every_write: "paths and arrays",
                an_index_on_a_path_never_makes_a_write_fail: "paths and arrays",
                a_long_result_by_element_has_each_document_once: "paths and arrays",
            }
            own_writes [plain indexed] {
                each_write_is_seen_by_the_next_read: "7.3",
                a_repeated_upsert_makes_one_document: "8.4",
                ids_of_24_hex_digits_are_written_as_any_other: "8.3",
            }
            concurrency [plain indexed] {
                updates_of_different_fields_all_survive: "concurrency",
                upserts_of_one_id_make_one_document: "concurrency",
                one_compare_and_set_wins: "concurrency",
                racing_updates_each_change_only_what_still_matches: "concurrency",
                racing_deletes_each_remove_only_what_still_matches: "concurrency",
                updates_of_many_documents_miss_none: "concurrency",
                no_reader_sees_half_a_write: "8.2",
                a_dropped_future_disturbs_nothing: "concurrency",
                a_thousand_tasks_share_one_handle: "concurrency",
            }
            linearizability [plain indexed] {
                reads_and_compare_and_sets_have_one_order: "concurrency",
            }
            random [plain indexed] {
                everyday_values: "random operations",
                awkward_values: "random operations",
                reads_among_many_documents: "random operations",
                inside_transactions: "transactions",
            }

            unique [indexed] {
                it_replaces_a_plain_index_and_is_never_weakened: "unique indexes",
                it_goes_with_its_collection: "unique indexes",
                over_duplicates_it_names_two_and_changes_nothing: "unique indexes",
                its_error_names_it_and_not_the_value: "unique indexes",
                one_of_racing_sign_ups_wins: "unique indexes",
                racing_upserts_of_one_value_make_one_document: "unique indexes",
                one_made_during_writes_fails_or_holds: "unique indexes",
                out_hands_values_to_new_documents: "unique indexes",
                random_batches_apply_in_their_order: "unique indexes",
            }
            transactions [plain] {
                its_body_is_ordinary_rust: "transactions",
                only_a_commit_creates_a_collection: "transactions",
                a_panic_stores_nothing: "transactions",
                a_dropped_future_stores_nothing: "transactions",
                past_its_limit_it_fails_and_frees_the_database: "transactions",
                a_failed_write_fails_it_though_the_body_goes_on: "transactions",
                a_refused_read_does_not_fail_it: "transactions",
                the_outer_handle_reads_and_never_hangs: "transactions",
                an_inner_one_is_part_of_the_outer: "transactions",
                its_operations_may_run_at_once: "transactions",
                it_may_span_many_pages: "transactions",
                every_case_holds_inside_them: "transactions",
            }
            isolation [plain] {
                there_is_no_dirty_read_and_readers_go_on: "transactions",
                there_is_no_lost_update: "transactions",
                there_is_no_read_skew_and_no_phantom: "transactions",
                writing_one_document_prevents_write_skew: "transactions",
                transfers_keep_the_total_in_every_snapshot: "transactions",
                one_of_racing_transactions_gets_a_unique_value: "transactions",
            }

            changes [plain] {
                every_kind_of_write_comes: "changes",
                awkward_ids_and_values_come_as_they_are: "changes",
                watching_creates_nothing_and_misses_no_first_document: "changes",
                a_token_resumes_after_its_change: "changes",
                a_token_is_only_for_its_own_collection_and_unaltered: "changes",
                a_drop_is_an_error_and_never_a_gap: "changes",
                a_query_narrows_it_and_reports_what_stops_matching: "changes",
                a_misfit_is_an_error_in_its_place: "changes",
                a_transaction_comes_only_once_it_commits: "changes",
                a_backlog_may_be_long_and_its_documents_large: "changes",
                waiting_streams_hold_up_nothing: "changes",
                the_request_gives_a_position_and_then_what_follows: "changes",
            }
            live [plain] {
                it_gives_a_result_only_when_that_differs: "changes",
                it_reads_on_when_its_result_runs_short: "changes",
                it_starts_over_after_a_drop: "changes",
                it_has_the_default_limit_and_the_checks_of_a_read: "changes",
            }
            mirror [plain indexed] {
                a_mirror_and_live_queries_end_equal_under_random_writes: "changes",
            }
            expiry [indexed] {
                only_an_old_date_expires: "expiry",
                a_nested_date_expires: "expiry",
                its_age_is_listed_changed_and_dropped: "expiry",
                it_goes_with_its_collection: "expiry",
                a_malformed_one_creates_nothing: "expiry",
                watchers_see_the_delete: "expiry",
                in_mongodbs_language_it_looks_into_arrays: "expiry",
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

            crud [plain indexed] {
                racing_upserts_make_one_counter: "CRUD",
                one_of_racing_inserts_wins: "CRUD",
                workers_take_each_job_once: "CRUD",
                racing_batches_lose_no_update: "CRUD",
                nothing_has_a_default_limit: "CRUD",
                out_replaces_its_target: "CRUD",
                out_checks_the_whole_result_first: "CRUD",
                a_write_that_misses_creates_no_collection: "CRUD",
            }
            mql [plain indexed] {
                racing_updates_inside_one_array_all_survive: "MongoDB's language",
                workers_take_each_job_once: "MongoDB's language",
                a_pipeline_reads_and_writes_other_collections: "MongoDB's language",
                a_long_sort_by_arrays_has_each_document_once: "MongoDB's language",
                it_joins_a_transaction: "MongoDB's language",
            }
            mql_indexes [indexed] {
                a_plan_names_the_index_that_serves_it: "MongoDB's language",
                an_index_is_created_and_dropped_once: "MongoDB's language",
                an_index_never_makes_a_write_fail: "MongoDB's language",
                one_of_racing_writers_gets_a_unique_element: "MongoDB's language",
            }
            shortcuts [plain indexed] {
                a_long_count_takes_no_lookalike: "7.3",
                distinct_tells_apart_what_a_backend_may_not: "CRUD",
                groups_are_the_same_wherever_they_are_made: "CRUD",
                a_claim_takes_the_first_in_dbspecs_order: "CRUD",
                null_and_missing_tie_across_the_branches_of_an_or: "6.2",
                an_update_of_many_stops_at_its_first_misfit: "CRUD",
                a_rule_between_fields_holds_after_a_change: "own types",
                a_batch_by_key_does_what_its_requests_do_in_turn: "CRUD",
                racing_batches_of_upserts_make_one_document_for_each_key: "unique indexes",
            }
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

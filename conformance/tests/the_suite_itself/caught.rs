//! Each wrong adapter fails the tests that are about its mistake, and passes them without it.
//!
//! The runtime has one thread, so the races come out the same each time.

use dbspec::{Database, Query};
use dbspec_conformance::{Settings, Verdict, tests};

use crate::flawed::{Flaw, Flawed};

const EVERYDAY: &str = "random::everyday_values::plain";
const AWKWARD: &str = "random::awkward_values::plain";
const LINEARIZABLE: &str = "reads_and_compare_and_sets_have_one_order::plain";

pub async fn run(name: &str, db: &Database) -> Verdict {
    let test = tests().into_iter().find(|test| test.name().ends_with(name)).unwrap();
    test.run(db, Settings::default()).await
}

async fn failure(flaw: Flaw, name: &str) -> String {
    let db = Database::new(Flawed::new(flaw));
    let Verdict::Failed(message) = run(name, &db).await else { panic!("{name} missed {flaw:?}") };
    assert_eq!(db.list_collections(Query::all()).names().await.unwrap(), [""; 0]);
    message
}

macro_rules! caught {
    ($($name:ident: $flaw:ident by $tests:expr;)*) => {$(
        #[tokio::test]
        async fn $name() {
            for test in $tests {
                let sound = Database::new(Flawed::new(Flaw::None));
                assert_eq!(run(test, &sound).await, Verdict::Passed, "{test}");
                failure(Flaw::$flaw, test).await;
            }
        }
    )*};
}

caught! {
    dropped_nulls: DropsNulls by ["null_is_not_missing::plain", EVERYDAY];
    rounded_integers: RoundsIntegers by ["large_integers_stay_exact::plain", AWKWARD];
    dates_as_text: StoresDatesAsText by ["dates_compare_by_instant::plain", EVERYDAY];
    sorted_keys: SortsKeys by ["keys_keep_their_order::plain", EVERYDAY];
    revisions_that_show: ShowsRevisions by ["no_backend_artifact_shows::plain"];
    ids_out_of_order: OrdersIdsWithoutCase by ["queries_on_id::plain", EVERYDAY];
    folded_names: FoldsCollectionNames by ["similar_collection_names_are_different::plain"];
    a_short_stream: StopsAfterOnePage by ["gives_everything_once_and_in_order::plain"];
    a_count_of_a_superset: CountsEverything by ["count_follows_every_write::plain", EVERYDAY];
    stale_reads: ServesStaleReads by [LINEARIZABLE];
    a_panic: Panics by ["null_is_not_missing::plain"];
    a_sparse_index: IndexLosesMissingFields by [
        "null_is_not_missing::indexed",
        "random::everyday_values::indexed",
    ];
    lost_updates: IgnoresRevisions by [
        "updates_of_different_fields_all_survive::plain",
        "upserts_of_one_id_make_one_document::plain",
        "one_compare_and_set_wins::plain",
        "racing_updates_each_change_only_what_still_matches::plain",
        "racing_deletes_each_remove_only_what_still_matches::plain",
        "updates_of_many_documents_miss_none::plain",
        LINEARIZABLE,
    ];
}

#[tokio::test]
async fn a_random_failure_is_shrunk_to_a_write_and_a_read() {
    let message = failure(Flaw::DropsNulls, EVERYDAY).await;
    let requests = Vec::from_iter(message.lines().filter(|line| line.starts_with(r#"  {"op""#)));
    assert_eq!(requests.len(), 2, "{message}");
    assert_eq!(requests[0].matches("null").count(), 1, "{message}");
    assert!(message.starts_with("with seed 1 and 4000 operations"), "{message}");
}

//! The minimal adapter of release 0.1, tested as that release's manual says. Never change it.

mod adapter;

dbspec_conformance::suite! {
    mod conformance = async { dbspec::Database::new(adapter::MinimalAdapter::default()) };
    marked: [cases::queries::null_is_not_missing];
}

//! The conformance suite, on the memory adapter.

use dbspec_adapter_memory::MemoryAdapter;
use dbspec_core::Database;

dbspec_conformance::suite! {
    mod conformance = async { Database::new(MemoryAdapter::new()) };
}

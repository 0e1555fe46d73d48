//! The core's own rules, beneath what the conformance suite asks of every adapter.

#![expect(clippy::unwrap_used, reason = "a panic is how a test fails")]

mod dates;
mod dotted;
mod following;
mod macros;
mod numbers;
mod own_values;
mod patterns;
mod planner;
mod size;
mod traces;
mod typed;

use dbspec_adapter_memory::MemoryAdapter;
use dbspec_core::{Collection, Database};

fn collection(name: &str) -> Collection {
    Database::new(MemoryAdapter::new()).collection(name).unwrap()
}

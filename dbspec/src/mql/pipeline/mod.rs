//! Aggregation pipelines: parsed, split between the backend and this process, and run.

mod group;
mod held;
mod lookup;
mod plan;
mod run;
mod sorter;
mod stage;
mod unwind;

pub(super) use run::aggregate;

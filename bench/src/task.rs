//! What a contender is asked to do, and what it answers. The PoloDB peer compiles this file too.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

/// The unindexed count is of those at least this old: a quarter of all.
pub const SENIOR_AGE: i64 = 66;

/// One timed batch of operations. Documents have their identity in `id`.
#[derive(Clone, Serialize, Deserialize)]
pub enum Task {
    /// Stores these in a new collection with indexes on `group` and `score`.
    Load(Vec<Json>),
    /// Stores each of these, one after another.
    Put(Vec<Json>),
    /// Stores these from 64 tasks, one at a time each.
    PutConcurrently(Vec<Json>),
    /// Inserts these as one ordered batch.
    InsertMany(Vec<Json>),
    /// Reads each of these ids.
    Get(Vec<String>),
    /// Adds 1 to `visits` of each of these ids.
    Increment(Vec<String>),
    /// Reads each of these groups, in id order.
    Group(Vec<i64>),
    /// Creates indexes on `city` inside `address` and on the elements of `tags`, or drops them.
    IndexPaths(bool),
    /// Reads those in each of these cities, in id order.
    City(Vec<String>),
    /// Reads those with each of these tags, in id order.
    Tag(Vec<String>),
    /// Creates a unique index on `email`, or drops it.
    IndexEmails(bool),
    /// Inserts each of these, one after another.
    Insert(Vec<Json>),
    /// For each pair of ids, in a transaction: reads the first, and if its `age` is positive moves
    /// 1 of that to the second.
    Transfer(Vec<[String; 2]>),
    /// Sets `stamp` in each of these groups.
    Update(Vec<i64>),
    /// Reads the ten with the highest `score`, this many times.
    TopScores(usize),
    /// Reads the ten with the highest `balance`.
    TopBalances,
    /// Counts the seniors.
    Count,
    /// Reads every document, and sums `age`, `visits` and `stamp`.
    Stream,
}

/// Making the input and converting the answers are not in the time.
#[derive(Serialize, Deserialize)]
pub struct Outcome {
    pub elapsed: Duration,
    pub answers: Vec<Json>,
}

//! The operations of [`Crud`](super::Crud) before they run. Set their options, then await them.
//!
//! # Options by name
//!
//! Each option that is honoured has a method. The method `options` takes any option under the name
//! that MongoDB's CRUD specification gives it, and none is ignored in silence.
//!
//! | Option | What happens |
//! | --- | --- |
//! | `sort`, `projection`, `skip`, `limit`, `upsert`, `ordered`, `returnDocument`, `collation`, `maxTimeMS` | It is honoured. On an operation that does not have it, it is `InvalidQuery`. |
//! | `arrayFilters`, `let` | It is honoured in the module `mql`, and is `Unsupported` in `crud`. |
//! | `allowDiskUse`, `allowPartialResults`, `batchSize`, `comment`, `hint`, `maxAwaitTimeMS`, `noCursorTimeout`, `useCursor` | It cannot change the answer, so it is accepted and not passed on. |
//! | `bypassDocumentValidation`, `oplogReplay`, `returnKey`, `showRecordId`, `snapshot` | It is `Unsupported` unless it is `false`. |
//! | `cursorType` | It is `Unsupported` unless it is `nonTailable`. |
//! | `max`, `maxScan`, `min`, `modifiers`, `session` | It is `Unsupported`. |
//! | `readConcern`, `readPreference`, `writeConcern` | It is `Unsupported`. Put it into MongoDB's URL. |
//! | Any other | It is `InvalidQuery`. |
//!
//! # Collations
//!
//! With the feature `collation`, the method of that name compares strings by the rules of a locale,
//! on every backend. For example, `doc! { "locale": "en", "strength": 2 }` ignores case. The
//! comparison runs in this process, so no index serves it.
//!
//! | Setting | Values |
//! | --- | --- |
//! | `locale` | `"sv"`, `"de@collation=phonebook"` or a BCP 47 tag; `"simple"` compares code points |
//! | `strength` | 1 to 5 |
//! | `caseLevel`, `numericOrdering` | `true` or `false` |
//! | `caseFirst` | `"upper"`, `"lower"` or `"off"` |
//! | `alternate` | `"non-ignorable"` or `"shifted"` |
//! | `maxVariable` | `"punct"` or `"space"` |
//! | `normalization` | It is always on, whatever is given. |
//! | `backwards` | It must be as the locale has it, which is `true` only for `fr_CA`. |

mod define;
pub(crate) mod examples;
mod perform;
mod read;
mod write;

pub(crate) use define::Call;
pub use read::{Aggregate, Count, Distinct, Find, FindOne};
pub use write::{
    BulkWrite, Delete, FindOneAndDelete, FindOneAndModify, InsertMany, InsertOne, Modify,
};

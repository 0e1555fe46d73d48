//! The history of a collection that has been watched: a table of the ids that changed, which
//! triggers fill whatever tool writes the collection.
//!
//! Row 0 starts it, and row 1 is added with the triggers, once the collection is there. Neither has an
//! id. Each row has a random stamp, so a position fits no other history, nor a copy that went its own way.

use dbspec_core::{Index, Result, limits::MIN_HISTORY};
use rusqlite::Connection;

use crate::{
    error::Classify,
    key::{DOCUMENT, Keys},
    names::part_name,
    unique,
};

const EVENTS: [&str; 4] = ["insert", "update", "delete", "rename"];
/// The triggers that a unique index calls for.
const BEFORE: [&str; 2] = ["before insert", "before update"];
const TRIM_EVERY: usize = 8192;
const MAX_HISTORY: usize = 1_000_000;

/// The quoted name of a table's history.
pub(crate) fn name(table: &str) -> String {
    part_name(table, "changes")
}

/// The quoted names of the triggers without which changes would be missed.
pub(crate) fn needed_triggers(table: &str) -> [String; 4] {
    EVENTS.map(|event| part_name(&name(table), event))
}

/// All that it may have on the collection's table.
pub(crate) fn triggers(table: &str) -> impl Iterator<Item = String> {
    needed_triggers(table).into_iter().chain(BEFORE.map(|event| part_name(&name(table), event)))
}

/// The number of its last row, if the table has a history.
pub(crate) fn last_row(connection: &Connection, table: &str) -> Result<Option<i64>> {
    let log = name(table);
    let mut listed =
        connection.prepare_cached("SELECT 1 FROM sqlite_schema WHERE name = ?").classify()?;
    if !listed.exists([log.trim_matches('"')]).classify()? {
        return Ok(None);
    }
    let mut last = connection.prepare_cached(&format!("SELECT max(seq) FROM {log}")).classify()?;
    last.query_row([], |row| row.get(0)).classify()
}

/// Starts a history, in place of anything that is left of an earlier one.
pub(crate) fn create(table: &str) -> String {
    let log = name(table);
    format!(
        "{}; CREATE TABLE {log} (seq INTEGER PRIMARY KEY, id TEXT, stamp INTEGER DEFAULT (random()));
         INSERT INTO {log} (seq) VALUES (0);",
        drop(table)
    )
}

/// Has a history that is still at row 0 follow its table. If it has `waited` for that, the
/// documents that are already there are changes.
pub(crate) fn attach(table: &str, indexes: &[Index], waited: bool) -> String {
    let (log, [insert, update, delete, rename]) = (name(table), needed_triggers(table));
    let [new, old] =
        ["NEW", "OLD"].map(|row| format!("BEGIN INSERT INTO {log} (id) VALUES ({row}.id); END"));
    let kept = format!(
        "max({MIN_HISTORY}, 2 * (SELECT count(*) FROM (SELECT 1 FROM {table} LIMIT {})))",
        MAX_HISTORY / 2
    );
    format!(
        "INSERT INTO {log} (seq) VALUES (1);
         INSERT INTO {log} (id) SELECT id FROM {table} WHERE {waited};
         CREATE TRIGGER {insert} AFTER INSERT ON {table} {new};
         CREATE TRIGGER {update} AFTER UPDATE ON {table} {new};
         CREATE TRIGGER {delete} AFTER DELETE ON {table} {old};
         CREATE TRIGGER {rename} BEFORE UPDATE OF id ON {table} {old};
         CREATE TRIGGER {} AFTER INSERT ON {log} WHEN NEW.seq % {TRIM_EVERY} = 0 BEGIN
             DELETE FROM {log} WHERE seq < NEW.seq - {kept};
         END; {}",
        part_name(&log, "trim"),
        follow_rivals(table, indexes)
    )
}

/// Another tool's `OR REPLACE` deletes the row that has the same unique value, and fires no trigger
/// for that. So such a row is noted beforehand. For whenever the unique indexes have changed.
pub(crate) fn follow_rivals(table: &str, indexes: &[Index]) -> String {
    let log = name(table);
    let rival = |index: &Index| {
        let same = String::from_iter(index.paths().iter().map(|path| {
            let key = |json| Keys::Distinct.at(json, path.steps());
            format!("{} = {} AND ", key(DOCUMENT), key("NEW.doc"))
        }));
        format!("SELECT id FROM {table} WHERE {same}id IS NOT NEW.id")
    };
    let rivals = Vec::from_iter(indexes.iter().filter(|it| unique::is_constraint(it)).map(rival))
        .join(" UNION ALL ");
    String::from_iter(BEFORE.map(|event| {
        let trigger = part_name(&log, event);
        let create = match rivals.is_empty() {
            true => String::new(),
            // The insert opens a temporary table even for no rows, which the `WHEN` spares most writes.
            false => format!(
                "CREATE TRIGGER {trigger} {} ON {table} WHEN EXISTS ({rivals}) \
                 BEGIN INSERT INTO {log} (id) {rivals}; END; ",
                event.to_uppercase()
            ),
        };
        format!("DROP TRIGGER IF EXISTS {trigger}; {create}")
    }))
}

/// The triggers go first: without their table they would fail every write.
pub(crate) fn drop(table: &str) -> String {
    let triggers = triggers(table).map(|trigger| format!("DROP TRIGGER IF EXISTS {trigger}; "));
    format!("{}DROP TABLE IF EXISTS {}", String::from_iter(triggers), name(table))
}

//! An index on an array's elements: a table of its entries, which triggers keep right whatever
//! tool writes the collection.

use dbspec_core::{Index, Path, adapter::Step};

use crate::{
    key::{self, DOCUMENT, Keys},
    names::part_name,
};

/// The changes to a collection that have a trigger, by the words that end the triggers' names.
pub(crate) const EVENTS: [&str; 3] = ["insert", "update", "delete"];

/// Whether a document can have several entries, which an index on expressions cannot hold.
pub(crate) fn needs_table(index: &Index) -> bool {
    index.key_paths().iter().any(Path::has_each)
}

/// The column of a key's part.
pub(crate) fn column(place: usize) -> String {
    format!("dbspec_{place}")
}

/// The columns of all the parts, as a list.
pub(crate) fn columns(paths: &[Path]) -> String {
    Vec::from_iter((0..paths.len()).map(column)).join(", ")
}

/// Creates and fills the table `entries`, in place of anything that is left of an earlier one.
pub(crate) fn create(table: &str, entries: &str, paths: &[Path], keys: Keys) -> String {
    let columns = columns(paths);
    // A NULL is the key of what is exempt.
    let nullable = (0..paths.len()).filter(|_| keys == Keys::Distinct);
    let kept = String::from_iter(nullable.map(|place| format!(" AND {} NOT NULL", column(place))));
    let fill = |condition: &str| {
        let condition = format!("{condition}{kept}").replacen(" AND ", " WHERE ", 1);
        format!("INSERT INTO {entries} {}{condition}", select(table, paths, keys))
    };
    // From the table and not from NEW: an application's own trigger may have changed the row since.
    // `OR REPLACE` fires no delete trigger, so an insert also clears what the id had.
    let renew = |ids: &str| {
        let fill = fill(&format!(" AND owner.id IN ({ids})"));
        format!("BEGIN DELETE FROM {entries} WHERE id IN ({ids}); {fill}; END")
    };
    let changed =
        String::from_iter(paths.iter().filter_map(Path::field).map(|field| {
            format!(" OR OLD.doc -> '{0}' IS NOT NEW.doc -> '{0}'", key::path([field]))
        }));
    let [insert, update, delete] = EVENTS.map(|event| part_name(entries, event));
    format!(
        "{};
CREATE TABLE {entries} ({columns}, id TEXT NOT NULL, PRIMARY KEY ({columns}, id)) WITHOUT ROWID;
{};
CREATE INDEX {} ON {entries} (id);
CREATE TRIGGER {insert} AFTER INSERT ON {table} {};
CREATE TRIGGER {update} AFTER UPDATE ON {table} WHEN OLD.id IS NOT NEW.id{changed} {};
CREATE TRIGGER {delete} AFTER DELETE ON {table} {};",
        drop(entries),
        fill(""),
        part_name(entries, "id"),
        renew("NEW.id"),
        renew("OLD.id, NEW.id"),
        renew("OLD.id"),
    )
}

/// The triggers go first: without their table they would fail every write.
pub(crate) fn drop(entries: &str) -> String {
    let triggers =
        EVENTS.map(|event| format!("DROP TRIGGER IF EXISTS {}; ", part_name(entries, event)));
    format!("{}DROP TABLE IF EXISTS {entries}", triggers.concat())
}

/// The entries of every document. They are distinct, since a conflict in a trigger is settled as
/// the statement that fired it says.
pub(crate) fn select(table: &str, paths: &[Path], keys: Keys) -> String {
    let mut joins = String::new();
    let parts = Vec::from_iter(paths.iter().enumerate().map(|(place, path)| {
        let mut runs = path.steps().split(|step| *step == Step::Each);
        let last = runs.next_back().unwrap_or_default();
        let (mut json, mut row) = (DOCUMENT.to_owned(), String::new());
        for (depth, run) in runs.enumerate() {
            let array = key::path(run.iter().filter_map(Step::name));
            row = format!("element{depth}");
            joins += &format!(
                " LEFT JOIN json_each(iif(json_type({json}, '{array}') = 'array', {json}, NULL), '{array}') AS {row}"
            );
            json = format!("iif({row}.type IN ('array', 'object'), {row}.value, NULL)");
        }
        let key = if last.is_empty() { keys.of_element(&row) } else { keys.at(&json, last) };
        if keys == Keys::Distinct { format!("{key} AS {}", column(place)) } else { key }
    }));
    format!("SELECT DISTINCT {}, owner.id FROM {table} AS owner{joins}", parts.join(", "))
}

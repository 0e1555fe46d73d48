//! An index on an array's elements: a table of its entries, which triggers keep right whatever
//! tool writes the collection.

use dbspec_core::{Index, Path, adapter::Step};

use crate::{
    key::{self, DOCUMENT, Keys},
    names::part_name,
    spread::{self, Source},
};

/// The changes to a collection that have a trigger, by the words that end the triggers' names.
pub(crate) const EVENTS: [&str; 3] = ["insert", "update", "delete"];

/// Whether a document can have several entries, which an index on expressions cannot hold.
pub(crate) fn needs_table(index: &Index) -> bool {
    index.spreading().is_some() || index.key_paths().iter().any(Path::has_each)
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
pub(crate) fn create(table: &str, entries: &str, index: &Index, keys: Keys) -> String {
    let paths = &paths_of(index, keys);
    let columns = columns(paths);
    let fill = |ids: Option<&str>| {
        let of_ids = ids.map(|ids| format!("owner.id IN ({ids})"));
        // A NULL is the key of what is exempt.
        let nullable = (0..paths.len()).filter(|_| keys == Keys::Distinct);
        let kept = nullable.map(|place| format!("{} NOT NULL", column(place)));
        format!(
            "INSERT INTO {entries} {}",
            select(table, index, keys, of_ids.into_iter().chain(kept))
        )
    };
    // From the table and not from NEW: an application's own trigger may have changed the row since.
    // `OR REPLACE` fires no delete trigger, so an insert also clears what the id had.
    let renew = |ids: &str| {
        let fill = fill(Some(ids));
        format!("BEGIN DELETE FROM {entries} WHERE id IN ({ids}); {fill}; END")
    };
    let changed =
        String::from_iter(paths.iter().filter_map(Path::field).map(|field| {
            format!(" OR OLD.doc -> '{0}' IS NOT NEW.doc -> '{0}'", key::path([field]))
        }));
    // Most documents have no entry in a spread index, and are spared the statements.
    let matters = match (index.spreading(), keys) {
        (Some(_), Keys::Ordering) => format!(
            " WHEN {} OR EXISTS (SELECT * FROM {entries} WHERE id = NEW.id)",
            spread::has_entries("NEW.doc", paths)
        ),
        _ => String::new(),
    };
    let [insert, update, delete] = EVENTS.map(|event| part_name(entries, event));
    format!(
        "{};
CREATE TABLE {entries} ({columns}, id TEXT NOT NULL, PRIMARY KEY ({columns}, id)) WITHOUT ROWID;
{};
CREATE INDEX {} ON {entries} (id);
CREATE TRIGGER {insert} AFTER INSERT ON {table}{matters} {};
CREATE TRIGGER {update} AFTER UPDATE ON {table} WHEN OLD.id IS NOT NEW.id{changed} {};
CREATE TRIGGER {delete} AFTER DELETE ON {table} {};",
        drop(entries),
        fill(None),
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
pub(crate) fn select(
    table: &str,
    index: &Index,
    keys: Keys,
    conditions: impl Iterator<Item = String>,
) -> String {
    let paths = paths_of(index, keys);
    let source = match (index.spreading(), keys) {
        (None, _) => of_elements(&paths, keys),
        (Some(_), Keys::Ordering) => spread::ordering(&paths),
        (Some(settings), Keys::Distinct) => spread::distinct(&paths, settings.sparse),
    };
    let parts = Vec::from_iter(source.keys.into_iter().enumerate().map(|(place, key)| {
        if keys == Keys::Distinct { format!("{key} AS {}", column(place)) } else { key }
    }));
    let conditions =
        String::from_iter(conditions.chain(source.condition).map(|it| format!(" AND {it}")));
    let (joins, filter) = (source.joins, conditions.replacen(" AND ", " WHERE ", 1));
    format!("SELECT DISTINCT {}, owner.id FROM {table} AS owner{joins}{filter}", parts.join(", "))
}

fn paths_of(index: &Index, keys: Keys) -> Vec<Path> {
    if keys == Keys::Ordering { index.key_paths() } else { index.paths() }
}

fn of_elements(paths: &[Path], keys: Keys) -> Source {
    let mut joins = String::new();
    let keys = Vec::from_iter(paths.iter().map(|path| {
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
        if last.is_empty() { keys.of_element(&row) } else { keys.at(&json, last) }
    }));
    Source { keys, joins, condition: None }
}

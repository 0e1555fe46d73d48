//! The triggers that keep a table of entries or a history right, whichever tool writes.

use crate::sql::{Schema, literal};

/// A function names its table with the schema, and after a rename that could be another one's.
const RENAMED: &str = "'the schema was renamed, and can be written only under its first name: '";

/// One function, with the name of the table that it fills, and a trigger that calls it for each kind of
/// write. `clauses` are those of an insert, an update and a delete.
pub(super) fn create(
    schema: &Schema,
    table: &str,
    name: &str,
    body: &str,
    clauses: [String; 3],
) -> String {
    let function = schema.own(name);
    let events = ["insert", "update", "delete"].into_iter().zip(clauses).map(|(event, clause)| {
        format!("CREATE TRIGGER {name}${event} AFTER {event} ON {table} {clause} EXECUTE FUNCTION {function}();\n")
    });
    format!(
        "CREATE FUNCTION {function}() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN
            IF TG_TABLE_SCHEMA <> {0} THEN
                RAISE feature_not_supported USING MESSAGE = {RENAMED} || {0};
            END IF;
            {body};
        END $$;
        {1}CREATE TRIGGER {name}$truncate BEFORE TRUNCATE ON {table} EXECUTE FUNCTION {function}();",
        literal(&schema.name), String::from_iter(events)
    )
}

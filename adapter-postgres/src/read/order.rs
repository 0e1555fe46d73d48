//! A sort as an `ORDER BY`.

use dbspec_core::{Direction, adapter::Sort};

use crate::sql::{
    Parameters, Schema, any,
    key::{self, CONTAINER},
    list,
};

#[derive(Default)]
pub(crate) struct Order {
    /// Each with its direction. The id comes last.
    pub(crate) keys: Vec<(String, &'static str)>,
    /// Conditions on a row, in which `*` is the key at their position. If one holds among the rows
    /// that were read, those may not be the right ones.
    pub(crate) doubts: Vec<String>,
    /// Such a row can be far from its place, so none may be skipped unseen.
    pub(super) starts_with_doubts: bool,
}

impl Order {
    /// That of an index's entries, which is the sort's unless a key was cut.
    pub(super) fn of_index<'a>(
        keys: impl IntoIterator<Item = (&'a str, Direction)>,
        width: usize,
        sort: &Sort,
    ) -> Self {
        let mut order = Self::default();
        for (key, direction) in keys {
            // Backwards, an index gives arrays and objects first, and they belong last.
            let is_backwards = direction == Direction::Desc;
            let container =
                if is_backwards { format!(" OR * = '{CONTAINER}'") } else { String::new() };
            order.keys.push((key.into(), word(direction)));
            order.doubts.push(format!("length(*) = {width}{container}"));
            order.starts_with_doubts |= is_backwards;
        }
        order.keys.push(("id".into(), word(sort.id_direction())));
        order
    }

    /// That of the values, which are given for each of the sort's paths. Numbers are compared as they
    /// are, which is quicker than by their keys.
    pub(super) fn of_values(
        schema: &Schema,
        sort: &Sort,
        values: &[String],
        parameters: &Parameters,
    ) -> Self {
        let (mut order, spell) = (Self::default(), |name: &str| parameters.text(name));
        for ((_, direction), value) in sort.paths().iter().zip(values) {
            let (is_container, key) = (schema.call("is_container", value), key::of(schema, value));
            let keys = [
                format!(
                    "CASE coalesce(jsonb_typeof({value}), 'null') WHEN 'number' THEN {value}::numeric \
                     WHEN 'null' THEN '-Infinity' ELSE CASE WHEN NOT {is_container} THEN 'Infinity'::numeric END END"
                ),
                format!("CASE WHEN jsonb_typeof({value}) NOT IN ('number', 'null') THEN {key} END"),
            ];
            let direction = if *direction == Direction::Desc { " DESC NULLS LAST" } else { "" };
            order.keys.extend(keys.map(|key| (key, direction)));
        }
        // As an expression, it does not tempt PostgreSQL to walk all ids in place of the chosen index.
        order.keys.push(("id || ''".into(), word(sort.id_direction())));
        if sort.is_spread() {
            // MongoDB has an order of its own for these.
            order.put_first(any(sort
                .paths()
                .iter()
                .map(|(path, _)| key::is_stray(schema, "doc", path, spell))));
        }
        order
    }

    /// The rows for which this holds come first, so that they are noticed, and are in doubt.
    pub(super) fn put_first(&mut self, condition: String) {
        self.keys.insert(0, (format!("({condition})"), " DESC"));
        self.doubts.insert(0, "*".into());
        self.starts_with_doubts = true;
    }

    pub(crate) fn by_expressions(&self) -> String {
        list(self.keys.iter().map(|(key, direction)| format!("{key}{direction}")))
    }
}

fn word(direction: Direction) -> &'static str {
    if direction == Direction::Desc { " DESC" } else { "" }
}

/// What each of a sort's paths leads to in a row.
pub(super) fn values(schema: &Schema, sort: &Sort, parameters: &Parameters) -> Vec<String> {
    sort.paths()
        .iter()
        .map(|(path, _)| key::in_row(schema, path, |name| parameters.text(name)))
        .collect()
}

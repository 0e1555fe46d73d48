//! The statements that read.

use dbspec_core::{
    Direction, Plan, Result,
    adapter::{Filter, Find, Progress, Sort},
};
use rusqlite::types::Value as Sql;

use crate::{error::Classify, schema::Table, select::Selection, session::Session};

/// SQLite limits the terms of an `ORDER BY`, and each costs a function call for every row.
const MAX_SORT_KEYS: usize = 64;

/// What of a read is given to SQLite.
pub(crate) fn native_part(find: &Find) -> (Find, Progress) {
    if find.sort.keys().len() > MAX_SORT_KEYS {
        return (Find::matching(find.filter.clone()), Progress::unpaged(true, false));
    }
    (find.clone(), Progress::COMPLETE)
}

/// The statement of a read, and how many of its rows the caller must skip itself.
pub(crate) fn select(selection: &mut Selection<'_>, find: &Find) -> (String, u64) {
    let unskipped = if reads_index_backwards(selection, find) { find.skip } else { 0 };
    let order = selection.order_clause(&find.sort);
    let limit =
        selection.parameter(Sql::Integer(find.limit.map_or(-1, |n| (n + unskipped) as i64)));
    let offset = selection.parameter(Sql::Integer((find.skip - unskipped) as i64));
    let (source, filter) = (&selection.source, selection.filter_clause());
    // Without the `+`, SQLite compiles the statement again whenever the limit is bound.
    (
        format!("SELECT id, doc FROM {source}{filter}{order} LIMIT +{limit} OFFSET {offset}"),
        unskipped,
    )
}

/// Backwards, an index gives arrays and objects first and not last, so each row has to be looked at.
pub(crate) fn reads_index_backwards(selection: &Selection<'_>, find: &Find) -> bool {
    selection.index_order == Some(Direction::Desc) && !find.sort.keys().is_empty()
}

pub(crate) fn count(session: &Session, table: &Table, filter: &Filter) -> Result<u64> {
    let selection = Selection::new(table, filter, &Sort::default());
    let sql = format!("SELECT count(*) FROM {}{}", selection.source, selection.filter_clause());
    selection.run(session, &sql, |statement| {
        let n = statement.raw_query().mapped(|row| row.get::<_, i64>(0)).next();
        n.unwrap_or(Ok(0)).map(i64::unsigned_abs).classify()
    })
}

pub(crate) fn explain(table: &Table, whole: &Find) -> Plan {
    let (find, progress) = &native_part(whole);
    let mut selection = Selection::new(table, &find.filter, &find.sort);
    let mut plan = Plan::new(select(&mut selection, find).0, whole, *progress);
    plan.index = selection.index.cloned();
    if selection.has_residual() {
        let fields = Vec::from_iter(find.filter.fields()).join(", ");
        plan.notes.push(format!(
            "dbspec_match tests the filter on each row visited, reading only: {fields}"
        ));
    }
    if selection.index_order.is_none() && !find.sort.keys().is_empty() {
        plan.notes.push("no index gives the order, so SQLite sorts the matches".into());
    }
    plan
}

//! The statement of a read.

use std::slice;

use dbspec_core::{
    Direction, Path, Result,
    adapter::{Leg, Sort},
};

use super::{
    order::{Order, values},
    page::{PAGE_ROWS, head},
    selection::{Selection, at_most},
};
use crate::{
    catalog::Target,
    format::COLUMNS,
    sql::{Parameters, Statement, any, list},
};

/// Which of a selection's rows are read, as a [`Page`](super::page::Page) takes them.
#[derive(Clone, Copy)]
pub(super) struct Select<'a> {
    pub(super) sort: &'a Sort,
    pub(super) skip: u64,
    pub(super) limit: Option<u64>,
    /// The most entries that are looked at. A walk ends there, and any other read is then in doubt.
    pub(super) budget: Option<u64>,
    /// Only for a read in the order of ids and without a budget, which has no doubts.
    pub(super) with_revisions: bool,
}

impl Select<'_> {
    /// The text, and how many of its rows are still to be skipped. Past a page, a row has only its id.
    pub(super) fn of(self, selection: &Selection<'_>, parameters: &Parameters) -> (String, u64) {
        let (is_walk, head) = (selection.walks(self.sort), head(self.with_revisions));
        let (from, bounds) = (&selection.from, &selection.bounds);
        let (rows, order) = match is_walk {
            true => {
                (format!("FROM {from} WHERE {}", selection.condition()), selection.order(self.sort))
            }
            false => self.gather(selection, parameters),
        };
        let unskipped = if order.starts_with_doubts { self.skip } else { 0 };
        let limit = self.limit.map(|limit| limit + unskipped);
        let count = |n| if is_walk { selection.at_most(n) } else { parameters.unseen(n as i64) };
        let mut page = limit.map(|limit| format!(" LIMIT {}", count(limit))).unwrap_or_default();
        if self.skip > unskipped {
            page += &format!(" OFFSET {}", count(self.skip - unskipped));
        }

        let is_long = limit.is_none_or(|limit| limit > PAGE_ROWS as u64);
        let (keys, by_names) = named(&order);
        let sorted = match (&selection.residual, self.budget.filter(|_| is_walk)) {
            (Some(residual), Some(budget)) => format!(
                "SELECT * FROM ({head}, {keys} FROM {from} WHERE {bounds} ORDER BY {by_names} LIMIT {}) walked \
                 WHERE {residual} ORDER BY {by_names}{page}",
                count(budget),
            ),
            _ if order.doubts.is_empty() && !is_long => {
                return (
                    format!("{head} {rows} ORDER BY {}{page}", order.by_expressions()),
                    unskipped,
                );
            }
            _ => format!("{head}, {keys} {rows} ORDER BY {by_names}{page}"),
        };
        let doc = match is_long {
            true => &format!("CASE WHEN row_number() OVER () <= {PAGE_ROWS} THEN doc END AS doc"),
            false => "doc",
        };
        let last = if self.with_revisions { "revision".into() } else { doubt(&order) };
        (format!("SELECT id, {doc}, field_order, layout, {last} FROM ({sorted}) sorted"), unskipped)
    }

    /// The `FROM` and `WHERE` of rows that are to be sorted, and their order.
    fn gather(self, selection: &Selection<'_>, parameters: &Parameters) -> (String, Order) {
        let (Selection { schema, from, bounds, residual, .. }, sort) = (selection, self.sort);
        let names = Vec::from_iter((0..sort.paths().len()).map(|place| format!("value{place}")));
        let named = values(schema, sort, parameters).into_iter().zip(&names);
        let columns = list(
            [COLUMNS.into()]
                .into_iter()
                .chain(named.map(|(value, name)| format!("{value} AS {name}"))),
        );
        let mut order = Order::of_values(schema, sort, &names, parameters);
        let rows = match self.budget {
            Some(budget) => {
                let is_last = format!("place = {}", parameters.add(budget as i64));
                let rows = format!(
                    "FROM (SELECT {columns}, row_number() OVER () AS place FROM {from} WHERE {bounds} LIMIT {}) gathered \
                     WHERE {is_last} OR {}",
                    selection.at_most(budget),
                    residual.as_deref().unwrap_or("true"),
                );
                order.put_first(is_last);
                rows
            }
            None if names.is_empty() => format!("FROM {from} WHERE {}", selection.condition()),
            None => {
                looked_up_once(&columns, &format!("FROM {from} WHERE {}", selection.condition()))
            }
        };
        (rows, order)
    }
}

/// A `FROM` of these columns of some rows. The `OFFSET` keeps each expression from being copied to where
/// it is used, and as a string it still lets workers share the rows.
pub(super) fn looked_up_once(columns: &str, rows: &str) -> String {
    format!("FROM (SELECT {columns} {rows} OFFSET '0') gathered")
}

/// The first rows of several runs, each once. `None` unless each is exactly its matches, and all have
/// the sort's keys in one index.
pub(super) fn union(
    target: &Target,
    runs: &[Leg],
    sort: &Sort,
    wanted: u64,
) -> Result<Option<Statement>> {
    let index_of = |run: &Leg| run.lookup.as_ref().map(|lookup| lookup.index);
    let index = runs
        .first()
        .and_then(index_of)
        .filter(|first| runs.iter().all(|run| index_of(run) == Some(*first)));
    let key = |(path, direction): &(Path, Direction)| {
        let place = target.table.planned[index?].key_paths().iter().position(|it| it == path)?;
        Some((target.table.keys[index?].expressions[place].as_str(), *direction))
    };
    let Some(keys) = sort.paths().iter().map(key).collect::<Option<Vec<_>>>() else {
        return Ok(None);
    };
    let order =
        Order::of_index(keys, index.map_or(0, |index| target.table.keys[index].width), sort);
    let ((columns, by_names), parameters) = (named(&order), Parameters::default());
    let (limit, mut selects) = (at_most(target.session.schema(), wanted, &parameters), Vec::new());
    for run in runs {
        let selection =
            Selection::to_read(target, slice::from_ref(run), &run.filter, true, &parameters)?;
        if !(selection.is_exact && selection.walks(sort)) {
            return Ok(None);
        }
        let (from, condition, order) =
            (&selection.from, selection.condition(), selection.order(sort).by_expressions());
        selects.push(format!("(SELECT {COLUMNS}, {columns} FROM {from} WHERE {condition} ORDER BY {order} LIMIT {limit})"));
    }
    let names = list((0..order.keys.len()).map(|place| format!("sort{place}")));
    Ok(Some(parameters.of(format!(
        "SELECT DISTINCT ON ({names}) {COLUMNS}, {} FROM ({}) runs ORDER BY {by_names} LIMIT {limit}",
        doubt(&order),
        selects.join(" UNION ALL "),
    ))))
}

/// The keys as columns, and the order by those.
fn named(order: &Order) -> (String, String) {
    let keys = order.keys.iter().enumerate();
    let columns = list(keys.clone().map(|(place, (key, _))| format!("{key} AS sort{place}")));
    (columns, list(keys.map(|(place, (_, direction))| format!("sort{place}{direction}"))))
}

fn doubt(order: &Order) -> String {
    any(order
        .doubts
        .iter()
        .enumerate()
        .map(|(place, doubt)| doubt.replace('*', &format!("sort{place}"))))
}

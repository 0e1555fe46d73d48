//! Counts, groups and distinct values, which leave the documents on the server.

use dbspec_core::{
    Path, Result, Value,
    adapter::{Attempt, Filter, Grouping, Measure, Subtotal},
};
use tokio_postgres::Row;

use super::{probe::legs_of, select::looked_up_once, selection::Selection};
use crate::{
    catalog::Target,
    server::{Effect, column},
    sql::{
        Conditions, Parameters,
        key::{self, NULL},
        list,
    },
};

/// A query's list of columns has a limit.
const MAX_MEASURES: usize = 64;

/// Up to here, every integer is a float too.
const EXACT_FLOATS: u64 = 1 << f64::MANTISSA_DIGITS;

/// The rows of a query of exactly the matches, if SQL can tell those. `write` is given its `FROM` and `WHERE`.
async fn of_matches(
    target: &Target,
    filter: &Filter,
    write: impl FnOnce(&str, Conditions<'_>) -> String,
) -> Result<Option<Vec<Row>>> {
    let legs = legs_of(target, filter).await?;
    let statement = {
        let parameters = Parameters::default();
        let selection = Selection::to_read(target, &legs, filter, false, &parameters)?;
        if !selection.is_exact {
            return Ok(None);
        }
        let matches = format!("FROM {} WHERE {}", selection.from, selection.condition());
        let text = write(&matches, Conditions::new(target.session.schema(), &parameters));
        parameters.of(text)
    };
    target.session.rows(&statement, Effect::Reads).await.map(Some)
}

pub(crate) async fn count(target: Target, filter: &Filter) -> Result<Attempt<u64>> {
    let rows =
        of_matches(&target, filter, |matches, _| format!("SELECT count(*) {matches}")).await?;
    let n = rows.and_then(|mut rows| rows.pop()).map(|row| column::<i64>(&row, 0)).transpose()?;
    Ok(n.map(i64::unsigned_abs).into())
}

/// Declines at an object, or an array in an array, whose keys are in order only in their document.
pub(crate) async fn values_of(
    target: &Target,
    filter: &Filter,
    path: &Path,
) -> Result<Attempt<Vec<Value>>> {
    if path.has_each() {
        return Ok(Attempt::Declined);
    }
    let schema = target.session.schema();
    let rows = of_matches(target, filter, |matches, conditions| {
        format!(
            "SELECT DISTINCT {} FROM (SELECT DISTINCT {} AS whole {matches}) found, \
             jsonb_array_elements(coalesce({}, jsonb_build_array(whole))) element WHERE whole IS NOT NULL",
            key::of(schema, "element"),
            conditions.value(path),
            schema.call("array", "whole"),
        )
    });
    let Some(rows) = rows.await? else { return Ok(Attempt::Declined) };
    Ok(rows.iter().map(|row| scalar(row, 0)).collect::<Result<Option<_>>>()?.into())
}

/// Declines where a key or an extreme is an array or an object, and where a sum is not of integers,
/// since that of floats depends on their order.
pub(crate) async fn group(target: Target, grouping: &Grouping) -> Result<Attempt<Vec<Subtotal>>> {
    let Grouping { filter, key: by, measures, .. } = grouping;
    let is_known = |it: &Measure| {
        matches!(
            it,
            Measure::Count | Measure::Sum(_) | Measure::Avg(_) | Measure::Min(_) | Measure::Max(_)
        )
    };
    if measures.len() > MAX_MEASURES || !measures.iter().all(is_known) {
        return Ok(Attempt::Declined);
    }
    let schema = target.session.schema();
    let rows = of_matches(&target, filter, |matches, conditions| {
        let by = by.as_ref().map_or("NULL".into(), |path| conditions.value(path));
        let (mut values, mut columns) =
            (vec![format!("coalesce({by}, 'null'::jsonb) AS key")], vec![key::of(schema, "key")]);
        for (place, measure) in measures.iter().enumerate() {
            let value = format!("value{place}");
            if let Measure::Sum(path)
            | Measure::Avg(path)
            | Measure::Min(path)
            | Measure::Max(path) = measure
            {
                values.push(format!("{} AS {value}", conditions.value(path)));
            }
            let number =
                format!("CASE WHEN jsonb_typeof({value}) = 'number' THEN {value}::numeric END");
            let key = format!("nullif({}, '{NULL}')", key::of(schema, &value));
            // Two columns for each.
            columns.push(match measure {
                Measure::Sum(_) => format!("coalesce(sum({number}), 0)::text, 0"),
                Measure::Avg(_) => format!("sum({number})::text, count({number})"),
                Measure::Min(_) | Measure::Max(_) => {
                    format!("coalesce(min({key}), '{NULL}'), coalesce(max({key}), '{NULL}')")
                }
                _ => "count(*), 0".into(),
            });
        }
        format!("SELECT {} {} GROUP BY key", list(columns), looked_up_once(&list(values), matches))
    });
    let Some(rows) = rows.await? else { return Ok(Attempt::Declined) };
    let subtotal = |row: &Row| {
        let figures = measures.iter().enumerate().map(|(place, it)| figure(row, 1 + 2 * place, it));
        Ok(scalar(row, 0)?.zip(figures.collect::<Result<Option<_>>>()?))
    };
    Ok(rows.iter().map(subtotal).collect::<Result<Option<_>>>()?.into())
}

fn figure(row: &Row, first: usize, measure: &Measure) -> Result<Option<Value>> {
    // A stored float has a fraction, and so has any sum with one in it.
    let sum = || column::<&str>(row, first).map(|sum| sum.parse::<i64>().ok());
    Ok(match measure {
        Measure::Sum(_) => sum()?.map(Value::from),
        Measure::Avg(_) => match column::<i64>(row, first + 1)? {
            0 => Some(Value::Null),
            n => sum()?
                .filter(|sum| sum.unsigned_abs() <= EXACT_FLOATS)
                .map(|sum| (sum as f64 / n as f64).into()),
        },
        Measure::Min(_) => scalar(row, first + 1)?.and(scalar(row, first)?),
        Measure::Max(_) => scalar(row, first + 1)?,
        _ => Some(column::<i64>(row, first)?.into()),
    })
}

fn scalar(row: &Row, position: usize) -> Result<Option<Value>> {
    Ok(key::value_of(column(row, position)?).filter(|value| !value.is_container()))
}

//! The distinct values of a path, by skipping from each to the next in an index.

use std::ops::Bound;

use super::{backend::Entries, leg::Leg, lookup::Lookup};
use crate::{
    Index, Path, Result, Value,
    query::{Filter, Predicate},
    sort::Sort,
};

/// Each prefix costs a search of its own.
const MAX_PREFIXES: usize = 64;
const MAX_BATCH: u64 = 4096;

/// `None` if no index tells them.
pub(super) async fn distinct(
    indexes: &[Index],
    entries: &impl Entries,
    filter: &Filter,
    path: &Path,
) -> Result<Option<Vec<Value>>> {
    let (sort, elements) = (Sort::default(), path.clone().each());
    let lookups = indexes.iter().enumerate().filter(|(_, it)| it.spreading().is_none());
    let mut lookups = lookups.map(|(position, it)| Lookup::through(position, it, filter, &sort));
    let tells = |lookup: &Lookup| match lookup.varying().first() {
        _ if !lookup.exact || lookup.prefixes.len() > MAX_PREFIXES => false,
        // A match brings all of its elements, and not only those in the range.
        Some(next) if next.has_each() && lookup.range.0 != Bound::Unbounded => false,
        next => next == Some(path) || next == Some(&elements),
    };
    let Some(lookup) = lookups.find(tells) else { return Ok(None) };
    let is_of_elements = lookup.varying().first().is_some_and(Path::has_each);
    let mut values = Vec::new();
    for prefix in &lookup.prefixes {
        let run = lookup.within(prefix.clone(), &sort);
        let Some(mut keys) = keys_of(run.clone(), entries, is_of_elements).await? else {
            return Ok(None);
        };
        if keys.first().is_some_and(Value::is_null)
            && !has_null(&run, entries, filter, path).await?
        {
            keys.remove(0);
        }
        values.extend(keys);
    }
    Ok(Some(values))
}

/// `None` at a key that stands for values which the index does not hold: that of arrays and objects,
/// and among elements that of null, which whatever is no array has too.
async fn keys_of(
    mut run: Lookup,
    entries: &impl Entries,
    is_of_elements: bool,
) -> Result<Option<Vec<Value>>> {
    let (mut all, mut batch) = (Vec::new(), 1);
    loop {
        let Some(mut keys) = entries.keys(&run, batch).await? else { return Ok(None) };
        if keys.iter().any(|key| key.is_container() || (is_of_elements && key.is_null())) {
            return Ok(None);
        }
        keys.dedup();
        let Some(last) = keys.last() else { return Ok(Some(all)) };
        run.range.0 = Bound::Excluded(last.clone());
        // Where few entries share a value, reading on is quicker than searching again.
        batch = if keys.len() as u64 * 4 > batch { (batch * 2).min(MAX_BATCH) } else { batch / 2 };
        all.extend(keys);
    }
}

/// The key of null is also that of a missing value, which counts for nothing.
async fn has_null(
    run: &Lookup,
    entries: &impl Entries,
    filter: &Filter,
    path: &Path,
) -> Result<bool> {
    let sort = Sort::default();
    let mut nulls = run.within([&run.prefixes[0][..], &[Value::Null]].concat(), &sort);
    nulls.exact = false;
    let filter = filter.clone().both(Filter::test(path.clone(), Predicate::Eq(Value::Null)));
    let first = entries.first(&Leg::through(filter, nulls), &sort, 1, None).await?;
    Ok(first.is_some_and(|rows| !rows.is_empty()))
}

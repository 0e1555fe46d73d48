//! That an index expires is noted in the name of an empty index beside it, which ends in
//! `expires SECONDS`.

use std::time::Duration;

use dbspec_core::Index;

use crate::names::{index_name, index_of, part_name};

const EXPIRES: &str = "expires";

/// Quoted. `None` if the index does not expire.
pub(crate) fn name(table: &str, index: &Index) -> Option<String> {
    let part = format!("{EXPIRES} {}", index.expiry()?.as_secs());
    Some(part_name(&index_name(table, index), &part))
}

/// The table and the index that such a name stands for.
pub(crate) fn parse(name: &str) -> Option<(&str, Index)> {
    let (rest, seconds) = name.rsplit_once(' ')?;
    let (table, index) = index_of(rest.strip_suffix(EXPIRES)?.strip_suffix(' ')?)?;
    Some((table, index.expire_after(Duration::from_secs(seconds.parse().ok()?))))
}

/// The statements that note an index's expiry, or that it has none, among those that are `noted`.
pub(crate) fn set(table: &str, noted: &[Index], index: &Index) -> String {
    let outdated = noted.iter().filter(|it| it.plain() == index.plain() && *it != index);
    let drops = outdated.filter_map(|it| name(table, it)).map(|it| format!("DROP INDEX {it}; "));
    let create = name(table, index)
        .map(|it| format!("CREATE INDEX IF NOT EXISTS {it} ON {table} (id) WHERE 0"));
    drops.chain(create).collect()
}

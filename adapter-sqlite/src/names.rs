//! The names of tables and indexes, which are part of the stored format.

use dbspec_core::{
    Index, Path,
    adapter::{Spread, Step},
};
use percent_encoding::percent_decode_str;

const PREFIX: &str = "dbspec_";
const EACH: &str = "[]";
/// One of these two starts the paths of a spread index.
const SPREAD: &str = "*";
const SPARSE: &str = "?";
const DESCENDING: &str = "-";
/// Ends the name of what keeps an index unique.
pub(crate) const UNIQUE: &str = "unique";

pub(crate) fn table_name(collection: &str) -> String {
    format!("\"{PREFIX}{}\"", escape(collection))
}

pub(crate) fn index_name(table: &str, index: &Index) -> String {
    let step = |step: &Step| step.name().map_or(EACH.into(), escape);
    let path = |path: &Path| Vec::from_iter(path.steps().iter().map(step)).join(".");
    let mut fields = Vec::from_iter(index.paths().iter().map(path));
    let mark = index.spreading().map_or("", |spread| {
        let descending =
            fields.iter_mut().enumerate().filter(|it| spread.descending.contains(&it.0));
        descending.for_each(|(_, field)| field.insert_str(0, DESCENDING));
        if spread.sparse { SPARSE } else { SPREAD }
    });
    format!("{}({mark}{})\"", table.strip_suffix('"').unwrap_or(table), fields.join(","))
}

/// SQLite's names ignore case, so capitals are escaped with everything else that is not plain.
fn escape(name: &str) -> String {
    let byte = |byte: u8| match byte {
        b'a'..=b'z' | b'0'..=b'9' | b'_' => char::from(byte).to_string(),
        _ => format!("%{byte:02x}"),
    };
    name.bytes().map(byte).collect()
}

fn unescape(escaped: &str) -> Option<String> {
    let name = percent_decode_str(escaped).decode_utf8().ok()?;
    (escape(&name) == escaped).then(|| name.into_owned())
}

pub(crate) fn collection_of(table: &str) -> Option<String> {
    table.strip_prefix(PREFIX).and_then(unescape)
}

/// The table and the index that a name stands for.
pub(crate) fn index_of(name: &str) -> Option<(&str, Index)> {
    let (table, paths) = name.strip_suffix(')')?.split_once('(')?;
    let step = |step| if step == EACH { Some(Step::Each) } else { unescape(step).map(Step::Name) };
    let path = |path| str::split(path, '.').map(step).collect::<Option<Path>>();
    let Some(marked) = paths.strip_prefix(SPREAD).or(paths.strip_prefix(SPARSE)) else {
        return Some((table, Index::new(paths.split(',').map(path).collect::<Option<Vec<_>>>()?)));
    };
    let mut settings = Spread::default();
    settings.sparse = paths.starts_with(SPARSE);
    let paths = marked.split(',').enumerate().map(|(position, field)| {
        let descending = field.strip_prefix(DESCENDING);
        settings.descending.extend(descending.map(|_| position));
        path(descending.unwrap_or(field))
    });
    let index = Index::new(paths.collect::<Option<Vec<_>>>()?);
    Some((table, index.spread(settings)))
}

/// The name of something that belongs to an index. Both are quoted.
pub(crate) fn part_name(index: &str, part: &str) -> String {
    format!("{} {part}\"", index.strip_suffix('"').unwrap_or(index))
}
